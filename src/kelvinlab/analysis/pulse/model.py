"""The measurement model of a shot (Boboridis 2001, chapter 4).

Everything is fitted against the measured enthalpy. The error of its scale is applied afterwards.
Its other errors enter as the errors of temperature and resistivity that they amount to.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.pulse.wire_thermometer import WireThermometer
from kelvinlab.analysis.uncertainty import mean, polynomial_fit

LORENZ_W_OHM_PER_K2 = 2.45e-8
HIGHEST_RESISTIVITY_DEGREE = 2
_NEWTON_STEPS = 5


@dataclass(frozen=True)
class Phase:
    """The points of the solid, the plateau or the liquid, and how their temperatures are fitted."""

    points: Array
    weights: Array
    degree: int


@dataclass(frozen=True)
class Transition:
    """Between two solid phases. Its temperature is the mean at `points`, with a further error."""

    below: str
    above: str
    points: Array
    error_K: Real


def kind_of(phase: str) -> str:
    """`solid`, `plateau` or `liquid`. A solid below a transition has that one's number."""
    return phase.rstrip("0123456789")


@dataclass(frozen=True)
class EnthalpyCurve:
    """A polynomial in the enthalpy less `origin_kJ`, with its lowest power first."""

    coefficients: Sequence[Real]
    origin_kJ: float

    @classmethod
    def through(
        cls, enthalpy_kJ: Array, values: Real, degree: int, weights: Array | None = None
    ) -> Self:
        """By least squares."""
        origin_kJ = enthalpy_kJ.mean()
        return cls(polynomial_fit(enthalpy_kJ - origin_kJ, values, degree, weights), origin_kJ)

    def __call__(self, enthalpy_kJ: Real) -> Real:
        total: Real = 0.0
        for coefficient in reversed(self.coefficients):
            total = total * (enthalpy_kJ - self.origin_kJ) + coefficient
        return total

    def slope(self, enthalpy_kJ: Real) -> Real:
        terms = [power * coefficient for power, coefficient in enumerate(self.coefficients)]
        derivative = EnthalpyCurve(terms[1:], self.origin_kJ)
        return derivative(enthalpy_kJ)

    def meeting(self, other: "EnthalpyCurve", near_kJ: Real) -> Real:
        """The enthalpy at which it crosses another, by Newton's method."""
        for _ in range(_NEWTON_STEPS):
            gap = self(near_kJ) - other(near_kJ)
            near_kJ = near_kJ - gap / (self.slope(near_kJ) - other.slope(near_kJ))
        return near_kJ

    def reaching(self, value: Real, near_kJ: Real) -> Real:
        """The enthalpy at which it takes this value."""
        return self.meeting(EnthalpyCurve([value], 0.0), near_kJ)


@dataclass(frozen=True)
class Shot:
    """The model's inputs, at the points where the wire is hot enough to be seen.

    enthalpy_kJ: per mole, and without errors.
    enthalpy_scale: a factor of 1 that has the error of the enthalpy's scale.
    resistivity: in µΩ cm, at the cold wire's dimensions.
    error_K: at each point, all the errors of temperature but the thermometer's own.
    melting_error_K: a further error of the melting temperature alone.
    known_melting_K: a stated melting point, which then gives the emittance.
    melt_start_kJ: where melting starts, if that is not where the solid meets the plateau.
    """

    enthalpy_kJ: Array
    enthalpy_scale: Real
    resistivity: Real
    thermometer: WireThermometer
    phases: Mapping[str, Phase]
    error_K: Real = 0.0
    melting_error_K: Real = 0.0
    known_melting_K: Real = None
    melt_start_kJ: Real = None
    transitions: Sequence[Transition] = ()


def thermometry(shot: Shot) -> tuple[Real, dict[str, Real]]:
    """The temperature at each point, and the results that are means over a phase."""
    thermometer = shot.thermometer
    radiance_K, emittance, true_K = thermometer.temperatures()
    plateau = shot.phases.get("plateau")
    if plateau is None:
        return true_K + shot.error_K, {}

    plateau_radiance_K = mean(radiance_K[plateau.points], plateau.weights)
    results = {"melting_radiance_temperature": plateau_radiance_K}
    liquid = shot.phases.get("liquid")
    if shot.known_melting_K is not None:
        emittance = thermometer.band.emittance(plateau_radiance_K, shot.known_melting_K)
        true_K = thermometer.band.true_temperature(radiance_K, emittance)
        results["emittance_melting"] = emittance
        if liquid:
            results["emittance_liquid"] = emittance
    elif thermometer.reflection:
        results["emittance_melting"] = mean(emittance[plateau.points])
        if liquid:
            results["emittance_liquid"] = mean(emittance[liquid.points])

    true_K = true_K + shot.error_K
    plateau_K = mean(true_K[plateau.points], plateau.weights)
    results["melting_temperature"] = plateau_K + shot.melting_error_K
    return true_K, results


def temperature_curves(shot: Shot, temperature_K: Real) -> dict[str, EnthalpyCurve]:
    """Of each phase (Boboridis 2001, section 4.4)."""
    curves = {}
    for name, phase in shot.phases.items():
        curves[name] = EnthalpyCurve.through(
            shot.enthalpy_kJ[phase.points], temperature_K[phase.points], phase.degree, phase.weights
        )
    return curves


