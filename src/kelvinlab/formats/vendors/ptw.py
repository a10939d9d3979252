"""Cedip's and FLIR's PTW: a header, then frames of 16-bit pixels, each after its own header."""

import struct
from pathlib import Path

import numpy as np

from kelvinlab.formats.contents import Channel, Contents

_SIZES_AT = 11
_COUNT_AT = 27
_HOUSING_AT = 212
_SHAPE_AT = 377


def recognises(head: bytes) -> bool:
    return head[:4] in (b"CED\0", b"AIO\0")


def read(path: Path, raw: bytes) -> Contents:
    """The gray levels, with the housing's temperature and the full scale if they are plausible."""
    header_size, frame_header_size = struct.unpack_from("<II", raw, _SIZES_AT)
    (count,) = struct.unpack_from("<I", raw, _COUNT_AT)
    (housing_K,) = struct.unpack_from("<f", raw, _HOUSING_AT)
    columns, rows, bits = struct.unpack_from("<HHH", raw, _SHAPE_AT)
    frame_size = frame_header_size + 2 * rows * columns
    if header_size < _SHAPE_AT + 6 or header_size + count * frame_size > len(raw):
        raise ValueError(
            f"its header tells of {count} frames of {columns} × {rows}, "
            "which the file does not hold"
        )
    frames = np.ndarray(
        shape=(count, rows, columns),
        dtype="<u2",
        buffer=raw,
        offset=header_size + frame_header_size,
        strides=(frame_size, 2 * columns, 2),
    )
    facts = {}
    if 200 < housing_K < 400:
        facts["housing_K"] = round(housing_K, 3)
    if 8 <= bits <= 16:
        facts["full_scale"] = 2.0**bits - 1
    return Contents(path, "ptw", [Channel("frames", "frames", frames, "gray")], facts)
