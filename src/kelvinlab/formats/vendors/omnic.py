"""Thermo's OMNIC SPA: a directory of numbered blocks, one of which describes the data."""

import struct
from pathlib import Path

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


def read(path: Path, raw: bytes) -> Contents:
    (count,) = struct.unpack_from("<H", raw, _COUNT_AT)
    entries = [
        struct.unpack_from("<HII", raw, _DIRECTORY_AT + 16 * number) for number in range(count)
    ]
    blocks = {key: (start, size) for key, start, size in reversed(entries)}
    if [key for key, *_ in entries].count(_DATA) > 1:
        raise NotImplementedError(
            "it is an OMNIC group of spectra (SPG), which is not read; save each as an SPA file"
        )

    def floats(key: int) -> Array:
        return np.frombuffer(raw, "<f4", blocks[key][1] // 4, blocks[key][0]).astype(float)

    points, axis, unit, first, last = struct.unpack_from("<4xIB3xB3xff", raw, blocks[_HEADER][0])
    laser_per_cm, half_fringes = struct.unpack_from("<ff", raw, blocks[_HEADER][0] + 80)
    step_cm = half_fringes / (2 * laser_per_cm) if laser_per_cm > 0 and half_fringes > 0 else None
    if len(values := floats(_DATA)) != points:
        raise ValueError(f"its header tells of {points} points, and it holds {len(values)}")
    scans = {name: floats(key) for key, name in _INTERFEROGRAMS.items() if key in blocks}
    if axis == _POINTS:
        channels = []
        scans = scans | {"interferogram": values}
    else:
        channels = [
            Channel.between(
                "spectrum",
                "spectrum",
                values,
                _UNITS.get(unit, ""),
                first,
                last,
                _AXES.get(axis, ""),
            )
        ]
    channels += [
        Channel(
            name,
            "interferogram",
            scan,
            "V",
            0.0,
            step_cm,
            axis_unit="cm",
            is_aside=name != "interferogram",
        )
        for name, scan in scans.items()
    ]
    return Contents(path, "omnic-spa", channels, {"laser_per_cm": laser_per_cm} if step_cm else {})
