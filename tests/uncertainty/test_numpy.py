"""numpy's functions on quantities: against finite differences, and draw by draw against numpy."""

import inspect
import itertools
import warnings

import GTC
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from kelvinlab.analysis.uncertainty import as_quantity
from kelvinlab.analysis.uncertainty.arithmetic import IMPLEMENTATIONS
from kelvinlab.analysis.uncertainty.pointwise import DERIVATIVES
from kelvinlab.analysis.uncertainty.simulation import Simulation, unit_of_deviations
from kelvinlab.uncertainty import Uncertain, covariance, independent, quantity

POINTS = 7
GRID = np.array([0.1, 0.4, 0.5, 0.9, 1.4, 1.6, 2.3])
MATRIX = np.random.default_rng(0).normal(size=(20, POINTS))


def accumulated(x, y, s):
    total = np.zeros(POINTS)
    total += x
    total *= s
    total -= y
    return total


# Each is a function of two arrays and a scalar.
CASES = {
    "sum": lambda x, y, s: np.sum(x * s) + y.sum(axis=0) + np.sum(s),
    "mean": lambda x, y, s: x - np.mean(x) + y.mean() + s.mean(),
    "average": lambda x, y, s: np.average(x, weights=y) + np.average(GRID, weights=x),
    "average without weights": lambda x, y, s: np.average(x) + np.average(y, 0, list(GRID)),
    "median of an odd number": lambda x, y, s: np.median(x),
    "median of an even number": lambda x, y, s: np.median(y[1:]) + np.median(s),
    "percentiles": lambda x, y, s: np.percentile(x, [10, 50, 100]) + np.quantile(y, 0.3),
    "extremes": lambda x, y, s: np.min(x) + 2 * y.max() + np.ptp(x) + np.amax(s),
    "at the extremes": lambda x, y, s: y[np.argmax(x)] + GRID[x.argmin()] * s,
    "spread": lambda x, y, s: np.std(x, ddof=1) + y.std() + np.var(x * y) + y.var(ddof=1),
    "product": lambda x, y, s: np.prod(x) + y[:3].prod(),
    "running sum": lambda x, y, s: np.cumsum(x * s - x.mean()) + y[::-1].cumsum(),
    "differences": lambda x, y, s: np.diff(x, 2) + np.diff(y[:5], prepend=s),
    "integral": lambda x, y, s: np.trapezoid(x, GRID) + np.trapezoid(GRID, y) + np.trapezoid(y),
    "integral by a step": lambda x, y, s: np.trapezoid(x, dx=s) + np.trapezoid(GRID, dx=s),
    "gradient": lambda x, y, s: np.gradient(x) + np.gradient(y, s) + np.gradient(x, GRID),
    "gradient on a measured axis": lambda x, y, s: np.gradient(x, np.cumsum(y), edge_order=2),
    "interpolated values": lambda x, y, s: np.interp([0.0, 0.4, 1.0, 2.3, 3.0], GRID, x),
    "interpolated at": lambda x, y, s: np.interp(x, GRID, GRID**2) + np.interp(s, GRID, y),
    "interpolated on": lambda x, y, s: np.interp(4 * x, np.cumsum(y), x, left=0, right=s),
    "dot": lambda x, y, s: x @ y + np.dot(GRID, x) + y.dot(GRID) + np.dot(s, 2),
    "few rows": lambda x, y, s: MATRIX[:3] @ x + y @ MATRIX[3:6].T,
    "many rows": lambda x, y, s: np.dot(MATRIX, x * s),
    "norm": lambda x, y, s: np.linalg.norm(x - y),
    "where": lambda x, y, s: np.where(x > y, x * s, 0.5) + np.where(GRID > 1, y, s),
    "where on scalars": lambda x, y, s: np.where(s > 1, s, x[0]) * np.where(s, 2, 3),
    "clip": lambda x, y, s: np.clip(x, 0.8, s) + y.clip(max=1.0) + np.clip(GRID, y, None),
    "masks": lambda x, y, s: y[(x > np.min(x)) & (GRID < 2)].mean() + GRID[x >= x[2]].sum(),
    "counts": lambda x, y, s: s * (np.count_nonzero(x > 1) + np.searchsorted(GRID, s)),
    "concatenate": lambda x, y, s: np.concatenate([x[:2], [1.0], y[3:] * s, x]),
    "stack": lambda x, y, s: np.stack([s, x.mean(), 2.0]) * np.hstack([x[:2], s]),
    "append": lambda x, y, s: np.append(x, s) + np.append(1.0, y),
    "sort": lambda x, y, s: np.sort(x) + y[np.argsort(x)],
    "reorder": lambda x, y, s: np.flip(x) + np.roll(y, 2) + np.repeat(s, POINTS) + x.copy(),
    "repeat": lambda x, y, s: np.tile(x[:3], 2) + np.delete(y, 1) + np.atleast_1d(s),
    "one point against many": lambda x, y, s: (x[:1] * y)[2:] + (x[:1] + y).mean(),
    "polyval": lambda x, y, s: np.polyval(y[:3], x) + np.polyval([1, s], GRID),
    "polyfit": lambda x, y, s: np.polyfit(GRID, x * s, 2, w=1 + GRID),
    "polyfit on a measured axis": lambda x, y, s: np.polyfit(GRID + y, x, 2, w=1 + GRID),
    "polyfit of plain data": lambda x, y, s: np.polyfit(y, GRID, 1),
    "polynomial class": lambda x, y, s: np.polynomial.Polynomial([1, 2, 3])(x),
    "smoothing": lambda x, y, s: np.convolve(x, [1, 2, 4], "same") - np.convolve([3], y),
    "unwrap": lambda x, y, s: np.unwrap(10 * x),
    "linspace": lambda x, y, s: np.linspace(s, x[0], 4),
    "gaps": lambda x, y, s: [
        function(x * np.where(GRID == 0.9, np.nan, 1.0))
        for function in (np.nansum, np.nanmean, np.nanstd, np.nanmedian, np.nanmin, np.nanmax)
    ],
    "shape": lambda x, y, s: s * (len(x) + x.size + np.shape(y)[0] + np.ndim(s) + x[:1].ndim),
    "powers": lambda x, y, s: 2**x + x**y + (-x) ** 3 + GRID**s + 0**s + (x - x) ** 2 + x**0,
    "division": lambda x, y, s: 5 * x // y + 5 * x % y + 7 // s + abs(-x) + (+y),
    "builtins": lambda x, y, s: sum(x) + max(y) + min(s, x[0], 1.0) + sorted(x)[2],
    "a branch": lambda x, y, s: s * x if s > 1 else y / s,
    "lists": lambda x, y, s: np.mean([s, x[0]]) + np.std([s, *y]) + np.median([s, 1.0, y[1]]),
    "functions of lists": lambda x, y, s: np.sqrt([s, x[0]]) * np.array([y[0], s]) + np.exp([s]),
    "a list beside a quantity": lambda x, y, s: [s, x[0]] / y[:2],
    "a list of spectra": lambda x, y, s: np.mean([x, y], axis=0),
    "in place": accumulated,
}


