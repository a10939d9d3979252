"""Whether repeats are what a mean takes them for: alike, steady, independent and finely resolved."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.evidence import Evidence, strongest
from kelvinlab.analysis.checks.scatter import excess

_FEWEST_FOR_A_BEND = 6
_NOISY = 1.5  # times the usual noise
_FAR_DIMMER = 10.0
_WANDER = (
    18.0  # the variance of a change by a random walk, over that of the scatter which it leaves
)
_MOST_LAGS = 64
_MOST_OUTLIERS = 16


@dataclass(frozen=True)
class Repeats:
    """Readings in the order taken. Each may be the mean of `counts` of them.

    `noise` is the least standard deviation that one reading can have, if that is known from elsewhere.
    `allowed` is the standard uncertainty of a change from first to last that the budget already holds.
    `signal` is what flicker would be in proportion to. `singles` has some number for each single reading, by
    which a bad one is found among those that were averaged with it.
    """

    values: Array
    counts: Array | None = None
    noise: float = 0.0
    allowed: float = 0.0
    signal: float = 1.0
    singles: Array | None = None

    @property
    def weights(self) -> Array:
        return np.ones(len(self.values)) if self.counts is None else self.counts

    def kept(self, places: Array) -> "Repeats":
        return replace(self, values=self.values[places], counts=self.weights[places], singles=None)


def resolution(values: Array) -> float:
    """The step of the scale on which readings lie, or 0 if no value recurs or only one does."""
    levels = np.unique(values)
    if len(levels) in (1, np.size(values)):
        return 0.0
    return float(np.diff(levels).min())


def outliers(repeats: Repeats) -> tuple[Evidence, Array]:
    """The readings that lie too far from the rest, as a mask. The size is the farthest one's distance.

    Rosner's test: up to a third are set aside, farthest first, so that two cannot hide each other.
    """
    values, weights = repeats.values, repeats.weights
    count = len(values)
    kept = np.ones(count, dtype=bool)
    bad = ~kept
    found = Evidence()
    least = max(repeats.noise, resolution(values) / 2)
    distances = np.abs(values - np.median(values)) * np.sqrt(weights)
    candidates = np.argsort(-distances)[: min(count // 3, _MOST_OUTLIERS)]
    for number, place in enumerate(candidates, 1):
        kept[place] = False
        total = weights[kept].sum()
        centre = weights[kept] @ values[kept] / total
        dof = kept.sum() - 1
        deviation = max(math.sqrt(weights[kept] @ (values[kept] - centre) ** 2 / dof), least)
        u = deviation * math.sqrt(1 / weights[place] + 1 / total)
        evidence = Evidence.of_departure(values[place] - centre, u, dof).among(
            count * 4 ** (number - 1)
        )
        if evidence.significant:
            bad = ~kept
            found = replace(evidence, size=float(values[candidates[0]] - centre))
        elif number == 1:
            found = evidence
    return found, bad


def wild_values(rows: Array, usual: Array, dof: float) -> tuple[Evidence, Array]:
    """In each column, the value that lies too far from the others, as a mask. The size is in units of the noise.

    The noise is the column's own or, if that is less, the `usual` one of its neighbours, which has `dof`.
    """
    count = len(rows)
    wild = np.zeros(rows.shape, dtype=bool)
    if count < 4:
        return Evidence(), wild
    residuals = rows - rows.mean(axis=0)
    farthest = np.abs(residuals).argmax(axis=0)
    squares = np.max(residuals**2, axis=0) * count / (count - 1)
    own = (np.sum(residuals**2, axis=0) - squares) / (count - 2)
    least = resolution(rows[:, 0]) / 2
    variance = np.maximum(np.maximum(own, usual**2 * count / (count - 1)), least**2)
    ratios = np.sqrt(squares / np.where(variance > 0, variance, np.inf))
    for column in np.flatnonzero(ratios > 4):
        wild[farthest[column], column] = (
            Evidence.of_departure(ratios[column], 1.0, dof).among(rows.size).significant
        )
    return Evidence.of_departure(ratios.max(), 1.0, dof).among(rows.size), wild


def noisy_rows(residuals: Array, independent_columns: float) -> tuple[Evidence, Array]:
    """The scans that are far noisier than most, as a mask. The size is the noisiest one's ratio."""
    variances = np.mean(residuals**2, axis=1)
    usual = float(np.median(variances))
    if len(variances) < 3 or not usual:
        return Evidence(), np.zeros(len(variances), dtype=bool)
    tests = [
        excess(variance, _NOISY**2 * usual, independent_columns, independent_columns).among(
            len(variances)
        )
        for variance in variances
    ]
    worst = tests[int(variances.argmax())]
    return replace(worst, size=_NOISY * worst.size), np.array([test.significant for test in tests])


def _line(repeats: Repeats) -> tuple[float, float, float, int]:
    """The change from start to end, its variance for unit noise, and the squares left with their freedom."""
    weights = repeats.weights
    moments = (np.cumsum(weights) - weights / 2) / weights.sum()
    moments -= np.average(moments, weights=weights)
    leverage = weights @ moments**2
    change = weights @ (moments * repeats.values) / leverage
    degree = 2 if len(weights) >= _FEWEST_FOR_A_BEND else 1  # a source settles along a curve
    root = np.sqrt(weights)
    design = np.vander(moments, degree + 1) * root[:, None]
    centred = (repeats.values - repeats.values[0]) * root
    left = centred - design @ np.linalg.lstsq(design, centred, rcond=None)[0]
    return float(change), float(1 / leverage), float(left @ left), len(weights) - degree - 1


