"""Finding the melting plateau in temperature against enthalpy, with no knowledge of the metal."""

from dataclasses import dataclass

import numpy as np
import scipy

from kelvinlab.analysis.arrays import Array

_FEWEST_POINTS = 4
_LEAST_FUSION_KJ_PER_MOL = 1.5
_FLAT = 0.25  # of the solid's slope
_SLOPING = 0.5  # of the slopes on both sides
_COLLAPSE_K = 200.0


def before_collapse(temperature_K: Array) -> int:
    """How many points come before the wire breaks up, or leaves the pyrometer's view."""
    steady_K = scipy.ndimage.median_filter(temperature_K, 3, mode="nearest")
    fallen = np.flatnonzero(steady_K < np.maximum.accumulate(steady_K) - _COLLAPSE_K)
    if not fallen.size:
        return len(steady_K)
    end = int(fallen[0])
    while end > 1 and steady_K[end - 1] < steady_K[end - 2]:  # back to where the fall began
        end -= 1
    return end


@dataclass(frozen=True)
class RunFits:
    """Each is a square array, whose [first, end] is of the points first to end − 1."""

    line_squares: Array  # what the best line leaves
    level_squares: Array  # what the mean leaves
    slope: Array


def _run_sums(values: Array) -> Array:
    """The sum over every run of points."""
    running = np.concatenate([[0.0], np.cumsum(values)])
    return running[None, :] - running[:, None]


def fit_every_run(enthalpy_kJ: Array, temperature_K: Array) -> RunFits:
    """A line and a level through every run of neighbouring points."""
    x = enthalpy_kJ - enthalpy_kJ.mean()
    y = temperature_K - temperature_K.mean()
    count = np.maximum(_run_sums(np.ones_like(x)), 1.0)
    sum_x = _run_sums(x)
    sum_y = _run_sums(y)
    # The sums of squares and products about each run's own means.
    xx = np.maximum(_run_sums(x * x) - sum_x * sum_x / count, 1e-9)
    xy = _run_sums(x * y) - sum_x * sum_y / count
    yy = _run_sums(y * y) - sum_y * sum_y / count
    return RunFits(line_squares=yy - xy * xy / xx, level_squares=yy, slope=xy / xx)


def _parabola_squares(enthalpy_kJ: Array, temperature_K: Array) -> Array:
    """What the best parabola leaves of the first points, for every count of them."""
    span_kJ = np.ptp(enthalpy_kJ) or 1.0
    terms = np.vander((enthalpy_kJ - enthalpy_kJ[0]) / span_kJ, 3)
    squares = np.zeros(len(enthalpy_kJ) + 1)
    for count in range(4, len(squares)):
        _, left, _, _ = np.linalg.lstsq(terms[:count], temperature_K[:count], rcond=None)
        squares[count] = left.sum()
    return squares


def _possible_plateaus(enthalpy_kJ: Array) -> Array:
    """Marks the runs that follow some solid, and are long enough to be a melting."""
    count = len(enthalpy_kJ)
    first, end = np.indices((count + 1, count + 1))
    span_kJ = enthalpy_kJ[np.maximum(end - 1, 0)] - enthalpy_kJ[np.minimum(first, count - 1)]
    follows_solid = first >= _FEWEST_POINTS - 1
    return follows_solid & (end - first >= _FEWEST_POINTS) & (span_kJ > _LEAST_FUSION_KJ_PER_MOL)


def _least(squares: Array) -> slice:
    first, end = np.unravel_index(np.argmin(squares), squares.shape)
    return slice(int(first), int(end))


def _is_level(run: slice, slope: Array) -> bool:
    # An overshoot at its start, where the emittance falls, does not count against it.
    inner = run.start + (run.stop - run.start) // 4
    return abs(slope[inner, run.stop]) < _FLAT * slope[0, run.start]


def _rises_gently(run: slice, slope: Array) -> bool:
    count = len(slope) - 1
    solid = slope[0, run.start]
    has_liquid = count - run.stop >= _FEWEST_POINTS
    beside = min(solid, slope[run.stop, count]) if has_liquid else solid / 2
    return 0 < slope[run.start, run.stop] < _SLOPING * beside


def find_plateau(enthalpy_kJ: Array, temperature_K: Array) -> slice | None:
    """The plateau's points in the best fit of a parabola, a plateau and a line, if there is one.

    The plateau is level, unless one that rises gently fits far better.
    """
    if len(enthalpy_kJ) < 2 * _FEWEST_POINTS:
        return None
    runs = fit_every_run(enthalpy_kJ, temperature_K)
    is_possible = _possible_plateaus(enthalpy_kJ)
    solid = _parabola_squares(enthalpy_kJ, temperature_K)[:, None]
    liquid = runs.line_squares[:, -1][None, :]
    if_level = np.where(is_possible, solid + runs.level_squares + liquid, np.inf)
    if_sloping = np.where(is_possible, solid + runs.line_squares + liquid, np.inf)

    # A record that ends within an alloy's range has no liquid to take the slope for.
    unfinished = slice(int(np.argmin(if_sloping[:, -1])), len(enthalpy_kJ))
    if_unfinished = if_sloping[unfinished.start, -1]
    fits_well = if_unfinished < min(2 * if_sloping.min(), if_level[:, -1].min() / 2)
    if fits_well and _rises_gently(unfinished, runs.slope):
        return unfinished

    sloping = _least(if_sloping)
    if if_sloping.min() < if_level.min() / 2 and _rises_gently(sloping, runs.slope):
        return sloping
    level = _least(if_level)
    if is_possible[level.start, level.stop] and _is_level(level, runs.slope):
        return level
    return None
