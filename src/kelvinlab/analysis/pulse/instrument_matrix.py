"""Calibrating the four-detector polarimeter (section 3.8.2.5). Signals are a state a row, over the flux."""

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks.agreement import differs
from kelvinlab.analysis.checks.evidence import strongest
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.misfit import Misfit, wild_point
from kelvinlab.analysis.pulse.polarimetry import generated_stokes
from kelvinlab.analysis.uncertainty import Uncertain, correlated, shared, stack, weighted_sum
from kelvinlab.errors import InputError

_MOST_WILD = 3  # states of one kind


def _fitted(design: Array, signals: Array, identity: str) -> list[Uncertain]:
    """Each coefficient for the four detectors, with the errors that the residuals show."""
    dof = len(design) - design.shape[1]
    solver = np.linalg.pinv(design)
    coefficients = solver @ signals
    residuals = signals - design @ coefficients
    covariance = np.kron(solver @ solver.T, residuals.T @ residuals / max(dof, 1))
    flat = correlated(
        coefficients.ravel(),
        covariance,
        "scatter of the states",
        identity=identity,
        dof=max(dof, 1),
    )
    return [flat[4 * i : 4 * i + 4] for i in range(design.shape[1])]


def _turning(degrees: Array) -> Array:
    """A row for the mean, and for each term in twice, once and three times the angle."""
    turn = np.radians(degrees)
    return np.array(
        [np.ones_like(turn)] + [f(order * turn) for order in (2, 1, 3) for f in (np.cos, np.sin)]
    )


def sound_states(
    findings: Findings, polarizer_deg: Array, retarder_deg: Array, signals: Array
) -> Array:
    """A mask of the states to keep. One that lies far off the curve through its kind is left out."""
    handedness = np.round(generated_stokes(polarizer_deg, retarder_deg)[3])
    kept = np.ones(len(signals), dtype=bool)
    for kind in np.unique(handedness):
        for _ in range(_MOST_WILD):
            states = np.flatnonzero(kept & (handedness == kind))
            tests = [
                wild_point(_turning(polarizer_deg[states]).T, column)
                for column in signals[states].T
            ]
            evidence = strongest(*(test for test, _ in tests))
            if not evidence.possible:
                break
            worst = states[min(tests, key=lambda test: test[0].chance)[1]]
            seen = f"state {worst + 1}, at {polarizer_deg[worst]:g}°, lies {evidence.size:+.2g} off the others' curve"
            if not findings.mend(
                "outlier", evidence, seen, "it is left out as a spike, or as a stage that stuck"
            ):
                break
            kept[worst] = False
    return kept


def _row_errors(
    findings: Findings, degrees: Array, signals: Array, disagreement: Uncertain, flux: Array
) -> Real:
    """For the 16 entries, if a detector's linear states leave their curve, or its circular ones have another mean."""
    even = np.ones(len(degrees))
    order = np.argsort(degrees)
    misfits = [
        Misfit(degrees[order], Uncertain(column), even, _turning(degrees[order]), known=False)
        for column in signals[order].T
    ]
    shapes = [misfit.smooth() for misfit in misfits]
    differences = [differs(disagreement[row]) for row in range(4)]
    error: Real = 0.0
    for name, tests, seen in (
        ("smooth misfit", shapes, "the linear states leave their curve by"),
        (
            "states agree",
            differences,
            "the first column differs between the linear and the circular states by",
        ),
    ):
        sizes = np.array([abs(test.size) * test.significant for test in tests])
        evidence = strongest(*tests)
        advice = "the laser or a detector drifted, a detector is nonlinear or clipped, or an offset is not zero"
        seen = f"{seen} {100 * max(np.max(sizes / flux), abs(evidence.size) / flux.max()):.2g} %"
        error = error + findings.weigh(
            name, evidence, seen, advice, error=np.diag(np.repeat(sizes, 4))
        )
    return error


