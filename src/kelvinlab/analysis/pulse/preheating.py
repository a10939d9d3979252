"""A wire that is held hot to clean its surface: its temperature, and its emittance."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks.agreement import differs
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.readings import sound
from kelvinlab.analysis.checks.repeats import Repeats
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.pulse.polarimetry import Surface
from kelvinlab.analysis.pulse.pyrometry import LampPoint, PyrometerBand
from kelvinlab.analysis.pulse.traces import DETECTORS
from kelvinlab.analysis.pulse.wire_thermometer import Gain, Reflection, WireThermometer
from kelvinlab.analysis.repeats import type_a
from kelvinlab.analysis.uncertainty import Uncertain, nominal
from kelvinlab.errors import AnalysisError

_FEWEST_HELD = 8
_VISIBLE = 10.0  # times the noise


@dataclass(frozen=True)
class LowGain:
    """The pyrometer's low gain as it sees a wire. `transmission` is as in `WireThermometer`."""

    band: PyrometerBand
    calibration: LampPoint
    transmission: Real

    def without_errors(self) -> "LowGain":
        return LowGain(
            self.band.without_errors(),
            self.calibration.without_errors(),
            nominal(self.transmission),
        )

    @property
    def _at_calibration_V(self) -> Real:
        return self.calibration.signal_V * self.transmission

    def signal_V(self, radiance_K: float) -> Real:
        """The net signal from a wire at this radiance temperature."""
        calibration_radiance = self.band.radiance(self.calibration.temperature_K)
        return self._at_calibration_V * self.band.radiance(radiance_K) / calibration_radiance

    def radiance_K(self, signal_V: float) -> Real:
        """From a net signal."""
        ratio = signal_V / self._at_calibration_V
        return self.band.radiance_temperature(ratio, self.calibration.temperature_K)

    def with_polarimeter(self, signal_V: Real, reflection: Reflection) -> WireThermometer:
        gain = Gain(signal_V, np.ones(()), self.calibration)
        return WireThermometer(self.band, [gain], self.transmission, reflection, emittance=1.0)


@dataclass(frozen=True)
class PreheatReadings:
    """A row for each reading. A view is `cold`, with the current off, `heating` or `holding`."""

    time_s: Array
    views: Array
    pyrometer_V: Array
    detectors_V: Array

    @property
    def cold(self) -> Array:
        return np.flatnonzero(self.views == "cold")

    def settled(self) -> Array:
        """The last quarter of the readings for which the temperature was held."""
        held = np.flatnonzero(self.views == "holding")
        if len(held) < _FEWEST_HELD:
            raise AnalysisError("the wire did not reach its temperature")
        return held[-len(held) // 4 :]


def _mean_signals(
    findings: Findings, readings: PreheatReadings, points: Array, when: str, identity: str
) -> list[Uncertain]:
    """The pyrometer's and the four detectors'. They follow the controller, so only spikes count."""
    names = ("pyrometer", *DETECTORS)
    channels = [readings.pyrometer_V[points], *readings.detectors_V[points].T]
    means = []
    for number, volts in enumerate(channels):
        kept = sound(findings, f"{names[number]}, {when}", Repeats(volts), unit="V")
        means.append(type_a(volts[kept], "noise", f"{identity}:{when}:{number}"))
    return means


def _require_polarised(
    findings: Findings, when: str, surface: Surface, affects: Sequence[str]
) -> None:
    evidence = differs(surface.polarisation - 1)
    findings.require(
        "polarisation",
        evidence,
        f"{when} the heating, the reflected light's degree of polarisation "
        f"is {1 + evidence.size:.3f}",
        "the wire is rough, and depolarises it",
        affects,
    )


def _add_traces(
    readings: PreheatReadings,
    dark_V: float,
    pyrometer: LowGain,
    reflection: Reflection,
    outcome: Outcome,
) -> None:
    """Temperatures are NaN while the wire is too cold to be seen."""
    net_V = readings.pyrometer_V - dark_V
    is_visible = net_V > _VISIBLE * readings.pyrometer_V[readings.cold].std()
    thermometer = pyrometer.with_polarimeter(np.where(is_visible, net_V, np.nan), reflection)
    with np.errstate(invalid="ignore"):
        radiance_K, emittance, true_K = thermometer.temperatures()
    outcome.add("time", 1000 * (readings.time_s - readings.time_s[0]), "ms")
    outcome.add("trace.radiance_temperature", nominal(radiance_K), "K")
    outcome.add("trace.emittance", nominal(emittance), "")
    outcome.add("trace.temperature", nominal(true_K), "K")


def add_preheating(
    readings: PreheatReadings,
    pyrometer: LowGain,
    reflection: Callable[[Sequence[Real]], Reflection],
    identity: str,
    outcome: Outcome,
) -> None:
    """The temperature that was held, and the emittance before and after.

    `reflection` reads the polarimeter's four signals.
    """
    findings = outcome.findings
    settled = readings.settled()
    dark_V, *before_V = _mean_signals(findings, readings, readings.cold, "cold", identity)
    lit_V, *after_V = _mean_signals(findings, readings, settled, "held", identity)
    before = reflection(before_V)
    after = reflection(after_V)

    held = pyrometer.with_polarimeter(lit_V - dark_V, after).temperatures()
    outcome.add("radiance_temperature", held.radiance_K, "K")
    outcome.add("temperature", held.true_K, "K")
    outcome.add("emittance_before", before.surface().emittance, "")
    outcome.add("emittance_after", held.emittance, "")
    _require_polarised(findings, "before", before.surface(), ["emittance_before"])
    _require_polarised(findings, "after", after.surface(), ["emittance_after", "temperature"])

    throughout = reflection(list(readings.detectors_V.T))
    _add_traces(readings, dark_V.value, pyrometer, throughout, outcome)
