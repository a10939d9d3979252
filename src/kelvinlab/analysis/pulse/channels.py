"""What each of a shot's channels can be trusted for, and the model's inputs that they make."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.pulse import channel_checks, circuit
from kelvinlab.analysis.pulse.model import Gain, Reflection, Thermometer
from kelvinlab.analysis.pulse.traces import Trace
from kelvinlab.analysis.uncertainty import Uncertain, nominal
from kelvinlab.errors import AnalysisError

DETECTORS = ("i0", "i1", "i2", "i3")
_LEAST_SIGNAL = 25.0  # times the noise


@dataclass(frozen=True)
class Wire:
    molar_mass_kg: Real
    density_kg_per_m3: Real
    linear_density_kg_per_m: Real
    length_m: Real
    current_scale: Real = 1.0
    voltage_scale: Real = 1.0

    def resistivity(self, resistance_ohm: Real) -> Real:
        """In µΩ cm, at the cold wire's dimensions (Eq 4.2)."""
        area_m2 = self.linear_density_kg_per_m / self.density_kg_per_m3
        return (
            1e8 * resistance_ohm * self.voltage_scale / self.current_scale * area_m2 / self.length_m
        )

    @property
    def kJ_per_mol_per_joule(self) -> Real:
        """Eq 4.4."""
        moles = self.linear_density_kg_per_m * self.length_m / self.molar_mass_kg
        return self.voltage_scale * self.current_scale / moles / 1000


@dataclass(frozen=True)
class Electrical:
    """`enthalpy_error_kJ` is all of the enthalpy's error but that of its scale."""

    enthalpy_kJ: Array
    enthalpy_error_kJ: Uncertain
    enthalpy_scale: Real
    resistivity: Uncertain
    usable: Array
    peak_A: Real
    current_A: Array


def electrical(
    time_s: Array, traces: Mapping[str, Trace], wire: Wire, identity: str, outcome: Outcome
) -> Electrical:
    findings, signals = outcome.findings, []
    for key in ("current_A", "voltage_V"):
        trace = traces[key]
        seen = f"{key} saturated at {1e6 * time_s[trace.saturated.argmax()]:.1f} µs"
        findings.mend(
            "clipping", Evidence.certain(trace.saturated.any()), seen, "nothing after that is used"
        )
        error = channel_checks.offset_error(findings, key, trace)
        error = error + channel_checks.clipping_error(findings, key, time_s, trace)
        signals.append(trace.net("electrical noise", f"{identity}:{key}") + error)
    current, voltage = signals
    unsaturated = ~np.logical_or.accumulate(
        traces["current_A"].saturated | traces["voltage_V"].saturated
    )
    if not np.abs(voltage.value).max() > _LEAST_SIGNAL * traces["voltage_V"].noise:
        raise AnalysisError(
            "the voltage's channel is dead, so neither enthalpy nor resistivity can be had"
        )
    current, voltage = (
        x * np.sign(x.value[np.abs(x.value).argmax()]) for x in (current, voltage)
    )  # either polarity
    current += channel_checks.droop_error(
        findings, time_s, traces["current_A"], traces["voltage_V"], current.value
    )
    if found := circuit.residual_inductance(
        time_s, current.value, voltage.value, f"{identity}:inductance"
    ):
        inductive = found[0] * circuit.current_slope(time_s, current.value)
        outcome.add("residual_inductance", 1e9 * found[0], "nH")
        largest = np.abs(inductive.value).max()
        if largest > 0.02 * voltage.value.max() and abs(found[0].value) > 4 * found[0].u:
            outcome.warn(
                f"an inductive voltage of up to {largest:.0f} V was found and removed; tune the coil"
            )
        fitted, noise = (found[0].value, found[1]), traces["voltage_V"].noise
        voltage += (
            channel_checks.skew_error(findings, time_s, current.value, voltage.value, noise, fitted)
            - inductive
        )
    else:
        outcome.warn_of_missing(["inductive voltage (the discharge's start has too few samples)"])
    scale = wire.kJ_per_mol_per_joule
    flowing = current.value > 0.05 * current.value.max()
    power = voltage * current
    return Electrical(
        enthalpy_kJ=nominal(scale) * circuit.integral(time_s, power.value),
        enthalpy_error_kJ=nominal(scale)
        * circuit.integral_error(time_s, power, f"{identity}:power"),
        enthalpy_scale=scale / nominal(scale),
        resistivity=wire.resistivity(voltage / (current * flowing + ~flowing)),
        usable=unsaturated & flowing,
        peak_A=current[int(current.value.argmax())] * wire.current_scale,
        current_A=current.value,
    )


