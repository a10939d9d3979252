"""Whether each phase's temperature follows its curve, and how it is then to be fitted."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.misfit import Misfit, polynomials
from kelvinlab.analysis.pulse.against_enthalpy import (
    HIGHEST_DEGREE,
    AgainstEnthalpy,
    as_a_solid,
    best_fit,
    own_noise,
    supported_degrees,
)
from kelvinlab.analysis.pulse.model import Phase, kind_of
from kelvinlab.analysis.uncertainty import Uncertain, shared

HIDDEN = 3.0  # a fit hides more of a smooth error than it shows
_CHECKS = {"solid": "solid transition", "plateau": "straight plateau", "liquid": "straight liquid"}
_RISING = (
    "the wire melts over a range, as an alloy does, or its surface changes; "
    "for an alloy, measure the emittance and set alloy = true"
)
_FALLING = "no melting does that, so the wire's surface changes, or its vapour dims the pyrometer"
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
    degree: int
    error_K: Real
    melting_error_K: Uncertain | float


def _bend_error(
    findings: Findings, name: str, bend: Evidence, enthalpy_kJ: Array, points: Array
) -> Uncertain | float:
    """If a phase leaves its curve, any smooth shape of that size may be wrong in it."""
    shapes_K = np.zeros((HIGHEST_DEGREE + 1, len(enthalpy_kJ)))
    shapes_K[:, points] = bend.size * polynomials(enthalpy_kJ[points], HIGHEST_DEGREE)
    seen = f"the {name}'s temperature leaves its curve by {bend.size:.2g} K"
    return findings.weigh(_CHECKS[name], bend, seen, _CAUSES[name], error=shapes_K, reach=HIDDEN)


def share_of_the_rise(
    enthalpy_kJ: Array, plateau: Array, fitted_share: float, touched: Array
) -> Array:
    """A line that rises by 1 along the whole plateau, at the `touched` points, and 0 elsewhere."""
    at_kJ = enthalpy_kJ[plateau]
    shares = np.zeros(len(enthalpy_kJ))
    shares[touched] = (enthalpy_kJ[touched] - at_kJ.mean()) * fitted_share / np.ptp(at_kJ)
    return shares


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
        f"{_RISING if rise_K > 0 else _FALLING}; melting is taken to start and end on that slope, "
        "and the melting temperature is the plateau's mean",
        error=abs(rise_K),
    )
    # What dims the plateau may go on to dim the liquid.
    touched = points if rise_K > 0 else np.arange(points[0], len(temperature.enthalpy_kJ))
    share_of_rise = share_of_the_rise(temperature.enthalpy_kJ, points, fitted_share, touched)
    # The slope may be the surface's and not the wire's, so it is trusted to half its size.
    error_K = rise_error_K * share_of_rise / 2
    degree = 1 if slope.likely else 0
    return _PlateauSlope(degree, error_K, melting_error_K=rise_error_K / np.sqrt(12))


def _melting_range(
    temperature: AgainstEnthalpy, points: Array, fitted_share: float
) -> _PlateauSlope | None:
    """An alloy's plateau rises, and may be curved. None if it falls, which no alloy explains."""
    at_kJ = temperature.enthalpy_kJ[points]
    from_middle_kJ = at_kJ - at_kJ.mean()
    slope = temperature.misfit(points, 0).along(from_middle_kJ)
    if slope.significant and slope.size < 0:
        return None
    range_K = abs(slope.size) * np.ptp(at_kJ) / fitted_share
    anywhere_K = shared(
        0.0, range_K / np.sqrt(12), "melting range", distribution="rectangular", unit="K"
    )
    is_curved = temperature.misfit(points, 1).along(from_middle_kJ**2).likely
    return _PlateauSlope(2 if is_curved else 1, 0.0, melting_error_K=anywhere_K)


def _rough_scatter_K(misfit: Misfit, noise_K: Array) -> float:
    """The part of a misfit that changes from each point to the next, beyond the noise."""
    return float(np.median(noise_K) * np.sqrt(max(misfit.rough_variance - 1, 0.0)))


def fit_phases(
    findings: Findings,
    enthalpy_kJ: Array,
    temperature_K: Uncertain,
    parts: Mapping[str, Array],
    plateau_share: float,
    is_alloy: bool,
) -> PhaseFits:
    """Test each phase's curve, and only then book what is left as scatter.

    `plateau_share` is how much of the plateau's length is in `parts`. If the wire `is_alloy`, a
    rising plateau is no fault.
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
        slope = None
        if kind_of(name) == "solid":
            tested = as_a_solid(enthalpy_kJ, temperature_K)
            degrees = supported_degrees(len(points))
        elif name == "plateau" and is_alloy:
            slope = _melting_range(measured, points, plateau_share)

        misfit = tested.misfit(points, slope.degree if slope else max(degrees))
        bend = misfit.any_shape()
        error_K = error_K + _bend_error(findings, kind_of(name), bend, enthalpy_kJ, points)

        if name == "plateau":
            slope = slope or _plateau_slope(findings, measured, points, plateau_share)
            error_K = error_K + slope.error_K
            melting_error_K = slope.melting_error_K
            degrees = [slope.degree]

        phases[name], left_K = best_fit(measured, points, degrees)
        if bend.significant:  # only what is rough counts as noise
            left_K = min(left_K, _rough_scatter_K(misfit, tested.noise[points]))
        scatter_K[points] = left_K
    return PhaseFits(phases, scatter_K, error_K, melting_error_K)
