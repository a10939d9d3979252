"""The kinds of input. One with several errors, such as an offset and a tilt, is their sum."""

import math
import numbers
import reprlib
from collections.abc import Sequence
from dataclasses import replace
from typing import get_args

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.uncertainty.arithmetic import Arithmetic
from kelvinlab.analysis.uncertainty.examiner import EXAMINER
from kelvinlab.analysis.uncertainty.identities import new_identity
from kelvinlab.analysis.uncertainty.sources import (
    Distribution,
    InputValue,
    Mode,
    Source,
    finite_or_none,
)
from kelvinlab.analysis.uncertainty.uncertain import Uncertain
from kelvinlab.errors import InputError, unknown_name

_DISTRIBUTIONS = get_args(Distribution)


def _plain_numbers(values: Real, name: str) -> Array:
    """A copy as floats, so that a quantity does not change with the array that it was made of."""
    if isinstance(values, np.ndarray) and hasattr(values, "mask"):
        raise InputError(f"{name}: a masked array would lose its mask; give the points that count")
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name}: the rows must all have the same length") from None
    if array.dtype.kind in "biuf":
        return array.astype(float)
    items = array.ravel().tolist()
    if any(isinstance(item, Arithmetic) for item in items):
        raise InputError(
            f"{name}: plain numbers are needed, not quantities; take their `.value`, "
            "or add quantity(0, u, name) to give them one more error"
        )
    if not all(isinstance(item, numbers.Real) for item in items):
        raise InputError(f"{name}: real numbers are needed, not {reprlib.repr(items)}")
    return array.astype(float)


def finite_numbers(values: Real, name: str) -> Array:
    """Plain floats, or an error that begins with the name."""
    array = _plain_numbers(values, name)
    bad = np.flatnonzero(~np.isfinite(array))
    if len(bad):
        which = f"number {bad[0] + 1} of {array.size}" if array.ndim else "the value"
        raise InputError(f"{name}: {which} is {array.flat[bad[0]]}, and must be finite")
    return array


def _points(values: Real, name: str) -> Array:
    array = _plain_numbers(values, name)
    if array.ndim != 1:
        raise InputError(f"{name}: the values must be a list or an array of one dimension")
    return array


def _uncertainties(u: Real, name: str, shape: tuple[int, ...]) -> Real:
    """Those of values of this shape."""
    array = _plain_numbers(u, name)
    if not np.all(np.isfinite(array) & (array >= 0)):
        raise InputError(f"{name}: a standard uncertainty must be finite and not negative")
    if array.ndim > 1 or (shape and array.shape not in ((), (1,), shape)):
        raise InputError(f"{name}: u must be one number, or one for each value")
    return array[()]


def _input_value(value: Real, u: Real, unit: str | None, name: str) -> InputValue:
    if not isinstance(unit, str | None):
        raise InputError(f"{name}: a unit must be text, not {unit!r}")
    estimate = None if np.ndim(value) else finite_or_none(value)
    if not np.ndim(u):
        return InputValue(estimate, float(u), unit)
    largest = float(np.max(u, initial=0.0))
    is_one_size = np.all((u == largest) | (u == 0))  # at the points that it reaches
    return InputValue(estimate, largest if is_one_size else None, unit)


def _source(
    name: str,
    made: InputValue,
    identity: str | None,
    size: int,
    dof: float,
    distribution: Distribution = "normal",
    correlation: Sequence[float] = (),
) -> Source:
    if not isinstance(name, str):
        raise InputError(f"an input's name is the text of its row in the budget, not {name!r}")
    if not isinstance(identity, str | None):
        raise InputError(f"{name}: an identity must be text, not {identity!r}")
    if not (isinstance(dof, numbers.Real) and dof > 0):
        raise InputError(f"{name}: degrees of freedom must be positive")
    if distribution not in _DISTRIBUTIONS:
        problem = unknown_name("distribution", str(distribution), _DISTRIBUTIONS)
        raise InputError(f"{name}: {problem}")
    if isinstance(dof, np.generic):
        dof = dof.item()  # which can be stored
    lags = tuple(map(float, correlation))
    return Source(identity or new_identity(name), name, size, dof, distribution, lags, made)


