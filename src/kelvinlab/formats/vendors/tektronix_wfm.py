"""Tektronix's reference waveform file, versions 1 to 3 (its manual 001-1378)."""

import struct
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.formats.contents import Channel, Contents, header_text


class _Descriptions(NamedTuple):
    """Where a version describes its values, its time and its curve."""

    values_at: int
    time_at: int
    curve_at: int


_VERSIONS = {
    b"001": _Descriptions(166, 478, 790),
    b"002": _Descriptions(168, 480, 792),
    b"003": _Descriptions(168, 488, 808),
}
_POINT_SIZE_AT = 15
_BUFFER_AT = 16
_NAME_AT = 40
_MORE_FRAMES_AT = 72
_DATA_TYPE_AT = 122
_UNIT_AFTER = 20  # the start of a description
_TYPES = ("i2", "i4", "u4", "u8", "f4", "f8", "u1", "i1")
_VECTOR = 2
_PAIRS = 1  # of the ways of storing: I and Q, or an envelope's lowest and highest


def recognises(head: bytes) -> bool:
    return head[:2] in (b"\x0f\x0f", b"\xf0\xf0") and b"WFM#" in head[2:7]


def _codes(raw: bytes, order: str, curve_at: int, type_code: int) -> tuple[Array, int]:
    """The converter's numbers, with a row a frame if there are several; and where they end."""
    (buffer_start,) = struct.unpack_from(f"{order}I", raw, _BUFFER_AT)
    (more_frames,) = struct.unpack_from(f"{order}I", raw, _MORE_FRAMES_AT)
    first, last, frame_size = struct.unpack_from(f"{order}III", raw, curve_at + 14)
    kind = np.dtype(order + _TYPES[type_code])
    if not first < last <= frame_size or kind.itemsize != raw[_POINT_SIZE_AT]:
        raise ValueError("its header does not describe its curve")
    frames = more_frames + 1
    codes = np.ndarray(
        shape=(frames, (last - first) // kind.itemsize),
        dtype=kind,
        buffer=raw,
        offset=buffer_start + first,
        strides=(frame_size, kind.itemsize),
    )
    end = buffer_start + frames * frame_size
    return (codes if more_frames else codes[0]), end


def read(path: Path, raw: bytes) -> Contents:
    """A FastFrame set has a row a frame. An I/Q waveform has the channels `I` and `Q`."""
    order = "<" if raw[0] == 0x0F else ">"
    version = raw[2:10].partition(b"#")[2][:3]
    is_known = version in _VERSIONS
    if not is_known or struct.unpack_from(f"{order}i", raw, _DATA_TYPE_AT)[0] != _VECTOR:
        raise NotImplementedError("only analogue waveforms of WFM#001 to WFM#003 are read")
    values_at, time_at, curve_at = _VERSIONS[version]
    scale, offset, type_code, storage = struct.unpack_from(f"{order}dd56xII", raw, values_at)
    step, start = struct.unpack_from(f"{order}dd", raw, time_at)
    codes, end = _codes(raw, order, curve_at, type_code)
    values = codes.astype(float) * scale + offset

    notes = raw[end:].partition(b"tekmeta!")[2]
    if b"IQ_" in notes:
        signals = {"I": values[..., 0::2], "Q": values[..., 1::2]}
    elif storage == _PAIRS:
        raise NotImplementedError(
            "it holds an envelope, or I/Q data that lack their description; "
            "save the waveform as CSV"
        )
    else:
        signals = {header_text(raw, _NAME_AT, 32) or "waveform": values}
    unit = header_text(raw, values_at + _UNIT_AFTER, 20)
    axis_unit = header_text(raw, time_at + _UNIT_AFTER, 20)
    channels = [
        Channel(name, "waveform", signal, unit, start, step, axis_unit=axis_unit)
        for name, signal in signals.items()
    ]
    return Contents(path, "tektronix-wfm", channels)
