"""Whether each phase's temperature follows its curve, and how it is then to be fitted."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.misfit import Misfit, polynomials
from kelvinlab.analysis.checks.scatter import unexplained
from kelvinlab.analysis.pulse.model import Phase
from kelvinlab.analysis.uncertainty import Uncertain

HIDDEN = 3.0  # a fit hides more of a smooth error than it shows
_HIGHEST_DEGREE = 4
_FEWEST_ABOVE_A_STEP = 8
_UNEVEN_SOLID_K = 0.4  # no solid follows a polynomial more closely, however little noise there is
_REWEIGHTINGS = 3
_CHECKS = {"solid": "solid transition", "plateau": "straight plateau", "liquid": "straight liquid"}
_CAUSES = {
    "solid": (
        "it has a solid transition, the start of melting is rounded, "
        "or the pyrometer picks something up; set solid_range_K clear of that"
    ),
    "plateau": (
        "it is rounded or uneven: the pyrometer is slow, the wire melts unevenly, "
        "or its surface changes"
    ),
    "liquid": (
        "the end of melting is rounded, the wire deforms or boils, or the pyrometer is clipped; "
        "set liquid_range_K clear of that"
    ),
}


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


@dataclass(frozen=True)
class PhaseFits:
    """How each phase is to be fitted, and what its tests have found.

    scatter_K: what each point scatters by, beyond its noise.
    error_K: the errors that the checks add at each point.
    melting_error_K: what they add to the melting temperature alone.
    """

    phases: dict[str, Phase]
    scatter_K: Array
    error_K: Real
    melting_error_K: Uncertain | float


@dataclass(frozen=True)
class _PlateauSlope:
    is_likely: bool
    error_K: Real
    melting_error_K: Uncertain | float


def own_noise(quantity: Uncertain) -> Array:
    """Of each point. It is never 0, so that it can be divided by."""
    return np.maximum(quantity.independent_u, 1e-6)


def _solid_degrees(count: int) -> list[int]:
    """Those that so many points can support."""
    highest = min(max((count - 1) // 2, 1), _HIGHEST_DEGREE)
    return list(range(1, highest + 1))


def _above_a_transition(findings: Findings, solid: AgainstEnthalpy, points: Array) -> Array:
    """The solid's points from its last step up, if that leaves a sound curve."""

    def misfit(part: Array) -> Misfit:
        return solid.misfit(part, max(_solid_degrees(len(part))))

    step = misfit(points).step()
    if not step.significant or step.place is None:
        return points
    from_step = points[step.place]
    above = from_step[2:]
    if len(above) < _FEWEST_ABOVE_A_STEP or misfit(above).any_shape().likely:
        return points
    near_K = solid.values.value[from_step[0]]
    findings.mend(
        "solid transition",
        step,
        f"the solid's temperature steps by {step.size:+.2g} K near {near_K:.0f} K",
        "that is a solid transition, or a change of the pyrometer's gain; "
        "the solid is fitted only above it",
    )
    return above


def _bend_error(
    findings: Findings, name: str, bend: Evidence, enthalpy_kJ: Array, points: Array
) -> Uncertain | float:
    """If a phase leaves its curve, any smooth shape of that size may be wrong in it."""
    shapes_K = np.zeros((_HIGHEST_DEGREE + 1, len(enthalpy_kJ)))
    shapes_K[:, points] = bend.size * polynomials(enthalpy_kJ[points], _HIGHEST_DEGREE)
    seen = f"the {name}'s temperature leaves its curve by {bend.size:.2g} K"
    return findings.weigh(_CHECKS[name], bend, seen, _CAUSES[name], error=shapes_K, reach=HIDDEN)


