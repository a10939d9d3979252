"""National Instruments' TDMS, through npTDMS."""

import io
import logging
import re
import struct
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

from kelvinlab.errors import optional_import
from kelvinlab.formats.contents import Channel, Contents
from kelvinlab.formats.vendors.sizes import numbers, part

if TYPE_CHECKING:
    from nptdms import TdmsChannel, TdmsFile

_LEAD_IN = 28
_BIG_ENDIAN = 64
_MOST_SCALES = 1000
_SCALER_BYTES = {0x1269: 20, 0x126A: 17}  # by DAQmx's marks, of analogue and of digital channels


def recognises(head: bytes) -> bool:
    return head.startswith(b"TDSm")


def _require_plausible_buffers(described: bytes, order: str, file_size: int) -> None:
    """The library would allocate DAQmx's buffers, described after a channel's quoted name."""
    for mark, scaler_bytes in _SCALER_BYTES.items():
        for found in re.finditer(b"'" + struct.pack(f"{order}I", mark), described):
            points, scalers = struct.unpack_from(f"{order}8xQI", described, found.end())
            at = found.end() + 20 + scalers * scaler_bytes
            (buffers,) = struct.unpack_from(f"{order}I", described, at)
            widths = numbers(described, f"{order}u4", buffers, at + 4)
            if points * int(widths.max(initial=0)) > file_size:
                raise ValueError("a channel tells of more values than it could hold")


def _require_whole(raw: bytes) -> None:
    """Each segment tells its length. The library would read what there is of the last one."""
    end = 0
    while end < len(raw):
        order = ">" if raw[end + 4] & _BIG_ENDIAN else "<"
        size, described = struct.unpack_from(f"{order}QQ", raw, end + 12)
        if described and struct.unpack_from(f"{order}I", raw, end + _LEAD_IN)[0] > len(raw):
            raise ValueError("a segment tells of more objects than it could hold")
        _require_plausible_buffers(bytes(part(raw, end + _LEAD_IN, described)), order, len(raw))
        end += _LEAD_IN + size
    if end != len(raw):
        raise ValueError("its last segment is not complete")


def _numeric_channels(file: "TdmsFile", file_size: int) -> list["TdmsChannel"]:
    """Those that hold real numbers, once it is sure that reading them is safe."""
    found = [channel for group in file.groups() for channel in group.channels()]
    for described in (file, *file.groups(), *found):
        if int(described.properties.get("NI_Number_Of_Scales", 0)) > _MOST_SCALES:
            raise ValueError("a channel tells of more scales than it could have")
    numeric = [channel for channel in found if len(channel) and channel.dtype.kind in "iuf"]
    if any(len(channel) > file_size for channel in numeric):
        raise ValueError("its header tells of more values than it could hold")
    return numeric


def _channel(name: str, stored: "TdmsChannel") -> Channel:
    unit = str(stored.properties.get("unit_string", ""))
    step_s = stored.properties.get("wf_increment")
    if not step_s:
        return Channel(name, "column", stored[:], unit)
    start_s = float(stored.properties.get("wf_start_offset", 0.0))
    return Channel(name, "waveform", stored[:], unit, start_s, float(step_s), axis_unit="s")


def read(path: Path, raw: bytes) -> Contents:
    """A channel goes by its own name, or by `group/name` if another has that name too."""
    _require_whole(raw)
    nptdms = optional_import("nptdms", "formats")
    nptdms.log.log_manager.set_level(logging.ERROR)
    channels = []
    with nptdms.TdmsFile.open(io.BytesIO(raw)) as file:
        found = _numeric_channels(file, len(raw))
        counts = Counter(stored.name for stored in found)
        for stored in found:
            is_unique = counts[stored.name] == 1
            name = stored.name if is_unique else f"{stored.group_name}/{stored.name}"
            channels.append(_channel(name, stored))
    return Contents(path, "tdms", channels)
