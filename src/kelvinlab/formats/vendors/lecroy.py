"""Teledyne LeCroy's TRC: a WAVEDESC block, optional arrays, and then the samples."""

import struct
from pathlib import Path

import numpy as np

from kelvinlab.formats.contents import Channel, Contents, header_text, shortest

_MARK = b"WAVEDESC"


def recognises(head: bytes) -> bool:
    return _MARK + b"\0" in head[:64]


def read(path: Path, raw: bytes) -> Contents:
    """A sequence has a row a segment, and the first segment's time axis."""
    at = raw.index(_MARK)
    if not (template := header_text(raw, at + 16, 16)).startswith("LECROY_2"):
        raise NotImplementedError(
            f"its template is {template!r}, and only those of version 2 are read"
        )
    order = "<" if raw[at + 34] else ">"
    is_word, _, *before, size = struct.unpack_from(f"{order}hh7I", raw, at + 32)
    (count,), (segments,) = (
        struct.unpack_from(f"{order}I", raw, at + place) for place in (116, 144)
    )
    gain, offset, step, start = struct.unpack_from(f"{order}ff12xfd", raw, at + 156)
    kind = np.dtype(f"{order}i{2 if is_word else 1}")
    if count * kind.itemsize != size:
        raise ValueError(f"its header tells of {count} samples in {size} bytes")
    values = np.frombuffer(raw, kind, count, at + sum(before)) * gain - offset
    (source,) = struct.unpack_from(f"{order}h", raw, at + 344)
    name, axis_unit = (
        f"C{source + 1}" if 0 <= source < 8 else "trace",
        header_text(raw, at + 244, 48),
    )
    values, unit = (
        values.reshape(segments, -1) if segments > 1 else values,
        header_text(raw, at + 196, 48),
    )
    channel = Channel(
        name, "waveform", values, unit, start, shortest(step), axis_unit=axis_unit.replace("S", "s")
    )
    return Contents(path, "lecroy-trc", [channel])
