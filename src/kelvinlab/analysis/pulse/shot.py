"""From a shot's traces to the wire's properties, as far as its channels allow.

`analyse` has the steps in order. They follow Boboridis 2001, chapter 4.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.pulse import (
    heat_balance,
    hot_phases,
    model,
    optical,
    optical_checks,
    phases,
    scale_checks,
    shot_results,
)
from kelvinlab.analysis.pulse.against_enthalpy import own_noise
from kelvinlab.analysis.pulse.electrical import ElectricalHistory, ProbedWire, electrical_history
from kelvinlab.analysis.pulse.hot_wire import FEWEST_HOT, HotWire, by_stated_melting_point, hot_wire
from kelvinlab.analysis.pulse.model import Phase, Shot
from kelvinlab.analysis.pulse.phase_fits import fit_phases, share_of_the_rise
from kelvinlab.analysis.pulse.resistivity_checks import with_electrical_errors
from kelvinlab.analysis.pulse.tables import HandbookValues, VolumeExpansion, property_tables
from kelvinlab.analysis.pulse.traces import ShotTraces, condense, without_spikes
from kelvinlab.analysis.pulse.wire_thermometer import WireThermometer
from kelvinlab.analysis.uncertainty import Uncertain, independent, shared

_OVERSHOOT = 5.0  # times the plateau's scatter
_FALSE_RISE_K = 10.0  # of a pure metal's plateau; Boboridis 2001, section 6.1.1, saw more


@dataclass(frozen=True)
class ShotChoices:
    """What the user has chosen or stated, beyond the instruments and the wire's size.

    identity: names the errors that are this run's alone.
    plateau_part: the shares of the plateau's length between which it is averaged.
    ranges_K: for the solid or the liquid, the temperatures between which it is fitted.
    is_alloy: it is known to melt over a range.
    lorenz_factor: 1, with the error of the Lorenz number.
    draws: for the Monte Carlo check.
    """

    identity: str
    plateau_part: tuple[float, float]
    ranges_K: Mapping[str, tuple[float, float]]
    known_melting_K: Uncertain | None
    is_alloy: bool
    total_emittance: Uncertain | None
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
    probed = _assuming_steady_probes(wire, outcome)

    electrical = electrical_history(traces, probed, choices.identity, outcome)
    shot_results.add_electrical(traces, electrical, outcome)
    _check_scales(findings, electrical, thermometer, optical.readable_points(traces))

    hot = hot_wire(traces, electrical, thermometer, outcome)
    if hot is None:
        return
    if not hot.has_emittance and choices.known_melting_K is not None:
        hot = by_stated_melting_point(findings, hot, choices.known_melting_K, choices.plateau_part)

    kept = heat_balance.less_radiation(electrical, hot, wire, choices.total_emittance)
    hot = replace(hot, enthalpy_kJ=kept.enthalpy_kJ[hot.points])

    reached = hot_phases.phases_reached(hot, choices.plateau_part)
    is_coarse = phases.is_too_coarse(findings, hot.enthalpy_kJ, reached)
    parts = phases.within(reached, hot.temperature_K.value, choices.ranges_K)
    if "solid" in choices.ranges_K and "plateau" in parts:
        hot_phases.require_the_melting_solid(findings, hot, reached["solid"], parts["solid"])
    hot = _with_checked_polarimetry(hot, parts, outcome)
    shot = _model_inputs(kept, hot, parts, choices, outcome)

    of_the_discharge = outcome.estimates
    outcome.estimates = {}
    shot_results.add_melting(shot, hot, choices.draws, outcome)
    if hot.has_emittance:
        _add_thermal(shot, hot, wire, electrical, kept, choices, outcome)
    shot_results.add_plateau(shot, hot, traces.time_s, outcome)
    outcome.estimates |= of_the_discharge  # they come last

    scale_checks.results_of_a_metal(outcome)
    if not is_coarse:  # or else that check has named the cause
        shot_results.explain_missing_phases(shot.phases, reached, outcome)
        shot_results.require_a_long_plateau(findings, shot, hot)
    if choices.is_alloy:
        shot_results.require_the_whole_range(findings, shot)
    shot_results.explain_emittance(hot, outcome)
    shot_results.add_residuals(shot, hot.temperature_K.value, outcome)
    shot_results.add_hot_series(shot, hot, traces.time_s, outcome)


def _add_thermal(
    shot: Shot,
    hot: HotWire,
    wire: ProbedWire,
    imparted: ElectricalHistory,
    kept: ElectricalHistory,
    choices: ShotChoices,
    outcome: Outcome,
) -> None:
    """What needs the true temperature's curves. `kept` is `imparted` less the radiation."""
    temperature_K, _ = model.thermometry(shot)
    curves = model.temperature_curves(shot, temperature_K)
    if choices.expansion:
        shot_results.add_corrected_resistivities(shot, curves, choices.expansion, outcome)
    heat_balance.add_heating_rate(shot, curves, kept.power_kJ_per_s[hot.points], outcome)
    power_kJ_per_s = imparted.power_kJ_per_s[hot.points]
    heat_balance.add_radiative_loss(
        shot, curves, wire, power_kJ_per_s, choices.total_emittance, outcome
    )
    handbook = HandbookValues(wire.molar_volume_m3, choices.lorenz_factor, choices.expansion)
    outcome.tables |= property_tables(shot, handbook)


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
    if len(seen) >= FEWEST_HOT:
        radiance_K = thermometer.at(seen).radiance_K().value
        scale_checks.heat_capacity(findings, electrical.enthalpy_kJ[seen], radiance_K)
    else:
        scale_checks.heated(findings, electrical.enthalpy_kJ)
    scale_checks.conductor(findings, electrical.resistivity.value[electrical.usable])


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
    start_kJ = shared(
        hot.enthalpy_kJ[peak], u_kJ, "start of melting", identity=f"{identity}:start", unit="kJ/mol"
    )
    return start_kJ + error_kJ[peak]


