"""A quantity against enthalpy, and the polynomial that its points support."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.misfit import Misfit, polynomials
from kelvinlab.analysis.checks.scatter import unexplained
from kelvinlab.analysis.pulse.model import Phase
from kelvinlab.analysis.uncertainty import Uncertain

HIGHEST_DEGREE = 4
_UNEVEN_SOLID_K = 0.4  # no solid follows a polynomial more closely, however little noise there is
_REWEIGHTINGS = 3


@dataclass(frozen=True)
class AgainstEnthalpy:
    """A quantity at each point, with the noise that a test allows it."""

    enthalpy_kJ: Array
    values: Uncertain
    noise: Array

    def misfit(self, points: Array, degree: int) -> Misfit:
        """What a polynomial leaves of these points."""
        at_kJ = self.enthalpy_kJ[points]
        return Misfit(at_kJ, self.values[points], self.noise[points], polynomials(at_kJ, degree))


def own_noise(quantity: Uncertain) -> Array:
    """Of each point. It is never 0, so that it can be divided by."""
    return np.maximum(quantity.independent_u, 1e-6)


def supported_degrees(count: int) -> list[int]:
    """Those that so many points can support."""
    highest = min(max((count - 1) // 2, 1), HIGHEST_DEGREE)
    return list(range(1, highest + 1))


def as_a_solid(enthalpy_kJ: Array, temperature_K: Uncertain) -> AgainstEnthalpy:
    """The temperature, with the noise that a test allows a solid."""
    noise_K = np.hypot(own_noise(temperature_K), _UNEVEN_SOLID_K)
    return AgainstEnthalpy(enthalpy_kJ, temperature_K, noise_K)


def best_fit(measured: AgainstEnthalpy, points: Array, degrees: list[int]) -> tuple[Phase, float]:
    """The lowest degree that no higher one clearly beats, and the scatter beyond the noise."""
    at_kJ = measured.enthalpy_kJ[points]
    values = measured.values.value[points]
    noise = measured.noise[points]

    def chi_squared(degree: int, sigma: Array) -> float:
        curve = Polynomial.fit(at_kJ, values, degree, w=1 / sigma)
        return float(np.sum(((values - curve(at_kJ)) / sigma) ** 2))

    scatter = 0.0
    for _ in range(_REWEIGHTINGS):
        sigma = np.hypot(noise, scatter)
        squares = {degree: chi_squared(degree, sigma) for degree in degrees}
        best = min(degrees, key=lambda degree: squares[degree] + 2 * degree)  # Akaike's criterion
        dof = len(points) - best - 1
        surplus = unexplained(squares[best] / dof, 1.0, dof)
        if not surplus:
            break
        scatter = float(np.sqrt(scatter**2 + surplus / np.mean(sigma**-2.0)))
    weights = np.hypot(noise, scatter) ** -2.0
    return Phase(points, weights, best), scatter
