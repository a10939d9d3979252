"""Drift of a spectrometer between views: what interpolation removes, and what it leaves.

The response is taken to follow a straight line in time plus a random walk. Interpolating each
reference to the unknown's moment removes the line, and is the best that can be done about the walk.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.uncertainty import Uncertain, correlated, covariance, independent, shared

# The variance of the rise of a line fitted to a random walk, over that of the walk's own rise.
LINE_TO_WALK = 6 / 5
_FEWEST_VISITS = 3  # to one reference, for it to show more than a straight line
_LEAST_DOF = 0.25  # with fewer, a walk is hidden by the references' own errors

# For each reference, its apparent relative change since its first visit, by the number of the view.
ReferenceChanges: TypeAlias = Sequence[dict[int, Uncertain]]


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
        walk_variance = LINE_TO_WALK * self.walk_per_s * seconds
        trend_variance = (self.trend_per_s * seconds) ** 2
        return float(np.sqrt(walk_variance + trend_variance))


@dataclass(frozen=True)
class Walk:
    """A random walk's variance rate, the degrees of freedom of that, and its row in the budget."""

    rate: float
    dof: float = np.inf
    row: str = "drift"

    def change_in(self, seconds: float) -> float:
        """The standard uncertainty of the rise of a line that is fitted to so long a stretch."""
        return float(np.sqrt(LINE_TO_WALK * self.rate * seconds))


@dataclass(frozen=True)
class Timeline:
    """When each view was taken and for how long. `times_s` is None if that was not recorded."""

    times_s: Array | None
    durations_s: Array

    def in_order(self, views: Sequence[int]) -> list[int]:
        """These views by their times or, with no times, by their numbers."""
        if self.times_s is None:
            return sorted(views)
        return sorted(views, key=self.times_s.__getitem__)

    def shares(self, visits: Sequence[int], view: int) -> dict[int, float]:
        """The weight of each visit to a reference in its signal at the time of `view`."""
        if self.times_s is None or np.ptp(self.times_s[visits]) == 0:
            return dict.fromkeys(visits, 1.0 / len(visits))
        visits = self.in_order(visits)
        times_s = self.times_s[visits]
        now_s = self.times_s[view]
        weights = np.array([np.interp(now_s, times_s, row) for row in np.eye(len(visits))])

        # Outside the visits, the line through the first and the last is carried on.
        beyond_s = now_s - np.clip(now_s, times_s[0], times_s[-1])
        beyond = beyond_s / (times_s[-1] - times_s[0])
        weights[0] -= beyond
        weights[-1] += beyond
        shares = zip(visits, weights.tolist(), strict=True)
        return {visit: share for visit, share in shares if share}

    @property
    def walk(self) -> Array:
        """The covariance of the views' mean errors under a walk of unit rate.

        With no times, the views are independent.
        """
        if self.times_s is None:
            return np.eye(len(self.durations_s))
        elapsed_s = self.times_s - self.times_s.min() + self.durations_s.max()
        return np.minimum.outer(elapsed_s, elapsed_s) - np.diag(self.durations_s / 6)


def _contrasts(timeline: Timeline, changes: ReferenceChanges) -> Array:
    """Combinations of the visits, one a row, that only a walk or an error can make differ from 0.

    Each is blind to a constant for each reference and to one slope in time. Under a walk of unit
    rate they are independent, and have unit variance.
    """
    views = [view for visits in changes for view in visits]
    explained = [np.isin(views, list(visits)).astype(float) for visits in changes]
    if timeline.times_s is not None:
        times_s = timeline.times_s[views]
        explained.append((times_s - times_s.mean()) / (np.ptp(times_s) or 1.0))
    _, _, directions = np.linalg.svd(np.array(explained))
    unexplained = directions[len(explained) :]

    walk = timeline.walk[np.ix_(views, views)]
    variances, axes = np.linalg.eigh(unexplained @ walk @ unexplained.T)
    seen = variances > 1e-9 * variances.max(initial=0.0)
    whitening = axes[:, seen] / np.sqrt(variances[seen])
    return whitening.T @ unexplained


def _likeliest_walk(squares: Array, known: Array) -> Walk | None:
    """From the squares of independent values, each with the variance rate + `known`."""
    rate = squares.mean()
    for _ in range(30):
        if rate <= 0:
            break
        rate = np.average(squares - known, weights=(rate / (rate + known)) ** 2)
    if rate <= 0:
        return None
    dof = float(np.sum((rate / (rate + known)) ** 2))
    return Walk(float(rate), max(dof, 1.0)) if dof > _LEAST_DOF else None


