"""What a shot reports: its results, its series, and a word on whatever is missing."""

from collections.abc import Collection, Mapping

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.pulse import model, polarimetry
from kelvinlab.analysis.pulse.electrical import ElectricalHistory
from kelvinlab.analysis.pulse.hot_wire import HotWire
from kelvinlab.analysis.pulse.model import EnthalpyCurve, Shot, kind_of
from kelvinlab.analysis.pulse.phases import PHASES, is_too_short_for_melting
from kelvinlab.analysis.pulse.plateau_trend import add_plateau_trend
from kelvinlab.analysis.pulse.scale_checks import HEAT_CAPACITY_UNIT
from kelvinlab.analysis.pulse.tables import VolumeExpansion
from kelvinlab.analysis.pulse.traces import DETECTORS, ShotTraces
from kelvinlab.analysis.pulse.wire_thermometer import Reflection

_UNITS = {
    "melting_temperature": "K",
    "melting_radiance_temperature": "K",
    "solidus_temperature": "K",
    "liquidus_temperature": "K",
    "heat_of_fusion": "kJ/mol",
    "enthalpy_melt_start": "kJ/mol",
    "enthalpy_melt_end": "kJ/mol",
    "heat_capacity_solid": HEAT_CAPACITY_UNIT,
    "heat_capacity_solid_from": "K",
    "heat_capacity_solid_to": "K",
    "heat_capacity_liquid": HEAT_CAPACITY_UNIT,
    "heat_capacity_liquid_from": "K",
    "heat_capacity_liquid_to": "K",
    "resistivity_melt_start": "µΩ cm",
    "resistivity_melt_end": "µΩ cm",
    "emittance_melting": "",
    "emittance_liquid": "",
}
_OF_A_RANGE = ("solidus_temperature", "liquidus_temperature")
_NEED_TRUE_TEMPERATURE = ("melting_temperature", *_OF_A_RANGE, "heat_capacity_", "transition")


def add_electrical(traces: ShotTraces, electrical: ElectricalHistory, outcome: Outcome) -> None:
    """What needs no temperature."""
    usable = np.flatnonzero(electrical.usable)
    outcome.add("peak_current", electrical.peak_A / 1000, "kA")
    outcome.add("time", 1e6 * traces.time_s, "µs")
    outcome.add("current", traces.current.values, "A")
    outcome.add("voltage", traces.voltage.values, "V")
    for name in DETECTORS:
        if name in traces.channels:
            outcome.add(name, traces.channels[name].values, "V")
    outcome.add("electrical.enthalpy", electrical.enthalpy_kJ[usable], "kJ/mol")
    outcome.add("electrical.resistivity", electrical.resistivity[usable], "µΩ cm")


def add_polarimetry(reflection: Reflection, surface: polarimetry.Surface, outcome: Outcome) -> None:
    """The series of the surface that a reflection shows, and of its Stokes vector."""
    outcome.add("hot.psi", surface.psi_deg, "°")
    outcome.add("hot.delta", surface.delta_deg, "°")
    outcome.add("hot.n", surface.n, "")
    outcome.add("hot.k", surface.k, "")
    outcome.add("hot.emittance", surface.emittance, "")
    outcome.add("hot.polarisation", surface.polarisation, "")
    parameters = polarimetry.normalised(reflection.without_errors().stokes())
    for number, parameter in enumerate(parameters, start=1):
        outcome.add(f"hot.s{number}", parameter, "")
    if np.median(surface.k.value) < 0:
        outcome.warn(
            "k is negative: the sign of S3 in the instrument matrix is reversed; "
            "the emittance is unaffected"
        )


def _units(shot: Shot, hot: HotWire) -> dict[str, str]:
    """Of the model's results that were really measured."""
    units = dict(_UNITS)
    unavailable: tuple[str, ...] = ()
    for number in range(1, len(shot.transitions) + 1):
        units[f"transition{number}.temperature"] = "K"
        units[f"transition{number}.enthalpy"] = "kJ/mol"
    if not hot.has_emittance:
        unavailable = _NEED_TRUE_TEMPERATURE
    elif hot.known_melting_K is not None:  # it was stated, not measured
        unavailable = ("melting_temperature", *_OF_A_RANGE)
    available = [name for name in model.melting(shot) if not name.startswith(unavailable)]
    return {name: unit for name, unit in units.items() if name in available}


def add_melting(shot: Shot, hot: HotWire, draws: int, outcome: Outcome) -> None:
    """The model's results."""
    outcome.evaluate(model.melting, {"shot": shot}, _units(shot, hot), draws)


def add_corrected_resistivities(
    shot: Shot, curves: Mapping[str, EnthalpyCurve], expansion: VolumeExpansion, outcome: Outcome
) -> None:
    """At the ends of melting, for the wire as it has thickened (Boboridis 2001, Eq 4.3)."""
    for phase, end_kJ in model.ends_of_melting(shot, curves).items():
        name = "resistivity_melt_start" if phase == "solid" else "resistivity_melt_end"
        end_K = curves["plateau"](end_kJ)
        ratio = expansion.near(phase, end_K)
        if ratio is not None:
            outcome.add(f"{name}_corrected", outcome.quantities[name] * ratio, "µΩ cm")
        elif phase in expansion.rows:
            outcome.warn(
                f"the {phase}'s expansion is not stated near {end_K.value:.0f} K, "
                f"so {name} is not corrected; give its rows in K, as far as melting"
            )


