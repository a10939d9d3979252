"""Tektronix's reference waveform file, versions 1 to 3 (its manual 001-1378)."""

import struct
from pathlib import Path

import numpy as np

from kelvinlab.formats.contents import Channel, Contents, header_text

# Where each version describes its values, its time and its curve.
_PLACES = {b"001": (166, 478, 790), b"002": (168, 480, 792), b"003": (168, 488, 808)}
_TYPES = ("i2", "i4", "u4", "u8", "f4", "f8", "u1", "i1")
_VECTOR = 2
_PAIRS = 1  # of the ways of storing: I and Q, or an envelope's lowest and highest


def recognises(head: bytes) -> bool:
    return head[:2] in (b"\x0f\x0f", b"\xf0\xf0") and b"WFM#" in head[2:7]


def read(path: Path, raw: bytes) -> Contents:
    """A FastFrame set has a row a frame. An I/Q waveform has the channels `I` and `Q`."""
    order, version = "<" if raw[0] == 0x0F else ">", raw[2:10].partition(b"#")[2][:3]
    if version not in _PLACES or struct.unpack_from(f"{order}i", raw, 122)[0] != _VECTOR:
        raise NotImplementedError("only analogue waveforms of WFM#001 to WFM#003 are read")
    values_at, time_at, curve_at = _PLACES[version]
    (buffer_at,), (more_frames,) = (
        struct.unpack_from(f"{order}I", raw, place) for place in (16, 72)
    )
    scale, offset, code, storage = struct.unpack_from(f"{order}dd56xII", raw, values_at)
    step, start = struct.unpack_from(f"{order}dd", raw, time_at)
    first, last, stride = struct.unpack_from(f"{order}III", raw, curve_at + 14)
    kind = np.dtype(order + _TYPES[code])
    if not first < last <= stride or kind.itemsize != raw[15]:
        raise ValueError("its header does not describe its curve")
    shape = (more_frames + 1, (last - first) // kind.itemsize)
    values = (
        np.ndarray(shape, kind, raw, buffer_at + first, (stride, kind.itemsize)).astype(float)
        * scale
        + offset
    )
    name = header_text(raw, 40, 32) or "waveform"
    unit = header_text(raw, values_at + 20, 20)
    values = values if more_frames else values[0]
    axis_unit = header_text(raw, time_at + 20, 20)
    notes = raw[buffer_at + shape[0] * stride :].partition(b"tekmeta!")[2]
    if b"IQ_" in notes:
        signals = {"I": values[..., 0::2], "Q": values[..., 1::2]}
    elif storage == _PAIRS:
        raise NotImplementedError(
            "it holds an envelope, or I/Q data that lack their description; save the waveform as CSV"
        )
    else:
        signals = {name: values}
    channels = [
        Channel(key, "waveform", signals[key], unit, start, step, axis_unit=axis_unit)
        for key in signals
    ]
    return Contents(path, "tektronix-wfm", channels)
