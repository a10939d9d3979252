"""Teledyne LeCroy's TRC: a WAVEDESC block, optional arrays, and then the samples."""

import struct
from pathlib import Path

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.formats.contents import Channel, Contents, header_text, shortest

_MARK = b"WAVEDESC"

# Places in that block.
_TEMPLATE_AT = 16
_IS_WORD_AT = 32
_IS_LOW_FIRST_AT = 34
_SIZES_AT = 36
_COUNT_AT = 116
_SEGMENTS_AT = 144
_GAIN_AT = 156
_STEP_AT = 176
_UNIT_AT = 196
_AXIS_UNIT_AT = 244
_SOURCE_AT = 344


def recognises(head: bytes) -> bool:
    return _MARK + b"\0" in head[:64]


def _values(raw: bytes, at: int, order: str) -> Array:
    """Of the block that starts `at` this place."""
    (is_word,) = struct.unpack_from(f"{order}h", raw, at + _IS_WORD_AT)
    *sizes_before, size = struct.unpack_from(f"{order}7I", raw, at + _SIZES_AT)
    (count,) = struct.unpack_from(f"{order}I", raw, at + _COUNT_AT)
    (segments,) = struct.unpack_from(f"{order}I", raw, at + _SEGMENTS_AT)
    gain, offset = struct.unpack_from(f"{order}ff", raw, at + _GAIN_AT)
    kind = np.dtype(f"{order}i2" if is_word else "i1")
    if count * kind.itemsize != size:
        raise ValueError(f"its header tells of {count} samples in {size} bytes")
    values = np.frombuffer(raw, kind, count, at + sum(sizes_before)) * gain - offset
    return values.reshape(segments, -1) if segments > 1 else values


def read(path: Path, raw: bytes) -> Contents:
    """A sequence has a row a segment, and the first segment's time axis."""
    at = raw.index(_MARK)
    template = header_text(raw, at + _TEMPLATE_AT, 16)
    if not template.startswith("LECROY_2"):
        raise NotImplementedError(
            f"its template is {template!r}, and only those of version 2 are read"
        )
    order = "<" if raw[at + _IS_LOW_FIRST_AT] else ">"
    step, start = struct.unpack_from(f"{order}fd", raw, at + _STEP_AT)
    values = _values(raw, at, order)
    (source,) = struct.unpack_from(f"{order}h", raw, at + _SOURCE_AT)
    channel = Channel(
        name=f"C{source + 1}" if 0 <= source < 8 else "trace",
        kind="waveform",
        values=values,
        unit=header_text(raw, at + _UNIT_AT, 48),
        start=start,
        step=shortest(step),
        axis_unit=header_text(raw, at + _AXIS_UNIT_AT, 48).replace("S", "s"),
    )
    return Contents(path, "lecroy-trc", [channel])
