"""A shot's fitted properties at round temperatures (Boboridis 2001, sections 4.2 to 4.6)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.outcome import PropertyTable
from kelvinlab.analysis.pulse import model
from kelvinlab.analysis.pulse.against_enthalpy import (
    AgainstEnthalpy,
    best_fit,
    own_noise,
    supported_degrees,
    with_a_further_term,
)
from kelvinlab.analysis.pulse.model import EnthalpyCurve, Shot, kind_of
from kelvinlab.analysis.pulse.scale_checks import HEAT_CAPACITY_UNIT
from kelvinlab.analysis.uncertainty import Uncertain, shared

_STEP_K = 50.0
_HOTTEST_ROW_K = 20_000.0
_FURTHEST_K = 100.0  # beyond its rows, to which an expansion is carried on to reach melting
_UNITS = {
    "enthalpy": "kJ/mol",
    "heat_capacity": HEAT_CAPACITY_UNIT,
    "resistivity": "µΩ cm",
    "thermal_diffusivity": "cm²/s",
    "resistivity_corrected": "µΩ cm",
    "thermal_conductivity": "W m⁻¹ K⁻¹",
    "emittance": "",
}


@dataclass(frozen=True)
class VolumeExpansion:
    """For each phase where it is known, rows of a temperature in K and V/V₀.

    `scale` is a factor of 1 that has their error.
    """

    rows: Mapping[str, Array]
    scale: Uncertain

    def at(self, phase: str, temperature_K: Array) -> Uncertain:
        """V/V₀, or NaN beyond the rows."""
        stated_K, ratios = self.rows[phase].T
        return self.scale * np.interp(temperature_K, stated_K, ratios, left=np.nan, right=np.nan)

    def near(self, phase: str, temperature_K: Uncertain) -> Uncertain | None:
        """V/V₀ on the line through the two nearest rows, unless they are too far away."""
        if phase not in self.rows:
            return None
        stated_K, ratios = self.rows[phase].T
        if not stated_K[0] - _FURTHEST_K <= temperature_K.value <= stated_K[-1] + _FURTHEST_K:
            return None
        row = np.clip(np.searchsorted(stated_K, temperature_K.value), 1, len(ratios) - 1)
        slope_per_K = (ratios[row] - ratios[row - 1]) / (stated_K[row] - stated_K[row - 1])
        return self.scale * (ratios[row] + slope_per_K * (temperature_K - stated_K[row]))


@dataclass(frozen=True)
class HandbookValues:
    """What the tables need beyond the shot. `lorenz_factor` is 1, with that number's error."""

    molar_volume_m3: Uncertain
    lorenz_factor: Uncertain
    expansion: VolumeExpansion | None


def _round_temperatures(fitted_K: Array) -> Array:
    """Those that a phase's curve passes, or none if it does not always rise."""
    if np.any(np.diff(fitted_K) < 0):
        return np.array([])
    first_K, last_K = np.clip(fitted_K[[0, -1]], 0.0, _HOTTEST_ROW_K)
    return _STEP_K * np.arange(np.ceil(first_K / _STEP_K), last_K / _STEP_K)


def _measured_columns(
    shot: Shot,
    temperature: EnthalpyCurve,
    resistivity: EnthalpyCurve,
    rows_kJ: Uncertain,
) -> dict[str, Uncertain]:
    """The heat capacity is that of Boboridis 2001, Eq 4.6."""
    heat_capacity = 1000 * shot.enthalpy_scale / temperature.slope(rows_kJ)
    return {
        "enthalpy": shot.enthalpy_scale * rows_kJ,
        "heat_capacity": heat_capacity + np.zeros(len(rows_kJ)),  # one for each row, even of a line
        "resistivity": resistivity(rows_kJ),
    }


def _emittance_at(shot: Shot, emittance: Uncertain, points: Array, rows_kJ: Uncertain) -> Uncertain:
    """On a curve through a phase's points. What that leaves beyond the noise is an error."""
    measured = AgainstEnthalpy(shot.enthalpy_kJ, emittance, own_noise(emittance))
    fit, scatter = best_fit(measured, points, [0, *supported_degrees(len(points))])
    fit = with_a_further_term(fit)
    at_kJ = shot.enthalpy_kJ[points]
    curve = EnthalpyCurve.through(at_kJ, emittance[points], fit.degree, fit.weights)
    misfit = shared(0.0, scatter, "scatter about the emittance's curve", unit="")
    return curve(rows_kJ) + misfit


def _derived_columns(
    phase: str, rows_K: Array, measured: Mapping[str, Uncertain], handbook: HandbookValues
) -> dict[str, Uncertain]:
    diffusivity = model.thermal_diffusivity(
        rows_K, measured["resistivity"], measured["heat_capacity"], handbook.molar_volume_m3
    )
    columns = {"thermal_diffusivity": handbook.lorenz_factor * diffusivity}
    if handbook.expansion and phase in handbook.expansion.rows:
        # A clamped wire can only thicken, so V/V₀ is the (r/r₀)² of Boboridis 2001, Eq 4.3.
        corrected = measured["resistivity"] * handbook.expansion.at(phase, rows_K)
        conductivity = model.thermal_conductivity(rows_K, corrected)
        columns["resistivity_corrected"] = corrected
        columns["thermal_conductivity"] = handbook.lorenz_factor * conductivity
    return columns


def _temperature_curves(shot: Shot) -> dict[str, EnthalpyCurve]:
    """A solid's has a further term here, since a table gives its slope up to its very ends."""
    temperature_K, _ = model.thermometry(shot)
    phases = dict(shot.phases)
    for name, phase in shot.phases.items():
        if kind_of(name) == "solid":
            phases[name] = with_a_further_term(phase)
    return model.temperature_curves(replace(shot, phases=phases), temperature_K)


def property_tables(shot: Shot, handbook: HandbookValues) -> dict[str, PropertyTable]:
    """Every 50 K over the temperatures that were measured, under names such as `solid.enthalpy`."""
    temperatures = _temperature_curves(shot)
    emittance = shot.thermometer.temperatures().emittance
    tables = {}
    for phase, resistivity in model.resistivity_curves(shot).items():
        temperature = temperatures[phase]
        points = shot.phases[phase].points
        measured_kJ = shot.enthalpy_kJ[points]
        fitted_K = temperature(measured_kJ).value
        rows_K = _round_temperatures(fitted_K)
        if not rows_K.size:
            continue
        rows_kJ = temperature.reaching(rows_K, np.interp(rows_K, fitted_K, measured_kJ))
        columns = _measured_columns(shot, temperature, resistivity, rows_kJ)
        columns |= _derived_columns(kind_of(phase), rows_K, columns, handbook)
        if shot.thermometer.reflection:
            columns["emittance"] = _emittance_at(shot, emittance, points, rows_kJ)
        for column, values in columns.items():
            known = np.flatnonzero(np.isfinite(values.value))
            if known.size:
                tables[f"{phase}.{column}"] = PropertyTable(
                    rows_K[known], values[known], _UNITS[column]
                )
    return tables
