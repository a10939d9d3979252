"""Current and voltage: the energy that they bring, and the inductive part of the voltage (section 3.6)."""

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.uncertainty import Uncertain, correlated, shared

_WALK_STEPS = 6
_COLD_SHARE = (
    0.06  # of the whole discharge's ∫I² dt, over which the resistance is a low polynomial of it
)


def integral(time_s: Array, values: Array) -> Array:
    """From time 0, at which the values are 0, to each time."""
    return np.cumsum(
        (values + np.concatenate([[0.0], values[:-1]])) / 2 * np.diff(time_s, prepend=0.0)
    )


def integral_error(time_s: Array, values: Uncertain, identity: str) -> Uncertain:
    """The error of `integral`. Shared errors are integrated; noise adds up as a random walk, taken in a few steps."""
    shared_errors = {
        mode: integral(time_s, size * np.ones(len(time_s)))
        for mode, size in values.terms.items()
        if not mode.pointwise
    }
    walked = np.cumsum((values.independent_u * np.diff(time_s, prepend=0.0)) ** 2)
    edges = np.linspace(0.0, walked[-1], _WALK_STEPS + 1)
    steps = correlated(
        np.zeros(_WALK_STEPS), np.diag(np.diff(edges)), "electrical noise", identity=identity
    )
    walk = sum(
        steps[i] * np.interp(walked, edges[i : i + 2], [0.0, 1.0]) for i in range(_WALK_STEPS)
    )
    return Uncertain(0 * time_s, shared_errors) + walk


def current_slope(time_s: Array, current_A: Array) -> Array:
    return np.gradient(current_A, time_s)


def residual_inductance(
    time_s: Array, current_A: Array, voltage_V: Array, identity: str, heated: bool = True
) -> tuple[Uncertain, float] | None:
    """L in U = R I + L dI/dt, and R at the start; None if there are too few points.

    While the wire is `heated`, only the start of the discharge is used, where dI/dt is large and R is small.
    """
    action, slope = integral(time_s, current_A**2), current_slope(time_s, current_A)
    used = np.arange(
        2, np.searchsorted(action, _COLD_SHARE * action[-1]) if heated else len(time_s) - 1
    )
    if len(used) < 8:
        return None
    warmth = action[used] / action[used[-1]]
    design = np.array(
        [slope[used], *(current_A[used] * warmth**power for power in range(3 if heated else 2))]
    ).T
    norms = np.linalg.norm(design, axis=0)
    solver = np.linalg.pinv(design / norms) / norms[:, None]
    coefficients = solver @ voltage_V[used]
    residuals, dof = voltage_V[used] - design @ coefficients, len(used) - design.shape[1]
    u = np.sqrt(residuals @ residuals / dof * (solver[0] @ solver[0]))
    return shared(coefficients[0], u, "inductive voltage", identity=identity, dof=dof), float(
        coefficients[1]
    )


def phase_deg(
    inductance_H: Uncertain, resistance_ohm: float, time_s: Array, current_A: Array
) -> Uncertain:
    """By how much the voltage leads the current, at the frequency at which a trial discharge rings."""
    radians_per_s = np.linalg.norm(current_slope(time_s, current_A)) / np.linalg.norm(current_A)
    return np.arctan(inductance_H * radians_per_s / resistance_ohm) * 180 / np.pi
