"""NumPy's own file of one array."""

import io
import math
from pathlib import Path

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.formats.contents import Contents
from kelvinlab.formats.vendors.sizes import numbers
from kelvinlab.formats.vendors.variables import READABLE, as_channel


def recognises(head: bytes) -> bool:
    return head.startswith(b"\x93NUMPY")


def real_array(raw: bytes) -> Array | None:
    """From the bytes that are there: `numpy.load` would first allocate what the header asks for."""
    file = io.BytesIO(raw)
    if np.lib.format.read_magic(file) == (1, 0):
        shape, by_column, kind = np.lib.format.read_array_header_1_0(file)
    else:
        shape, by_column, kind = np.lib.format.read_array_header_2_0(file)
    if kind.kind not in "iuf":
        return None
    values = numbers(raw, kind, math.prod(shape), file.tell())
    return values.reshape(shape, order="F" if by_column else "C")


def read(path: Path, raw: bytes) -> Contents:
    """Its one channel is named `array`."""
    values = real_array(raw)
    if values is None or not 1 <= values.ndim <= 3:
        raise NotImplementedError(f"{READABLE}; save it as such an array")
    return Contents(path, "numpy", [as_channel("array", values)])
