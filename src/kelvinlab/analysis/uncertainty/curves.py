"""numpy's functions for curves: differences, integrals, interpolation, polynomials and products."""

from functools import partial
from typing import Literal

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.uncertainty.arranging import as_points
from kelvinlab.analysis.uncertainty.draws import Draws
from kelvinlab.analysis.uncertainty.examiner import EXAMINER, misfit_of
from kelvinlab.analysis.uncertainty.first_order import chained, mixed
from kelvinlab.analysis.uncertainty.operands import as_numbers, joined
from kelvinlab.analysis.uncertainty.rules import (
    along_points,
    draw_by_draw,
    exact,
    in_place_of,
    rule_for,
)
from kelvinlab.analysis.uncertainty.uncertain import ONE_DIMENSION, Uncertain, nominal
from kelvinlab.errors import InputError

_FEW_ROWS = 16  # of a matrix, which are then cheaper as weighted sums than as a step that mixes


@rule_for(np.diff)
def _diff(a: Real, n: int = 1, axis: int = -1, prepend: Real = None, append: Real = None) -> Real:
    if n and (prepend is not None or append is not None):
        a = joined(part for part in (prepend, a, append) if part is not None)
    for _ in range(n):
        a = a[1:] - a[:-1]
    return a


@rule_for(np.gradient)
def _gradient(
    f: Real, spacing: Real = 1.0, *, axis: int | None = None, edge_order: int = 1
) -> Real:
    """At each inner point, the slope of the parabola through it and its neighbours."""
    steps = np.diff(spacing) if np.ndim(spacing) else spacing * np.ones(len(f) - 1)
    slopes = np.diff(f) / steps
    inner = (steps[1:] * slopes[:-1] + steps[:-1] * slopes[1:]) / (steps[:-1] + steps[1:])
    if edge_order == 1:
        return joined([slopes[0], inner, slopes[-1]])
    return joined([2 * slopes[0] - inner[0], inner, 2 * slopes[-1] - inner[-1]])


@rule_for(np.trapezoid)
def _trapezoid(y: Real, x: Real = None, dx: Real = 1.0, axis: int = -1) -> Real:
    steps = dx if x is None else np.diff(x)
    return np.sum(steps * (y[1:] + y[:-1])) / 2


@rule_for(np.cumsum, on_draws=along_points)
def _cumsum(a: Uncertain, axis: int | None = None) -> Uncertain:
    return mixed(as_points(a), partial(np.cumsum, axis=-1))


@rule_for(np.convolve, on_draws=draw_by_draw)
def _convolve(a: Real, v: Real, mode: Literal["full", "same", "valid"] = "full") -> Uncertain:
    if not isinstance(a, Uncertain):
        return _convolve(v, a, mode)
    kernel = exact(v, "the kernel of np.convolve")
    return mixed(
        as_points(a), lambda rows: np.apply_along_axis(np.convolve, -1, rows, kernel, mode)
    )


@rule_for(np.unwrap, on_draws=along_points)
def _unwrap(p: Uncertain, *, axis: int = -1, period: float = 2 * np.pi) -> Uncertain:
    """Whole turns are added, which have no error."""
    exact(period, "the period of np.unwrap")
    return p


@rule_for(np.linspace)
def _linspace(start: Real, stop: Real, num: int = 50, endpoint: bool = True) -> Real:
    if np.ndim(start) or np.ndim(stop):
        raise TypeError(ONE_DIMENSION)
    return start + (stop - start) * np.linspace(0.0, 1.0, num, endpoint)


@rule_for(np.interp, on_draws=draw_by_draw)
def _interp(x: Real, xp: Real, fp: Real, left: Real = None, right: Real = None) -> Real:
    knots = nominal(xp)
    if len(knots) < 2 or not np.all(np.diff(knots) > 0):
        raise InputError("np.interp needs two or more xp that rise; sort them, and fp with them")
    before = np.searchsorted(knots, nominal(x), side="right") - 1
    before = np.clip(before, 0, len(knots) - 2)
    after = before + 1
    share = (x - xp[before]) / (xp[after] - xp[before])
    inside = fp[before] + share * (fp[after] - fp[before])
    result = np.where(x < xp[0], fp[0] if left is None else left, inside)
    return np.where(x > xp[-1], fp[-1] if right is None else right, result)


@rule_for(np.polyval)
def _polyval(p: Real, x: Real) -> Real:
    """Horner's rule."""
    y = np.zeros(np.shape(x))
    for coefficient in p:
        y = y * x + coefficient
    return y


@rule_for(np.polyfit, on_draws=draw_by_draw)
def _polyfit(x: Real, y: Real, deg: int, *, w: Array | None = None) -> Uncertain:
    """From the normal equations Vᵀ W² (y − V p) = 0, differentiated by y and by x."""
    at = nominal(x).astype(float)
    weights = np.ones(len(at)) if w is None else exact(w, "the weights of np.polyfit")
    powers = np.vander(at, deg + 1)
    design = powers * weights[:, None]
    norms = np.linalg.norm(design, axis=0)
    solver = np.linalg.pinv(design / norms) / norms[:, None]
    by_y = solver * weights
    coefficients = by_y @ nominal(y)

    if EXAMINER.get():
        left = weights * (y - _polyval(coefficients, x))
        y = y + misfit_of(left, design.T, coefficients) / np.where(weights, weights, 1.0)

    residuals = nominal(y) - powers @ coefficients
    slopes_of_powers = np.roll(powers, -1, axis=1) * np.arange(deg, -1, -1)
    by_x = solver @ solver.T @ (slopes_of_powers.T * weights**2 * residuals)
    by_x -= by_y * (slopes_of_powers @ coefficients)
    return chained(coefficients, [(1.0, _transformed(by_y, y)), (1.0, _transformed(by_x, x))])


def _transformed(matrix: Array, x: Real) -> Real:
    """A plain matrix times a vector."""
    if isinstance(x, Draws):
        return Draws.of(x.rows @ matrix.T).made_by(_transformed, matrix, x)
    if not isinstance(x, Uncertain):
        return matrix @ x
    if len(matrix) <= _FEW_ROWS:
        return joined(x.weighted_sum(row) for row in matrix)
    return mixed(x, lambda rows: rows @ matrix.T)


@in_place_of(np.dot)
def _dot(a: Real, b: Real) -> Real:
    a = as_numbers(a)
    b = as_numbers(b)
    if not (np.ndim(a) and np.ndim(b)):
        return a * b
    if np.ndim(a) > 2 or np.ndim(b) > 2:
        raise TypeError(ONE_DIMENSION)
    if np.shape(a)[-1] != np.shape(b)[0]:
        raise InputError(f"shapes {np.shape(a)} and {np.shape(b)} have no dot product")
    if np.ndim(a) == 2:
        return _transformed(a, b)
    if np.ndim(b) == 2:
        return _transformed(b.T, a)
    return np.sum(a * b)


@in_place_of(np.matmul)
def _matmul(a: Real, b: Real) -> Real:
    if not (np.ndim(a) and np.ndim(b)):
        raise TypeError("@ is for arrays; multiply by a scalar with *")
    return _dot(a, b)
