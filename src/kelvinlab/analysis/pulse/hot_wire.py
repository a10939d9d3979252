"""The wire's temperatures, at the points of a shot where every channel can be trusted."""

from dataclasses import dataclass, replace

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.pulse import optical, optical_checks, phases, scale_checks
from kelvinlab.analysis.pulse.electrical import ElectricalHistory
from kelvinlab.analysis.pulse.electrical_checks import require_unbroken
from kelvinlab.analysis.pulse.plateau import before_collapse
from kelvinlab.analysis.pulse.traces import ShotTraces
from kelvinlab.analysis.pulse.wire_thermometer import WireThermometer
from kelvinlab.analysis.uncertainty import Uncertain

FEWEST_HOT = 2 * phases.FEWEST_POINTS


@dataclass(frozen=True)
class HotWire:
    """The wire at the `points` of the record where its temperature can be read.

    temperature_K: the true temperature if there is an emittance, and else `radiance_K` again.
    known_melting_K: the stated melting point, if the emittance was taken from it.
    """

    points: Array
    enthalpy_kJ: Array
    thermometer: WireThermometer
    radiance_K: Uncertain
    temperature_K: Uncertain
    has_emittance: bool
    known_melting_K: Uncertain | None = None


def _while_whole(thermometer: WireThermometer, points: Array) -> Array:
    """Those of the points that come before the wire collapses."""
    if not points.size:
        return points
    radiance_K = thermometer.at(points).radiance_K().value
    return points[: before_collapse(radiance_K)]


def _explain_too_few(enthalpy_kJ: Array, points: Array, outcome: Outcome) -> None:
    is_coarse = False
    if len(points) >= 2:
        is_coarse = phases.is_too_coarse(outcome.findings, enthalpy_kJ[points], {"solid": points})
    if not is_coarse:
        outcome.warn(
            "the pyrometer was dark or saturated, so there is only resistivity against enthalpy"
        )


def hot_wire(
    traces: ShotTraces,
    electrical: ElectricalHistory,
    thermometer: WireThermometer,
    outcome: Outcome,
) -> HotWire | None:
    """Check the optical channels, and read them. None, with a warning, if few points are left."""
    findings = outcome.findings
    enthalpy_kJ = electrical.enthalpy_kJ
    thermometer, readable = optical.without_pickup(findings, traces, thermometer, enthalpy_kJ)
    points = _while_whole(thermometer, np.flatnonzero(electrical.usable & readable))
    if len(points) < FEWEST_HOT:
        _explain_too_few(enthalpy_kJ, points, outcome)
        return None

    used = slice(points[-1] + 1)
    require_unbroken(
        findings, traces.time_s[used], electrical.current_A[used], traces.current.noise
    )
    outputs = list(traces.outputs.values())
    gains_error = optical_checks.gains_error(findings, thermometer, outputs, points)
    thermometer = replace(thermometer, transmission=thermometer.transmission * (1 + gains_error))
    thermometer, points = optical.with_sound_polarimetry(
        traces, thermometer, enthalpy_kJ, points, outcome
    )

    thermometer = thermometer.at(points)
    radiance_K, emittance, true_K = thermometer.temperatures()
    return HotWire(
        points=points,
        enthalpy_kJ=enthalpy_kJ[points],
        thermometer=thermometer,
        radiance_K=radiance_K,
        temperature_K=true_K,
        has_emittance=emittance is not None,
    )


def by_stated_melting_point(
    findings: Findings, hot: HotWire, melting_K: Uncertain, plateau_part: tuple[float, float]
) -> HotWire:
    """With the emittance that puts the plateau at this temperature, if there is a plateau."""
    parts = phases.split(hot.enthalpy_kJ, hot.radiance_K.value, plateau_part)
    if "plateau" not in parts or len(parts["plateau"]) < phases.FEWEST_POINTS:
        return hot
    plateau_K = hot.radiance_K.value[parts["plateau"]].mean()
    scale_checks.melting_point(findings, melting_K.value, plateau_K)
    band = hot.thermometer.band
    true_K = band.true_temperature(hot.radiance_K, band.emittance(plateau_K, melting_K))
    return replace(hot, temperature_K=true_K, has_emittance=True, known_melting_K=melting_K)
