"""Which points of the pyrometer's and the polarimeter's traces can be trusted."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.pulse import optical_checks
from kelvinlab.analysis.pulse.phases import FEWEST_POINTS
from kelvinlab.analysis.pulse.plateau import find_plateau
from kelvinlab.analysis.pulse.pyrometry import LampPoint
from kelvinlab.analysis.pulse.traces import DETECTORS, READABLE, ShotTraces, offset_error
from kelvinlab.analysis.pulse.wire_thermometer import Gain, Reflection, WireThermometer
from kelvinlab.analysis.uncertainty import Uncertain

_DIMMEST_BEAM = 0.1  # of what it was before the discharge
_MOST_DEPOLARISED = 0.15
_LEAST_EMITTANCE = 0.01
_LEAST_KEPT = 0.8  # of the points up to the end of melting, for the polarimeter to be used
_KEPT_WITHOUT_A_WORD = 0.95


def _clarity(traces: ShotTraces) -> Array:
    """A row for each of the pyrometer's outputs: its signal over its noise, or 0 if saturated."""
    rows = [
        np.where(trace.saturated, 0.0, trace.net_values / trace.noise)
        for trace in traces.outputs.values()
    ]
    return np.array(rows)


def readable_points(traces: ShotTraces) -> Array:
    """Marks the points that any of the pyrometer's outputs can read."""
    return _clarity(traces).max(axis=0) > READABLE


def pyrometer_gains(
    traces: ShotTraces, calibrations: Mapping[str, LampPoint], identity: str, outcome: Outcome
) -> list[Gain]:
    """Each point is given to the unsaturated output with the least noise."""
    clarity = _clarity(traces)
    clearest = clarity.argmax(axis=0)
    is_any_readable = readable_points(traces).any()
    gains = []
    for number, (name, trace) in enumerate(traces.outputs.items()):
        drift_V = offset_error(outcome.findings, name, trace)
        signal_V = trace.net("pyrometer noise", f"{identity}:{name}") + drift_V
        share = np.where(clearest == number, 1.0, 0.0)
        gains.append(Gain(signal_V, share, calibrations[name]))
        if is_any_readable and clarity[number].max() < READABLE:
            outcome.warn(f"{name} is dark or saturated throughout; only the other gain is used")

    all_saturated = np.all([trace.saturated for trace in traces.outputs.values()], axis=0)
    outcome.findings.mend(
        "clipping",
        Evidence.certain(all_saturated.any()),
        "the pyrometer saturated",
        "the hottest part of the shot is left out",
    )
    return gains


def polarimeter_signals(traces: ShotTraces, identity: str) -> list[Uncertain]:
    """No offset is taken off them, since the laser is on before the discharge too."""
    return [
        traces.channels[name].with_noise("polarimeter noise", f"{identity}:{name}")
        for name in DETECTORS
    ]


def _end_of_pickup(signal_V: Array, cold: Array) -> int:
    """The wire only brightens, so the pickup ends where the signal is least before its peak."""
    peak = int(np.where(cold, -np.inf, signal_V).argmax())
    up_to_peak_V = np.where(cold, np.inf, signal_V)[: peak + 1]
    return int(up_to_peak_V.argmin()) + 1


def without_pickup(
    findings: Findings, traces: ShotTraces, thermometer: WireThermometer, enthalpy_kJ: Array
) -> tuple[WireThermometer, Array]:
    """The thermometer with the errors of any pickup, and a mask of the points that it can read."""
    readable = readable_points(traces)
    gains = []
    for gain, (name, trace) in zip(thermometer.gains, traces.outputs.items(), strict=True):
        cold = optical_checks.cold_points(
            thermometer.band, gain.calibration, trace.noise, enthalpy_kJ
        )
        pickup = optical_checks.pickup(findings, name, gain.signal_V, cold)
        gains.append(replace(gain, signal_V=gain.signal_V + pickup.error_V))
        if pickup.is_seen:
            readable[: _end_of_pickup(gain.signal_V.value, cold)] = False
    return replace(thermometer, gains=gains), readable


def _sound_reflections(traces: ShotTraces, reflection: Reflection) -> Array:
    """Marks where the beam is there, unsaturated, and polarised (Boboridis 2001, Eq 3.38)."""
    detectors = traces.detectors
    beam_V = np.linalg.norm([trace.values for trace in detectors], axis=0)
    noise_V = float(np.linalg.norm([trace.noise for trace in detectors]))
    before_V = float(np.linalg.norm([trace.before.value for trace in detectors]))
    is_bright = beam_V > max(READABLE * noise_V, _DIMMEST_BEAM * before_V)
    is_saturated = np.any([trace.saturated for trace in detectors], axis=0)
    with np.errstate(all="ignore"):
        surface = reflection.without_errors().surface()
    is_polarised = np.abs(surface.polarisation - 1) < _MOST_DEPOLARISED
    return is_bright & ~is_saturated & is_polarised & (surface.emittance > _LEAST_EMITTANCE)


def _sees_melting(is_sound: Array, enthalpy_kJ: Array, radiance_K: Array) -> bool:
    """Whether most points are sound as far as the liquid, and some of its first ones are."""
    plateau = find_plateau(enthalpy_kJ, radiance_K)
    if plateau is None:
        return is_sound.mean() >= _LEAST_KEPT
    needed = is_sound[: plateau.stop + FEWEST_POINTS + 2]
    return needed.mean() >= _LEAST_KEPT and bool(needed[-FEWEST_POINTS:].any())


def with_sound_polarimetry(
    traces: ShotTraces,
    thermometer: WireThermometer,
    enthalpy_kJ: Array,
    points: Array,
    outcome: Outcome,
) -> tuple[WireThermometer, Array]:
    """Keep the polarimeter's sound points if it saw the wire melt, and else do without it."""
    if thermometer.reflection is None:
        return thermometer, points
    is_sound = _sound_reflections(traces, thermometer.reflection)[points]
    radiance_K = thermometer.at(points).radiance_K().value
    if not _sees_melting(is_sound, enthalpy_kJ[points], radiance_K):
        outcome.findings.mend(
            "polarisation",
            Evidence.certain(True),
            "the polarimeter's signal was lost, saturated or depolarised",
            "so there is no measured emittance",
        )
        return replace(thermometer, reflection=None, emittance=None), points
    kept = points[is_sound]
    if len(kept) < _KEPT_WITHOUT_A_WORD * len(points):
        outcome.warn(
            f"the polarimeter's signal was lost at {len(points) - len(kept)} of {len(points)} "
            "points; they are left out"
        )
    return thermometer, kept