def _harmonics(degrees: Array, signals: Array, needed: int, identity: str) -> list[Uncertain]:
    """The mean, and the terms in twice the angle if they can be had.

    A beam that wanders as the optics turn gives odd harmonics. They are fitted too, so that they count neither as
    signal nor as noise.
    """
    for count in (7, 5, 3, 1):
        design = _turning(degrees)[:count].T
        if count >= needed and len(degrees) > count and np.linalg.cond(design) < 10:
            return _fitted(design, signals, identity)[:3]
    raise InputError(
        "the equator-poles method needs four or more well-spread angles of the polarizer alone, and two or more "
        "states with the retarder 45° ahead of it and 45° behind"
    )


def _by_rows(columns: list[Real]) -> Uncertain:
    return stack([column[row] for row in range(4) for column in columns])


def equator_poles(
    polarizer_deg: Array, retarder_deg: Array, signals: Array, identity: str, findings: Findings
) -> Uncertain:
    """The matrix row by row (Eqs 3.49 and 3.52), checked against the first column of Eq 3.53."""
    handedness = generated_stokes(polarizer_deg, retarder_deg)[3]
    linear = np.isnan(retarder_deg)
    if np.any(~linear & (np.abs(handedness) < 0.99)):
        raise InputError(
            'a retarder is not 45° from its polarizer; for other states use method = "four-point"'
        )
    columns = _harmonics(polarizer_deg[linear], signals[linear], 3, f"{identity}:linear")
    right, left = (
        _harmonics(polarizer_deg[side], signals[side], 1, f"{identity}:{name}")
        for name, side in (("right", handedness > 0.5), ("left", handedness < -0.5))
    )
    circular = (right[0] - left[0]) / 2
    # A retarder that is not quite a quarter wave leaves a linear part that turns with it, and less circular light.
    if turning := right[1:] + left[1:]:
        to_stokes = np.linalg.pinv(np.array([column.value for column in (*columns, circular)]).T)[
            1:3
        ]
        linear_squared = sum(
            weighted_sum(part, row) ** 2 for part in turning for row in to_stokes
        ) / len(turning)
        circular = circular / np.sqrt(1 - linear_squared)
    disagreement = (right[0] + left[0]) / 2 - columns[0]
    error = _row_errors(
        findings, polarizer_deg[linear], signals[linear], disagreement, np.abs(columns[0].value)
    )
    return _by_rows([*columns, circular]) + error


def four_point(
    polarizer_deg: Array,
    retarder_deg: Array,
    signals: Array,
    retardance_u_deg: float,
    identity: str,
) -> Uncertain:
    """The matrix row by row (Eq 3.47), by least squares if states are repeated. It takes the retarder on trust."""
    states = generated_stokes(polarizer_deg, retarder_deg).T
    if len(states) < 4 or np.linalg.cond(states) > 100:
        raise InputError(
            "the four-point method needs four states that are independent on the Poincaré sphere"
        )
    matrix = _by_rows(_fitted(states, signals, f"{identity}:states"))
    above, below = (
        np.linalg.pinv(generated_stokes(polarizer_deg, retarder_deg, 90 + d).T) @ signals
        for d in (0.5, -0.5)
    )
    return (
        matrix
        + shared(0.0, retardance_u_deg, "retardance", identity=f"{identity}:retardance")
        * (above - below).T.ravel()
    )


def projection_vectors(matrix: Array) -> Array:
    """Eq 3.60."""
    return matrix[:, 1:] / matrix[:, :1]


def best_states_deg(vectors: Array) -> tuple[Array, Array]:
    """The ellipticity and azimuth to which each detector responds most (Eq 3.64)."""
    s1, s2, s3 = (vectors / np.linalg.norm(vectors, axis=1, keepdims=True)).T
    return np.degrees(np.arcsin(s3)) / 2, np.degrees(np.arctan2(s2, s1)) / 2
