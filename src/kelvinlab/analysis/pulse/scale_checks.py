"""Whether a shot's scales are those of a conductor, and which slip of a unit would explain them."""

from collections.abc import Mapping

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.agreement import outside
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.uncertainty import Uncertain

ROOM_K = 293.0
HEAT_CAPACITY_UNIT = "J mol⁻¹ K⁻¹"

# These are per mole of atoms, in that unit.
LEAST_HEAT_CAPACITY = 15.0  # no conductor heats faster
_MOST_HEAT_CAPACITY = 100.0
SOLID_HEAT_CAPACITIES = (20.0, 50.0)  # the mean up to melting, about Dulong and Petit's 25
ENTROPIES_OF_FUSION = (4.0, 35.0)  # about Richards's 9
# Per kelvin of radiance temperature, which a low emittance and the heat of fusion both raise.
_APPARENT_HEAT_CAPACITIES = (8.0, 300.0)
_USUAL_APPARENT_HEAT_CAPACITY = 37.0

_RESISTIVITIES = (0.5, 1e4)  # µΩ cm: from below silver's to above graphite's
_MOST_ENTHALPY_KJ = 5000.0  # per mole: any wire has boiled away long before
_PYROMETER_ERROR = 0.01  # of its temperature
_OVER_RANGE = 2.0  # times the full scale

# By the power of ten by which they multiply the enthalpy.
_SLIPS = {
    -3: (
        "current_A is in kA, voltage_V in kV, effective_length_mm in µm, "
        "or linear_density_kg_per_m in g/m"  # as a balance gives it
    ),
    1: "effective_length_mm is in cm",
    3: "time_s is in ms, effective_length_mm in metres, current_A in mA, or voltage_V in mV",
    6: "time_s is in µs",
    9: "time_s is in ns",
}
_ANY_SCALE = "check the units of the specimen and of the columns, and the pyrometer's calibration"
_IMPOSSIBLE = (
    "no metal has that; check the specimen's units, and the monitors' and the pyrometer's scales"
)


def within_full_scale(
    findings: Findings, samples: Mapping[str, Array], full_scales: Mapping[str, float]
) -> None:
    """A channel cannot read far beyond its stated limit."""
    for name, values in samples.items():
        if name not in full_scales:
            continue
        largest = np.abs(values).max()
        findings.require(
            "stated value",
            Evidence.certain(largest > _OVER_RANGE * full_scales[name]),
            f"{name} reaches {largest:.4g}, and its full_scale is {full_scales[name]:g}",
            "one of the two is in another unit",
        )


def conductor(findings: Findings, resistivity: Array) -> None:
    """`resistivity` is in µΩ cm, while the current flows."""
    usual = float(np.median(resistivity))
    least, most = _RESISTIVITIES
    findings.require(
        "physical range",
        Evidence.certain(not least <= usual <= most),
        f"the resistivity is about {usual:.3g} µΩ cm, which no metal has",
        "current_A and voltage_V may be swapped, or they or the wire's size may be in other units",
    )


def heated(findings: Findings, enthalpy_kJ: Array) -> None:
    """All that can be said of the enthalpy when the pyrometer saw nothing."""
    most_kJ = float(enthalpy_kJ.max())
    findings.require(
        "physical range",
        Evidence.certain(most_kJ > _MOST_ENTHALPY_KJ),
        f"the wire takes up {most_kJ:.3g} kJ/mol, which no metal could",
        _ANY_SCALE,
    )


def melting_point(findings: Findings, stated_K: float, radiance_K: float) -> None:
    """No surface is brighter than a blackbody, so none melts below its radiance temperature."""
    plateau = f"the plateau's radiance temperature, {radiance_K:.0f} K"
    findings.require(
        "stated value",
        Evidence.certain(stated_K < (1 - _PYROMETER_ERROR) * radiance_K),
        f"melting_temperature_K is {stated_K:g} K, below {plateau}",
        "it may be in °C, or the pyrometer's calibration may be wrong",
    )


def _likely_slip(heat_capacity: float) -> str:
    if 0 < heat_capacity < np.inf:
        power = round(np.log10(heat_capacity / _USUAL_APPARENT_HEAT_CAPACITY))
        if power in _SLIPS:
            return f"it would fit if {_SLIPS[power]}"
    return _ANY_SCALE


def heat_capacity(findings: Findings, enthalpy_kJ: Array, radiance_K: Array) -> None:
    """Dulong and Petit's rule, loosely enough to need neither an emittance nor a plateau."""
    mean = float(1000 * np.median(enthalpy_kJ) / (np.median(radiance_K) - ROOM_K))
    least, most = _APPARENT_HEAT_CAPACITIES
    findings.require(
        "physical range",
        Evidence.certain(not least <= mean <= most),
        f"the wire's mean heat capacity is about {mean:.3g} {HEAT_CAPACITY_UNIT}, "
        "far from a metal's 3R",
        _likely_slip(mean),
    )


def _require_molar(
    findings: Findings, what: str, value: Uncertain, limits: tuple[float, float]
) -> None:
    seen = f"{what} is {value.value:.3g} {HEAT_CAPACITY_UNIT}"
    findings.require("physical range", outside(value, *limits), seen, _IMPOSSIBLE)


def results_of_a_metal(outcome: Outcome) -> None:
    """Hold the results that there are against what any metal has."""
    for name in ("heat_capacity_solid", "heat_capacity_liquid"):
        outcome.require_within(name, LEAST_HEAT_CAPACITY, _MOST_HEAT_CAPACITY, _IMPOSSIBLE, None)
    for name in ("emittance_melting", "emittance_liquid"):
        outcome.require_within(name, 0.0, 1.0, _IMPOSSIBLE, None)

    findings = outcome.findings
    results = outcome.quantities
    melting_K = results.get("melting_temperature")
    if melting_K is None:
        return
    if "enthalpy_melt_start" in results:
        mean = 1000 * results["enthalpy_melt_start"] / (melting_K - ROOM_K)
        _require_molar(findings, "the solid's mean heat capacity", mean, SOLID_HEAT_CAPACITIES)
    if "heat_of_fusion" in results:
        entropy = 1000 * results["heat_of_fusion"] / melting_K
        _require_molar(findings, "the entropy of fusion", entropy, ENTROPIES_OF_FUSION)
