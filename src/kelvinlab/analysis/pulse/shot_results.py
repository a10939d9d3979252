"""What a shot reports: its results, its series, and a word on whatever is missing."""

from collections.abc import Collection

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.pulse import model, polarimetry
from kelvinlab.analysis.pulse.electrical import ElectricalHistory
from kelvinlab.analysis.pulse.hot_wire import HotWire
from kelvinlab.analysis.pulse.model import Shot
from kelvinlab.analysis.pulse.phases import PHASES
from kelvinlab.analysis.pulse.scale_checks import HEAT_CAPACITY_UNIT
from kelvinlab.analysis.pulse.traces import ShotTraces
from kelvinlab.analysis.pulse.wire_thermometer import Reflection

_UNITS = {
    "melting_temperature": "K",
    "melting_radiance_temperature": "K",
    "heat_of_fusion": "kJ/mol",
    "enthalpy_melt_start": "kJ/mol",
    "enthalpy_melt_end": "kJ/mol",
    "heat_capacity_solid": HEAT_CAPACITY_UNIT,
    "heat_capacity_liquid": HEAT_CAPACITY_UNIT,
    "resistivity_melt_start": "µΩ cm",
    "resistivity_melt_end": "µΩ cm",
    "emittance_liquid": "",
}
_NEED_TRUE_TEMPERATURE = ("melting_temperature", "heat_capacity_solid", "heat_capacity_liquid")


def add_electrical(traces: ShotTraces, electrical: ElectricalHistory, outcome: Outcome) -> None:
    """What needs no temperature."""
    usable = np.flatnonzero(electrical.usable)
    outcome.add("peak_current", electrical.peak_A / 1000, "kA")
    outcome.add("time", 1e6 * traces.time_s, "µs")
    outcome.add("current", traces.current.values, "A")
    outcome.add("voltage", traces.voltage.values, "V")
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


def add_melting(shot: Shot, hot: HotWire, draws: int, outcome: Outcome) -> None:
    """The model's results, ahead of those that only describe the discharge."""
    unavailable: Collection[str]
    if not hot.has_emittance:
        unavailable = _NEED_TRUE_TEMPERATURE
    elif hot.known_melting_K is not None:
        unavailable = ("melting_temperature",)  # it was stated, not measured
    else:
        unavailable = ()
    available = set(model.melting(shot)).difference(unavailable)
    units = {name: unit for name, unit in _UNITS.items() if name in available}

    of_the_discharge = outcome.estimates
    outcome.estimates = {}
    outcome.evaluate(model.melting, {"shot": shot}, units, draws)
    outcome.estimates |= of_the_discharge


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
    numbers = np.zeros(len(hot.points))
    for name, phase in shot.phases.items():
        numbers[phase.points] = 1 + PHASES.index(name)
    outcome.add("hot.phase", numbers, "")
