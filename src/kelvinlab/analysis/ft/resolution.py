"""The correction for the spectrometer's finite resolution."""

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.radiometry import planck

_STEP_PER_CM = 1.0  # of the numerical derivatives


def _slope(rows: Array) -> Array:
    below, _, above = rows
    return (above - below) / (2 * _STEP_PER_CM)


def _curvature(rows: Array) -> Array:
    below, middle, above = rows
    return (above - 2 * middle + below) / _STEP_PER_CM**2


def response_slope(per_cm: Array, response: Array) -> Array:
    """R′/R of Dufour 1998, Eq 14. It comes from a parabola, as the points themselves are noisy."""
    log_response = np.polynomial.Polynomial.fit(per_cm, np.log(np.abs(response)), 2)
    return log_response.deriv()(per_cm)


def ratio_correction(
    per_cm: Array,
    *,
    low_K: float,
    high_K: float,
    unknown_K: float,
    line_variance_per_cm2: float,
    response_slope: Array | float,
    c2_m_K: float,
) -> Array:
    """What to add to the ratio for the line shape's width (Dufour 1998, Eq 14).

    The paper's (1/2X)²/6 is half the variance of its rectangular line shape.
    """
    # Three rows: a step below each wavenumber, at it, and a step above.
    around_per_cm = np.add.outer([-_STEP_PER_CM, 0, _STEP_PER_CM], per_cm)
    low = planck(around_per_cm, low_K, c2_m_K)
    span = planck(around_per_cm, high_K, c2_m_K) - low
    ratio = (planck(around_per_cm, unknown_K, c2_m_K) - low) / span
    signal_slope = _slope(span) / span[1] + response_slope
    return -line_variance_per_cm2 / 2 * (_curvature(ratio) + 2 * _slope(ratio) * signal_slope)
