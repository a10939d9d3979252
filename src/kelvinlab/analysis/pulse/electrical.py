"""From current and voltage to enthalpy and resistivity (Boboridis 2001, sections 4.2 and 4.3)."""

from dataclasses import dataclass

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.pulse import circuit, electrical_checks
from kelvinlab.analysis.pulse.traces import READABLE, ShotTraces, offset_error
from kelvinlab.analysis.uncertainty import Uncertain, nominal
from kelvinlab.errors import AnalysisError

_FLOWING = 0.05  # of the peak current
_WORTH_TUNING = 0.02  # of the peak voltage


@dataclass(frozen=True)
class ProbedWire:
    """The part of a wire between the voltage probes, and the scales of the two monitors."""

    molar_mass_kg: Real
    density_kg_per_m3: Real
    linear_density_kg_per_m: Real
    length_m: Real
    current_scale: Real = 1.0
    voltage_scale: Real = 1.0

    @property
    def area_m2(self) -> Real:
        """Of the cold wire's cross-section."""
        return self.linear_density_kg_per_m / self.density_kg_per_m3

    @property
    def moles(self) -> Real:
        return self.linear_density_kg_per_m * self.length_m / self.molar_mass_kg

    def resistivity(self, resistance_ohm: Real) -> Real:
        """In µΩ cm, at the cold wire's dimensions (Boboridis 2001, Eq 4.2)."""
        true_ohm = resistance_ohm * self.voltage_scale / self.current_scale
        return 1e8 * true_ohm * self.area_m2 / self.length_m

    @property
    def kJ_per_mol_per_joule(self) -> Real:
        """What turns ∫U I dt into molar enthalpy (Boboridis 2001, Eqs 4.4 and 4.5)."""
        return self.voltage_scale * self.current_scale / self.moles / 1000

    @property
    def molar_volume_m3(self) -> Real:
        return self.molar_mass_kg / self.density_kg_per_m3


@dataclass(frozen=True)
class ElectricalHistory:
    """What current and voltage tell of the wire, at each time.

    enthalpy_kJ: per mole, and without errors.
    enthalpy_scale: a factor of 1 that has the error of the enthalpy's scale.
    enthalpy_error_kJ: all the enthalpy's other errors.
    power_kJ_per_s: per mole, and without the error of the scale.
    resistivity: in µΩ cm.
    usable: marks the points at which current flows, and neither channel has yet saturated.
    """

    time_s: Array
    current_A: Array
    peak_A: Uncertain
    enthalpy_kJ: Array
    enthalpy_scale: Uncertain
    enthalpy_error_kJ: Uncertain
    power_kJ_per_s: Uncertain
    resistivity: Uncertain
    usable: Array


def _net_signal(findings: Findings, traces: ShotTraces, name: str, identity: str) -> Uncertain:
    """Less its offset, and with a positive peak, since either polarity may be wired."""
    trace = traces.channels[name]
    electrical_checks.name_saturation(findings, name, traces.time_s, trace)
    drift = offset_error(findings, name, trace)
    clipping = electrical_checks.clipping_error(findings, name, traces.time_s, trace)
    signal = trace.net("electrical noise", f"{identity}:{name}") + (drift + clipping)
    peak = signal.value[np.abs(signal.value).argmax()]
    return signal * np.sign(peak)


def _resistive_voltage(
    traces: ShotTraces, current_A: Array, voltage_V: Uncertain, identity: str, outcome: Outcome
) -> Uncertain:
    """The voltage less the inductive part that the tuning coil has left."""
    impedance = circuit.fitted_impedance(
        traces.time_s, current_A, voltage_V.value, f"{identity}:inductance", heated=True
    )
    if impedance is None:
        outcome.warn_of_missing(["inductive voltage (the discharge's start has too few samples)"])
        return voltage_V

    inductance_H = impedance.inductance_H
    outcome.add("residual_inductance", 1e9 * inductance_H, "nH")
    inductive_V = inductance_H * circuit.current_slope(traces.time_s, current_A)
    largest_V = np.abs(inductive_V.value).max()
    is_certain = abs(inductance_H.value) > 4 * inductance_H.u
    if is_certain and largest_V > _WORTH_TUNING * voltage_V.value.max():
        outcome.warn(
            f"an inductive voltage of up to {largest_V:.0f} V was found and removed; tune the coil"
        )
    skew_V = electrical_checks.skew_error(
        outcome.findings, traces, current_A, voltage_V.value, impedance
    )
    return voltage_V + (skew_V - inductive_V)


def electrical_history(
    traces: ShotTraces, wire: ProbedWire, identity: str, outcome: Outcome
) -> ElectricalHistory:
    """Check the two channels, and give what they tell."""
    time_s = traces.time_s
    current_A = _net_signal(outcome.findings, traces, "current_A", identity)
    voltage_V = _net_signal(outcome.findings, traces, "voltage_V", identity)
    if not voltage_V.value.max() > READABLE * traces.voltage.noise:
        raise AnalysisError(
            "the voltage's channel is dead, so neither enthalpy nor resistivity can be had"
        )
    current_A = current_A + electrical_checks.droop_error(outcome.findings, traces, current_A.value)
    voltage_V = _resistive_voltage(traces, current_A.value, voltage_V, identity, outcome)

    power_W = voltage_V * current_A
    energy_J = circuit.integral(time_s, power_W.value)
    energy_error_J = circuit.integral_error(time_s, power_W, f"{identity}:power")
    scale = wire.kJ_per_mol_per_joule

    flowing = current_A.value > _FLOWING * current_A.value.max()
    divisor_A = current_A * flowing + ~flowing  # 1 where it is not used, and may be 0
    has_saturated = np.logical_or.accumulate(traces.current.saturated | traces.voltage.saturated)
    return ElectricalHistory(
        time_s=time_s,
        current_A=current_A.value,
        peak_A=current_A[int(current_A.value.argmax())] * wire.current_scale,
        enthalpy_kJ=nominal(scale) * energy_J,
        enthalpy_scale=scale / nominal(scale),
        enthalpy_error_kJ=nominal(scale) * energy_error_J,
        power_kJ_per_s=nominal(scale) * power_W,
        resistivity=wire.resistivity(voltage_V / divisor_A),
        usable=flowing & ~has_saturated,
    )
