"""A quantity against enthalpy, and the polynomial that its points support."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import Polynomial

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.misfit import Misfit, polynomials
from kelvinlab.analysis.checks.scatter import unexplained
from kelvinlab.analysis.pulse.model import Phase
from kelvinlab.analysis.uncertainty import Uncertain, shared

HIGHEST_DEGREE = 4
_UNEVEN_SOLID_K = 0.4  # no solid follows a polynomial more closely, however little noise there is
_REWEIGHTINGS = 3
_NEIGHBOURHOOD = 0.05  # of a phase's points, over which a misfit's local size is taken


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


def with_a_further_term(fit: Phase) -> Phase:
    """One degree higher, if the points support that.

    A term that one shot's noise hides is missed alike in every shot, and is in no budget. Once it
    is fitted, it is noise, which is in the budget and averages down.
    """
    if 2 * (fit.degree + 1) >= len(fit.points):
        return fit
    return replace(fit, degree=fit.degree + 1)


def missed_by_the_curve(
    measured: AgainstEnthalpy, points: Array, degree: int, row: str
) -> Uncertain | float:
    """At every point, the error of taking a polynomial for these points. All shots share it.

    Its size is what the polynomial leaves beyond the noise: nearby, or else on average.
    """
    at_kJ = measured.enthalpy_kJ[points]
    values = measured.values.value[points]
    noise = measured.noise[points]
    left = values - Polynomial.fit(at_kJ, values, degree)(at_kJ)
    dof = len(points) - degree - 1
    if dof < 1 or not unexplained(float(np.sum((left / noise) ** 2)) / dof, 1.0, dof):
        return 0.0
    surplus = left**2 - noise**2
    places = np.arange(len(points))
    nearness = np.exp(-np.abs(places[:, None] - places) / (_NEIGHBOURHOOD * len(points)))
    nearby = nearness @ surplus / nearness.sum(axis=1)
    sizes = np.zeros(len(measured.enthalpy_kJ))
    sizes[points] = np.sqrt(np.maximum(nearby, max(surplus.mean(), 0.0)))
    return sizes * shared(0.0, 1.0, row, identity=row, unit="")
