"""numpy's functions that measure, search, pick, join and reorder the points of a quantity."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from kelvinlab.analysis.arrays import Real
from kelvinlab.analysis.uncertainty import first_order
from kelvinlab.analysis.uncertainty.arithmetic import IMPLEMENTATIONS, Arithmetic
from kelvinlab.analysis.uncertainty.draws import Draws, rows_of
from kelvinlab.analysis.uncertainty.operands import has_draws, joined, operand
from kelvinlab.analysis.uncertainty.rules import (
    Function,
    along_points,
    check_axis,
    exact,
    from_values_alone,
    in_place_of,
    rule_for,
)
from kelvinlab.analysis.uncertainty.uncertain import ONE_DIMENSION, Uncertain

from_values_alone(
    np.argmin, np.argmax, np.nanargmin, np.nanargmax, np.argsort, np.searchsorted, np.digitize,
    np.nonzero, np.flatnonzero, np.count_nonzero, np.any, np.all,
    np.isclose, np.allclose, np.array_equal,
)  # fmt: skip


def as_points(x: Real) -> Real:
    """An array as it is, and a scalar as an array of one point."""
    return x if np.ndim(x) else joined([x])


def _of_shape_alone(function: Function, a: Arithmetic, *arguments: Real, **options: Real) -> Real:
    return function(np.empty(a.shape), *arguments, **options)


_function: Function
for _function in (np.shape, np.ndim, np.size, np.zeros_like, np.ones_like):
    IMPLEMENTATIONS[_function] = partial(_of_shape_alone, _function)


def _reordered(function: Function, a: Real, *arguments: Real, **options: Real) -> Real:
    """The function is applied to the points' places, and the points follow."""
    check_axis(function, options.get("axis"))
    for argument in (*arguments, *options.values()):
        exact(argument, f"any but the first argument of np.{function.__name__}")
    places = np.arange(np.size(a)).reshape(np.shape(a))
    places = function(places, *arguments, **options)
    if np.ndim(places) > 1:
        raise TypeError(ONE_DIMENSION)
    return as_points(operand(a))[places]


for _function in (
    np.flip, np.roll, np.repeat, np.tile, np.delete,
    np.copy, np.ravel, np.reshape, np.squeeze, np.transpose, np.atleast_1d, np.real,
):  # fmt: skip
    IMPLEMENTATIONS[_function] = partial(_reordered, _function)


@in_place_of(np.concatenate, np.hstack)
def _concatenate(arrays: Sequence[Real], axis: int | None = 0) -> Real:
    return joined(arrays)


@in_place_of(np.append)
def _append(arr: Real, values: Real, axis: int | None = None) -> Real:
    return joined([arr, values])


@in_place_of(np.stack)
def _stack(arrays: Sequence[Real], axis: int = 0) -> Real:
    if any(np.ndim(part) for part in arrays):
        raise TypeError(ONE_DIMENSION)
    return joined(arrays)


@rule_for(np.sort, on_draws=along_points)
def _sort(a: Uncertain, axis: int = -1) -> Uncertain:
    return a[np.argsort(a.value)]


@rule_for(np.where)
def _where(condition: Real, x: Real, y: Real) -> Real:
    condition = np.not_equal(condition, 0)
    if has_draws([x, y]):
        is_scalar = not (np.ndim(condition) or np.ndim(x) or np.ndim(y))
        rows: Real = np.where(condition, rows_of(x), rows_of(y))
        return Draws(rows, is_scalar)
    if isinstance(x, Uncertain) or isinstance(y, Uncertain):
        return first_order.selected(condition, x, y)
    return np.where(condition, x, y)


@rule_for(np.clip)
def _clip(
    a: Real, a_min: Real = None, a_max: Real = None, *, min: Real = None, max: Real = None
) -> Real:
    for lowest in (a_min, min):
        if lowest is not None:
            a = np.maximum(a, lowest)
    for highest in (a_max, max):
        if highest is not None:
            a = np.minimum(a, highest)
    return a


@rule_for(np.round, np.around)
def _round(a: Real, decimals: int = 0) -> Real:
    """Rounding tidies a value, and makes it no better known."""
    if isinstance(a, Draws):
        return Draws(np.round(a.rows, decimals), a.is_scalar)
    return a
