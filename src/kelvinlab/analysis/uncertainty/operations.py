"""Steps that mix points. Each works alike on plain arrays, quantities and Monte Carlo draws."""

from collections.abc import Sequence

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.uncertainty.draws import Draws
from kelvinlab.analysis.uncertainty.uncertain import Uncertain


def weighted_sum(x: Real, weights: Array) -> Real:
    """Σ wᵢ xᵢ. With quadrature weights this is an integral."""
    if isinstance(x, Uncertain | Draws):
        return x.weighted_sum(weights)
    return np.sum(x * weights)


def mean(x: Real, weights: Array | None = None) -> Real:
    """The mean over points. Only the independent part of the error shrinks."""
    if weights is None:
        weights = np.ones(len(x))
    return weighted_sum(x, weights / weights.sum())


def stack(scalars: Sequence[Real]) -> Real:
    """An array made of a few scalars."""
    places = np.eye(len(scalars))
    return sum(scalar * place for scalar, place in zip(scalars, places, strict=True))


def polynomial_fit(x: Array, y: Real, degree: int, weights: Array | None = None) -> list[Real]:
    """Least-squares coefficients in ascending order, correlated as the errors of `y` make them."""
    root = np.ones(len(x)) if weights is None else np.sqrt(weights)
    design = np.vander(x, degree + 1, increasing=True) * root[:, None]
    norms = np.linalg.norm(design, axis=0)
    solver = np.linalg.pinv(design / norms) / norms[:, None]
    return [weighted_sum(y, row * root) for row in solver]
