"""The four-detector polarimeter's instrument matrix (Boboridis 2001, section 3.8.2.5).

A matrix that has errors is given row by row, as 16 values.
"""

from collections.abc import Sequence

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.agreement import differs
from kelvinlab.analysis.checks.evidence import Evidence, strongest
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.misfit import Misfit
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.pulse import polarimetry
from kelvinlab.analysis.pulse.generated_states import GeneratedStates
from kelvinlab.analysis.uncertainty import Uncertain, correlated, shared, stack, weighted_sum
from kelvinlab.errors import AnalysisError, InputError


def _fitted(design: Array, signals: Array, identity: str) -> list[Uncertain]:
    """Each coefficient for the four detectors, with the errors that the residuals show."""
    count, terms = design.shape
    dof = max(count - terms, 1)
    solver = np.linalg.pinv(design)
    coefficients = solver @ signals
    residuals = signals - design @ coefficients
    covariance = np.kron(solver @ solver.T, residuals.T @ residuals / dof)
    flat = correlated(
        coefficients.ravel(), covariance, "scatter of the states", identity=identity, dof=dof
    )
    return [flat[4 * term : 4 * term + 4] for term in range(terms)]


def _by_rows(columns: Sequence[Uncertain]) -> Uncertain:
    return stack([column[row] for row in range(4) for column in columns])


def _fourier_terms(states: GeneratedStates, needed: int, identity: str) -> list[Uncertain]:
    """The mean, and the terms in twice the angle if they can be had (Boboridis 2001, Eq 3.49).

    A beam that wanders as the optics turn gives odd harmonics. They are fitted too, so that they
    count neither as signal nor as noise.
    """
    for count in (7, 5, 3, 1):
        design = states.harmonics()[:count].T
        if needed <= count < len(states) and np.linalg.cond(design) < 10:
            return _fitted(design, states.signals, identity)[:3]
    raise InputError(
        "the equator-poles method needs four or more well-spread angles of the polarizer alone, "
        "and two or more states with the retarder 45° ahead of it and 45° behind"
    )


def _circular_share(columns: Sequence[Uncertain], turning: Sequence[Uncertain]) -> Uncertain:
    """How circular the light was, from the signals' terms that turn with the retarder.

    A retarder that is not quite a quarter wave leaves a linear part, and so less circular light.
    """
    matrix = np.array([column.value for column in columns]).T
    _, to_s1, to_s2, _ = np.linalg.pinv(matrix)
    squares = []
    for term in turning:
        squares += [weighted_sum(term, to_s1) ** 2, weighted_sum(term, to_s2) ** 2]
    linear_squared = sum(squares) / len(turning)
    return np.sqrt(1 - linear_squared)


def _smooth_misfits(linear: GeneratedStates) -> list[Evidence]:
    """Whether each detector's linear states leave their curve."""
    linear = linear[np.argsort(linear.polarizer_deg)]
    even = np.ones(len(linear))
    misfits = [
        Misfit(linear.polarizer_deg, Uncertain(signal), even, linear.harmonics(), known=False)
        for signal in linear.signals.T
    ]
    return [misfit.smooth() for misfit in misfits]


def _row_error(
    findings: Findings, check: str, tests: Sequence[Evidence], seen: str, first_column: Array
) -> Uncertain | float:
    """A detector whose test is significant gets an error of that size in each entry of its row."""
    sizes = np.array([abs(test.size) if test.significant else 0.0 for test in tests])
    evidence = strongest(*tests)
    mean_signals = np.abs(first_column)
    share = max(np.max(sizes / mean_signals), abs(evidence.size) / mean_signals.max())
    return findings.weigh(
        check,
        evidence,
        f"{seen} by {100 * share:.2g} %",
        "the laser or a detector drifted, a detector is nonlinear or clipped, "
        "or an offset is not zero",
        error=np.diag(np.repeat(sizes, 4)),
    )


def equator_poles(findings: Findings, states: GeneratedStates, identity: str) -> Uncertain:
    """The matrix from linear and circular states (Boboridis 2001, Eqs 3.49, 3.52 and 3.53)."""
    handedness = states.handedness()
    is_linear = np.isnan(states.retarder_deg)
    if np.any(np.abs(handedness[~is_linear]) < 0.99):
        raise InputError(
            'a retarder is not 45° from its polarizer; for other states use method = "four-point"'
        )
    linear = states[is_linear]
    first, second, third = _fourier_terms(linear, 3, f"{identity}:linear")
    right, *right_turning = _fourier_terms(states[handedness > 0.5], 1, f"{identity}:right")
    left, *left_turning = _fourier_terms(states[handedness < -0.5], 1, f"{identity}:left")

    fourth = (right - left) / 2
    turning = right_turning + left_turning
    if turning:
        fourth = fourth / _circular_share([first, second, third, fourth], turning)

    seen = "the linear states leave their curve"
    misfit = _row_error(findings, "smooth misfit", _smooth_misfits(linear), seen, first.value)

    difference = (right + left) / 2 - first
    tests = [differs(difference[row]) for row in range(4)]
    seen = "the first column differs between the linear and the circular states"
    disagreement = _row_error(findings, "states agree", tests, seen, first.value)
    return _by_rows([first, second, third, fourth]) + (misfit + disagreement)


