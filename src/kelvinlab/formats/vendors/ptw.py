"""Cedip's and FLIR's PTW: a main header, then frames of 16-bit pixels, each after a header of its own."""

import struct
from pathlib import Path

import numpy as np

from kelvinlab.formats.contents import Channel, Contents

_SIZES_AT, _COUNT_AT, _HOUSING_AT, _SHAPE_AT = 11, 27, 212, 377


def recognises(head: bytes) -> bool:
    return head[:4] in (b"CED\0", b"AIO\0")


def read(path: Path, raw: bytes) -> Contents:
    main, each = struct.unpack_from("<II", raw, _SIZES_AT)
    (count,), (housing_K,) = (
        struct.unpack_from("<I", raw, _COUNT_AT),
        struct.unpack_from("<f", raw, _HOUSING_AT),
    )
    columns, rows, bits = struct.unpack_from("<HHH", raw, _SHAPE_AT)
    stride = each + 2 * rows * columns
    if main < _SHAPE_AT + 6 or main + count * stride > len(raw):
        raise ValueError(
            f"its header tells of {count} frames of {columns} × {rows}, which the file does not hold"
        )
    frames = np.ndarray((count, rows, columns), "<u2", raw, main + each, (stride, 2 * columns, 2))
    facts = {"housing_K": round(housing_K, 3)} if 200 < housing_K < 400 else {}
    facts |= {"full_scale": 2.0**bits - 1} if 8 <= bits <= 16 else {}
    return Contents(path, "ptw", [Channel("frames", "frames", frames, "gray")], facts)