def _assumed_slope_K(hot: HotWire, plateau: Array, fitted_share: float, outcome: Outcome) -> Real:
    """No record tells an alloy's slope from a false one."""
    rise_K = outcome.assume(
        "all of the plateau's slope is the alloy's melting range",
        f"a false rise of {_FALSE_RISE_K:g} K",
        _FALSE_RISE_K,
    )
    return rise_K * share_of_the_rise(hot.enthalpy_kJ, plateau, fitted_share, plateau)


def _model_inputs(
    electrical: ElectricalHistory,
    hot: HotWire,
    parts: Mapping[str, Array],
    choices: ShotChoices,
    outcome: Outcome,
) -> Shot:
    """Check the curves of temperature and resistivity, and gather all the errors."""
    findings = outcome.findings
    solid = hot_phases.split_hot_solid(findings, hot, parts.get("solid"))
    parts = solid.parts | {name: points for name, points in parts.items() if name != "solid"}
    plateau_share = np.ptp(choices.plateau_part)
    # Unless the emittance is measured, a slope may as well be the surface's.
    is_alloy = choices.is_alloy and hot.thermometer.reflection is not None
    fits = fit_phases(findings, hot.enthalpy_kJ, hot.temperature_K, parts, plateau_share, is_alloy)
    error_K = fits.error_K
    if is_alloy and "plateau" in parts:
        error_K = error_K + _assumed_slope_K(hot, parts["plateau"], plateau_share, outcome)
    if fits.scatter_K.any():
        zeros = np.zeros(len(hot.points))
        identity = f"{choices.identity}:scatter"
        scatter_K = independent(
            zeros, fits.scatter_K, "scatter about the fits", identity=identity, unit="K"
        )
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
        transitions=solid.transitions,
    )
    return with_electrical_errors(findings, electrical, hot.points, shot, hot.temperature_K.value)
