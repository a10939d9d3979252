"""Whether a shot's scales are those of a conductor, and which slip of a unit would explain them."""

from collections.abc import Mapping

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.pulse.channel_checks import ROOM_K

_RESISTIVITIES = (0.5, 1e4)  # µΩ cm: from below silver's to above graphite's
_MOST_ENTHALPY = 5000.0  # kJ/mol: any wire has boiled away long before
# Per kelvin of radiance temperature, which a low emittance and the heat of fusion both raise.
_MEAN_HEAT_CAPACITIES = (8.0, 300.0)
_USUAL_HEAT_CAPACITY = 37.0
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


def within_full_scale(
    findings: Findings,
    samples: Mapping[str, Array],
    full_scales: Mapping[str, float],
) -> None:
    for name in (name for name in samples if name in full_scales):
        largest = np.abs(samples[name]).max()
        findings.require(
            "stated value",
            Evidence.certain(largest > _OVER_RANGE * full_scales[name]),
            f"{name} reaches {largest:.4g}, and its full_scale is {full_scales[name]:g}",
            "one of the two is in another unit",
        )


def conductor(findings: Findings, resistivity: Array) -> None:
    """`resistivity` is in µΩ cm, while the current flows."""
    usual = float(np.median(resistivity))
    findings.require(
        "physical range",
        Evidence.certain(not _RESISTIVITIES[0] <= usual <= _RESISTIVITIES[1]),
        f"the resistivity is about {usual:.3g} µΩ cm, which no metal has",
        "current_A and voltage_V may be swapped, or they or the wire's size may be in other units",
    )


def heated(findings: Findings, enthalpy_kJ: Array) -> None:
    """All that can be said of the enthalpy when the pyrometer saw nothing."""
    most = float(enthalpy_kJ.max())
    findings.require(
        "physical range",
        Evidence.certain(most > _MOST_ENTHALPY),
        f"the wire takes up {most:.3g} kJ/mol, which no metal could",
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


def heat_capacity(findings: Findings, enthalpy_kJ: Array, radiance_K: Array) -> None:
    """Dulong and Petit's rule, loosely enough to need neither an emittance nor a plateau."""
    mean = float(1000 * np.median(enthalpy_kJ) / (np.median(radiance_K) - ROOM_K))
    power = round(np.log10(mean / _USUAL_HEAT_CAPACITY)) if 0 < mean < np.inf else 0
    findings.require(
        "physical range",
        Evidence.certain(not _MEAN_HEAT_CAPACITIES[0] <= mean <= _MEAN_HEAT_CAPACITIES[1]),
        f"the wire's mean heat capacity is about {mean:.3g} J mol⁻¹ K⁻¹, far from a metal's 3R",
        f"it would fit if {_SLIPS[power]}" if power in _SLIPS else _ANY_SCALE,
    )