def four_point(
    states: GeneratedStates, retardance_u_deg: float, identity: str, outcome: Outcome
) -> Uncertain:
    """The matrix from any four states (Boboridis 2001, Eq 3.47), or more by least squares.

    It takes the retarder on trust.
    """
    design = states.stokes().T
    if len(states) < 4 or np.linalg.cond(design) > 100:
        raise InputError(
            "the four-point method needs four states that are independent on the Poincaré sphere"
        )
    if len(states) == 4:
        outcome.warn_of_missing(["noise, which four states without repeats cannot show"])
    matrix = _by_rows(_fitted(design, states.signals, f"{identity}:states"))

    def matrix_if(retardance_deg: float) -> Array:
        columns = np.linalg.pinv(states.stokes(retardance_deg).T) @ states.signals
        return columns.T.ravel()

    change_per_deg = matrix_if(90.5) - matrix_if(89.5)
    error_deg = shared(
        0.0, retardance_u_deg, "retardance", identity=f"{identity}:retardance", unit="°"
    )
    return matrix + error_deg * change_per_deg


def condition_number(matrix: Uncertain) -> Uncertain:
    """Each singular value changes as the matrix does along its own pair of singular vectors."""
    left, _, right = np.linalg.svd(matrix.value.reshape(4, 4))
    largest = weighted_sum(matrix, np.outer(left[:, 0], right[0]).ravel())
    least = weighted_sum(matrix, np.outer(left[:, 3], right[3]).ravel())
    return largest / least


def determinant(matrix: Uncertain) -> Uncertain:
    """Its relative change is the trace of F⁻¹ δF."""
    values = matrix.value.reshape(4, 4)
    relative_error = weighted_sum(matrix - matrix.value, np.linalg.inv(values).T.ravel())
    return np.linalg.det(values) * (1 + relative_error)


def projection_vectors(matrix: Array) -> Array:
    """A row for each detector (Boboridis 2001, Eq 3.60)."""
    return matrix[:, 1:] / matrix[:, :1]


def best_states_deg(vectors: Array) -> tuple[Array, Array]:
    """The ellipticity and the azimuth that each detector favours (Boboridis 2001, Eq 3.64)."""
    s1, s2, s3 = (vectors / np.linalg.norm(vectors, axis=1, keepdims=True)).T
    ellipticity_deg = np.degrees(np.arcsin(s3)) / 2
    azimuth_deg = np.degrees(np.arctan2(s2, s1)) / 2
    return ellipticity_deg, azimuth_deg


def _add_projections(matrix: Uncertain, outcome: Outcome) -> None:
    advice = (
        "no real detector's projection vector is longer than 1; check its offset, and the retarder"
    )
    for row in range(4):
        first, *others = (matrix[4 * row + column] for column in range(4))
        outcome.add(f"projection_length{row}", polarimetry.length(others) / first, "")
        outcome.require_within(f"projection_length{row}", 0.0, 1.0, advice, None)
    vectors = projection_vectors(matrix.value.reshape(4, 4))
    ellipticity_deg, azimuth_deg = best_states_deg(vectors)
    outcome.add("projection_vectors", vectors, "")
    outcome.add("projection_ellipticity", ellipticity_deg, "°")
    outcome.add("projection_azimuth", azimuth_deg, "°")


def add_matrix(matrix: Uncertain, states: GeneratedStates, outcome: Outcome) -> None:
    """Its entries, what tells of its quality, and how well it gives the states' signals."""
    values = matrix.value.reshape(4, 4)
    if polarimetry.is_singular(values) or values[:, 0].min() <= 0:
        raise AnalysisError("the matrix is singular: a detector is dead, or two respond alike")
    for number, name in enumerate(polarimetry.MATRIX_NAMES):
        outcome.add(name, matrix[number], "")
    outcome.add("condition_number", condition_number(matrix), "")
    outcome.add("determinant", determinant(matrix), "")
    _add_projections(matrix, outcome)
    outcome.add("signals", states.signals, "")
    outcome.add("fitted_signals", (values @ states.stokes()).T, "")
