"""From a shot's traces to the wire's properties, as far as its channels allow.

`analyse` has the steps in order. They follow Boboridis 2001, chapter 4.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.pulse import optical, optical_checks, phases, scale_checks, shot_results
from kelvinlab.analysis.pulse.electrical import ElectricalHistory, ProbedWire, electrical_history
from kelvinlab.analysis.pulse.electrical_checks import require_unbroken
from kelvinlab.analysis.pulse.model import Phase, Shot
from kelvinlab.analysis.pulse.phase_fits import fit_phases, own_noise
from kelvinlab.analysis.pulse.plateau import before_collapse
from kelvinlab.analysis.pulse.resistivity_checks import with_electrical_errors
from kelvinlab.analysis.pulse.shot_results import HotWire
from kelvinlab.analysis.pulse.tables import HandbookValues, VolumeExpansion, property_tables
from kelvinlab.analysis.pulse.traces import ShotTraces, condense, without_spikes
from kelvinlab.analysis.pulse.wire_thermometer import WireThermometer
from kelvinlab.analysis.uncertainty import Uncertain, independent, shared

_FEWEST_HOT = 2 * phases.FEWEST_POINTS
_OVERSHOOT = 5.0  # times the plateau's scatter


@dataclass(frozen=True)
class ShotChoices:
    """What the user has chosen or stated, beyond the instruments and the wire's size.

    identity: names the errors that are this run's alone.
    plateau_part: the shares of the plateau's length between which it is averaged.
    ranges_K: for the solid or the liquid, the temperatures between which it is fitted.
    lorenz_factor: 1, with the error of the Lorenz number.
    draws: for the Monte Carlo check.
    """

    identity: str
    plateau_part: tuple[float, float]
    ranges_K: Mapping[str, tuple[float, float]]
    known_melting_K: Uncertain | None
    expansion: VolumeExpansion | None
    lorenz_factor: Uncertain
    draws: int


def checked_traces(
    findings: Findings,
    time_s: Array,
    samples: Mapping[str, Array],
    full_scales: Mapping[str, float],
    identity: str,
) -> ShotTraces:
    """From the digitizer's samples, by channel, to the traces that `analyse` takes."""
    scale_checks.within_full_scale(findings, samples, full_scales)
    return without_spikes(findings, condense(time_s, samples, full_scales, identity))


def analyse(
    traces: ShotTraces,
    wire: ProbedWire,
    thermometer: WireThermometer,
    choices: ShotChoices,
    outcome: Outcome,
) -> None:
    """Add a shot's results, series, tables and checks to `outcome`."""
    findings = outcome.findings
    thermometer = _assuming_a_clear_window(thermometer, outcome)
    wire = _assuming_steady_probes(wire, outcome)

    electrical = electrical_history(traces, wire, choices.identity, outcome)
    shot_results.add_electrical(traces, electrical, outcome)
    _check_scales(findings, electrical, thermometer, optical.readable_points(traces))

    hot = _hot_wire(traces, electrical, thermometer, choices, outcome)
    if hot is None:
        return
    reached = phases.split(hot.enthalpy_kJ, hot.temperature_K.value, choices.plateau_part)
    is_coarse = phases.is_too_coarse(findings, hot.enthalpy_kJ, reached)
    parts = phases.within(reached, hot.temperature_K.value, choices.ranges_K)
    hot = _with_checked_polarimetry(hot, parts, outcome)
    shot = _model_inputs(findings, electrical, hot, parts, choices)

    shot_results.add_melting(shot, hot, choices.draws, outcome)
    scale_checks.results_of_a_metal(outcome)
    if not is_coarse:  # or else that check has named the cause
        shot_results.explain_missing_phases(shot.phases, reached, outcome)
    shot_results.explain_emittance(hot, outcome)
    shot_results.add_residuals(shot, hot.temperature_K.value, outcome)
    if hot.has_emittance:
        handbook = HandbookValues(wire.molar_volume_m3, choices.lorenz_factor, choices.expansion)
        outcome.tables |= property_tables(shot, handbook)
    shot_results.add_hot_series(shot, hot, traces.time_s, outcome)


def _assuming_a_clear_window(thermometer: WireThermometer, outcome: Outcome) -> WireThermometer:
    dimming = outcome.assume(
        "the chamber's window stays clear in the shot", "vapour that takes 2 %", -0.02
    )
    return replace(thermometer, transmission=thermometer.transmission * (1 + dimming))


def _assuming_steady_probes(wire: ProbedWire, outcome: Outcome) -> ProbedWire:
    slip = outcome.assume(
        "the probes do not slip while the wire is too cold to be seen", "a slip of 2 %", -0.02
    )
    return replace(wire, length_m=wire.length_m * (1 + slip))


def _check_scales(
    findings: Findings, electrical: ElectricalHistory, thermometer: WireThermometer, readable: Array
) -> None:
    """Before the finer checks, which would take a wrong unit for some fault of the bench."""
    if not electrical.usable.any():
        return
    seen = np.flatnonzero(electrical.usable & readable)
    if len(seen) >= _FEWEST_HOT:
        radiance_K = thermometer.at(seen).radiance_K().value
        scale_checks.heat_capacity(findings, electrical.enthalpy_kJ[seen], radiance_K)
    else:
        scale_checks.heated(findings, electrical.enthalpy_kJ)
    scale_checks.conductor(findings, electrical.resistivity.value[electrical.usable])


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


