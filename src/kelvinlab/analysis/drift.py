"""Drift of the spectrometer between views: what interpolation removes, and what it leaves.

The response is taken to follow a straight line in time plus a random walk. Interpolating each reference to
the unknown's moment removes the line, and is the best that can be done about the walk.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.uncertainty import Uncertain, correlated, covariance, independent, shared

LINE_TO_WALK = (
    6 / 5
)  # the variance of the rise of a line fitted to a random walk, over that of the walk's own rise


@dataclass(frozen=True)
class DriftBound:
    """The response changes by at most `relative` in `period_s`."""

    relative: float
    period_s: float

    @property
    def trend_per_s(self) -> float:
        """The standard uncertainty of a slope that lies anywhere within the bound."""
        return self.relative / self.period_s / np.sqrt(3)

    @property
    def walk_per_s(self) -> float:
        """The variance rate of a random walk for which the bound is three standard deviations."""
        return (self.relative / 3) ** 2 / self.period_s

    def change_in(self, seconds: float) -> float:
        """The standard uncertainty of the rise of a line that is fitted to so long a stretch."""
        return float(
            np.sqrt(LINE_TO_WALK * self.walk_per_s * seconds + (self.trend_per_s * seconds) ** 2)
        )


@dataclass(frozen=True)
class Walk:
    """A random walk's variance rate, the degrees of freedom of that, and its row in the budget."""

    rate: float
    dof: float = np.inf
    row: str = "drift"


@dataclass(frozen=True)
class Timeline:
    """When each view was taken and for how long. `times_s` is None if that was not recorded."""

    times_s: Array | None
    durations_s: Array

    def shares(self, visits: Sequence[int], view: int) -> dict[int, float]:
        """The weight of each visit to a reference in that reference's signal at the time of `view`."""
        if self.times_s is None or np.ptp(self.times_s[visits]) == 0:
            return dict.fromkeys(visits, 1.0 / len(visits))
        visits = sorted(visits, key=self.times_s.__getitem__)
        times, now = self.times_s[visits], self.times_s[view]
        weights = np.array([np.interp(now, times, row) for row in np.eye(len(visits))])
        beyond = (now - np.clip(now, times[0], times[-1])) / (times[-1] - times[0])
        weights[[0, -1]] += [-beyond, beyond]
        return {
            visit: float(weight) for visit, weight in zip(visits, weights, strict=True) if weight
        }

    @property
    def walk(self) -> Array:
        """The covariance of the views' mean errors under a walk of unit rate; with no times, independent ones."""
        if self.times_s is None:
            return np.eye(len(self.durations_s))
        elapsed = self.times_s - self.times_s.min() + self.durations_s.max()
        return np.minimum.outer(elapsed, elapsed) - np.diag(self.durations_s / 6)


def _walk_rate(timeline: Timeline, changes: Sequence[dict[int, Uncertain]]) -> Walk | None:
    """The walk that the references show, or None where the references' own errors hide it.

    Restricted maximum likelihood: only what a constant for each reference and one slope cannot explain counts.
    """
    views = [view for visits in changes for view in visits]
    gains = [gain for visits in changes for gain in visits.values()]
    design = [np.isin(views, list(visits)).astype(float) for visits in changes]
    if timeline.times_s is not None:
        times = timeline.times_s[views]
        design.append((times - times.mean()) / (np.ptp(times) or 1.0))
    contrasts = np.linalg.svd(np.array(design))[2][len(design) :]
    scales, axes = np.linalg.eigh(contrasts @ timeline.walk[np.ix_(views, views)] @ contrasts.T)
    seen = scales > 1e-9 * scales.max(initial=0.0)
    if not seen.any():
        return None
    whitened = (axes[:, seen] / np.sqrt(scales[seen])).T @ contrasts
    known, axes = np.linalg.eigh(
        whitened @ [[covariance(a, b) for a in gains] for b in gains] @ whitened.T
    )
    squares = (axes.T @ whitened @ [gain.value for gain in gains]) ** 2
    rate, known = squares.mean(), np.maximum(known, 0.0)
    for _ in range(30):
        if rate <= 0:
            return None
        rate = np.average(squares - known, weights=(rate / (rate + known)) ** 2)
    dof = np.sum((rate / (rate + known)) ** 2) if rate > 0 else 0.0
    return Walk(float(rate), max(float(dof), 1.0)) if dof > 0.25 else None


def _steepest_trend(times_s: Array, changes: Sequence[dict[int, Uncertain]]) -> float:
    slopes = [
        np.polyfit(
            times_s[list(visits)] - times_s.mean(), [gain.value for gain in visits.values()], 1
        )[0]
        for visits in changes
        if np.ptp(times_s[list(visits)]) > 0
    ]
    return float(np.max(np.abs(slopes), initial=0.0))


def drift_errors(
    timeline: Timeline,
    changes: Sequence[dict[int, Uncertain]],
    bound: DriftBound | None,
    identity: str,
    calibrated: Walk | None = None,
) -> tuple[list[Real], str | None]:
    """The response's relative error in each view, and a warning if some of it could not be evaluated.

    `changes` holds, for each reference, its apparent relative change at each visit since the first. What they show
    goes before a `calibrated` walk, and that before the bound.
    """
    count, most_visits = len(timeline.durations_s), max(map(len, changes))
    measured = _walk_rate(timeline, changes) if most_visits >= 3 else None
    errors, walk = Uncertain(np.zeros(count)), measured
    if timeline.times_s is not None:
        walk = measured or calibrated or (Walk(bound.walk_per_s) if bound else None)
    if walk:
        errors += correlated(
            errors.value, walk.rate * timeline.walk, walk.row, identity=identity, dof=walk.dof
        )
    elif bound:
        u = bound.relative / np.sqrt(3)
        errors += independent(
            errors.value, u, "drift", identity=identity, distribution="rectangular"
        )
    if timeline.times_s is not None:
        trend = bound.trend_per_s if bound else _steepest_trend(timeline.times_s, changes)
        if trend:
            errors += shared(0.0, trend, "drift", identity=f"{identity}:trend") * (
                timeline.times_s - timeline.times_s[0]
            )
    evaluated = (
        bound or (walk and most_visits > 1) or (most_visits >= 3 and _hidden_by_noise(changes))
    )
    return [errors[view] for view in range(count)], None if evaluated else _warning(
        timeline, most_visits
    )


def _hidden_by_noise(changes: Sequence[dict[int, Uncertain]]) -> bool:
    """Whether noise, which the budget holds, is all that limits how small a change the references could show."""
    budgets = (change.budget() for visits in changes for change in visits.values())
    return all(next(iter(budget), "noise") == "noise" for budget in budgets if any(budget.values()))


def _warning(timeline: Timeline, most_visits: int) -> str:
    if most_visits >= 3:
        return (
            "drift was not evaluated beyond a straight line: it is smaller than the references' own errors can "
            "show; give repeated references one `source` if they share a thermometer, or state drift_bound"
        )
    if most_visits == 1:
        state = "drift was not evaluated, so a steady change of the response is not in the budget"
    elif timeline.times_s is None:
        state = "drift was not evaluated: without time_s, repeated references are only averaged"
    else:
        state = "drift was removed as a straight line in time, but its remainder was not evaluated"
    return f"{state}; visit a reference three times, or state drift_bound"