def resistivity_degree(name: str, phase: Phase) -> int:
    """A solid's resistivity may bend where its temperature does not."""
    if kind_of(name) == "solid" and len(phase.points) > 2 * HIGHEST_RESISTIVITY_DEGREE:
        return HIGHEST_RESISTIVITY_DEGREE
    return min(phase.degree, HIGHEST_RESISTIVITY_DEGREE)


def resistivity_curves(shot: Shot) -> dict[str, EnthalpyCurve]:
    """Of each solid and the liquid."""
    curves = {}
    for name, phase in shot.phases.items():
        if name != "plateau":
            degree = resistivity_degree(name, phase)
            curves[name] = EnthalpyCurve.through(
                shot.enthalpy_kJ[phase.points], shot.resistivity[phase.points], degree
            )
    return curves


def ends_of_melting(shot: Shot, temperature: Mapping[str, EnthalpyCurve]) -> dict[str, Real]:
    """The enthalpies at which the solid's and the liquid's curves meet the plateau."""
    ends_kJ = {}
    for name, nearest in (("solid", -1), ("liquid", 0)):
        if name in temperature and "plateau" in temperature:
            near_kJ = shot.enthalpy_kJ[shot.phases[name].points[nearest]]
            ends_kJ[name] = temperature[name].meeting(temperature["plateau"], near_kJ)
    if shot.melt_start_kJ is not None:
        ends_kJ["solid"] = shot.melt_start_kJ
    return ends_kJ


def _mean_heat_capacity(shot: Shot, name: str, temperature: EnthalpyCurve) -> dict[str, Real]:
    """In J mol⁻¹ K⁻¹ (Boboridis 2001, Eq 4.6), with the range over which a phase was fitted."""
    first_kJ, last_kJ = shot.enthalpy_kJ[shot.phases[name].points[[0, -1]]]
    first_K = temperature(first_kJ)
    last_K = temperature(last_kJ)
    gain_J = 1000 * shot.enthalpy_scale * (last_kJ - first_kJ)
    return {
        f"heat_capacity_{name}": gain_J / (last_K - first_K),
        f"heat_capacity_{name}_from": first_K,
        f"heat_capacity_{name}_to": last_K,
    }


def _melting_range(shot: Shot, temperature_K: Real, ends_kJ: Mapping[str, Real]) -> dict[str, Real]:
    """The solidus and the liquidus: the plateau at its ends, on a curve that may always slope."""
    if not ends_kJ:
        return {}
    plateau = shot.phases["plateau"]
    curve = EnthalpyCurve.through(
        shot.enthalpy_kJ[plateau.points],
        temperature_K[plateau.points],
        max(plateau.degree, 1),
        plateau.weights,
    )
    return {f"{name}us_temperature": curve(end_kJ) for name, end_kJ in ends_kJ.items()}


def _solid_transitions(
    shot: Shot, temperature_K: Real, curves: Mapping[str, EnthalpyCurve]
) -> dict[str, Real]:
    """Each one's enthalpy is the gap between the curves on its sides, at its temperature."""
    results = {}
    for number, transition in enumerate(shot.transitions, start=1):
        halt_K = mean(temperature_K[transition.points]) + transition.error_K
        last_below = shot.phases[transition.below].points[-1]
        first_above = shot.phases[transition.above].points[0]
        start_kJ = curves[transition.below].reaching(halt_K, shot.enthalpy_kJ[last_below])
        end_kJ = curves[transition.above].reaching(halt_K, shot.enthalpy_kJ[first_above])
        results[f"transition{number}.temperature"] = halt_K
        results[f"transition{number}.enthalpy"] = shot.enthalpy_scale * (end_kJ - start_kJ)
    return results


def melting(shot: Shot) -> dict[str, Real]:
    """The scalar results that the shot's phases allow."""
    temperature_K, results = thermometry(shot)
    temperature = temperature_curves(shot, temperature_K)
    resistivity = resistivity_curves(shot)
    ends_kJ = ends_of_melting(shot, temperature)
    for name, end in (("solid", "start"), ("liquid", "end")):
        if name in temperature:
            results |= _mean_heat_capacity(shot, name, temperature[name])
        if name in ends_kJ:
            results[f"enthalpy_melt_{end}"] = shot.enthalpy_scale * ends_kJ[name]
            results[f"resistivity_melt_{end}"] = resistivity[name](ends_kJ[name])
    if "solid" in ends_kJ and "liquid" in ends_kJ:
        results["heat_of_fusion"] = shot.enthalpy_scale * (ends_kJ["liquid"] - ends_kJ["solid"])
    results |= _melting_range(shot, temperature_K, ends_kJ)
    return results | _solid_transitions(shot, temperature_K, temperature)


def thermal_conductivity(temperature_K: Real, corrected_resistivity: Real) -> Real:
    """In W m⁻¹ K⁻¹, from µΩ cm that are corrected for expansion (Boboridis 2001, Eq 4.7)."""
    return LORENZ_W_OHM_PER_K2 * temperature_K / (1e-8 * corrected_resistivity)


def thermal_diffusivity(
    temperature_K: Real, resistivity: Real, heat_capacity: Real, molar_volume_m3: Real
) -> Real:
    """In cm² s⁻¹ (Boboridis 2001, Eq 4.8).

    Expansion cancels, so the resistivity and the volume are those of the cold wire's dimensions.
    """
    conductivity = thermal_conductivity(temperature_K, resistivity)
    return 1e4 * conductivity * molar_volume_m3 / heat_capacity
