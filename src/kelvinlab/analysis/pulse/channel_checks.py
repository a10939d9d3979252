"""Whether a shot's channels recorded what they were connected to, and only that."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks.agreement import differs
from kelvinlab.analysis.checks.evidence import Evidence, strongest
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.repeats import Repeats, trends
from kelvinlab.analysis.checks.scatter import excess
from kelvinlab.analysis.checks.traces import flat_top, jump, spikes
from kelvinlab.analysis.pulse import circuit, polarimetry
from kelvinlab.analysis.pulse.model import Gain, Thermometer
from kelvinlab.analysis.pulse.traces import Trace
from kelvinlab.analysis.uncertainty import Uncertain, mean, nominal

ROOM_K = 293.0
DROOP = "the current monitor droops, or an offset moved in the shot; use a monitor with a longer time constant"
_LEAST_HEAT_CAPACITY = (
    15.0  # J mol⁻¹ K⁻¹, on average from room temperature: no conductor heats faster
)
_FEWEST_COLD = 6
_CLEAR = 100.0  # times the noise
_RIPPLE = 4e-3  # of its peak: what a sound current may show of switching


def without_spikes(
    findings: Findings, time_s: Array, traces: Mapping[str, Trace]
) -> dict[str, Trace]:
    mended = {}
    for name, trace in traces.items():
        _, heights = spikes(trace.values, trace.noise)
        heights[:2] = heights[-2:] = (
            0.0  # an inductive voltage starts at once, and a trace may end steeply
        )
        moments = ", ".join(f"{1e6 * moment:.1f}" for moment in time_s[heights != 0][:4])
        seen = f"{name} has a spike at {moments} µs"
        findings.mend(
            "outlier",
            Evidence.certain(heights.any()),
            seen,
            "it is replaced by its neighbours' curve",
        )
        mended[name] = replace(
            trace, values=trace.values - heights, saturated=trace.saturated & (heights == 0)
        )
    return mended


def offset_error(findings: Findings, name: str, trace: Trace) -> Real:
    """The samples before time 0 give a channel's offset, so they must be level."""
    (evidence,) = trends([Repeats(trace.early)])
    return findings.weigh(
        "steady offset",
        evidence,
        f"{name} changes by {evidence.size:+.2g} before time 0",
        "its offset drifts, or the discharge or some pickup began earlier; check the trigger's position",
    )


def clipping_error(findings: Findings, name: str, time_s: Array, trace: Trace) -> Real:
    """For a channel that was clipped before the digitizer, whose noise then hides the limit."""
    evidence = flat_top(np.abs(trace.values - trace.before.value), trace.noise)
    lost = np.zeros(len(time_s))
    microseconds = 0.0
    if evidence.place is not None:
        lost[evidence.place] = evidence.size
        microseconds = 1e6 * np.ptp(time_s[evidence.place])
    if trace.saturated.any():  # that has been named, and is left out
        evidence = Evidence()
    return findings.weigh(
        "clipping",
        evidence,
        f"{name} has a flat top for {microseconds:.0f} µs",
        "it is clipped, by an amplifier or a probe ahead of the digitizer; lower that gain",
        error=lost,
    )


def droop_error(
    findings: Findings, time_s: Array, current: Trace, voltage: Trace, amperes: Array
) -> Real:
    """Once the voltage has died, the current must have too. `amperes` are net, and positive."""
    if abs(voltage.end.value) > max(
        3 * voltage.end.u, 1e-3 * np.abs(voltage.values - voltage.before.value).max()
    ):
        findings.cannot("droop", "the record ends before the discharge has died away")
        return 0.0
    # What is left of the voltage could still drive this much through the hot wire.
    flowing = (
        amperes.max() * abs(voltage.end.value) / np.abs(voltage.values - voltage.before.value).max()
    )
    evidence = Evidence.of_departure(current.end.value, current.end.u + 2 * flowing)
    charge = circuit.integral(time_s, amperes)
    return findings.weigh(
        "droop",
        evidence,
        f"the current ends {100 * abs(evidence.size) / amperes.max():.2g} % of its peak away from zero",
        DROOP,
        error=evidence.size * charge / charge.max(),
    )


def unbroken(findings: Findings, time_s: Array, amperes: Array, noise: float) -> None:
    """The circuit's inductance lets no current jump. These are the samples up to the last that is used."""
    flowing = np.flatnonzero(amperes > _CLEAR * noise)
    time_s = time_s[flowing]
    amperes = amperes[flowing]
    evidence = jump(time_s, amperes, noise, 2, _RIPPLE * amperes.max(initial=0.0))
    moment_s = time_s[evidence.place].mean() if evidence.place else 0.0
    findings.require(
        "unbroken record",
        evidence,
        f"the current jumps by {evidence.size:+.0f} A at {1e6 * moment_s:.1f} µs",
        "samples are missing there, or the monitor's gain jumped; check the digitizer's transfer and the file",
    )


