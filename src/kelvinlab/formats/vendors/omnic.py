"""Thermo's OMNIC SPA: a directory of numbered blocks, one of which describes the data."""

import struct
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.formats.contents import Channel, Contents

_COUNT_AT = 294
_DIRECTORY_AT = 304
_HEADER = 2
_DATA = 3
_INTERFEROGRAMS = {102: "interferogram", 103: "background_interferogram"}
_AXES = {1: "cm⁻¹", 3: "nm", 4: "µm", 32: "cm⁻¹ of Raman shift"}
_UNITS = {11: "% reflectance", 15: "single beam", 16: "% transmittance", 17: "absorbance", 22: "V"}
_POINTS = 2  # the code of an axis that only counts


def recognises(head: bytes) -> bool:
    return head.startswith(b"Spectral Data File")


class _Extent(NamedTuple):
    start: int
    size: int


def _blocks(raw: bytes) -> dict[int, _Extent]:
    """The first with each key."""
    (count,) = struct.unpack_from("<H", raw, _COUNT_AT)
    entries = [struct.unpack_from("<HII", raw, _DIRECTORY_AT + 16 * at) for at in range(count)]
    blocks: dict[int, _Extent] = {}
    for key, start, size in entries:
        if key == _DATA and key in blocks:
            raise NotImplementedError(
                "it is an OMNIC group of spectra (SPG), which is not read; save each as an SPA file"
            )
        blocks.setdefault(key, _Extent(start, size))
    return blocks


def _floats(raw: bytes, block: _Extent) -> Array:
    return np.frombuffer(raw, "<f4", block.size // 4, block.start).astype(float)


def _interferogram(name: str, scan: Array, step_cm: float | None) -> Channel:
    is_aside = name != "interferogram"
    return Channel(
        name, "interferogram", scan, "V", start=0.0, step=step_cm, axis_unit="cm", is_aside=is_aside
    )


def read(path: Path, raw: bytes) -> Contents:
    """Its spectrum or interferogram, and any interferograms that were saved with that."""
    blocks = _blocks(raw)
    header_at = blocks[_HEADER].start
    points, axis_code, unit_code, first, last = struct.unpack_from("<4xIB3xB3xff", raw, header_at)
    laser_per_cm, half_fringes = struct.unpack_from("<ff", raw, header_at + 80)
    step_cm = half_fringes / (2 * laser_per_cm) if laser_per_cm > 0 and half_fringes > 0 else None
    values = _floats(raw, blocks[_DATA])
    if len(values) != points:
        raise ValueError(f"its header tells of {points} points, and it holds {len(values)}")

    scans = {
        name: _floats(raw, blocks[key]) for key, name in _INTERFEROGRAMS.items() if key in blocks
    }
    channels = []
    if axis_code == _POINTS:
        scans["interferogram"] = values
    else:
        unit = _UNITS.get(unit_code, "")
        axis_unit = _AXES.get(axis_code, "")
        spectrum = Channel.between("spectrum", "spectrum", values, unit, first, last, axis_unit)
        channels.append(spectrum)
    channels += [_interferogram(name, scan, step_cm) for name, scan in scans.items()]
    facts = {"laser_per_cm": laser_per_cm} if step_cm else {}
    return Contents(path, "omnic-spa", channels, facts)
