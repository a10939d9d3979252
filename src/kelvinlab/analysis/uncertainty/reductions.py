"""numpy's functions that make one number of a quantity's points: sums, spreads and extremes."""

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.uncertainty.arranging import as_points
from kelvinlab.analysis.uncertainty.draws import Draws
from kelvinlab.analysis.uncertainty.rules import Call, Function, along_points, exact, rule_for
from kelvinlab.analysis.uncertainty.uncertain import Uncertain


@rule_for(np.sum, on_draws=along_points)
def _sum(a: Uncertain, axis: int | None = None) -> Uncertain:
    return a.weighted_sum(np.ones(a.size))


@rule_for(np.mean, on_draws=along_points)
def _mean(a: Uncertain, axis: int | None = None) -> Uncertain:
    return a.weighted_sum(np.ones(a.size) / a.size)


@rule_for(np.average)
def _average(a: Real, axis: int | None = None, weights: Real = None) -> Real:
    if weights is None:
        return np.mean(a)
    return np.sum(a * weights) / np.sum(weights)


@rule_for(np.var, on_draws=along_points)
def _var(a: Uncertain, axis: int | None = None, *, ddof: float = 0) -> Uncertain:
    deviations = np.ravel(a.value - np.mean(a.value))
    return a.weighted_sum(2 * deviations / (a.size - ddof))


@rule_for(np.std, on_draws=along_points)
def _std(a: Uncertain, axis: int | None = None, *, ddof: float = 0) -> Uncertain:
    deviation = np.std(a.value, ddof=ddof)
    # Among equal values it is at its least, where it has no slope.
    slope = 0.5 / deviation if np.ptp(a.value) else 0.0
    return slope * _var(a, ddof=ddof)


@rule_for(np.prod, on_draws=along_points)
def _prod(a: Uncertain, axis: int | None = None) -> Uncertain:
    # Each slope is the product of all the other points, found without dividing by one that is 0.
    values = np.ravel(a.value)
    before = np.cumprod([1.0, *values])[:-1]
    after = np.cumprod([1.0, *values[::-1]])[:-1][::-1]
    return a.weighted_sum(before * after)


@rule_for(np.linalg.norm)
def _norm(x: Real, *, axis: int | None = None) -> Real:
    return np.sqrt(np.sum(x * x))


@rule_for(np.min, np.amin, on_draws=along_points)
def _min(a: Uncertain, axis: int | None = None) -> Uncertain:
    return as_points(a)[np.argmin(a.value)]


@rule_for(np.max, np.amax, on_draws=along_points)
def _max(a: Uncertain, axis: int | None = None) -> Uncertain:
    return as_points(a)[np.argmax(a.value)]


@rule_for(np.ptp, on_draws=along_points)
def _ptp(a: Uncertain, axis: int | None = None) -> Uncertain:
    return _max(a) - _min(a)


def _quantiles_of_draws(call: Call, rule: Function) -> Draws:
    """numpy gives a row for each quantile, where draws have a row each."""
    found = along_points(call, rule)
    return found if found.is_scalar else Draws.of(found.rows.T)


@rule_for(np.quantile, on_draws=_quantiles_of_draws)
def _quantile(a: Uncertain, q: float | Array, axis: int | None = None) -> Uncertain:
    ordered = np.sort(as_points(a))
    place = exact(q, "a quantile's level") * (len(ordered) - 1)
    below = np.floor(place).astype(int)
    above = np.ceil(place).astype(int)
    return ordered[below] + (place - below) * (ordered[above] - ordered[below])


@rule_for(np.percentile, on_draws=_quantiles_of_draws)
def _percentile(a: Uncertain, q: float | Array, axis: int | None = None) -> Uncertain:
    return _quantile(a, q / 100)


@rule_for(np.median, on_draws=along_points)
def _median(a: Uncertain, axis: int | None = None) -> Uncertain:
    return _quantile(a, 0.5)


def _numbers_in(a: Uncertain) -> Uncertain:
    return as_points(a)[~np.isnan(np.ravel(a.value))]


@rule_for(np.nansum, on_draws=along_points)
def _nansum(a: Uncertain, axis: int | None = None) -> Uncertain:
    return _sum(_numbers_in(a))


@rule_for(np.nanmean, on_draws=along_points)
def _nanmean(a: Uncertain, axis: int | None = None) -> Uncertain:
    return _mean(_numbers_in(a))


@rule_for(np.nanstd, on_draws=along_points)
def _nanstd(a: Uncertain, axis: int | None = None, *, ddof: float = 0) -> Uncertain:
    return _std(_numbers_in(a), ddof=ddof)


@rule_for(np.nanmedian, on_draws=along_points)
def _nanmedian(a: Uncertain, axis: int | None = None) -> Uncertain:
    return _median(_numbers_in(a))


@rule_for(np.nanmin, on_draws=along_points)
def _nanmin(a: Uncertain, axis: int | None = None) -> Uncertain:
    return _min(_numbers_in(a))


@rule_for(np.nanmax, on_draws=along_points)
def _nanmax(a: Uncertain, axis: int | None = None) -> Uncertain:
    return _max(_numbers_in(a))
