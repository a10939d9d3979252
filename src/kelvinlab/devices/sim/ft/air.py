"""The water and carbon dioxide of a short, unpurged path: a likeness of the real bands, not a line list."""

import numpy as np

from kelvinlab.analysis.arrays import Array

WATER_LINES_PER_CM = (1419.5, 1456.9, 1507.1, 1558.5, 1616.7, 1653.3, 1700.8, 1751.4, 1792.7, 1844.2,
                      3567.0, 3649.3, 3744.5, 3801.4, 3854.0)  # fmt: skip
_LINE_HALF_WIDTH_PER_CM = 5.0


def _band(per_cm: Array, centre: float, width: float) -> Array:
    return np.exp(-(((per_cm - centre) / width) ** 2))


def water_depth(per_cm: Array) -> Array:
    """Optical depth at the usual humidity."""
    offsets = np.subtract.outer(per_cm, WATER_LINES_PER_CM)
    lines = 0.3 / (1 + (offsets / _LINE_HALF_WIDTH_PER_CM) ** 2) * _band(offsets, 0.0, 200.0)
    return lines.sum(axis=1) + 0.08 * (
        _band(per_cm, 1600, 230) + _band(per_cm, 3740, 190) + _band(per_cm, 250, 200)
    )


def carbon_dioxide_depth(per_cm: Array) -> Array:
    return 0.9 * (_band(per_cm, 2338, 16) + _band(per_cm, 2362, 13)) + 0.5 * _band(per_cm, 667, 14)
