"""Any data file, recognised by its content."""

import io
import struct
from pathlib import Path

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.errors import InputError
from kelvinlab.formats.contents import Channel, Contents
from kelvinlab.formats.table import read_table
from kelvinlab.formats.text import read_bytes
from kelvinlab.formats.vendors import ptw


def read_frames(path: Path) -> tuple[Array, dict[str, float]]:
    """Pixels by frame, row and column, and the facts in the file's header."""
    raw = read_bytes(path, 2**32, "a binary file")
    try:
        if ptw.recognises(raw):
            contents = ptw.read(path, raw)
        else:
            values = np.load(io.BytesIO(raw)) if raw.startswith(b"\x93NUMPY") else read_table(path).values
            contents = Contents(path, "array", [Channel("frames", "frames", values)])
    except (struct.error, ValueError) as error:
        raise InputError(f"{path}: the file is cut short or damaged: {error}") from None
    frames = contents.channels[0].values
    return frames[None] if frames.ndim == 2 else frames, contents.facts