def shared(
    value: Real,
    u: Real,
    name: str,
    *,
    identity: str | None = None,
    dof: float = math.inf,
    distribution: Distribution = "normal",
    unit: str | None = None,
) -> Uncertain:
    """As `quantity`, for an analysis that itself deals with values that are not finite."""
    u = _uncertainties(u, name, np.shape(value))
    source = _source(name, _input_value(value, u, unit, name), identity, 1, dof, distribution)
    return Uncertain(value + np.zeros(u.shape), {Mode(source): u})


def quantity(
    value: Real,
    u: Real,
    name: str,
    *,
    dof: float = math.inf,
    distribution: Distribution = "normal",
    identity: str | None = None,
    unit: str | None = None,
) -> Uncertain:
    """A value with a stated standard uncertainty, such as a certificate gives.

    Args:
        value: A number. Or an array, whose points then share the one error and move together.
        u: The standard uncertainty, in the value's unit: one number, or one for each point.
        name: Its row in a budget.
        dof: The degrees of freedom of `u`.
        distribution: "normal", "rectangular", "triangular" or "arcsine", for Monte Carlo. `u` is
            always the standard deviation: a/√3 for a rectangle of half-width a.
        identity: Text that says which error this is. Inputs with the same identity share their
            error, in any run or process. Without one, each call makes a new, independent error.
        unit: That of `value` and `u`, for a report's budget. It converts nothing.

    Returns:
        The quantity.

    Example:
        >>> from kelvinlab.uncertainty import quantity
        >>> quantity(10.0, 0.3, "ruler") - quantity(4.0, 0.4, "ruler")
        6.00 ± 0.50
        >>> first = quantity(10.0, 0.3, "zero", identity="zero of ruler 7")
        >>> first - quantity(4.0, 0.3, "zero", identity="zero of ruler 7")
        6 ± 0
    """
    values = finite_numbers(value, name)
    if values.ndim > 1:
        raise InputError(f"{name}: a value must be a number, or an array of one dimension")
    return shared(values, u, name, identity=identity, dof=dof, distribution=distribution, unit=unit)


def type_a(
    values: Real, name: str, *, axis: int = 0, identity: str | None = None, unit: str | None = None
) -> Uncertain:
    """The mean of n repeated readings, with u = s/√n and n − 1 degrees of freedom (JCGM 100, 4.2).

    Args:
        values: Two or more readings. In a two-dimensional array, each row is a repeat of a
            spectrum.
        name: Its row in a budget.
        axis: The axis along which the readings repeat: 1 if each column is a spectrum.
        identity: As for `quantity`. Noise seldom needs one.
        unit: As for `quantity`.

    Returns:
        A scalar, or for spectra an array whose points have independent errors. Identical readings
        give u = 0, so add their resolution as a `quantity`.

    Example:
        >>> from kelvinlab.uncertainty import type_a
        >>> volts = type_a([5.007, 4.994, 5.005, 4.990, 4.999], "noise")
        >>> volts, volts.dof
        (4.9990 ± 0.0032, 4.0)
        >>> type_a([[1.0, 2.0], [1.2, 2.6]], "noise")
        [1.10 ± 0.10, 2.30 ± 0.30]
    """
    readings = np.atleast_1d(finite_numbers(values, name))
    if readings.ndim > 2:
        raise InputError(f"{name}: repeats must be numbers or spectra; reduce each image first")
    if axis not in range(-readings.ndim, readings.ndim):
        raise InputError(f"{name}: readings of shape {readings.shape} have no axis {axis!r}")
    repeats = np.moveaxis(readings, axis, 0)
    count = len(repeats)
    if count < 2:
        raise InputError(f"{name}: a type A uncertainty needs at least two readings, not {count}")
    if examiner := EXAMINER.get():
        return examiner.mean(repeats, name, identity or new_identity(name), unit)
    # Differences from the first make the scatter of identical readings exactly zero.
    differences = repeats - repeats[0]
    average = repeats[0] + differences.mean(axis=0)
    u = differences.std(axis=0, ddof=1) / np.sqrt(count)
    make = shared if repeats.ndim == 1 else independent
    return make(average, u, name, identity=identity, dof=count - 1, unit=unit)


