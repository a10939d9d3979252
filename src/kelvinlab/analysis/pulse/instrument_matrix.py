"""Calibrating the four-detector polarimeter (section 3.8.2.5). Signals are a state a row, over the flux."""

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.pulse.polarimetry import generated_stokes
from kelvinlab.analysis.uncertainty import Uncertain, correlated, shared, stack, weighted_sum
from kelvinlab.errors import InputError


def _fitted(design: Array, signals: Array, identity: str) -> list[Uncertain]:
    """Each coefficient for the four detectors, with the errors that the residuals show."""
    dof = len(design) - design.shape[1]
    solver = np.linalg.pinv(design)
    coefficients = solver @ signals
    residuals = signals - design @ coefficients
    covariance = np.kron(solver @ solver.T, residuals.T @ residuals / max(dof, 1))
    flat = correlated(coefficients.ravel(), covariance, "scatter of the states", identity=identity, dof=max(dof, 1))
    return [flat[4 * i : 4 * i + 4] for i in range(design.shape[1])]


def _harmonics(degrees: Array, signals: Array, needed: int, identity: str) -> list[Uncertain]:
    """The mean, and the terms in twice the angle if they can be had.

    A beam that wanders as the optics turn gives odd harmonics. They are fitted too, so that they count neither as
    signal nor as noise.
    """
    turn = np.radians(degrees)
    columns = [np.ones_like(turn)] + [f(order * turn) for order in (2, 1, 3) for f in (np.cos, np.sin)]
    for count in (7, 5, 3, 1):
        design = np.array(columns[:count]).T
        if count >= needed and len(turn) > count and np.linalg.cond(design) < 10:
            return _fitted(design, signals, identity)[:3]
    raise InputError(
        "the equator-poles method needs four or more well-spread angles of the polarizer alone, and two or more "
        "states with the retarder 45° ahead of it and 45° behind"
    )


def _by_rows(columns: list[Real]) -> Uncertain:
    return stack([column[row] for row in range(4) for column in columns])


def equator_poles(polarizer_deg: Array, retarder_deg: Array, signals: Array, identity: str) -> tuple[Uncertain, float]:
    """The matrix row by row (Eqs 3.49 and 3.52), and how far Eq 3.53's first column is from it, relatively."""
    handedness = generated_stokes(polarizer_deg, retarder_deg)[3]
    linear = np.isnan(retarder_deg)
    if np.any(~linear & (np.abs(handedness) < 0.99)):
        raise InputError('a retarder is not 45° from its polarizer; for other states use method = "four-point"')
    columns = _harmonics(polarizer_deg[linear], signals[linear], 3, f"{identity}:linear")
    right, left = (
        _harmonics(polarizer_deg[side], signals[side], 1, f"{identity}:{name}")
        for name, side in (("right", handedness > 0.5), ("left", handedness < -0.5))
    )
    circular = (right[0] - left[0]) / 2
    # A retarder that is not quite a quarter wave leaves a linear part that turns with it, and less circular light.
    if turning := right[1:] + left[1:]:
        to_stokes = np.linalg.pinv(np.array([column.value for column in (*columns, circular)]).T)[1:3]
        linear_squared = sum(weighted_sum(part, row) ** 2 for part in turning for row in to_stokes) / len(turning)
        circular = circular / np.sqrt(1 - linear_squared)
    disagreement = np.abs((right[0] + left[0]).value / 2 / columns[0].value - 1).max()
    return _by_rows([*columns, circular]), float(disagreement)


def four_point(
    polarizer_deg: Array, retarder_deg: Array, signals: Array, retardance_u_deg: float, identity: str
) -> Uncertain:
    """The matrix row by row (Eq 3.47), by least squares if states are repeated. It takes the retarder on trust."""
    states = generated_stokes(polarizer_deg, retarder_deg).T
    if len(states) < 4 or np.linalg.cond(states) > 100:
        raise InputError("the four-point method needs four states that are independent on the Poincaré sphere")
    matrix = _by_rows(_fitted(states, signals, f"{identity}:states"))
    above, below = (
        np.linalg.pinv(generated_stokes(polarizer_deg, retarder_deg, 90 + d).T) @ signals for d in (0.5, -0.5)
    )
    return (
        matrix
        + shared(0.0, retardance_u_deg, "retardance", identity=f"{identity}:retardance") * (above - below).T.ravel()
    )


def projection_vectors(matrix: Array) -> Array:
    """Eq 3.60."""
    return matrix[:, 1:] / matrix[:, :1]


def best_states_deg(vectors: Array) -> tuple[Array, Array]:
    """The ellipticity and azimuth to which each detector responds most (Eq 3.64)."""
    s1, s2, s3 = (vectors / np.linalg.norm(vectors, axis=1, keepdims=True)).T
    return np.degrees(np.arcsin(s3)) / 2, np.degrees(np.arctan2(s2, s1)) / 2