def skew_error(
    findings: Findings,
    time_s: Array,
    amperes: Array,
    volts: Array,
    noise: float,
    fitted: tuple[float, float],
) -> Real:
    """A delay between voltage and current passes for an inductance, but a true one shows from the first moment.

    `fitted` is that inductance, and the cold resistance.
    """
    inductance_H, resistance_ohm = fitted
    slope = circuit.current_slope(time_s, amperes)
    inductive = inductance_H * slope
    missing = volts[1] - resistance_ohm * amperes[1] - inductive[1]
    evidence = Evidence.of_departure(missing, np.hypot(2 * noise, 0.1 * inductive[1]))
    delay_s = inductance_H / resistance_ohm
    return findings.weigh(
        "delay",
        evidence,
        f"the voltage starts as if it led the current by {1e6 * delay_s:+.2g} µs",
        "there is a delay between those channels, or pickup at the trigger; match their cables and filters",
        error=delay_s * np.gradient(volts, time_s) - inductive,
    )


def cold_points(thermometer: Thermometer, gain: Gain, noise: float, enthalpy_kJ: Array) -> Array:
    """Where the wire cannot yet be hot enough to be seen through this gain."""
    optics = replace(thermometer.optics, wavelength_nm=nominal(thermometer.optics.wavelength_nm))
    hottest_K = ROOM_K + 1000 * np.maximum.accumulate(enthalpy_kJ).clip(0.0) / _LEAST_HEAT_CAPACITY
    brightest_V = (
        nominal(gain.calibration_V)
        * optics.radiance(hottest_K)
        / optics.radiance(nominal(gain.calibration_K))
    )
    return brightest_V < 0.3 * noise


def stray_signal(
    findings: Findings, name: str, signal_V: Uncertain, cold: Array
) -> tuple[Real, bool]:
    """A pyrometer's error from what it shows while the wire is cold, and whether it shows anything."""
    points = np.flatnonzero(cold)
    if len(points) < _FEWEST_COLD:
        findings.cannot("dark while cold", "the wire is cold for too few samples")
        return 0.0, False
    late = signal_V[points[-len(points) // 3 :]]
    noise = float(np.mean(late.independent_u))
    lasting = strongest(
        differs(mean(late)), excess(np.mean(late.value**2), 4 * noise**2, len(late.value))
    )
    advice = "that is electrical pickup from the trigger, or stray light from an arc"
    seen = f"{name} shows up to {np.abs(signal_V.value[points]).max():.2g} V while the wire is cold"
    if lasting.significant:
        size = np.sqrt(max(np.mean(late.value**2) - noise**2, np.mean(late.value) ** 2))
        return findings.weigh(
            "dark while cold", lasting, seen, f"{advice}, and it lasts; shield it", error=size
        ), True
    passing = excess(np.mean(signal_V.value[points] ** 2), 4 * noise**2, len(points))
    return 0.0, findings.mend(
        "dark while cold", passing, seen, f"{advice}; it dies away, and is left out"
    )


def gains_error(
    findings: Findings, thermometer: Thermometer, traces: Sequence[Trace], points: Array
) -> Real:
    """The relative error of the radiance, if the pyrometer's two gains disagree where both can read it."""
    if len(traces) < 2:
        return 0.0
    readable = [
        ~t.saturated & (g.signal_V.value > _CLEAR * t.noise)
        for g, t in zip(thermometer.gains, traces, strict=True)
    ]
    both = points[np.all(readable, axis=0)[points]]
    if len(both) < 2:
        findings.cannot("gains agree", "the two gains have too few points in common")
        return 0.0
    low, high = (
        mean(gain.signal_V[both])
        / gain.calibration_V
        * thermometer.optics.radiance(gain.calibration_K)
        for gain in thermometer.gains
    )
    evidence = differs(high / low - 1)
    advice = "one has changed since it was calibrated, or is nonlinear or slow; run pyrometer-calibration"
    if not 0.5 < 1 + evidence.size < 2:
        advice = "their columns or their calibrations may be swapped, or in other units, such as °C"
    return findings.weigh(
        "gains agree",
        evidence,
        f"the pyrometer's high gain reads {100 * evidence.size:+.2g} % from its low gain",
        advice,
    )


def depolarisation_error(
    findings: Findings, thermometer: Thermometer, polarisation: Uncertain, parts: Sequence[Array]
) -> Real:
    """The emittance's relative error, if reflected light is not wholly polarised (Boboridis, Eqs 3.43 and 3.44).

    It is by how much the emittance would change, in each of `parts`, if only the polarised light were counted.
    """
    reflection = thermometer.reflection
    assert reflection is not None
    evidence = strongest(*(differs(mean(polarisation[part]) - 1) for part in parts))
    inverse = nominal(reflection.inverse_matrix)
    angle = nominal(reflection.incidence_deg)
    flux, *polarised = polarimetry.stokes(
        inverse, [nominal(signal) for signal in reflection.signals]
    )
    as_read, purified = (
        polarimetry.surface(
            np.eye(4).ravel(), [total, *polarised], reflection.incident, angle
        ).emittance
        for total in (flux, flux * polarisation.value)
    )
    change = np.zeros(len(flux))
    for part in parts:
        change[part] = np.mean(purified[part] / as_read[part] - 1)
    return findings.weigh(
        "polarisation",
        evidence,
        f"the reflected light's degree of polarisation is {1 + evidence.size:.3f}, and should be 1",
        "the wire is rough and depolarises it, stray light reaches the polarimeter, or its matrix has changed; "
        "polish or preheat the wire, and run polarimeter-verification",
        error=change,
    )
