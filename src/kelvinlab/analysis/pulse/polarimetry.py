"""From four detectors' signals to a surface's optical constants (section 3.8). The index is n − ik."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.uncertainty import nominal, stack, weighted_sum
from kelvinlab.errors import InputError

MATRIX_NAMES = tuple(f"F{row}{column}" for row in range(4) for column in range(4))
WORST_CONDITION = 1000.0


class Surface(NamedTuple):
    psi_deg: Real
    delta_deg: Real
    n: Real
    k: Real
    emittance: Real
    polarisation: Real


def generated_stokes(polarizer_deg: Real, retarder_deg: Real, retardance_deg: Real = 90.0) -> Array:
    """The normalised light from a polarizer and a retarder (Eq 3.23), a column a state. NaN is no retarder."""
    retarder = np.where(np.isnan(retarder_deg), polarizer_deg, retarder_deg)
    axis, lead, delay = (
        np.radians(2 * retarder),
        np.radians(2 * (retarder - polarizer_deg)),
        np.radians(retardance_deg),
    )
    along, across = np.cos(lead), -np.sin(lead) * np.cos(delay)
    s1, s2 = (
        along * np.cos(axis) - across * np.sin(axis),
        along * np.sin(axis) + across * np.cos(axis),
    )
    return np.array([np.ones_like(s1), s1, s2, np.sin(lead) * np.sin(delay)])


def inverse(matrix: Real) -> Real:
    """Of an instrument matrix, given row by row as 16 values; its errors are carried to first order."""
    values = np.reshape(nominal(matrix), (4, 4))
    if not np.linalg.cond(values) < WORST_CONDITION:
        raise InputError(
            "the instrument matrix is singular, or nearly: its four detectors do not fix a Stokes vector"
        )
    inverted = np.linalg.inv(values)
    change = stack(
        [weighted_sum(matrix - values.ravel(), row) for row in np.kron(inverted, inverted.T)]
    )
    return inverted.ravel() - change


def stokes(inverse_matrix: Real, signals: Sequence[Real]) -> list[Real]:
    """Eq 3.36."""
    return [
        sum(inverse_matrix[4 * row + column] * signals[column] for column in range(4))
        for row in range(4)
    ]


def ellipsometric_angles(reflected: Sequence[Real], incident: Sequence[float]) -> tuple[Real, Real]:
    """ψ and Δ in radians (Eqs 3.39 and 3.42)."""
    _, r1, r2, r3 = (part / reflected[0] for part in reflected)
    _, i1, i2, i3 = (part / incident[0] for part in incident)
    cos_2psi = (i1 - r1) / (1 - i1 * r1)
    return np.arctan2(np.sqrt(1 - cos_2psi**2), cos_2psi) / 2, np.arctan2(
        r2 * i3 - i2 * r3, i2 * r2 + i3 * r3
    )


def optical_constants(psi: Real, delta: Real, incidence_deg: Real) -> tuple[Real, Real]:
    """n and k (Eq 2.95), in real arithmetic so that errors can be carried through it."""
    angle, divisor = incidence_deg * np.pi / 180, 1 + np.sin(2 * psi) * np.cos(delta)
    x, y = (
        np.tan(angle) * part / divisor
        for part in (np.cos(2 * psi), np.sin(2 * psi) * np.sin(delta))
    )
    real, twice_nk = np.sin(angle) ** 2 * (1 + x * x - y * y), np.sin(angle) ** 2 * 2 * x * y
    n = np.sqrt((np.hypot(real, twice_nk) + real) / 2)
    return n, twice_nk / (2 * n)


def normal_emittance(n: Real, k: Real) -> Real:
    """One less the reflectance of Eq 2.102."""
    return 4 * n / ((n + 1) ** 2 + k * k)


def surface(
    inverse_matrix: Real, signals: Sequence[Real], incident: Sequence[float], incidence_deg: Real
) -> Surface:
    reflected = stokes(inverse_matrix, signals)
    psi, delta = ellipsometric_angles(reflected, incident)
    n, k = optical_constants(psi, delta, incidence_deg)
    polarisation = np.sqrt(sum(part * part for part in reflected[1:])) / reflected[0]
    return Surface(
        psi * 180 / np.pi, delta * 180 / np.pi, n, k, normal_emittance(n, k), polarisation
    )
