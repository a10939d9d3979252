"""The measurement model of a shot (chapter 4).

Everything is fitted against the measured enthalpy. The error of its scale is applied afterwards, and its other errors
enter as the errors of temperature and resistivity that they amount to.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.pulse import polarimetry
from kelvinlab.analysis.pulse.pyrometry import Optics
from kelvinlab.analysis.uncertainty import mean, polynomial_fit

LORENZ_W_OHM_PER_K2 = 2.45e-8


@dataclass(frozen=True)
class Gain:
    """One of the pyrometer's outputs. `share` is 1 at the points where it is the better one, and 0 elsewhere."""

    signal_V: Real
    share: Array
    calibration_K: Real
    calibration_V: Real


@dataclass(frozen=True)
class Reflection:
    inverse_matrix: Real
    signals: Sequence[Real]
    incident: Sequence[float]
    incidence_deg: Real

    def surface(self) -> polarimetry.Surface:
        return polarimetry.surface(
            self.inverse_matrix, self.signals, self.incident, self.incidence_deg
        )


@dataclass(frozen=True)
class Thermometer:
    """`transmission` is the signal from the wire over that from the lamp at equal radiance temperatures.

    The emittance is the `reflection`'s times `emittance`; without one, `emittance` itself; and if that is None
    too, temperatures are radiance temperatures.
    """

    optics: Optics
    gains: Sequence[Gain]
    transmission: Real
    reflection: Reflection | None
    emittance: Real

    def radiance_K(self) -> Real:
        radiance = sum(
            g.share * g.signal_V / g.calibration_V * self.optics.radiance(g.calibration_K)
            for g in self.gains
        )
        return self.optics.temperature(radiance / self.transmission)

    def temperatures(self) -> tuple[Real, Real, Real]:
        """The radiance temperature, the emittance and the true temperature."""
        radiance_K = self.radiance_K()
        emittance = (
            self.reflection.surface().emittance * self.emittance
            if self.reflection
            else self.emittance
        )
        return (
            radiance_K,
            emittance,
            radiance_K
            if emittance is None
            else self.optics.true_temperature(radiance_K, emittance),
        )


@dataclass(frozen=True)
class Phase:
    """The points of the solid, the plateau or the liquid, and how they are fitted."""

    points: Array
    weights: Array
    degree: int


@dataclass(frozen=True)
class Curve:
    """A polynomial in enthalpy."""

    coefficients: Sequence[Real]
    origin: float

    @classmethod
    def through(
        cls, x: Array, y: Real, phase: Phase, degree: int, weighted: bool = True
    ) -> "Curve":
        at = x[phase.points]
        return cls(
            polynomial_fit(
                at - at.mean(), y[phase.points], degree, phase.weights if weighted else None
            ),
            at.mean(),
        )

    def __call__(self, x: Real) -> Real:
        total: Real = 0.0
        for coefficient in self.coefficients[::-1]:
            total = total * (x - self.origin) + coefficient
        return total

    def slope(self, x: Real) -> Real:
        return Curve([power * c for power, c in enumerate(self.coefficients)][1:], self.origin)(x)

    def meeting(self, other: "Curve", near: Real) -> Real:
        """Where it crosses another, by Newton's method."""
        for _ in range(5):
            near = near - (self(near) - other(near)) / (self.slope(near) - other.slope(near))
        return near

    def reaching(self, y: Real, near: Real) -> Real:
        """Where it takes the value `y`."""
        return self.meeting(Curve([y], 0.0), near)


@dataclass(frozen=True)
class Shot:
    """`enthalpy_kJ` is per mole, and nominal. `error_K` is all that the thermometer's own errors leave out."""

    enthalpy_kJ: Array
    enthalpy_scale: Real
    resistivity: Real
    thermometer: Thermometer
    phases: Mapping[str, Phase]
    error_K: Real = 0.0
    melting_error_K: Real = 0.0
    known_melting_K: Real = None
    melt_start_kJ: Real = None


def fitted_curves(shot: Shot) -> tuple[dict[str, Real], dict[str, Curve], dict[str, Curve]]:
    """The plateau's values, and temperature and resistivity as functions of enthalpy."""
    x, plateau, results = shot.enthalpy_kJ, shot.phases.get("plateau"), {}
    radiance_K, emittance, kelvin = shot.thermometer.temperatures()
    if plateau:
        results["melting_radiance_temperature"] = mean(radiance_K[plateau.points], plateau.weights)
        if shot.known_melting_K is not None:
            optics = shot.thermometer.optics
            emittance = optics.radiance(results["melting_radiance_temperature"]) / optics.radiance(
                shot.known_melting_K
            )
            results["emittance_liquid"], kelvin = (
                emittance,
                optics.true_temperature(radiance_K, emittance),
            )
        elif shot.thermometer.reflection:
            results["emittance_liquid"] = mean(emittance[shot.phases.get("liquid", plateau).points])
    kelvin = kelvin + shot.error_K
    if plateau:
        results["melting_temperature"] = (
            mean(kelvin[plateau.points], plateau.weights) + shot.melting_error_K
        )
    sloping = {name: phase for name, phase in shot.phases.items() if name != "plateau"}
    temperature = {
        name: Curve.through(x, kelvin, phase, phase.degree) for name, phase in shot.phases.items()
    }
    resistivity = {
        name: Curve.through(x, shot.resistivity, p, min(p.degree, 2), weighted=False)
        for name, p in sloping.items()
    }
    return results, temperature, resistivity


def ends_of_melting(shot: Shot, temperature: Mapping[str, Curve]) -> dict[str, Real]:
    """The enthalpies at which the solid's and the liquid's curves meet the plateau."""
    ends = {}
    for name, nearest in (("solid", -1), ("liquid", 0)):
        if name in temperature and "plateau" in temperature:
            near = shot.enthalpy_kJ[shot.phases[name].points[nearest]]
            ends[name] = temperature[name].meeting(temperature["plateau"], near)
    if shot.melt_start_kJ is not None:
        ends["solid"] = shot.melt_start_kJ
    return ends


def melting(shot: Shot) -> dict[str, Real]:
    """The scalar results."""
    results, temperature, resistivity = fitted_curves(shot)
    x, ends = shot.enthalpy_kJ, ends_of_melting(shot, temperature)
    for name, key in (("solid", "start"), ("liquid", "end")):
        if name in temperature:
            points = shot.phases[name].points
            low, high = x[points[0]], x[points[-1]]
            rise = temperature[name](high) - temperature[name](low)
            results[f"heat_capacity_{name}"] = 1000 * shot.enthalpy_scale * (high - low) / rise
        if name in ends:
            results[f"enthalpy_melt_{key}"] = shot.enthalpy_scale * ends[name]
            results[f"resistivity_melt_{key}"] = resistivity[name](ends[name])
    if len(ends) == 2:
        results["heat_of_fusion"] = shot.enthalpy_scale * (ends["liquid"] - ends["solid"])
    return results


def thermal_conductivity(kelvin: Real, corrected_resistivity: Real) -> Real:
    """In W m⁻¹ K⁻¹, from a resistivity in µΩ cm that is corrected for expansion (Eq 4.7)."""
    return LORENZ_W_OHM_PER_K2 * kelvin / (1e-8 * corrected_resistivity)


def thermal_diffusivity(
    kelvin: Real, resistivity: Real, heat_capacity: Real, molar_volume_m3: Real
) -> Real:
    """In cm² s⁻¹ (Eq 4.8). Expansion cancels, so resistivity and volume are those of the cold wire's dimensions."""
    return 1e4 * thermal_conductivity(kelvin, resistivity) * molar_volume_m3 / heat_capacity