def _hot_wire(
    traces: ShotTraces,
    electrical: ElectricalHistory,
    thermometer: WireThermometer,
    choices: ShotChoices,
    outcome: Outcome,
) -> HotWire | None:
    """The temperatures at the points that every channel can be trusted for, if there are enough."""
    findings = outcome.findings
    enthalpy_kJ = electrical.enthalpy_kJ
    thermometer, readable = optical.without_pickup(findings, traces, thermometer, enthalpy_kJ)
    points = _while_whole(thermometer, np.flatnonzero(electrical.usable & readable))
    if len(points) < _FEWEST_HOT:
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
    hot = HotWire(
        points=points,
        enthalpy_kJ=enthalpy_kJ[points],
        thermometer=thermometer,
        radiance_K=radiance_K,
        temperature_K=true_K,
        has_emittance=emittance is not None,
    )
    return _by_stated_melting_point(findings, hot, choices)


def _by_stated_melting_point(findings: Findings, hot: HotWire, choices: ShotChoices) -> HotWire:
    """With no other emittance, take the one that puts the plateau at a stated melting point."""
    melting_K = choices.known_melting_K
    if hot.has_emittance or melting_K is None:
        return hot
    parts = phases.split(hot.enthalpy_kJ, hot.radiance_K.value, choices.plateau_part)
    if "plateau" not in parts or len(parts["plateau"]) < phases.FEWEST_POINTS:
        return hot
    plateau_K = hot.radiance_K.value[parts["plateau"]].mean()
    scale_checks.melting_point(findings, melting_K.value, plateau_K)
    band = hot.thermometer.band
    true_K = band.true_temperature(hot.radiance_K, band.emittance(plateau_K, melting_K))
    return replace(hot, temperature_K=true_K, has_emittance=True, known_melting_K=melting_K)


def _with_checked_polarimetry(
    hot: HotWire, parts: Mapping[str, Array], outcome: Outcome
) -> HotWire:
    """Report what the polarimeter saw, and give its emittance the error of any depolarisation."""
    reflection = hot.thermometer.reflection
    if reflection is None:
        return hot
    surface = reflection.surface()
    shot_results.add_polarimetry(reflection, surface, outcome)
    error = optical_checks.depolarisation_error(
        outcome.findings, reflection, surface.polarisation, list(parts.values())
    )
    emittance = hot.thermometer.emittance * (1 + error)
    return replace(hot, thermometer=replace(hot.thermometer, emittance=emittance))


def _overshoot_kJ(
    hot: HotWire, fitted: Mapping[str, Phase], error_kJ: Uncertain, identity: str
) -> Uncertain | None:
    """If the emittance is not measured, its fall shows as a peak where melting starts."""
    if hot.thermometer.reflection or "solid" not in fitted or "plateau" not in fitted:
        return None
    temperature_K = hot.temperature_K.value
    plateau = fitted["plateau"].points
    peak = int(np.argmax(temperature_K[: plateau[0] + 1]))
    scatter_K = max(temperature_K[plateau].std(), own_noise(hot.temperature_K)[peak])
    least_K = temperature_K[plateau].mean() + _OVERSHOOT * scatter_K
    if peak == plateau[0] or temperature_K[peak] < least_K:
        return None
    # It may be anywhere between the samples on each side.
    u_kJ = (hot.enthalpy_kJ[peak + 1] - hot.enthalpy_kJ[peak - 1]) / np.sqrt(12)
    start_kJ = shared(hot.enthalpy_kJ[peak], u_kJ, "start of melting", identity=f"{identity}:start")
    return start_kJ + error_kJ[peak]


def _model_inputs(
    findings: Findings,
    electrical: ElectricalHistory,
    hot: HotWire,
    parts: Mapping[str, Array],
    choices: ShotChoices,
) -> Shot:
    """Check the curves of temperature and resistivity, and gather all the errors."""
    plateau_share = np.ptp(choices.plateau_part)
    fits = fit_phases(findings, hot.enthalpy_kJ, hot.temperature_K, parts, plateau_share)
    error_K = fits.error_K
    if fits.scatter_K.any():
        zeros = np.zeros(len(hot.points))
        identity = f"{choices.identity}:scatter"
        scatter_K = independent(zeros, fits.scatter_K, "scatter about the fits", identity=identity)
        error_K = error_K + scatter_K
    known_melting_K = hot.known_melting_K
    if known_melting_K is not None:
        known_melting_K = known_melting_K + fits.melting_error_K
    error_kJ = electrical.enthalpy_error_kJ[hot.points]
    shot = Shot(
        enthalpy_kJ=hot.enthalpy_kJ,
        enthalpy_scale=electrical.enthalpy_scale,
        resistivity=electrical.resistivity[hot.points],
        thermometer=hot.thermometer,
        phases=fits.phases,
        error_K=error_K,
        melting_error_K=fits.melting_error_K,
        known_melting_K=known_melting_K,
        melt_start_kJ=_overshoot_kJ(hot, fits.phases, error_kJ, choices.identity),
    )
    return with_electrical_errors(findings, electrical, hot.points, shot, hot.temperature_K.value)
