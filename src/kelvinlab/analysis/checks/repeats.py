"""Whether repeats are as a mean takes them to be: alike, steady, independent, finely resolved."""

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
# The variance of a change by a random walk, over that of the scatter which it leaves.
_WANDER = 18.0
_MOST_LAGS = 64
_MOST_OUTLIERS = 16


@dataclass(frozen=True)
class Repeats:
    """Readings in the order taken. Each may be the mean of `counts` of them.

    `noise` is the least standard deviation that one reading can have, if that is known.
    `allowed` is the standard uncertainty of a change from first to last that the budget holds.
    `signal` is what flicker would be in proportion to.
    `singles` has some number for each single reading, by which a bad one is found among those that
    were averaged with it.
    """

    values: Array
    counts: Array | None = None
    noise: float = 0.0
    allowed: float = 0.0
    signal: float = 1.0
    singles: Array | None = None

    @property
    def weights(self) -> Array:
        """How many single readings each value stands for."""
        return np.ones(len(self.values)) if self.counts is None else self.counts

    def kept(self, places: Array) -> "Repeats":
        """Only those that a mask or a list of places picks."""
        return replace(self, values=self.values[places], counts=self.weights[places], singles=None)


def resolution(values: Array) -> float:
    """The step of the scale on which readings lie, or 0 if no value recurs or only one does."""
    levels = np.unique(values)
    if len(levels) in (1, np.size(values)):
        return 0.0
    return float(np.diff(levels).min())


def _distance_from_others(
    repeats: Repeats, place: int, others: Array, least_noise: float
) -> tuple[Evidence, float]:
    """Student's test of one reading against those that a mask picks, and their mean."""
    values = repeats.values[others]
    weights = repeats.weights[others]
    total = weights.sum()
    centre = weights @ values / total
    dof = len(values) - 1
    deviation = max(math.sqrt(weights @ (values - centre) ** 2 / dof), least_noise)
    u = deviation * math.sqrt(1 / repeats.weights[place] + 1 / total)
    return Evidence.of_departure(repeats.values[place] - centre, u, dof), centre


