"""From four detectors' signals to a surface's optical constants (Boboridis 2001, section 3.8).

The complex index is n − ik. A matrix that may have errors is given row by row, as 16 values.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.uncertainty import nominal, stack, weighted_sum
from kelvinlab.errors import InputError

MATRIX_NAMES = tuple(f"F{row}{column}" for row in range(4) for column in range(4))
_WORST_CONDITION = 1000.0


class Surface(NamedTuple):
    """What a reflection shows. `polarisation` is the degree to which its light is polarised."""

    psi_deg: Real
    delta_deg: Real
    n: Real
    k: Real
    emittance: Real
    polarisation: Real


def generated_stokes(
    polarizer_deg: Array | float, retarder_deg: Array | float, retardance_deg: float = 90.0
) -> Array:
    """The normalised light from a polarizer and a retarder, a column for each state.

    For a quarter wave this is Boboridis 2001, Eq 3.23. A `retarder_deg` of NaN is no retarder.
    """
    fast_axis_deg = np.where(np.isnan(retarder_deg), polarizer_deg, retarder_deg)
    # Angles are doubled on the Poincaré sphere.
    axis = np.radians(2 * fast_axis_deg)
    lead = np.radians(2 * (fast_axis_deg - polarizer_deg))
    retardance = np.radians(retardance_deg)
    along_axis = np.cos(lead)
    across_axis = -np.sin(lead) * np.cos(retardance)
    s1 = along_axis * np.cos(axis) - across_axis * np.sin(axis)
    s2 = along_axis * np.sin(axis) + across_axis * np.cos(axis)
    s3 = np.sin(lead) * np.sin(retardance)
    return np.array([np.ones_like(s1), s1, s2, s3])


def is_singular(matrix: Array) -> bool:
    """Whether a 4 × 4 matrix is too near to singular to be used."""
    return not np.linalg.cond(matrix) < _WORST_CONDITION


def inverse(matrix: Real) -> Real:
    """Of an instrument matrix F. Its errors are carried to first order, as −F⁻¹ δF F⁻¹."""
    values = np.reshape(nominal(matrix), (4, 4))
    if is_singular(values):
        raise InputError(
            "the instrument matrix is singular, or nearly: "
            "its four detectors do not fix a Stokes vector"
        )
    inverted = np.linalg.inv(values)
    errors = matrix - values.ravel()
    sensitivities = np.kron(inverted, inverted.T)
    change = stack([weighted_sum(errors, row) for row in sensitivities])
    return inverted.ravel() - change


def stokes(inverse_matrix: Real, signals: Sequence[Real]) -> list[Real]:
    """The Stokes vector of the light that gave these signals (Boboridis 2001, Eq 3.36)."""

    def parameter(row: int) -> Real:
        return sum(inverse_matrix[4 * row + column] * signals[column] for column in range(4))

    return [parameter(row) for row in range(4)]


def normalised(stokes_vector: Sequence[Real]) -> list[Real]:
    """The last three Stokes parameters over the flux (Boboridis 2001, Eq 3.62)."""
    flux, *polarised = stokes_vector
    return [parameter / flux for parameter in polarised]


def length(parameters: Sequence[Real]) -> Real:
    """Of a vector whose parts may have errors."""
    return np.sqrt(sum(parameter * parameter for parameter in parameters))


def ellipsometric_angles(reflected: Sequence[Real], incident: Sequence[float]) -> tuple[Real, Real]:
    """ψ and Δ in radians, from two Stokes vectors (Boboridis 2001, Eqs 3.39 and 3.42)."""
    r1, r2, r3 = normalised(reflected)
    i1, i2, i3 = normalised(incident)
    cos_2psi = (i1 - r1) / (1 - i1 * r1)
    psi = np.arctan2(np.sqrt(1 - cos_2psi**2), cos_2psi) / 2
    delta = np.arctan2(r2 * i3 - i2 * r3, i2 * r2 + i3 * r3)
    return psi, delta


def optical_constants(psi: Real, delta: Real, incidence_deg: Real) -> tuple[Real, Real]:
    """n and k (Boboridis 2001, Eq 2.95), in real arithmetic so that it can carry errors.

    Squared, that equation is (n − ik)² = sin²θ (1 + w²), where w = tan θ (1 − q) / (1 + q) and
    q = tan ψ exp(iΔ).
    """
    incidence = incidence_deg * np.pi / 180
    divisor = 1 + np.sin(2 * psi) * np.cos(delta)
    w_real = np.tan(incidence) * np.cos(2 * psi) / divisor
    w_imaginary = -np.tan(incidence) * (np.sin(2 * psi) * np.sin(delta)) / divisor
    sine_squared = np.sin(incidence) ** 2
    n2_less_k2 = sine_squared * (1 + w_real * w_real - w_imaginary * w_imaginary)
    twice_nk = -sine_squared * 2 * w_real * w_imaginary
    n = np.sqrt((np.hypot(n2_less_k2, twice_nk) + n2_less_k2) / 2)
    return n, twice_nk / (2 * n)


def normal_emittance(n: Real, k: Real) -> Real:
    """One less the reflectance at normal incidence (Boboridis 2001, Eq 2.102)."""
    return 4 * n / ((n + 1) ** 2 + k * k)


def surface(
    inverse_matrix: Real, signals: Sequence[Real], incident: Sequence[float], incidence_deg: Real
) -> Surface:
    """From the four signals of light whose Stokes vector was `incident` before it was reflected."""
    reflected = stokes(inverse_matrix, signals)
    psi, delta = ellipsometric_angles(reflected, incident)
    n, k = optical_constants(psi, delta, incidence_deg)
    return Surface(
        psi_deg=psi * 180 / np.pi,
        delta_deg=delta * 180 / np.pi,
        n=n,
        k=k,
        emittance=normal_emittance(n, k),
        polarisation=length(reflected[1:]) / reflected[0],
    )
