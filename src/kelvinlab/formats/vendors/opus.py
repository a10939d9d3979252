"""Bruker's OPUS, through brukeropus."""

import re
import struct
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.errors import optional_import
from kelvinlab.formats.contents import Channel, Contents

_AXES = {"WN": "cm⁻¹", "MI": "µm"}
_PARAMETER = re.compile(rb"([A-Z0-9_]{3})\0[\0-\4]\0")
_SAMPLE_FIRST = ("igsm", "sm", "igrf", "rf")
_UNITS = {"a": "absorbance", "t": "transmittance", "r": "reflectance"}


def recognises(head: bytes) -> bool:
    return head.startswith(b"\n\n\xfe\xfe")


def _require_whole(raw: bytes) -> None:
    """The library would pass over blocks that a short file lacks, and trusts the sizes in lists of parameters."""
    directory, _, blocks = struct.unpack_from("<III", raw, 12)
    for number in range(blocks):
        _, words, start = struct.unpack_from("<III", raw, directory + 12 * number)
        if start + 4 * words > len(raw):
            raise ValueError("its directory lists a block beyond its end")
        at = start
        while at < start + 4 * words and (entry := _PARAMETER.match(raw, at)) and entry[1] != b"END":
            size, value = struct.unpack_from("<hI", raw, at + 6)
            if size <= 0 or (entry[1] == b"NPT" and value > len(raw)):
                raise ValueError(f"its parameter {entry[1].decode()} makes no sense")
            at += 8 + 2 * size


def _directions(name: str, scan: Array, mode: str) -> dict[str, Array]:
    """A forward and backward scan lie end to end. Some blocks hold one direction only, whatever their mode says."""
    half = len(scan) // 2
    sizes = np.abs(scan - scan.mean())
    first, second = int(sizes[:half].argmax()), half + int(sizes[half:].argmax())
    if mode.endswith("D") and second - first > 32 and 0.5 < sizes[first] / sizes[second] < 2:
        return {name: scan[:half], f"{name}_backward": scan[half : 2 * half]}
    return {name: scan}


def _channels(file: Any, name: str) -> list[Channel]:
    block = getattr(file, name)
    parameters = dict(file.params.items()) | (dict(file.rf_params.items()) if name.endswith("rf") else {})
    values = np.asarray(block.y, dtype=float)
    if block.dxu != "PNT":
        axis_unit = _AXES.get(block.dxu, str(block.dxu))
        return [Channel.between(name, "spectrum", values, _UNITS.get(name, ""), block.fxv, block.lxv, axis_unit)]
    # With a low folding limit the scan is undersampled, and its plain transform would have the wrong wavenumbers.
    step_cm = 0.5 / parameters["hfl"] if "hfl" in parameters and not parameters.get("lfl") else None
    scans = _directions(name, values, str(parameters.get("aqm", ""))) if values.ndim == 1 else {name: values}
    return [Channel(key, "interferogram", scan, "", 0.0, step_cm, axis_unit="cm") for key, scan in scans.items()]


def read(path: Path, raw: bytes) -> Contents:
    _require_whole(raw)
    file = optional_import("brukeropus", "formats").read_opus(str(path))
    names = sorted(file.all_data_keys, key=lambda name: (*_SAMPLE_FIRST, name).index(name))
    laser = dict(file.params.items()).get("lwn")
    has_a_sample = any(not name.endswith("rf") for name in names)
    channels = [
        replace(channel, is_aside=name.startswith("ph") or (has_a_sample and name.endswith("rf")))
        for name in names
        for channel in _channels(file, name)
    ]
    return Contents(path, "opus", channels, {"laser_per_cm": float(laser)} if laser else {})
