"""The noise of one spectrum of any shape, from how rough it is."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.scatter import SIGMAS_PER_MEDIAN_DEVIATION
from kelvinlab.analysis.noise import points_per_error
from kelvinlab.analysis.uncertainty import Uncertain, independent

# A fourth difference, which a smooth spectrum hardly touches. White noise keeps its size in it.
_DIFFERENCE = np.array([1.0, -4.0, 6.0, -4.0, 1.0]) / np.sqrt(70)
# What the correlation at 1, 2, 3 and 4 of its steps adds to its variance.
_BY_CORRELATION = 2 * np.correlate(_DIFFERENCE, _DIFFERENCE, "full")[5:]
_WILD_SIGMAS = 3.5
_LONGEST_STEP = 8  # points; zero filling correlates no more
_POINTS_A_STEP = 16  # the fewest that a spectrum needs for each point of a step
_STILL_RISING = 1.5  # of a variance, from one step to the next
_POINTS_A_DOF = 2.5  # since neighbouring differences share their points


@dataclass(frozen=True)
class PointNoise:
    """The noise of a spectrum's points, as a multiple of a given shape.

    correlation: of points that are 1, 2, … apart.
    """

    size: float
    correlation: Sequence[float]
    dof: float

    def beyond(self, known: Array, shape: Array, row: str, identity: str) -> Uncertain:
        """As an error at each point, less the noise that is `known` from repeated scans."""
        variance = np.maximum((self.size * shape) ** 2 - known**2, 0.0)
        return independent(
            np.zeros(len(shape)),
            np.sqrt(variance),
            row,
            identity=identity,
            dof=self.dof,
            correlation=self.correlation,
        )


def _variance(values: Array, shape: Array, step: int) -> float:
    """Of the differences between points `step` apart, without those at lines and band edges."""
    count = len(values) - 4 * step
    terms = [weight * values[place * step :][:count] for place, weight in enumerate(_DIFFERENCE)]
    sizes = np.abs(np.sum(terms, axis=0)) / shape[2 * step :][:count]
    limit = _WILD_SIGMAS * SIGMAS_PER_MEDIAN_DEVIATION * np.median(sizes)
    return float(np.mean(sizes[sizes <= limit] ** 2))


def _share_seen(correlation: Sequence[float], step: int) -> float:
    """The share of the noise's variance that differences at this step show."""
    at_steps = np.asarray(correlation[step - 1 :: step][:4])
    return float(1 + _BY_CORRELATION[: len(at_steps)] @ at_steps)


def _clear_step(values: Array, shape: Array) -> int:
    """The least at which points have independent noise: a longer one finds no more of it.

    It is 1 if there is none, since what grows without end is the spectrum's own shape.
    """
    longest = min(_LONGEST_STEP, len(values) // _POINTS_A_STEP)
    for step in range(1, longest + 1):
        if _variance(values, shape, step + 1) <= _STILL_RISING * _variance(values, shape, step):
            return step
    return 1


def _correlation(values: Array, shape: Array, clear_step: int, variance: float) -> list[float]:
    """From what each shorter step misses of the noise."""
    correlation = [0.0] * (clear_step - 1)
    for step in range(clear_step - 1, 0, -1):
        missed = _share_seen(correlation, step) - _variance(values, shape, step) / variance
        correlation[step - 1] = float(np.clip(missed / -_BY_CORRELATION[0], 0.0, 1.0))
    return correlation


def point_noise(values: Array, shape: Array, correlation: Sequence[float] | None) -> PointNoise:
    """Of evenly spaced points whose noise goes as `shape`. A missing `correlation` is found."""
    if correlation is None:
        step = _clear_step(values, shape)
        if step > 1:
            step += 1  # the rise that was allowed hides the correlation's tail
        variance = _variance(values, shape, step)
        correlation = _correlation(values, shape, step, variance)
    else:
        step = round(points_per_error(correlation))
        step = max(min(step, len(values) // _POINTS_A_STEP), 1)
        variance = _variance(values, shape, step) / _share_seen(correlation, step)
    dof = (len(values) - 4 * step) / (_POINTS_A_DOF * points_per_error(correlation))
    return PointNoise(float(np.sqrt(variance)), correlation, max(dof, 1.0))