def values(seed):
    return np.random.default_rng(seed).uniform(0.3, 1.7, 2 * POINTS + 1)


def parts(numbers):
    return numbers[:POINTS], numbers[POINTS:-1], numbers[-1]


def jacobian(function, at, step=1e-6):
    nudges = step * np.eye(len(at))
    changes = [np.subtract(function(at + h), function(at - h)) for h in nudges]
    return np.reshape(changes, (len(at), -1)).T / (2 * step)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("seed", range(3))
def test_values_and_covariances_match_finite_differences(case, seed):
    function = CASES[case]
    at = values(seed)
    size = len(at)
    noise = independent(at, 0.1, "noise", correlation=[0.4])
    result = as_quantity(function(*parts(noise + quantity(0.0, 0.05 * at, "scale"))))
    assert result.shape == np.shape(function(*parts(at)))
    assert result.value == approx(function(*parts(at)), rel=1e-12)

    of_noise = 0.01 * (np.eye(size) + 0.4 * np.eye(size, k=1) + 0.4 * np.eye(size, k=-1))
    slopes = jacobian(lambda numbers: function(*parts(numbers)), at)
    expected = slopes @ (of_noise + np.outer(0.05 * at, 0.05 * at)) @ slopes.T
    result = np.ravel(result)
    assert result.u**2 == approx(np.diag(expected), rel=1e-5, abs=1e-9)
    assert covariance(result[-1], result) == approx(expected[-1], rel=1e-5, abs=1e-9)
    assert covariance(result.sum(), noise) == approx(slopes.sum(axis=0) @ of_noise, abs=1e-6)


