"""Whether the current's and the voltage's channels recorded what they were connected to.

A function that is named for an error returns what to add to its channel: 0 if that is sound.
"""

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.traces import flat_top, jump
from kelvinlab.analysis.pulse import circuit
from kelvinlab.analysis.pulse.traces import CLEAR, ShotTraces, Trace
from kelvinlab.analysis.uncertainty import Uncertain

DROOP_ADVICE = (
    "the current monitor droops, or an offset moved in the shot; "
    "use a monitor with a longer time constant"
)
_RIPPLE = 4e-3  # of its peak: what a sound current may show of switching


def name_saturation(findings: Findings, name: str, time_s: Array, trace: Trace) -> None:
    first_us = 1e6 * time_s[trace.saturated.argmax()]
    findings.mend(
        "clipping",
        Evidence.certain(trace.saturated.any()),
        f"{name} saturated at {first_us:.1f} µs",
        "nothing after that is used",
    )


def clipping_error(findings: Findings, name: str, time_s: Array, trace: Trace) -> Uncertain | float:
    """For a channel that was clipped before the digitizer, whose noise then hides the limit."""
    evidence = flat_top(np.abs(trace.net_values), trace.noise)
    lost = np.zeros(len(time_s))
    duration_us = 0.0
    if evidence.place is not None:
        lost[evidence.place] = evidence.size
        duration_us = 1e6 * np.ptp(time_s[evidence.place])
    if trace.saturated.any():  # that has been named, and is left out
        evidence = Evidence()
    return findings.weigh(
        "clipping",
        evidence,
        f"{name} has a flat top for {duration_us:.0f} µs",
        "it is clipped, by an amplifier or a probe ahead of the digitizer; lower that gain",
        error=lost,
    )


def droop_error(findings: Findings, traces: ShotTraces, current_A: Array) -> Uncertain | float:
    """Once the voltage has died, the current must have too. `current_A` is net, and positive."""
    peak_V = np.abs(traces.voltage.net_values).max()
    left_V = abs(traces.voltage.end.value)
    if left_V > max(3 * traces.voltage.end.u, 1e-3 * peak_V):
        findings.cannot("droop", "the record ends before the discharge has died away")
        return 0.0
    # What is left of the voltage could still drive this much through the hot wire.
    flowing_A = current_A.max() * left_V / peak_V
    end_A = traces.current.end
    evidence = Evidence.of_departure(end_A.value, end_A.u + 2 * flowing_A)
    percent = 100 * abs(evidence.size) / current_A.max()
    charge_C = circuit.integral(traces.time_s, current_A)
    return findings.weigh(
        "droop",
        evidence,
        f"the current ends {percent:.2g} % of its peak away from zero",
        DROOP_ADVICE,
        error=evidence.size * charge_C / charge_C.max(),
    )


def require_unbroken(findings: Findings, time_s: Array, current_A: Array, noise_A: float) -> None:
    """The circuit's inductance lets no current jump."""
    flowing = np.flatnonzero(current_A > CLEAR * noise_A)
    time_s = time_s[flowing]
    current_A = current_A[flowing]
    ripple_A = _RIPPLE * current_A.max(initial=0.0)
    evidence = jump(time_s, current_A, noise_A, longest=2, allowed=ripple_A)
    moment_s = time_s[evidence.place].mean() if evidence.place else 0.0
    findings.require(
        "unbroken record",
        evidence,
        f"the current jumps by {evidence.size:+.0f} A at {1e6 * moment_s:.1f} µs",
        "samples are missing there, or the monitor's gain jumped; "
        "check the digitizer's transfer and the file",
    )


def skew_error(
    findings: Findings,
    traces: ShotTraces,
    current_A: Array,
    voltage_V: Array,
    impedance: circuit.Impedance,
) -> Uncertain | float:
    """A delay between voltage and current passes for an inductance, but for the first moment."""
    time_s = traces.time_s
    inductance_H = impedance.inductance_H.value
    inductive_V = inductance_H * circuit.current_slope(time_s, current_A)
    missing_V = voltage_V[1] - impedance.resistance_ohm * current_A[1] - inductive_V[1]
    u_V = np.hypot(2 * traces.voltage.noise, 0.1 * inductive_V[1])
    delay_s = inductance_H / impedance.resistance_ohm
    return findings.weigh(
        "delay",
        Evidence.of_departure(missing_V, u_V),
        f"the voltage starts as if it led the current by {1e6 * delay_s:+.2g} µs",
        "there is a delay between those channels, or pickup at the trigger; "
        "match their cables and filters",
        error=delay_s * np.gradient(voltage_V, time_s) - inductive_V,
    )
