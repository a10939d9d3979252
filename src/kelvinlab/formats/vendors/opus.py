"""Bruker's OPUS. brukeropus parses, pairs and names the blocks, once their sizes are checked.

Its `read_opus` is not used: that also parses reports, whose sizes it trusts.
"""

import struct
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.errors import optional_import
from kelvinlab.formats.contents import Channel, Contents
from kelvinlab.formats.remarks import remark
from kelvinlab.formats.vendors.sizes import numbers, part

if TYPE_CHECKING:
    from brukeropus.file.block import FileBlock

_AXES = {"WN": "cm⁻¹", "MI": "µm"}
_SAMPLE_FIRST = ("igsm", "sm", "igrf", "rf")
_WHOLE_NUMBERS = 2  # of the parameter DPF

# In a block's type: whose data they are, and of which kind.
_REFERENCE = 2
_INTERFEROGRAM = 2
_PHASE = 3
_MATCH = 22
_UNITS = {4: "absorbance", 5: "transmittance", 12: "reflectance"}

Parameters = dict[str, Any]


def recognises(head: bytes) -> bool:
    return head.startswith(b"\n\n\xfe\xfe")


def _require_sound_parameters(data: bytes) -> None:
    at = 0
    while at + 8 <= len(data) and data[at : at + 3] != b"END":
        (words,) = struct.unpack_from("<h", data, at + 6)
        if words < 0:
            raise ValueError("a list of parameters makes no sense")
        at += 8 + 2 * words


def _require_sound_series(data: bytes) -> None:
    count, _, size, notes, listed = struct.unpack_from("<4x5I", data)
    # A series that was stopped early holds fewer spectra than it tells of.
    if not 0 < size <= len(data) or notes > len(data) or count * (size + 256) > 16 * len(data):
        raise ValueError("a series tells of more spectra than it could hold")
    part(data, 24, 8 * listed)


def _blocks(raw: bytes) -> list["FileBlock"]:
    """Those of data and of parameters, parsed."""
    library = optional_import("brukeropus", "formats").file
    directory, most = struct.unpack_from("<II", raw, 12)
    entries = library.parse.parse_directory(part(raw, directory, 12 * most))
    if sum(len(part(raw, start, size)) for _, size, start in entries) > 2 * len(raw):
        raise ValueError("its blocks overlap")
    blocks = []
    for entry in entries:
        block = library.block.FileBlock(raw, *entry)
        if block.is_param():
            _require_sound_parameters(block.bytes)
        elif block.is_data_series():
            _require_sound_series(block.bytes)
        elif not block.is_data():
            continue
        block.parse()
        blocks.append(block)
    return blocks


def _parameters(blocks: list["FileBlock"]) -> Parameters:
    return {key: value for block in blocks for key, value in block.data.items()}


def _values(raw: bytes, block: "FileBlock", status: Parameters) -> Array:
    """A block may be longer than its points, and end in what an earlier spectrum left."""
    points = status["npt"]
    is_whole = status.get("dpf") == _WHOLE_NUMBERS
    if block.is_data_series():
        rows = block.data["y"].view("<i4") if is_whole else block.data["y"]
        if not 0 < points <= rows.shape[1]:
            raise ValueError("a series has fewer points than it tells of")
        factors = block.data["csf"]
        return rows[:, :points] * np.where(factors > 0, factors, 1.0)[:, None]
    start = block.start
    if block.is_compact_data():  # its points are at its end
        start += block.size - 4 * points
    codes = numbers(raw, "<i4" if is_whole else "<f4", points, start)
    return np.asarray(status.get("csf", 1.0) * codes, dtype=float)


def _directions(name: str, scans: Array, mode: str) -> dict[str, Array]:
    """A forward and backward scan lie end to end. Some blocks hold one, whatever their mode."""
    scan = np.atleast_2d(scans)[0]
    half = len(scan) // 2
    sizes = np.abs(scan - scan.mean())
    first = int(sizes[:half].argmax())
    second = half + int(sizes[half:].argmax())
    has_two_bursts = second - first > 32 and 0.5 < sizes[first] / sizes[second] < 2
    if mode.endswith("D") and has_two_bursts:
        return {name: scans[..., :half], f"{name}_backward": scans[..., half : 2 * half]}
    return {name: scans}


def _channels(name: str, kind: int, values: Array, parameters: Parameters) -> list[Channel]:
    axis = parameters.get("dxu", "PNT" if kind == _INTERFEROGRAM else "")
    if axis == "PNT":
        # With a low folding limit the scan is undersampled: its plain transform has the wrong axis.
        is_plain = "hfl" in parameters and not parameters.get("lfl")
        step_cm = 0.5 / parameters["hfl"] if is_plain else None
        scans = _directions(name, values, str(parameters.get("aqm", "")))
        return [
            Channel(key, "interferogram", scan, start=0.0, step=step_cm, axis_unit="cm")
            for key, scan in scans.items()
        ]
    first = parameters["fxv"]
    last = parameters["lxv"]
    unit = _UNITS.get(kind, "")
    if axis == "LGW":  # the logarithm of the wavenumber
        per_cm = np.exp(np.linspace(first, last, values.shape[-1]))
        return [Channel(name, "spectrum", values, unit, places=per_cm, axis_unit="cm⁻¹")]
    axis_unit = _AXES.get(axis, str(axis))
    return [Channel.between(name, "spectrum", values, unit, first, last, axis_unit)]


def _named(blocks: list["FileBlock"]) -> dict[str, tuple["FileBlock", Parameters]]:
    """Each block of data with its parameters, the sample's first. A second `sm` is `sm_2`."""
    library = optional_import("brukeropus", "formats").file
    uses: Counter[str] = Counter()
    named = {}
    for block, status in library.block.pair_data_and_status_blocks(blocks):
        key = block.get_data_key()
        uses[key] += 1
        name = key if uses[key] == 1 else f"{key}_{uses[key]}"
        named[name] = (block, status.data)
    order = [name for name in _SAMPLE_FIRST if name in named]
    order += [name for name in named if name not in _SAMPLE_FIRST]
    return {name: named[name] for name in order}


def read(path: Path, raw: bytes) -> Contents:
    """A channel a block of data. Phases are aside, and so is a reference beside its sample."""
    blocks = _blocks(raw)
    sound = [block for block in blocks if not block.parse_error]
    of_sample = _parameters([block for block in sound if block.is_sm_param()])
    of_reference = of_sample | _parameters([block for block in sound if block.is_rf_param()])
    named = _named(sound)
    data = [block for block in blocks if not block.is_param()]
    has_a_sample = any(block.type[1] != _REFERENCE for block in data)
    for block in data:
        if not any(block is paired for paired, _ in named.values()):
            remark(
                f"{path.name}: its block {block.get_label()!r} is not described, and is left out"
            )
    channels = []
    for name, (block, status) in named.items():
        kind = block.type[3] % 32
        is_reference = block.type[1] == _REFERENCE
        parameters = (of_reference if is_reference else of_sample) | status
        is_aside = kind in (_PHASE, _MATCH) or (has_a_sample and is_reference)
        own = _channels(name, kind, _values(raw, block, status), parameters)
        channels += [replace(channel, is_aside=is_aside) for channel in own]
    laser = of_sample.get("lwn")
    return Contents(path, "opus", channels, {"laser_per_cm": float(laser)} if laser else {})
