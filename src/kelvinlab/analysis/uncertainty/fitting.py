"""Nonlinear least squares, whose parameters carry the errors of all that the residuals use."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
import scipy

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.uncertainty.draws import Draws, current_batch, drawing, rows_of
from kelvinlab.analysis.uncertainty.examiner import misfit_of
from kelvinlab.analysis.uncertainty.inputs import finite_numbers
from kelvinlab.analysis.uncertainty.operands import operand
from kelvinlab.analysis.uncertainty.operations import weighted_sum
from kelvinlab.errors import AnalysisError, InputError

Residuals: TypeAlias = Callable[..., Real]

_MAX_STEPS = 60
# Each of these is a share of a parameter's scale.
_NUDGE = 1e-6  # for its slope
_LONGEST_STEP = 0.25
_BARELY_MOVED = 1e-3
_AT_REST = 1e-9
_CONVERGED = 1e-6

_NOT_CONVERGED = "the fit did not converge: the data do not follow the model"


def fit(
    residuals: Residuals,
    start: Sequence[float],
    scale: Array | None = None,
    plain: Residuals | None = None,
) -> list[Real]:
    """The parameters that minimise Σ residuals(*parameters)², with the errors of all that it uses.

    Gauss–Newton from `start`, which must be near enough. `scale` is each parameter's typical size:
    by default that of its start, which then cannot be zero. Monte Carlo draws are all solved at
    once, and one that does not converge becomes NaN. `plain` may give the same residuals
    without their errors, on which the search is many times faster.
    """
    first = np.array([start], dtype=float)
    if scale is None:
        scale = np.abs(first[0])
    if plain is not None and current_batch() is None:
        return _fit_quantities(residuals, first, scale, plain)
    at_start = operand(residuals(*start))
    if not isinstance(at_start, Draws):
        return _fit_quantities(residuals, first, scale)
    fitted = _fit_draws(residuals, first, scale)
    if at_start.known is not None:
        estimates = _fit_quantities(lambda *p: operand(residuals(*p)).estimate, first, scale)
        for draws, estimate in zip(fitted, estimates, strict=True):
            draws.known = estimate
    return list(fitted)


def _fit_quantities(
    residuals: Residuals, first: Array, scale: Array, plain: Residuals | None = None
) -> list[Real]:
    def evaluate(parameters: Array) -> Array:
        left = (plain or residuals)(*parameters[0])
        with drawing(None):
            return np.atleast_2d(rows_of(operand(left)))

    solutions, slopes = _gauss_newton(evaluate, first, scale, keeps_slopes=False)
    solution = solutions[0]
    if np.isnan(solution).any() or np.linalg.matrix_rank(slopes[0]) < len(solution):
        raise AnalysisError(_NOT_CONVERGED)
    # One more step, in uncertain arithmetic, has zero length and the solution's sensitivities.
    left = residuals(*solution)
    solver = np.linalg.pinv(slopes[0].T)
    with drawing(None):
        left = operand(left)
        left = left + misfit_of(left, slopes[0], solution / scale)
        steps = [weighted_sum(left, row) for row in solver]
        return [p - size * step for p, size, step in zip(solution, scale, steps, strict=True)]


def _fit_draws(residuals: Residuals, first: Array, scale: Array) -> list[Draws]:
    def evaluate(parameters: Array) -> Array:
        return operand(residuals(*map(Draws.of, parameters.T))).rows

    solutions, _ = _gauss_newton(evaluate, first, scale, keeps_slopes=True)
    return [Draws.of(column) for column in solutions.T]


def _gauss_newton(
    evaluate: Callable[[Array], Array], parameters: Array, scale: Array, keeps_slopes: bool
) -> tuple[Array, Array]:
    """A row of parameters for each draw, NaN if it did not converge, and the residuals' slopes.

    With `keeps_slopes`, draws that have barely moved keep theirs, which only weight the residuals.
    """
    sloped_at = np.full_like(parameters, np.inf)
    for _ in range(_MAX_STEPS):
        with np.errstate(all="ignore"):
            has_moved = np.any(np.abs(parameters - sloped_at) > _BARELY_MOVED * scale)
            if has_moved or not keeps_slopes:
                slopes = _slopes(evaluate, parameters, scale)
                inverse = _inverse_of_normal_matrix(slopes)
                sloped_at = parameters
            step = (inverse @ (slopes @ evaluate(parameters)[..., None]))[..., 0]
        parameters = parameters - np.clip(step, -_LONGEST_STEP, _LONGEST_STEP) * scale
        if not np.any(np.abs(step) > _AT_REST):
            break
    parameters[~np.all(np.abs(step) < _CONVERGED, axis=1)] = np.nan
    return parameters, slopes


def _slopes(evaluate: Callable[[Array], Array], parameters: Array, scale: Array) -> Array:
    """By draw, parameter and point: how the residual changes with the parameter over its scale."""
    nudges = _NUDGE * np.diag(scale)
    changes = [evaluate(parameters + nudge) - evaluate(parameters - nudge) for nudge in nudges]
    return np.stack(changes, axis=1) / (2 * _NUDGE)


def _inverse_of_normal_matrix(slopes: Array) -> Array:
    """It loses digits that the next step regains, and costs far less than a tall inverse."""
    normal = np.nan_to_num(slopes @ slopes.transpose(0, 2, 1), posinf=0.0, neginf=0.0)
    return np.linalg.pinv(normal, hermitian=True)


def approach(residuals: Residuals, guess: Sequence[float]) -> tuple[list[float], Array]:
    """A start and a scale for `fit`, from a guess that may be far off, or zero."""
    start = finite_numbers(guess, "the fit's start")
    if start.ndim != 1 or not start.size:
        raise InputError("the fit's start must be a list, with a number for each parameter")

    def every_draw(parameters: Array) -> Array:
        return np.atleast_2d(rows_of(operand(residuals(*parameters))))

    with np.errstate(all="ignore"):
        at_start = every_draw(start)
        if at_start.shape[1] < len(start):
            raise InputError(
                f"a fit of {len(start)} parameters needs at least as many residuals, "
                f"not {at_start.shape[1]}"
            )
        sound = np.flatnonzero(np.isfinite(at_start).all(axis=1))
        if not len(sound):
            raise AnalysisError("the fit's residuals are not finite at its start; give another")
        solution, slopes = _search(lambda parameters: every_draw(parameters)[sound[0]], start)
        left = np.nanmedian(np.linalg.norm(every_draw(solution), axis=1))
    strengths = np.linalg.norm(slopes, axis=0)
    if not np.all(strengths > 0):
        raise AnalysisError(
            f"the fit's residuals do not depend on parameter {np.argmin(strengths) + 1}; "
            "take it out, or start nearer"
        )
    # A scale is 100 times the change that would show in the residuals, well clear of round-off.
    visible = max(left, 1e-5 * np.max(np.abs(solution) * strengths)) or 1.0
    return list(solution), 100 * visible / strengths


def _search(evaluate: Callable[[Array], Array], start: Array) -> tuple[Array, Array]:
    """The least squares by scipy's trust region, and the slopes there, a row a point."""
    units = np.where(start == 0, 1.0, np.abs(start))
    at_start = evaluate(start)
    size = np.linalg.norm(at_start) or 1.0

    def scaled(parameters: Array) -> Array:
        try:
            return evaluate(parameters * units) / size
        except InputError:  # such as a trial temperature below 0 K; a shorter step is then tried
            return np.full_like(at_start, np.nan)

    found = scipy.optimize.least_squares(scaled, start / units, gtol=1e-15, max_nfev=500)
    return found.x * units, found.jac * size / units