def trends(views: Sequence[Repeats]) -> list[Evidence]:
    """Whether each view's readings rise or fall. The size is the change from start to end.

    A few readings show their own noise poorly, so the other views of one instrument lend theirs. Flicker grows with
    the signal, so a dimmer view's noise is scaled up, and a far dimmer one's is of no use.
    """
    lines = {number: _line(view) for number, view in enumerate(views) if len(view.values) > 1}
    found = []
    for number, view in enumerate(views):
        if number not in lines:
            found.append(Evidence())
            continue
        change, factor, squares, dof = lines[number]
        least = max(squares / dof if dof else 0.0, view.noise**2, resolution(view.values) ** 2 / 12)
        lent = 0.0
        lent_dof = 0
        for other, (_, _, other_squares, other_dof) in lines.items():
            if other != number and _FAR_DIMMER * abs(views[other].signal) > abs(view.signal):
                lent += other_squares * max((view.signal / views[other].signal) ** 2, 1.0)
                lent_dof += other_dof
        tests = [Evidence.of_departure(change, math.sqrt(least * factor + view.allowed**2), dof)]
        if lent_dof:
            u = math.sqrt(max(least, lent / lent_dof) * factor + view.allowed**2)
            tests.append(Evidence.of_departure(change, u, dof + lent_dof))
        found.append(strongest(*tests))
    return found


def common_trend(views: Sequence[Repeats], allowed: float) -> Evidence:
    """Whether all views change alike, as under a drifting gain. The size and `allowed` are relative changes.

    A gain that only wanders changes each view in its own way, so their disagreement counts against the evidence.
    """
    changes, variances, dof = [], [], 0
    for view in (view for view in views if len(view.values) > 2 and view.signal):
        change, factor, squares, own_dof = _line(view)
        scatter = max(squares / own_dof, view.noise**2, resolution(view.values) ** 2 / 12)
        straightened = view.values - np.linspace(0.0, change, len(view.values))
        wanders = serial_correlation(straightened)[0].likely
        changes.append(change / view.signal)
        variances.append(
            (scatter * (_WANDER if wanders else factor) + view.allowed**2) / view.signal**2
        )
        dof += own_dof
    if len(changes) < 2 or not all(variances):
        return Evidence()
    weights = 1 / np.array(variances)
    common = float(np.average(changes, weights=weights))
    disagreement = weights @ (np.array(changes) - common) ** 2 / (len(changes) - 1)
    return Evidence.of_departure(
        common, math.sqrt(max(disagreement, 1.0) / weights.sum() + allowed**2), dof
    )


@dataclass(frozen=True)
class Memory:
    """What correlation between successive readings does to the usual formulas, each as a factor."""

    variance: float = 1.0  # the true variance of a reading, over the experimental one
    mean: float = 1.0  # the true variance of the mean, over the usual estimate
    dof: float = 1.0  # the true degrees of freedom, over the usual ones


def _correlation_by_lag(residuals: Array) -> Array:
    """The best of first-order lags and running means, each with some white noise, fitted to the variogram."""
    count = len(residuals)
    lags = np.arange(1, count)
    seen = lags[: min(count // 2, _MOST_LAGS)]
    variogram = np.array([np.mean((residuals[lag:] - residuals[:-lag]) ** 2) for lag in seen])
    lengths = np.geomspace(0.3, max(len(seen), 2), 40)[:, None]
    shapes = np.concatenate([np.exp(-lags / lengths), np.maximum(1 - lags / (2 * lengths), 0.0)])
    candidates = np.concatenate([share * shapes for share in (1.0, 0.9, 0.75, 0.5, 0.25)])
    logs = np.log(np.maximum(variogram, 1e-300)) - np.log(1 - candidates[:, : len(seen)])
    weights = 1 / seen
    logs -= (logs @ weights / weights.sum())[:, None]
    return candidates[np.argmin(logs**2 @ weights)]


def serial_correlation(rows: Array, independent_columns: float = 1.0) -> tuple[Evidence, Memory]:
    """Von Neumann's test that each reading is independent of the last. The size is their correlation.

    A row is one reading, or one scan whose columns have equal noise.
    """
    count = len(rows)
    residuals = rows - rows.mean(axis=0)
    squares = np.sum(residuals**2)
    if count < 4 or count * independent_columns < 16 or not squares:
        return Evidence(), Memory()
    likeness = 1 - np.sum(np.diff(residuals, axis=0) ** 2) / (2 * squares)
    u = math.sqrt((count - 2) / (count**2 - 1) / independent_columns)
    evidence = Evidence.of_departure(max(likeness, 0.0), u)
    if not evidence.significant:
        return evidence, Memory()
    correlation = _correlation_by_lag(residuals)
    pairs = 2 * (1 - np.arange(1, count) / count)
    shortfall = 1 - pairs @ correlation / (count - 1)
    memory = Memory(
        variance=float(1 / shortfall),
        mean=float((1 + pairs @ correlation) / shortfall),
        dof=float(1 / (1 + pairs @ correlation**2)),
    )
    return replace(evidence, size=float(correlation[0])), memory


def too_coarse(values: Array, step: float) -> Evidence:
    """Whether readings scatter too little to dither the step of their scale, which is the size.

    Their mean is then no better than one of them. A column is one quantity.
    """
    if len(values) < 2:
        return Evidence()
    deviation = math.sqrt(np.mean(np.var(values, axis=0, ddof=1)))
    return Evidence.certain(deviation < 0.5 * step, step)


def copies(rows: Array) -> Array:
    """A mask of the scans that repeat an earlier one to the last digit, which noise would never let them."""
    seen: set[bytes] = set()
    repeated = np.zeros(len(rows), dtype=bool)
    for number, row in enumerate(rows):
        repeated[number] = row.tobytes() in seen
        seen.add(row.tobytes())
    return repeated
