"""Whether the pyrometer and the polarimeter saw the wire, and only that."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.agreement import differs
from kelvinlab.analysis.checks.evidence import strongest
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.scatter import excess
from kelvinlab.analysis.pulse.pyrometry import LampPoint, PyrometerBand
from kelvinlab.analysis.pulse.scale_checks import LEAST_HEAT_CAPACITY, ROOM_K
from kelvinlab.analysis.pulse.traces import CLEAR, Trace
from kelvinlab.analysis.pulse.wire_thermometer import Reflection, WireThermometer
from kelvinlab.analysis.uncertainty import Uncertain, mean

_FEWEST_COLD = 6
_INVISIBLE = 0.3  # times the noise


@dataclass(frozen=True)
class Pickup:
    """Whether an output shows anything while the wire is cold, and its error if that lasts."""

    is_seen: bool
    error_V: Uncertain | float = 0.0


def cold_points(band: PyrometerBand, lamp: LampPoint, noise_V: float, enthalpy_kJ: Array) -> Array:
    """Marks where the wire cannot yet be hot enough to be seen through an output."""
    band = band.without_errors()
    lamp = lamp.without_errors()
    most_kJ = np.maximum.accumulate(enthalpy_kJ).clip(0.0)
    hottest_K = ROOM_K + 1000 * most_kJ / LEAST_HEAT_CAPACITY
    brightest_V = lamp.signal_V * band.radiance(hottest_K) / band.radiance(lamp.temperature_K)
    return brightest_V < _INVISIBLE * noise_V


def pickup(findings: Findings, name: str, signal_V: Uncertain, cold: Array) -> Pickup:
    """What an output shows at the `cold` points. It lasts if it is still in their last third."""
    check = "dark while cold"
    points = np.flatnonzero(cold)
    if len(points) < _FEWEST_COLD:
        findings.cannot(check, "the wire is cold for too few samples")
        return Pickup(is_seen=False)
    cold_V = signal_V.value[points]
    seen = f"{name} shows up to {np.abs(cold_V).max():.2g} V while the wire is cold"
    cause = "that is electrical pickup from the trigger, or stray light from an arc"

    late_V = signal_V[points[-len(points) // 3 :]]
    noise_V = float(np.mean(late_V.independent_u))
    allowed_square = 4 * noise_V**2
    late_square = np.mean(late_V.value**2)
    offset = differs(mean(late_V))
    ringing = excess(late_square, allowed_square, len(late_V.value))
    lasting = strongest(offset, ringing)
    if lasting.significant:
        size_V = np.sqrt(max(late_square - noise_V**2, np.mean(late_V.value) ** 2))
        advice = f"{cause}, and it lasts; shield it"
        error_V = findings.weigh(check, lasting, seen, advice, error=size_V)
        return Pickup(is_seen=True, error_V=error_V)

    passing = excess(np.mean(cold_V**2), allowed_square, len(points))
    findings.mend(check, passing, seen, f"{cause}; it dies away, and is left out")
    return Pickup(is_seen=passing.significant)


def gains_error(
    findings: Findings, thermometer: WireThermometer, outputs: Sequence[Trace], points: Array
) -> Uncertain | float:
    """The radiance's relative error, if the pyrometer's two gains disagree where both read it."""
    if len(outputs) < 2:
        return 0.0
    common = points
    for gain, trace in zip(thermometer.gains, outputs, strict=True):
        is_clear = ~trace.saturated & (gain.signal_V.value > CLEAR * trace.noise)
        common = common[is_clear[common]]
    if len(common) < 2:
        findings.cannot("gains agree", "the two gains have too few points in common")
        return 0.0

    low, high = thermometer.gains
    by_low = low.radiance(thermometer.band, mean(low.signal_V[common]))
    by_high = high.radiance(thermometer.band, mean(high.signal_V[common]))
    evidence = differs(by_high / by_low - 1)
    if 0.5 < 1 + evidence.size < 2:
        advice = (
            "one has changed since it was calibrated, or is nonlinear or slow; "
            "run pyrometer-calibration"
        )
    else:
        advice = "their columns or their calibrations may be swapped, or in other units, such as °C"
    seen = f"the pyrometer's high gain reads {100 * evidence.size:+.2g} % from its low gain"
    return findings.weigh("gains agree", evidence, seen, advice)


def _change_if_purified(reflection: Reflection, polarisation: Array) -> Array:
    """The emittance's relative change at each point, if only the polarised light is counted."""
    reflection = reflection.without_errors()
    flux, *polarised = reflection.stokes()

    def emittance(total: Array) -> Array:
        # With a unit matrix, the signals are the Stokes vector itself.
        ideal = replace(reflection, inverse_matrix=np.eye(4).ravel(), signals=[total, *polarised])
        return ideal.surface().emittance

    return emittance(flux * polarisation) / emittance(flux) - 1


def depolarisation_error(
    findings: Findings, reflection: Reflection, polarisation: Uncertain, parts: Sequence[Array]
) -> Uncertain | float:
    """The emittance's relative error in each of `parts`, if the light is not wholly polarised.

    That it should be follows from Boboridis 2001, Eqs 3.43 and 3.44.
    """
    tests = [differs(mean(polarisation[points]) - 1) for points in parts]
    evidence = strongest(*tests)
    change = _change_if_purified(reflection, polarisation.value)
    error = np.zeros(len(change))
    for points in parts:
        error[points] = np.mean(change[points])
    return findings.weigh(
        "polarisation",
        evidence,
        f"the reflected light's degree of polarisation is {1 + evidence.size:.3f}, and should be 1",
        "the wire is rough and depolarises it, stray light reaches the polarimeter, "
        "or its matrix has changed; polish or preheat the wire, and run polarimeter-verification",
        error=error,
    )