def add_plateau(shot: Shot, hot: HotWire, time_s: Array, outcome: Outcome) -> None:
    """Its slope and scatter, in true and in radiance temperature."""
    if "plateau" not in shot.phases:
        return
    points = shot.phases["plateau"].points
    time_us = 1e6 * time_s[hot.points[points]]
    if hot.has_emittance:
        add_plateau_trend("plateau", time_us, (hot.temperature_K + shot.error_K)[points], outcome)
    add_plateau_trend("plateau_radiance", time_us, (hot.radiance_K + shot.error_K)[points], outcome)


def explain_missing_phases(
    fitted: Collection[str], reached: Collection[str], outcome: Outcome
) -> None:
    """Warn if the plateau or the liquid is not among the phases that were fitted."""
    if "plateau" not in fitted:
        outcome.warn(
            "no melting plateau was found, so all is taken as solid: "
            "the wire did not melt while it was measured"
        )
    elif "liquid" in reached and "liquid" not in fitted:
        outcome.warn(
            "the measurement ends with too few points of the liquid, so there is no heat of fusion"
        )
    elif "liquid" not in fitted:
        outcome.warn(
            "the measurement ends during melting, "
            "so there is no heat of fusion and nothing of the liquid"
        )


def require_a_long_plateau(findings: Findings, shot: Shot, hot: HotWire) -> None:
    """If the measurement ends on it, only its length shows it to be the melting."""
    if "plateau" not in shot.phases or "solid" not in shot.phases or "liquid" in shot.phases:
        return
    length_kJ = hot.enthalpy_kJ[-1] - hot.enthalpy_kJ[shot.phases["solid"].points[-1]]
    findings.require(
        "solid transition",
        Evidence.certain(is_too_short_for_melting(length_kJ, hot.temperature_K.value[-1])),
        f"only {length_kJ:.2g} kJ/mol of the plateau was seen",
        "it could be a solid transition and not the melting; heat the wire further",
        ["*melt*", "solidus_temperature", "heating_rate"],
    )


def require_the_whole_range(findings: Findings, shot: Shot) -> None:
    """An alloy's melting temperature is the mean from its solidus to its liquidus."""
    if "plateau" not in shot.phases:
        return
    findings.require(
        "level plateau",
        Evidence.certain("liquid" not in shot.phases),
        "the alloy's liquidus was not seen, so melting_temperature is of only a part of its range",
        "use solidus_temperature, or heat the wire further",
        ["melting_temperature", "melting_radiance_temperature"],
    )


def explain_emittance(hot: HotWire, outcome: Outcome) -> None:
    """Warn unless the emittance was measured."""
    if not hot.has_emittance:
        outcome.warn(
            "with no emittance there is no true temperature and no heat capacity; "
            "give the specimen's emittance or its melting_temperature_K"
        )
    elif hot.thermometer.reflection is None:
        basis = "emittance" if hot.known_melting_K is None else "melting point"
        outcome.warn(
            f"temperatures rest on the stated {basis} and not on polarimetry; the emittance is "
            "taken as constant, and any change in it, as on melting, is not in the budget"
        )


def add_residuals(shot: Shot, temperature_K: Array, outcome: Outcome) -> None:
    """What the phases' curves leave of the temperature."""
    at_kJ = []
    residuals_K = []
    for name, curve in model.temperature_curves(shot, temperature_K).items():
        points = shot.phases[name].points
        at_kJ.append(shot.enthalpy_kJ[points])
        residuals_K.append(temperature_K[points] - curve(shot.enthalpy_kJ[points]))
    if at_kJ:
        outcome.add_residuals(
            "the temperature", np.concatenate(at_kJ), "kJ/mol", np.concatenate(residuals_K), "K"
        )


def add_hot_series(shot: Shot, hot: HotWire, time_s: Array, outcome: Outcome) -> None:
    """`hot.phase` is 1 in the solid, 2 on the plateau, 3 in the liquid, and 0 if not fitted."""
    if hot.has_emittance:
        outcome.add("hot.temperature", hot.temperature_K, "K")
    outcome.add("hot.time", 1e6 * time_s[hot.points], "µs")
    outcome.add("hot.enthalpy", hot.enthalpy_kJ, "kJ/mol")
    outcome.add("hot.radiance_temperature", hot.radiance_K, "K")
    if hot.thermometer.reflection and "emittance_melting" in outcome.estimates:
        # What the older method would have given (Boboridis 2001, Fig 6.9).
        at_melting = outcome.estimates["emittance_melting"].quantity.value
        band = hot.thermometer.band.without_errors()
        constant_K = band.true_temperature(hot.radiance_K.value, at_melting)
        outcome.add("hot.temperature_at_constant_emittance", constant_K, "K")
    numbers = np.zeros(len(hot.points))
    for name, phase in shot.phases.items():
        numbers[phase.points] = 1 + PHASES.index(kind_of(name))
    outcome.add("hot.phase", numbers, "")
