"""The kinds of input. One with several errors, such as an offset and a tilt, is their sum."""

import math
from collections.abc import Sequence
from typing import get_args

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.uncertainty.examiner import EXAMINER
from kelvinlab.analysis.uncertainty.identities import new_identity
from kelvinlab.analysis.uncertainty.sources import Distribution, Mode, Source
from kelvinlab.analysis.uncertainty.uncertain import Uncertain
from kelvinlab.errors import InputError


def _checked(u: Real, name: str, dof: float) -> Real:
    if not np.all(np.isfinite(u) & (np.asarray(u) >= 0)):
        raise InputError(f"{name}: a standard uncertainty must be finite and not negative")
    if not dof > 0:
        raise InputError(f"{name}: degrees of freedom must be positive")
    return np.asarray(u, dtype=float)[()]


def shared(
    value: Real,
    u: Real,
    name: str,
    *,
    identity: str | None = None,
    dof: float = math.inf,
    distribution: Distribution = "normal",
) -> Uncertain:
    """A scalar, or an array whose points all move together. Inputs with one `identity` share one error."""
    source = Source(identity or new_identity(name), name, 1, dof, distribution)
    return Uncertain(value + np.zeros(np.shape(u)), {Mode(source): _checked(u, name, dof)})


def independent(
    value: Real,
    u: Real,
    name: str,
    *,
    identity: str | None = None,
    dof: float = math.inf,
    distribution: Distribution = "normal",
    correlation: Sequence[float] = (),
) -> Uncertain:
    """An array with an error at each point. `correlation` is that of points 1, 2, … apart."""
    if len(correlation) and distribution != "normal":
        raise InputError(f"{name}: only normal errors can be correlated with their neighbours")
    size = len(value)
    source = Source(
        identity or new_identity(name),
        name,
        size,
        dof,
        distribution,
        tuple(map(float, correlation)),
    )
    return Uncertain(value, {Mode(source, np.arange(size)): _checked(u, name, dof)})


def correlated(
    values: Real, covariance: Real, name: str, *, identity: str | None = None, dof: float = math.inf
) -> Uncertain:
    """A short array with a covariance matrix, such as the coefficients of a fit."""
    matrix, size = np.asarray(covariance, dtype=float), len(values)
    if matrix.shape != (size, size):
        raise InputError(f"{name}: the covariance must be a {size} × {size} matrix")
    # Factorising the correlation matrix keeps entries of very different sizes accurate.
    scale = np.sqrt(_checked(np.diag(matrix), name, dof))
    divisor = np.where(scale > 0, scale, 1.0)
    correlation = matrix / np.outer(divisor, divisor)
    eigenvalues, vectors = np.linalg.eigh(correlation)
    if not np.allclose(correlation, correlation.T, atol=1e-8) or eigenvalues[0] < -1e-8 * size:
        raise InputError(f"{name}: the covariance must be symmetric and positive semi-definite")
    loadings = scale[:, None] * ((vectors * np.sqrt(np.maximum(eigenvalues, 0.0))) @ vectors.T)
    source = Source(identity or new_identity(name), name, size, dof)
    return Uncertain(values, {Mode(source, i): loadings[:, i] for i in range(size)})


def _finite_numbers(values: Real, name: str) -> Array:
    numbers = np.asarray(values)
    if numbers.dtype.kind not in "biuf":
        raise InputError(f"{name}: the values must be real numbers")
    if not np.all(np.isfinite(numbers)):
        raise InputError(f"{name}: a value is not a finite number")
    return numbers.astype(float)


def quantity(
    value: Real,
    u: Real,
    name: str,
    *,
    dof: float = math.inf,
    distribution: Distribution = "normal",
    identity: str | None = None,
) -> Uncertain:
    """A value with a standard uncertainty. The points of an array share its one error."""
    if distribution not in get_args(Distribution):
        raise InputError(f"{name}: the distribution must be one of {get_args(Distribution)}")
    value = _finite_numbers(value, name)
    return shared(value, u, name, identity=identity, dof=dof, distribution=distribution)


def type_a(values: Real, name: str, *, axis: int = 0, identity: str | None = None) -> Uncertain:
    """The mean of n repeats, with s/√n and n − 1 degrees of freedom (JCGM 100, 4.2)."""
    repeats = np.moveaxis(np.atleast_1d(_finite_numbers(values, name)), axis, 0)
    count = len(repeats)
    if count < 2:
        raise InputError(f"{name}: a type A uncertainty needs at least two readings, not {count}")
    if examiner := EXAMINER.get():
        return examiner.mean(repeats, name, identity or new_identity(name))
    # Differences from the first make the scatter of identical readings exactly zero.
    u = np.std(repeats - repeats[0], axis=0, ddof=1) / np.sqrt(count)
    make = shared if repeats.ndim == 1 else independent
    return make(repeats.mean(axis=0), u, name, identity=identity, dof=count - 1)
