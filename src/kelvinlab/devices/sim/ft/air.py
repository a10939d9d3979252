"""The water and carbon dioxide of a short, unpurged path: a likeness, and no real line list."""

import numpy as np

from kelvinlab.analysis.arrays import Array

_BENDING_LINES_PER_CM = (
    1419.5, 1456.9, 1507.1, 1558.5, 1616.7, 1653.3, 1700.8, 1751.4, 1792.7, 1844.2,
)  # fmt: skip
_STRETCHING_LINES_PER_CM = (3567.0, 3649.3, 3744.5, 3801.4, 3854.0)
WATER_LINES_PER_CM = _BENDING_LINES_PER_CM + _STRETCHING_LINES_PER_CM
_LINE_HALF_WIDTH_PER_CM = 5.0


def band(per_cm: Array, centre_per_cm: float, width_per_cm: float) -> Array:
    """A Gaussian of unit height, which falls to 1/e at `width_per_cm` from its centre."""
    return np.exp(-(((per_cm - centre_per_cm) / width_per_cm) ** 2))


def water_depth(per_cm: Array) -> Array:
    """Optical depth at the usual humidity: resolved lines, on three broad bands."""
    offsets_per_cm = np.subtract.outer(per_cm, WATER_LINES_PER_CM)
    lorentzians = 0.3 / (1 + (offsets_per_cm / _LINE_HALF_WIDTH_PER_CM) ** 2)
    lines = lorentzians * band(offsets_per_cm, 0.0, 200.0)  # without their far wings
    bending = band(per_cm, 1600, 230)
    stretching = band(per_cm, 3740, 190)
    rotation = band(per_cm, 250, 200)
    return lines.sum(axis=1) + 0.08 * (bending + stretching + rotation)


def carbon_dioxide_depth(per_cm: Array) -> Array:
    """Optical depth at the usual concentration."""
    stretching = band(per_cm, 2338, 16) + band(per_cm, 2362, 13)
    bending = band(per_cm, 667, 14)
    return 0.9 * stretching + 0.5 * bending
