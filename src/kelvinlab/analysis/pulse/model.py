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


def thermometry(shot: Shot) -> tuple[Real, dict[str, Real]]:
    """The temperature at each point, and the results that are means over a phase."""
    thermometer = shot.thermometer
    radiance_K, emittance, true_K = thermometer.temperatures()
    plateau = shot.phases.get("plateau")
    if plateau is None:
        return true_K + shot.error_K, {}

    plateau_radiance_K = mean(radiance_K[plateau.points], plateau.weights)
    results = {"melting_radiance_temperature": plateau_radiance_K}
    if shot.known_melting_K is not None:
        emittance = thermometer.band.emittance(plateau_radiance_K, shot.known_melting_K)
        true_K = thermometer.band.true_temperature(radiance_K, emittance)
        results["emittance_liquid"] = emittance
    elif thermometer.reflection:
        molten = shot.phases.get("liquid", plateau)
        results["emittance_liquid"] = mean(emittance[molten.points])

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


def resistivity_curves(shot: Shot) -> dict[str, EnthalpyCurve]:
    """Of the solid and the liquid."""
    curves = {}
    for name, phase in shot.phases.items():
        if name != "plateau":
            degree = min(phase.degree, HIGHEST_RESISTIVITY_DEGREE)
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


def _mean_heat_capacity(shot: Shot, phase: Phase, temperature: EnthalpyCurve) -> Real:
    """In J mol⁻¹ K⁻¹, over a phase's fitted range (Boboridis 2001, Eq 4.6)."""
    first_kJ = shot.enthalpy_kJ[phase.points[0]]
    last_kJ = shot.enthalpy_kJ[phase.points[-1]]
    rise_K = temperature(last_kJ) - temperature(first_kJ)
    return 1000 * shot.enthalpy_scale * (last_kJ - first_kJ) / rise_K


def melting(shot: Shot) -> dict[str, Real]:
    """The scalar results that the shot's phases allow."""
    temperature_K, results = thermometry(shot)
    temperature = temperature_curves(shot, temperature_K)
    resistivity = resistivity_curves(shot)
    ends_kJ = ends_of_melting(shot, temperature)
    for name, end in (("solid", "start"), ("liquid", "end")):
        if name in temperature:
            phase = shot.phases[name]
            results[f"heat_capacity_{name}"] = _mean_heat_capacity(shot, phase, temperature[name])
        if name in ends_kJ:
            results[f"enthalpy_melt_{end}"] = shot.enthalpy_scale * ends_kJ[name]
            results[f"resistivity_melt_{end}"] = resistivity[name](ends_kJ[name])
    if "solid" in ends_kJ and "liquid" in ends_kJ:
        results["heat_of_fusion"] = shot.enthalpy_scale * (ends_kJ["liquid"] - ends_kJ["solid"])
    return results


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