@pytest.mark.parametrize("case", CASES)
def test_each_monte_carlo_draw_is_what_numpy_gives(case):
    function = CASES[case]
    at = values(1)
    errors = np.random.default_rng(2).uniform(-1, 1, (POINTS, len(at)))  # as many as the points

    def model(numbers):
        return dict(enumerate(np.ravel(function(*parts(numbers)))))

    simulation = Simulation(model, {"numbers": independent(at, 0.29, "x")}, lambda *_: errors)
    deviations = simulation.deviations(len(errors))
    drawn = [
        linear.value + unit_of_deviations(linear) * deviations[place].astype(float)
        for place, linear in simulation.linear.items()
    ]
    expected = [np.ravel(function(*parts(at + 0.29 * row))) for row in errors]
    assert np.transpose(drawn) == approx(np.array(expected), rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("case", CASES)
def test_a_model_sees_the_same_value_and_u_in_monte_carlo(case):
    seen = []

    def model(numbers):
        result = as_quantity(CASES[case](*parts(numbers)))
        seen.append(np.hstack([result.value, result.u]))
        return {}

    inputs = {"numbers": independent(values(1), 1e-9, "x")}
    Simulation(model, inputs, lambda source, count: np.ones((count, source.size))).deviations(2)
    linear, drawn = seen
    assert drawn == approx(linear, rel=1e-9, abs=1e-20)


@pytest.mark.parametrize("ufunc", [u for u in DERIVATIVES if u is not np.rint], ids=str)
def test_every_derivative_matches_a_finite_difference(ufunc):
    points = np.random.default_rng(3).uniform(-2.5, 2.5, (20, ufunc.nin))
    with np.errstate(all="ignore"):
        points = points[np.isfinite(ufunc(*points.T))]
    assert len(points) > 2
    for point in points:
        inputs = independent(point, 1.0, "x")
        slopes = jacobian(lambda numbers: ufunc(*numbers), point)[0]
        assert covariance(ufunc(*inputs), inputs) == approx(slopes, rel=1e-6, abs=1e-8)


@given(st.floats(0.1, 0.9), st.floats(1.1, 3.0))
def test_functions_and_their_degrees_of_freedom_match_gtc(a, b):
    x = quantity(a, 0.01, "a", dof=5)
    y = quantity(b, 0.02, "b", dof=9)
    ours = np.log10(y) * np.arcsin(x) + np.tanh(x) ** y - 2**x / np.cosh(y) + abs(np.arccos(x) - 2)
    x = GTC.ureal(a, 0.01, 5)
    y = GTC.ureal(b, 0.02, 9)
    oracle = GTC.log10(y) * GTC.asin(x) + GTC.tanh(x) ** y - 2**x / GTC.cosh(y)
    oracle += GTC.magnitude(GTC.acos(x) - 2)
    assert (ours.value, ours.u, ours.dof) == approx((oracle.x, oracle.u, oracle.df), rel=1e-9)


# These act on files, settings or memory, or only make arrays from sizes.
NOT_CALCULATIONS = (
    "save", "load", "from", "gen", "set", "get", "show", "info", "test", "print", "errstate",
    "empty", "may_share", "shares", "nested_iters", "array_", "isscalar", "iterable", "require",
    "base_repr", "binary_repr", "format_", "mintypecode", "typename", "bmat", "asmatrix",
)  # fmt: skip
ROUNDING = (np.round, np.around, np.rint)  # which keep the error, where a step has no slope


def public_functions():
    for module in (np, np.linalg, np.fft):
        for name in module.__all__:
            item = getattr(module, name)
            if callable(item) and not inspect.isclass(item):
                is_ours = item in IMPLEMENTATIONS
                if is_ours or not name.startswith(NOT_CALCULATIONS):
                    yield item


def is_right(function, kinds, answer, at, numbers):
    """Whether the answer has numpy's value and shape, and the slopes of finite differences."""

    def plain(numbers):
        return np.asarray(function(*(parts(numbers.copy())[kind] for kind in kinds)))

    try:
        expected = plain(at)
    except (TypeError, ValueError, IndexError):
        return function is np.concatenate  # which joins scalars too, as np.hstack does
    if np.shape(answer) != expected.shape:
        return False
    items = np.asarray(answer, dtype=object).ravel()
    if not any(isinstance(item, Uncertain) for item in items):
        is_constant = np.array_equal(plain(at + 1e-7 * at**2), expected)
        return is_constant and np.array_equal(items, expected.ravel())
    result = as_quantity(items)
    slopes = np.transpose([covariance(result, one) for one in numbers])
    is_number = np.isfinite(expected.ravel())
    has_slopes = np.allclose(slopes[is_number], jacobian(plain, at)[is_number], atol=1e-5)
    has_value = np.allclose(result.value, expected.ravel(), equal_nan=True)
    return has_value and (has_slopes or function in ROUNDING)


def test_every_function_of_numpy_is_right_or_refuses():
    at = values(4)
    numbers = independent(at, 1.0, "x")
    calls = [(0,), (2,), (0, 1), (0, 2), (2, 0), (0, 1, 2)]  # of two arrays and a scalar
    wrong = []
    answered = set()
    for function, kinds in itertools.product(public_functions(), calls):
        with warnings.catch_warnings(action="ignore"):
            try:
                answer = function(*(parts(numbers)[kind] for kind in kinds))
            except (TypeError, ValueError, IndexError, AttributeError):
                continue
            answered.add(function)
            if not is_right(function, kinds, answer, at, numbers):
                wrong.append((function.__name__, kinds))
    assert wrong == []
    assert len(answered) > 120