def _measured_walk(timeline: Timeline, changes: ReferenceChanges) -> Walk | None:
    """The walk that the references show, or None where the references' own errors hide it.

    This is restricted maximum likelihood: only what the contrasts see counts.
    """
    contrasts = _contrasts(timeline, changes)
    if not len(contrasts):
        return None
    gains = [gain for visits in changes for gain in visits.values()]
    own_errors = [[covariance(first, second) for first in gains] for second in gains]
    known, axes = np.linalg.eigh(contrasts @ own_errors @ contrasts.T)
    values = axes.T @ contrasts @ [gain.value for gain in gains]
    return _likeliest_walk(values**2, np.maximum(known, 0.0))


def _most_visits(changes: ReferenceChanges) -> int:
    return max(len(visits) for visits in changes)


def _best_walk(
    timeline: Timeline, changes: ReferenceChanges, bound: DriftBound | None, calibrated: Walk | None
) -> Walk | None:
    """What the references show goes before a calibrated walk, and that before the bound."""
    measured = None
    if _most_visits(changes) >= _FEWEST_VISITS:
        measured = _measured_walk(timeline, changes)
    if timeline.times_s is None:  # a rate that is known from elsewhere needs times
        return measured
    stated = Walk(bound.walk_per_s) if bound else None
    return measured or calibrated or stated


def _steepest_trend_per_s(times_s: Array, changes: ReferenceChanges) -> float:
    steepest = 0.0
    for visits in changes:
        visited_s = times_s[list(visits)]
        if np.ptp(visited_s) > 0:
            gains = [gain.value for gain in visits.values()]
            slope, _ = np.polyfit(visited_s - times_s.mean(), gains, 1)
            steepest = max(steepest, abs(float(slope)))
    return steepest


def _is_hidden_by_noise(changes: ReferenceChanges) -> bool:
    """Whether noise, which the budget holds, is what limits the change that references can show."""
    for visits in changes:
        for change in visits.values():
            budget = change.budget()  # with its largest row first
            if any(budget.values()) and next(iter(budget)) != "noise":
                return False
    return True


def _warning(timeline: Timeline, changes: ReferenceChanges, walk: Walk | None) -> str | None:
    """What could not be evaluated, when no bound is stated."""
    most_visits = _most_visits(changes)
    if walk and most_visits > 1:
        return None
    if most_visits >= _FEWEST_VISITS:
        if _is_hidden_by_noise(changes):
            return None
        return (
            "drift was not evaluated beyond a straight line: it is smaller than the references' "
            "own errors can show; give repeated references one `source` if they share a "
            "thermometer, or state drift_bound"
        )
    if most_visits == 1:
        state = "drift was not evaluated, so a steady change of the response is not in the budget"
    elif timeline.times_s is None:
        state = "drift was not evaluated: without time_s, repeated references are only averaged"
    else:
        state = "drift was removed as a straight line in time, but its remainder was not evaluated"
    return f"{state}; visit a reference three times, or state drift_bound"


def drift_errors(
    timeline: Timeline,
    changes: ReferenceChanges,
    bound: DriftBound | None,
    identity: str,
    calibrated: Walk | None = None,
) -> tuple[list[Uncertain], str | None]:
    """The response's relative error in each view, and a warning if some of it was not evaluated."""
    zeros = np.zeros(len(timeline.durations_s))
    errors = Uncertain(zeros)
    walk = _best_walk(timeline, changes, bound, calibrated)
    if walk:
        covariances = walk.rate * timeline.walk
        errors += correlated(zeros, covariances, walk.row, identity=identity, dof=walk.dof)
    elif bound:  # with no times, each view may be off by up to the bound
        u = bound.relative / np.sqrt(3)
        errors += independent(zeros, u, "drift", identity=identity, distribution="rectangular")

    times_s = timeline.times_s
    if times_s is not None:
        trend_per_s = bound.trend_per_s if bound else _steepest_trend_per_s(times_s, changes)
        if trend_per_s:
            slope = shared(0.0, trend_per_s, "drift", identity=f"{identity}:trend", unit="s⁻¹")
            errors += slope * (times_s - times_s[0])

    warning = None if bound else _warning(timeline, changes, walk)
    return [errors[view] for view in range(len(zeros))], warning