def independent(
    value: Real,
    u: Real,
    name: str,
    *,
    identity: str | None = None,
    dof: float = math.inf,
    distribution: Distribution = "normal",
    correlation: Sequence[float] = (),
    unit: str | None = None,
) -> Uncertain:
    """An array with an error of its own at each point, such as a spectrum with its noise.

    Args:
        value: The values. NaN may mark a gap.
        u: The standard uncertainty: one number, or one for each point.
        name: Its row in a budget.
        identity: As for `quantity`. Arrays with one identity and length share each point's error.
        dof: The degrees of freedom of `u`, taken as one estimate for all the points.
        distribution: As for `quantity`.
        correlation: The correlation coefficients of points that are 1, 2, … apart.
        unit: As for `quantity`.

    Returns:
        An array quantity, whose error averages down.

    Example:
        >>> from kelvinlab.uncertainty import independent
        >>> independent([1.0, 2.0, 3.0, 4.0], 0.2, "noise").mean()
        2.50 ± 0.10
    """
    if len(correlation) and distribution != "normal":
        raise InputError(f"{name}: only normal errors can be correlated with their neighbours")
    if len(correlation) and np.any(np.abs(finite_numbers(correlation, name)) > 1):
        raise InputError(f"{name}: a correlation coefficient must be from −1 to 1")
    values = _points(value, name)
    u = _uncertainties(u, name, values.shape)
    made = _input_value(values, u, unit, name)
    source = _source(name, made, identity, len(values), dof, distribution, correlation)
    source = replace(source, points=(values, np.broadcast_to(u, values.shape)))
    return Uncertain(values, {Mode(source, np.arange(len(values))): u})


def correlated(
    values: Real, covariance: Real, name: str, *, identity: str | None = None, dof: float = math.inf
) -> Uncertain:
    """A short array with a covariance matrix, such as the coefficients of a calibration curve.

    Args:
        values: The n values.
        covariance: Their n × n covariance matrix, with each u² on its diagonal.
        name: The one row in a budget that they share.
        identity: As for `quantity`.
        dof: The degrees of freedom of the matrix.

    Returns:
        An array quantity, which can be unpacked into its n scalars.

    Example:
        >>> from kelvinlab.uncertainty import correlated
        >>> offset, gain = correlated([0.5, 2.0], [[0.04, -0.018], [-0.018, 0.01]], "line")
        >>> offset + gain * 2
        4.500 ± 0.089
    """
    values = _points(values, name)
    size = len(values)
    matrix = _plain_numbers(covariance, name)
    if matrix.shape != (size, size) or not size:
        raise InputError(f"{name}: the covariance must be a {size} × {size} matrix")
    loadings = _square_root(matrix, name)
    source = _source(name, InputValue(), identity, size, dof)
    return Uncertain(values, {Mode(source, i): loadings[:, i] for i in range(size)})


def _square_root(covariance: Array, name: str) -> Array:
    """A matrix L for which L Lᵀ is the covariance."""
    # Factorising the correlation matrix keeps entries of very different sizes accurate.
    scale = np.sqrt(_uncertainties(np.diag(covariance), name, ()))
    divisor = np.where(scale > 0, scale, 1.0)
    correlation = covariance / np.outer(divisor, divisor)
    refusal = InputError(f"{name}: the covariance must be symmetric and positive semi-definite")
    if not (np.isfinite(correlation).all() and np.allclose(correlation, correlation.T, atol=1e-8)):
        raise refusal
    eigenvalues, vectors = np.linalg.eigh(correlation)
    if eigenvalues[0] < -1e-8 * len(scale):
        raise refusal
    root = (vectors * np.sqrt(np.maximum(eigenvalues, 0.0))) @ vectors.T
    return scale[:, None] * root
