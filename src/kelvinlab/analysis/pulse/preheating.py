"""A wire that is held hot to clean its surface: its temperature, and its emittance."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks.agreement import differs
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.readings import sound
from kelvinlab.analysis.checks.repeats import Repeats
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.pulse.polarimetry import Surface
from kelvinlab.analysis.pulse.pyrometry import LampPoint, PyrometerBand
from kelvinlab.analysis.pulse.traces import DETECTORS
from kelvinlab.analysis.pulse.wire_thermometer import Gain, Reflection, WireThermometer
from kelvinlab.analysis.repeats import type_a
from kelvinlab.analysis.uncertainty import Uncertain, independent, nominal
from kelvinlab.errors import AnalysisError

_FEWEST_HELD = 8
_FEWEST_COOLED = 4
_VISIBLE = 10.0  # times the noise
_UNITS = {
    "radiance_temperature": "K",
    "temperature": "K",
    "emittance_before": "",
    "emittance_held": "",
    "emittance_after": "",
    "emittance_change": "",
}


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
    """A row for each reading. A view is `cold`, `heating`, `holding`, `cooling` or `cooled`."""

    time_s: Array
    views: Array
    pyrometer_V: Array
    detectors_V: Array

    @property
    def cold(self) -> Array:
        return np.flatnonzero(self.views == "cold")

    @property
    def cooled(self) -> Array:
        return np.flatnonzero(self.views == "cooled")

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
        means.append(type_a(volts[kept], "noise", f"{identity}:{when}:{number}", "V"))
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


def _model(held: WireThermometer, cold: Mapping[str, Reflection], warmth: Real) -> dict[str, Real]:
    """`warmth` is the error of the emittance after, if the wire was still cooling."""
    radiance_K, emittance, true_K = held.temperatures()
    results = {
        "radiance_temperature": radiance_K,
        "temperature": true_K,
        "emittance_before": cold["before"].surface().emittance,
        "emittance_held": emittance,
    }
    if "after" in cold:
        results["emittance_after"] = cold["after"].surface().emittance + warmth
        results["emittance_change"] = results["emittance_after"] - results["emittance_before"]
    return results


def _warmth_error(
    findings: Findings,
    readings: PreheatReadings,
    reflection: Callable[[Sequence[Real]], Reflection],
    glow_V: Uncertain,
) -> Real:
    """A wire that has cooled is dark, and its emittance has stopped changing."""
    advice = "it had not yet cooled; raise cool_s"
    of_the_end = ["emittance_after", "emittance_change"]
    is_lit = glow_V.value > _VISIBLE * readings.pyrometer_V[readings.cold].std()
    seen = "the wire still glows at the end"
    findings.require("cooled", Evidence.certain(is_lit), seen, advice, of_the_end)

    last_cooling = np.flatnonzero(readings.views == "cooling")[-1:]
    if not last_cooling.size:
        return 0.0
    points = np.concatenate([last_cooling, readings.cooled])
    surfaces = reflection(list(readings.detectors_V[points].T)).without_errors().surface()
    cooled = surfaces.emittance[1:]
    noise = cooled.std(ddof=1)
    emittances = independent(surfaces.emittance, noise, "noise", dof=len(cooled) - 1)
    change = differs(emittances[1:].mean() - emittances[0])
    seen = f"the emittance still changes by {change.size:+.2g} at the end"
    # It is unknown how much more is to come, so the budget allows several times as much.
    return findings.weigh("cooled", change, seen, advice, error=3 * abs(change.size), reach=10.0)


def _explain_change(outcome: Outcome) -> None:
    """Cleaning lowers the emittance at room temperature (Boboridis 2001, Fig 5.6)."""
    change = outcome.quantities.get("emittance_change")
    if change is None:
        outcome.warn(
            "the wire was not read again after it had cooled, so there is no emittance_after, "
            "and nothing shows whether it was cleaned"
        )
    elif change.value > 0 or not differs(outcome.findings.without_doubts(change)).significant:
        outcome.warn(
            "the emittance at room temperature has not fallen, so this did not clean the wire; "
            "it was clean already, or hold_K is too low, or it has oxidised"
        )


def add_preheating(
    readings: PreheatReadings,
    pyrometer: LowGain,
    reflection: Callable[[Sequence[Real]], Reflection],
    identity: str,
    draws: int,
    outcome: Outcome,
) -> None:
    """The temperature that was held, and the cold wire's emittance before and after.

    `reflection` reads the polarimeter's four signals.
    """
    findings = outcome.findings
    settled = readings.settled()
    dark_V, *before_V = _mean_signals(findings, readings, readings.cold, "cold", identity)
    lit_V, *held_V = _mean_signals(findings, readings, settled, "held", identity)
    held = reflection(held_V)
    cold = {"before": reflection(before_V)}
    warmth = 0.0
    if len(readings.cooled) >= _FEWEST_COOLED:
        last_V, *after_V = _mean_signals(findings, readings, readings.cooled, "cooled", identity)
        cold["after"] = reflection(after_V)
        warmth = _warmth_error(findings, readings, reflection, last_V - dark_V)

    thermometer = pyrometer.with_polarimeter(lit_V - dark_V, held)
    inputs = {"held": thermometer, "cold": cold, "warmth": warmth}
    units = {name: _UNITS[name] for name in _model(thermometer, cold, warmth)}
    outcome.evaluate(_model, inputs, units, draws)
    _require_polarised(findings, "during", held.surface(), ["emittance_held", "temperature"])
    for when, seen in cold.items():
        affects = [f"emittance_{when}", "emittance_change"]
        _require_polarised(findings, when, seen.surface(), affects)
    _explain_change(outcome)

    throughout = reflection(list(readings.detectors_V.T))
    _add_traces(readings, dark_V.value, pyrometer, throughout, outcome)