def pyrometer_gains(
    traces: Mapping[str, Trace],
    calibrations: Mapping[str, tuple[Real, Real]],
    identity: str,
    outcome: Outcome,
) -> tuple[list[Gain], Array]:
    """Each point from the unsaturated gain with the least noise, and the points that any gain can read."""
    findings, signals = outcome.findings, {}
    for key in calibrations:
        offset_error = channel_checks.offset_error(findings, key, traces[key])
        signals[key] = traces[key].net("pyrometer noise", f"{identity}:{key}") + offset_error
    clarity = np.array(
        [
            np.where(traces[k].saturated, 0.0, signal.value / traces[k].noise)
            for k, signal in signals.items()
        ]
    )
    readable, best = clarity.max(axis=0) > _LEAST_SIGNAL, clarity.argmax(axis=0)
    for key, row in zip(signals, clarity, strict=True):
        if row.max() < _LEAST_SIGNAL and readable.any():
            outcome.warn(f"{key} is dark or saturated throughout; only the other gain is used")
    lost = Evidence.certain(np.all([traces[key].saturated for key in signals], axis=0).any())
    findings.mend(
        "clipping", lost, "the pyrometer saturated", "the hottest part of the shot is left out"
    )
    return [
        Gain(signals[key], 1.0 * (best == i), *calibrations[key]) for i, key in enumerate(signals)
    ], readable


def without_pickup(
    thermometer: Thermometer,
    traces: Mapping[str, Trace],
    enthalpy_kJ: Array,
    readable: Array,
    outcome: Outcome,
) -> tuple[Thermometer, Array]:
    """With the errors of what each gain shows while the wire is cold, and without the points that it spoils.

    `traces` are those of the gains.
    """
    gains, spoiled = [], np.zeros(len(readable), dtype=bool)
    for gain, (name, trace) in zip(thermometer.gains, traces.items(), strict=True):
        cold = channel_checks.cold_points(thermometer, gain, trace.noise, enthalpy_kJ)
        error, is_seen = channel_checks.stray_signal(outcome.findings, name, gain.signal_V, cold)
        gains.append(replace(gain, signal_V=gain.signal_V + error))
        if is_seen:
            # The wire only brightens, so the pickup ends where the signal is least.
            signal = np.where(cold, np.inf, gain.signal_V.value)
            brightest = int(np.where(cold, -np.inf, signal).argmax())
            spoiled[: int(signal[: brightest + 1].argmin()) + 1] = True
    return replace(thermometer, gains=gains), readable & ~spoiled


def polarimeter_points(traces: Mapping[str, Trace], reflection: Reflection) -> Array:
    """The points at which the beam is there, unsaturated, and fully polarised, as Eq 3.38 assumes."""
    signals = [traces[key].values for key in DETECTORS]
    with np.errstate(all="ignore"):
        plain = Reflection(
            nominal(reflection.inverse_matrix),
            signals,
            reflection.incident,
            nominal(reflection.incidence_deg),
        )
        surface = plain.surface()
    noise = np.linalg.norm([traces[key].noise for key in DETECTORS])
    bright = np.linalg.norm(signals, axis=0) > max(
        _LEAST_SIGNAL * noise, 0.1 * np.linalg.norm([traces[k].before.value for k in DETECTORS])
    )
    saturated = np.any([traces[key].saturated for key in DETECTORS], axis=0)
    return (
        bright & ~saturated & (np.abs(surface.polarisation - 1) < 0.15) & (surface.emittance > 0.01)
    )


def at_points(thermometer: Thermometer, points: Array) -> Thermometer:
    gains: Sequence[Gain] = [
        replace(g, signal_V=g.signal_V[points], share=g.share[points]) for g in thermometer.gains
    ]
    reflection = thermometer.reflection
    reflection = reflection and replace(
        reflection, signals=[signal[points] for signal in reflection.signals]
    )
    return replace(thermometer, gains=gains, reflection=reflection)
