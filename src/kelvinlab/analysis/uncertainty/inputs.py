"""The three kinds of input. An input with several errors, such as an offset and a tilt, is their sum."""

import math
from collections.abc import Sequence
from uuid import uuid4

import numpy as np

from kelvinlab.analysis.arrays import Real
from kelvinlab.analysis.uncertainty.quantity import Uncertain
from kelvinlab.analysis.uncertainty.sources import Distribution, Mode, Source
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
    source = Source(identity or uuid4().hex, name, 1, dof, distribution)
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
        identity or uuid4().hex, name, size, dof, distribution, tuple(map(float, correlation))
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
    source = Source(identity or uuid4().hex, name, size, dof)
    return Uncertain(values, {Mode(source, i): loadings[:, i] for i in range(size)})
