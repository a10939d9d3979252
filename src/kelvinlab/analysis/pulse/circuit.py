"""The integral of a trace, and the voltage's inductive part (Boboridis 2001, section 3.6)."""

from dataclasses import dataclass

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.uncertainty import Uncertain, correlated, shared

_WALK_STEPS = 6
# Over this share of the whole discharge's ∫I² dt, the resistance is a low polynomial of it.
_COLD_SHARE = 0.06
_FEWEST_POINTS = 8


@dataclass(frozen=True)
class Impedance:
    """L in U = R I + L dI/dt, and R at the start of the discharge."""

    inductance_H: Uncertain
    resistance_ohm: float


def integral(time_s: Array, values: Array) -> Array:
    """By trapezoids, from time 0, at which the values are 0, to each time."""
    previous = np.concatenate([[0.0], values[:-1]])
    steps_s = np.diff(time_s, prepend=0.0)
    return np.cumsum((values + previous) / 2 * steps_s)


def _random_walk(time_s: Array, noise: Array, identity: str) -> Uncertain:
    """The integral of noise, as a few independent steps of equal variance."""
    variance = np.cumsum((noise * np.diff(time_s, prepend=0.0)) ** 2)
    edges = np.linspace(0.0, variance[-1], _WALK_STEPS + 1)
    covariance = np.diag(np.diff(edges))
    steps = correlated(np.zeros(_WALK_STEPS), covariance, "electrical noise", identity=identity)
    walk = Uncertain(np.zeros(len(time_s)))
    for number in range(_WALK_STEPS):
        share_taken = np.interp(variance, edges[number : number + 2], [0.0, 1.0])
        walk = walk + steps[number] * share_taken
    return walk


def integral_error(time_s: Array, values: Uncertain, identity: str) -> Uncertain:
    """The error of `integral`. Shared errors are integrated, and noise adds up as a random walk."""
    shared_errors = {
        mode: integral(time_s, size * np.ones(len(time_s)))
        for mode, size in values.terms.items()
        if not mode.pointwise
    }
    walk = _random_walk(time_s, values.independent_u, identity)
    return Uncertain(np.zeros(len(time_s)), shared_errors) + walk


def current_slope(time_s: Array, current_A: Array) -> Array:
    """dI/dt, in A/s."""
    return np.gradient(current_A, time_s)


def fitted_impedance(
    time_s: Array, current_A: Array, voltage_V: Array, identity: str, *, heated: bool
) -> Impedance | None:
    """By least squares, or None if there are too few points. R is a polynomial of ∫I² dt.

    If the wire is `heated`, only the start is used, where dI/dt is large and R is small.
    """
    action = integral(time_s, current_A**2)
    if heated:
        end = int(np.searchsorted(action, _COLD_SHARE * action[-1]))
        degree = 2
    else:
        end = len(time_s) - 1
        degree = 1
    used = np.arange(2, end)
    if len(used) < _FEWEST_POINTS:
        return None

    warmth = action[used] / action[used[-1]]
    inductive = current_slope(time_s, current_A)[used]
    resistive = [current_A[used] * warmth**power for power in range(degree + 1)]
    design = np.array([inductive, *resistive]).T
    norms = np.linalg.norm(design, axis=0)
    solver = np.linalg.pinv(design / norms) / norms[:, None]
    coefficients = solver @ voltage_V[used]

    residuals_V = voltage_V[used] - design @ coefficients
    dof = len(used) - design.shape[1]
    u_H = np.sqrt(residuals_V @ residuals_V / dof * (solver[0] @ solver[0]))
    inductance_H = shared(
        coefficients[0], u_H, "inductive voltage", identity=identity, dof=dof, unit="H"
    )
    return Impedance(inductance_H, float(coefficients[1]))


def phase_deg(impedance: Impedance, time_s: Array, current_A: Array) -> Uncertain:
    """By how much the voltage leads the current, at the frequency at which a trial rings."""
    radians_per_s = np.linalg.norm(current_slope(time_s, current_A)) / np.linalg.norm(current_A)
    reactance_ohm = impedance.inductance_H * radians_per_s
    return np.arctan(reactance_ohm / impedance.resistance_ohm) * 180 / np.pi
