"""Finding the melting plateau in temperature against enthalpy, with no knowledge of the metal."""

import numpy as np
import scipy

from kelvinlab.analysis.arrays import Array

_FEWEST_POINTS = 4
_LEAST_FUSION_KJ_PER_MOL = 1.5
_FLAT = 0.25  # of the solid's slope
_SLOPING = 0.5  # of the slopes on both sides
_COLLAPSE_K = 200.0


def before_collapse(temperature_K: Array) -> int:
    """How many points precede the moment at which the wire breaks up or leaves the pyrometer's view."""
    steady = scipy.ndimage.median_filter(temperature_K, 3, mode="nearest")
    fallen = np.flatnonzero(steady < np.maximum.accumulate(steady) - _COLLAPSE_K)
    end = int(fallen[0]) if fallen.size else len(steady)
    while fallen.size and end > 1 and steady[end - 1] < steady[end - 2]:
        end -= 1
    return end


def _line_misfits(x: Array, y: Array) -> tuple[Array, Array, Array]:
    """For every run of points [i, j): the squares left by its best line, those left by its mean, and its slope."""
    n, sx, sy, sxx, sxy, syy = (
        total[None, :] - total[:, None]
        for total in (
            np.concatenate([[0.0], np.cumsum(v)])
            for v in (np.ones_like(x), x, y, x * x, x * y, y * y)
        )
    )
    n = np.maximum(n, 1.0)
    xx, xy, yy = np.maximum(sxx - sx * sx / n, 1e-9), sxy - sx * sy / n, syy - sy * sy / n
    return yy - xy * xy / xx, yy, xy / xx


def _parabola_misfits(x: Array, y: Array) -> Array:
    """For every run of points [0, i): the squares left by its best parabola."""
    terms = np.vander((x - x[0]) / (np.ptp(x) or 1.0), 3)
    return np.array(
        [
            np.linalg.lstsq(terms[:i], y[:i], rcond=None)[1].sum() if i > 3 else 0.0
            for i in range(len(x) + 1)
        ]
    )


def find_plateau(enthalpy_kJ: Array, temperature_K: Array) -> tuple[int, int] | None:
    """The points [first, end) of the plateau in the best fit of a parabola, a plateau and a line, if there is one.

    The plateau is level, unless one that rises gently fits far better.
    """
    count = len(enthalpy_kJ)
    if count < 2 * _FEWEST_POINTS:
        return None
    line, level, slope = _line_misfits(
        enthalpy_kJ - enthalpy_kJ.mean(), temperature_K - temperature_K.mean()
    )
    first, end = np.indices(line.shape)
    span = enthalpy_kJ[np.maximum(end - 1, 0)] - enthalpy_kJ[np.minimum(first, count - 1)]
    allowed = (
        (first >= _FEWEST_POINTS - 1)
        & (end - first >= _FEWEST_POINTS)
        & (span > _LEAST_FUSION_KJ_PER_MOL)
    )
    solid = _parabola_misfits(enthalpy_kJ, temperature_K)

    def best(middle: Array) -> tuple[int, int, float]:
        misfit = np.where(allowed, solid[:, None] + middle + line[:, count][None, :], np.inf)
        a, b = map(int, np.unravel_index(np.argmin(misfit), misfit.shape))
        return a, b, misfit[a, b]

    a, b, with_level = best(level)
    inner = a + (b - a) // 4  # an overshoot, where the emittance falls, does not count against it
    found = (a, b) if allowed[a, b] and abs(slope[inner, b]) < _FLAT * slope[0, a] else None
    a, b, with_slope = best(line)
    beside = min(slope[0, a], slope[b, count]) if count - b >= _FEWEST_POINTS else slope[0, a] / 2
    return (a, b) if with_slope < with_level / 2 and 0 < slope[a, b] < _SLOPING * beside else found