def _plateau_slope(
    findings: Findings, temperature: AgainstEnthalpy, points: Array, fitted_share: float
) -> _PlateauSlope:
    """Whether the plateau slopes, and the errors that this brings."""
    at_kJ = temperature.enthalpy_kJ[points]
    from_middle_kJ = at_kJ - at_kJ.mean()
    slope = temperature.misfit(points, 0).along(from_middle_kJ)
    rise_K = slope.size * np.ptp(at_kJ) / fitted_share
    rise_error_K = findings.weigh(
        "level plateau",
        slope,
        f"the plateau slopes by {rise_K:+.2g} K from end to end",
        "the wire melts over a range, as an alloy does, or its surface changes; melting is taken "
        "to start and end on that slope, and the melting temperature is the plateau's mean",
        error=abs(rise_K),
    )
    share_of_rise = np.zeros(len(temperature.enthalpy_kJ))
    share_of_rise[points] = from_middle_kJ * fitted_share / np.ptp(at_kJ)
    # The slope may be the surface's and not the wire's, so it is trusted to half its size.
    error_K = rise_error_K * share_of_rise / 2
    return _PlateauSlope(slope.likely, error_K, melting_error_K=rise_error_K / np.sqrt(12))


def _best_fit(
    temperature: AgainstEnthalpy, points: Array, degrees: list[int]
) -> tuple[Phase, float]:
    """The lowest degree that no higher one clearly beats, and the scatter beyond the noise in K."""
    at_kJ = temperature.enthalpy_kJ[points]
    values_K = temperature.values.value[points]
    noise_K = temperature.noise[points]

    def chi_squared(degree: int, sigma_K: Array) -> float:
        curve = Polynomial.fit(at_kJ, values_K, degree, w=1 / sigma_K)
        return float(np.sum(((values_K - curve(at_kJ)) / sigma_K) ** 2))

    scatter_K = 0.0
    for _ in range(_REWEIGHTINGS):
        sigma_K = np.hypot(noise_K, scatter_K)
        squares = {degree: chi_squared(degree, sigma_K) for degree in degrees}
        best = min(degrees, key=lambda degree: squares[degree] + 2 * degree)  # Akaike's criterion
        dof = len(points) - best - 1
        surplus = unexplained(squares[best] / dof, 1.0, dof)
        if not surplus:
            break
        scatter_K = float(np.sqrt(scatter_K**2 + surplus / np.mean(sigma_K**-2.0)))
    weights = np.hypot(noise_K, scatter_K) ** -2.0
    return Phase(points, weights, best), scatter_K


def _rough_scatter_K(misfit: Misfit, noise_K: Array) -> float:
    """The part of a misfit that changes from each point to the next, beyond the noise."""
    return float(np.median(noise_K) * np.sqrt(max(misfit.rough_variance - 1, 0.0)))


def fit_phases(
    findings: Findings,
    enthalpy_kJ: Array,
    temperature_K: Uncertain,
    parts: Mapping[str, Array],
    plateau_share: float,
) -> PhaseFits:
    """Test each phase's curve, and only then book what is left as scatter.

    `plateau_share` is how much of the plateau's length is in `parts`.
    """
    noise_K = own_noise(temperature_K)
    measured = AgainstEnthalpy(enthalpy_kJ, temperature_K, noise_K)
    phases = {}
    scatter_K = np.zeros(len(enthalpy_kJ))
    error_K: Real = 0.0
    melting_error_K: Uncertain | float = 0.0
    for name, points in parts.items():
        tested = measured
        degrees = [1]
        if name == "solid":
            tested = AgainstEnthalpy(enthalpy_kJ, temperature_K, np.hypot(noise_K, _UNEVEN_SOLID_K))
            points = _above_a_transition(findings, tested, points)
            degrees = _solid_degrees(len(points))

        misfit = tested.misfit(points, max(degrees))
        bend = misfit.any_shape()
        error_K = error_K + _bend_error(findings, name, bend, enthalpy_kJ, points)

        if name == "plateau":
            slope = _plateau_slope(findings, measured, points, plateau_share)
            error_K = error_K + slope.error_K
            melting_error_K = slope.melting_error_K
            degrees = [1] if slope.is_likely else [0]

        phases[name], left_K = _best_fit(measured, points, degrees)
        if bend.significant:  # only what is rough counts as noise
            left_K = min(left_K, _rough_scatter_K(misfit, tested.noise[points]))
        scatter_K[points] = left_K
    return PhaseFits(phases, scatter_K, error_K, melting_error_K)
