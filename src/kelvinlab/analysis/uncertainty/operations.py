"""Steps that mix points. Each works alike on plain arrays, uncertain quantities and Monte Carlo draws."""

from collections.abc import Callable, Sequence

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.uncertainty.draws import Draws, rows_of
from kelvinlab.analysis.uncertainty.uncertain import Uncertain
from kelvinlab.errors import AnalysisError

_MAX_STEPS = 60


def nominal(x: Real) -> Real:
    """The value without its errors."""
    return x.value if isinstance(x, Uncertain) else x


def weighted_sum(x: Real, weights: Array) -> Real:
    """Σ wᵢ xᵢ. With quadrature weights this is an integral."""
    return x.weighted_sum(weights) if isinstance(x, Uncertain | Draws) else np.sum(x * weights)


def mean(x: Real, weights: Array | None = None) -> Real:
    """The mean over points. Only the independent part of the error shrinks."""
    if weights is None:
        weights = np.ones(np.shape(rows_of(nominal(x)))[-1])
    return weighted_sum(x, weights / weights.sum())


def stack(scalars: Sequence[Real]) -> Real:
    """An array made of a few scalars."""
    return sum(scalar * place for scalar, place in zip(scalars, np.eye(len(scalars)), strict=True))


def polynomial_fit(x: Array, y: Real, degree: int, weights: Array | None = None) -> list[Real]:
    """Least-squares coefficients in ascending order, correlated as the errors of `y` make them."""
    root = np.ones(len(x)) if weights is None else np.sqrt(weights)
    design = np.vander(x, degree + 1, increasing=True) * root[:, None]
    norms = np.linalg.norm(design, axis=0)
    return [weighted_sum(y, row * root) for row in np.linalg.pinv(design / norms) / norms[:, None]]


def fit(residuals: Callable[..., Real], start: Sequence[float]) -> list[Real]:
    """The parameters that minimise Σ residuals(*parameters)², with the errors of all that it uses.

    Gauss–Newton from `start`, which must be near enough and not zero. Monte Carlo draws are all solved at
    once, and one that does not converge becomes NaN.
    """
    batched = isinstance(residuals(*start), Draws)

    def evaluate(parameters: Array) -> Array:
        arguments = [Draws(p[:, None]) for p in parameters.T] if batched else parameters[0]
        return np.atleast_2d(rows_of(nominal(residuals(*arguments))))

    parameters = np.array([start], dtype=float)
    scale, sloped_at = np.abs(parameters[0]), np.full_like(parameters, np.inf)
    for _ in range(_MAX_STEPS):
        with np.errstate(all="ignore"):
            nudges = 1e-6 * np.diag(scale)
            # Draws that have barely moved keep their slopes, which only weight the residuals.
            if not batched or np.any(np.abs(parameters - sloped_at) > 1e-3 * scale):
                slopes = (
                    np.stack(
                        [evaluate(parameters + h) - evaluate(parameters - h) for h in nudges], 1
                    )
                    / 2e-6
                )
                # The normal equations lose digits that the next step regains, and cost far less than a tall inverse.
                normal = np.nan_to_num(slopes @ slopes.transpose(0, 2, 1), posinf=0.0, neginf=0.0)
                inverse, sloped_at = np.linalg.pinv(normal, hermitian=True), parameters
            step = (inverse @ (slopes @ evaluate(parameters)[..., None]))[..., 0]
        parameters = parameters - np.clip(step, -0.25, 0.25) * scale
        if not np.any(np.abs(step) > 1e-9):
            break
    parameters[~np.all(np.abs(step) < 1e-6, axis=1)] = np.nan
    if batched:
        return [Draws(p[:, None]) for p in parameters.T]
    if np.isnan(parameters).any() or np.linalg.matrix_rank(slopes[0]) < len(start):
        raise AnalysisError("the fit did not converge: the data do not follow the model")
    # One more step, taken in uncertain arithmetic, has zero length and the solution's sensitivities.
    left, solver = residuals(*parameters[0]), np.linalg.pinv(slopes[0].T)
    return [
        p - s * weighted_sum(left, row)
        for p, s, row in zip(parameters[0], scale, solver, strict=True)
    ]
