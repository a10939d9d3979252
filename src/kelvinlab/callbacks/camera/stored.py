"""The band and the characteristic, as a `camera-calibration` stores them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.camera.band import Band
from kelvinlab.analysis.camera.characteristic import (
    COEFFICIENTS,
    CalibrationLine,
    Characteristic,
    HousingDrift,
)
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.settings.calibrations import TYPED_OVER, Calibration

_RADIANCES = "steps.radiance"  # each line has them, under its own prefix
UNREFLECTED = "unreflected_radiance"  # a series of a calibration that knew no surroundings


def add_band(band: Band, outcome: Outcome) -> None:
    """Store the band with a result."""
    outcome.add("band.wavelength", band.wavelength_um, "µm")
    outcome.add("band.response", band.response, "")
    outcome.add("band.width", band.width_um, "µm")


def stored_band(attached: Mapping[str, Any]) -> Band:
    """What `add_band` stored."""
    return Band(attached["band.wavelength"], attached["band.response"], attached["band.width"])


def _following(pixels: Array, name: str, stored: Mapping[str, Any]) -> Array:
    """A map follows the region's coefficient, if a re-analysis has typed another."""
    if TYPED_OVER not in stored:
        return pixels
    if name == "gray_gain":
        return pixels * stored["value"] / stored[TYPED_OVER]
    return pixels + stored["value"] - stored[TYPED_OVER]


def _line(calibration: Calibration, prefix: str) -> CalibrationLine:
    attached = calibration.attached
    coefficients = []
    maps = []
    for name in COEFFICIENTS:
        if prefix + name in attached:
            key = prefix + name
            coefficients.append(calibration.as_input(attached[key], key, "camera"))
        if f"{prefix}pixel.{name}" in attached:
            pixels = attached[f"{prefix}pixel.{name}"]
            maps.append(_following(pixels, name, attached[prefix + name]))
    housing_K = attached.get(f"{prefix}housing", {}).get("value")
    return CalibrationLine(housing_K, coefficients, maps)


def stored_characteristic(calibration: Calibration, drift: HousingDrift) -> Characteristic:
    """A line for each temperature of the housing, with all its errors under one row."""
    attached = calibration.attached
    keys = [key for key in attached if key.endswith(_RADIANCES)]
    lines = [_line(calibration, key.removesuffix(_RADIANCES)) for key in keys]
    return Characteristic(lines, drift, np.concatenate([attached[key] for key in keys]))