def outliers(repeats: Repeats) -> tuple[Evidence, Array]:
    """A mask of the readings that lie too far from the rest. The size is the farthest's distance.

    Rosner's test: up to a third are set aside, farthest first, so that two cannot hide each other.
    """
    values = repeats.values
    count = len(values)
    least_noise = max(repeats.noise, resolution(values) / 2)
    distances = np.abs(values - np.median(values)) * np.sqrt(repeats.weights)
    candidates = np.argsort(-distances)[: min(count // 3, _MOST_OUTLIERS)]
    kept = np.ones(count, dtype=bool)
    bad = ~kept
    found = Evidence()
    for already_aside, place in enumerate(candidates):
        kept[place] = False
        evidence, centre = _distance_from_others(repeats, place, kept, least_noise)
        evidence = evidence.among(count * 4**already_aside)
        if evidence.significant:
            bad = ~kept
            found = replace(evidence, size=float(values[candidates[0]] - centre))
        elif not already_aside:
            found = evidence
    return found, bad


def wild_values(rows: Array, usual: Array, dof: float) -> tuple[Evidence, Array]:
    """A mask of the value in each column that lies too far from the others.

    The size is in units of the noise. That is the column's own or, if that is less, the `usual` one
    of its neighbours, which has `dof`.
    """
    count = len(rows)
    wild = np.zeros(rows.shape, dtype=bool)
    if count < 4:
        return Evidence(), wild
    residuals = rows - rows.mean(axis=0)
    farthest = np.abs(residuals).argmax(axis=0)
    squares = np.max(residuals**2, axis=0) * count / (count - 1)
    own_variance = (np.sum(residuals**2, axis=0) - squares) / (count - 2)
    usual_variance = usual**2 * count / (count - 1)
    least_noise = resolution(rows[:, 0]) / 2
    variance = np.maximum(np.maximum(own_variance, usual_variance), least_noise**2)
    ratios = np.sqrt(squares / np.where(variance > 0, variance, np.inf))

    def evidence_of(ratio: float) -> Evidence:
        return Evidence.of_departure(ratio, 1.0, dof).among(rows.size)

    for column in np.flatnonzero(ratios > 4):
        wild[farthest[column], column] = evidence_of(ratios[column]).significant
    return evidence_of(ratios.max()), wild


def noisy_rows(residuals: Array, independent_columns: float) -> tuple[Evidence, Array]:
    """A mask of the scans that are far noisier than most. The size is the noisiest one's ratio."""
    variances = np.mean(residuals**2, axis=1)
    count = len(variances)
    usual = float(np.median(variances))
    if count < 3 or not usual:
        return Evidence(), np.zeros(count, dtype=bool)
    limit = _NOISY**2 * usual
    dof = independent_columns
    tests = [excess(variance, limit, dof, dof).among(count) for variance in variances]
    worst = tests[int(variances.argmax())]
    noisy = np.array([test.significant for test in tests])
    return replace(worst, size=_NOISY * worst.size), noisy


@dataclass(frozen=True)
class _Trend:
    """The `change` from start to end, and its `variance` for unit noise.

    `squares` is what a fit leaves, with `dof` degrees of freedom.
    """

    change: float
    variance: float
    squares: float
    dof: int

    @classmethod
    def through(cls, repeats: Repeats) -> "_Trend":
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
        dof = len(weights) - degree - 1
        return cls(float(change), float(1 / leverage), float(left @ left), dof)


def _noise_variance(view: Repeats, trend: _Trend) -> float:
    """Of one reading: what the fit leaves, but no less than its known noise or its rounding."""
    left = trend.squares / trend.dof if trend.dof else 0.0
    return max(left, view.noise**2, resolution(view.values) ** 2 / 12)


def _test_of_trend(
    view: Repeats, trend: _Trend, others: Sequence[tuple[Repeats, _Trend]]
) -> Evidence:
    def against(noise_variance: float, dof: int) -> Evidence:
        u = math.sqrt(noise_variance * trend.variance + view.allowed**2)
        return Evidence.of_departure(trend.change, u, dof)

    lent_squares = 0.0
    lent_dof = 0
    for other, its_trend in others:
        if _FAR_DIMMER * abs(other.signal) > abs(view.signal):
            lent_squares += its_trend.squares * max((view.signal / other.signal) ** 2, 1.0)
            lent_dof += its_trend.dof
    own = _noise_variance(view, trend)
    tests = [against(own, trend.dof)]
    if lent_dof:
        tests.append(against(max(own, lent_squares / lent_dof), trend.dof + lent_dof))
    return strongest(*tests)


def trends(views: Sequence[Repeats]) -> list[Evidence]:
    """Whether each view's readings rise or fall. The size is the change from start to end.

    A few readings show their own noise poorly, so the other views of one instrument lend theirs.
    Flicker grows with the signal, so a dimmer view's noise is scaled up, and a far dimmer one's is
    of no use.
    """
    fitted = {
        number: (view, _Trend.through(view))
        for number, view in enumerate(views)
        if len(view.values) > 1
    }
    found = [Evidence()] * len(views)
    for number, (view, trend) in fitted.items():
        others = [pair for other, pair in fitted.items() if other != number]
        found[number] = _test_of_trend(view, trend, others)
    return found


def common_trend(views: Sequence[Repeats], allowed: float) -> Evidence:
    """Whether all views change alike, as under a drifting gain.

    The size and `allowed` are relative changes. A gain that only wanders changes each view in its
    own way, so their disagreement counts against the evidence.
    """
    changes = []
    variances = []
    dof = 0
    for view in views:
        if len(view.values) <= 2 or not view.signal:
            continue
        trend = _Trend.through(view)
        straightened = view.values - np.linspace(0.0, trend.change, len(view.values))
        wandering, _ = serial_correlation(straightened)
        factor = _WANDER if wandering.likely else trend.variance
        variance = _noise_variance(view, trend) * factor + view.allowed**2
        changes.append(trend.change / view.signal)
        variances.append(variance / view.signal**2)
        dof += trend.dof
    if len(changes) < 2 or not all(variances):
        return Evidence()
    weights = 1 / np.array(variances)
    common = float(np.average(changes, weights=weights))
    disagreement = weights @ (np.array(changes) - common) ** 2 / (len(changes) - 1)
    u = math.sqrt(max(disagreement, 1.0) / weights.sum() + allowed**2)
    return Evidence.of_departure(common, u, dof)


@dataclass(frozen=True)
class Memory:
    """What correlation between successive readings does to the usual formulas, as factors."""

    variance: float = 1.0  # the true variance of a reading, over the experimental one
    mean: float = 1.0  # the true variance of the mean, over the usual estimate
    dof: float = 1.0  # the true degrees of freedom, over the usual ones


def _correlation_by_lag(residuals: Array) -> Array:
    """The model that fits the variogram best: a first-order lag or a running mean, with noise."""
    count = len(residuals)
    lags = np.arange(1, count)
    seen = lags[: min(count // 2, _MOST_LAGS)]
    variogram = np.array([np.mean((residuals[lag:] - residuals[:-lag]) ** 2) for lag in seen])
    lengths = np.geomspace(0.3, max(len(seen), 2), 40)[:, None]
    first_order = np.exp(-lags / lengths)
    running_means = np.maximum(1 - lags / (2 * lengths), 0.0)
    shapes = np.concatenate([first_order, running_means])
    candidates = np.concatenate([share * shapes for share in (1.0, 0.9, 0.75, 0.5, 0.25)])
    # On a logarithmic scale the unknown variance is an offset, which is taken out.
    logs = np.log(np.maximum(variogram, 1e-300)) - np.log(1 - candidates[:, : len(seen)])
    weights = 1 / seen
    logs -= (logs @ weights / weights.sum())[:, None]
    return candidates[np.argmin(logs**2 @ weights)]


def serial_correlation(rows: Array, independent_columns: float = 1.0) -> tuple[Evidence, Memory]:
    """Von Neumann's test that each reading is independent of the last.

    The size is their correlation. A row is one reading, or a scan whose columns have equal noise.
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
    """A mask of the scans that repeat an earlier one to the last digit, as noisy ones cannot."""
    seen: set[bytes] = set()
    repeated = np.zeros(len(rows), dtype=bool)
    for number, row in enumerate(rows):
        repeated[number] = row.tobytes() in seen
        seen.add(row.tobytes())
    return repeated
