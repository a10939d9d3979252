"""NumPy's own file of one array."""

import io
import math
from pathlib import Path

import numpy as np

from kelvinlab.formats.contents import Channel, Contents


def recognises(head: bytes) -> bool:
    return head.startswith(b"\x93NUMPY")


def read(path: Path, raw: bytes) -> Contents:
    """From the bytes that are there: `numpy.load` would first allocate whatever the header asks for."""
    file, headers = io.BytesIO(raw), np.lib.format
    is_first = headers.read_magic(file) == (1, 0)
    shape, by_column, kind = (headers.read_array_header_1_0 if is_first else headers.read_array_header_2_0)(file)
    if kind.kind not in "iuf" or not 1 <= len(shape) <= 3:
        raise NotImplementedError(f"only real numbers in 1 to 3 dimensions are read, not {kind} in {len(shape)}")
    values = np.frombuffer(raw, kind, math.prod(shape), file.tell()).reshape(shape, order="F" if by_column else "C")
    return Contents(path, "numpy", [Channel("array", "frames" if values.ndim > 1 else "column", values)])
