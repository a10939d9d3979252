"""The pyrometer's pass band and its effective wavelength (Boboridis 2001, section 3.7.3)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks.agreement import differs
from kelvinlab.analysis.checks.evidence import Evidence, strongest
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.readings import checked_mean
from kelvinlab.analysis.checks.repeats import resolution
from kelvinlab.analysis.checks.traces import at_one_limit, spikes
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.pulse.pyrometry import limiting_wavelength, mean_wavelength
from kelvinlab.analysis.uncertainty import Uncertain, independent, mean, polynomial_fit, stack
from kelvinlab.errors import AnalysisError

_TABLE_K = np.arange(1500.0, 3001.0, 250.0)
_FEWEST_WAVELENGTHS = 5
_MOST_AT_THE_ENDS = 0.01  # of the peak


@dataclass(frozen=True)
class MonochromatorSweep:
    """One detector's readings in the dark, and its signal at each setting in nm."""

    detector: str
    darks: Sequence[float]
    signals: Mapping[float, float]


@dataclass(frozen=True)
class PassBand:
    """The relative transmittance at each of the monochromator's settings, and where it peaks."""

    setting_nm: Array
    transmittance: Uncertain
    peak_nm: float


def _net_signal(
    findings: Findings, sweep: MonochromatorSweep, setting_nm: Array, identity: str
) -> Uncertain:
    """At these settings, less the dark and any spike."""
    detector = sweep.detector
    identity = f"{identity}:{detector}"
    dark = checked_mean(
        findings, f"the {detector}'s dark", sweep.darks, "noise", f"{identity}:dark"
    )
    noise = findings.without_doubts(dark).u * np.sqrt(len(sweep.darks))
    swept_nm, signals = np.array(sorted(sweep.signals.items())).T

    spike, heights = spikes(signals, noise)
    seen = f"the {detector} has a spike at {swept_nm[np.abs(heights).argmax()]:g} nm"
    findings.mend("outlier", spike, seen, "it is replaced by its neighbours' curve")

    is_clipped = at_one_limit(signals, noise, resolution(np.array(sweep.darks))).any()
    seen = f"the {detector} is clipped at the top of its sweep"
    findings.require("clipping", Evidence.certain(is_clipped), seen, "dim the lamp")

    values = np.interp(setting_nm, swept_nm, signals - heights)
    lit = independent(values, noise, "noise", identity=identity, dof=len(sweep.darks) - 1)
    return lit - dark


def _baseline_error(findings: Findings, transmittance: Uncertain) -> Uncertain | float:
    """Outside its pass band the pyrometer should be as dark as it was before the sweep."""
    count = len(transmittance.value)
    end = max(count // 30, 1)
    at_start = differs(mean(transmittance[:end]))
    at_finish = differs(mean(transmittance[-end:]))
    evidence = strongest(at_start, at_finish)
    return findings.weigh(
        "steady offset",
        evidence,
        f"{100 * evidence.size:.2g} % of the peak is left at an end of the sweep",
        "the dark level drifted, or the filter leaks there; widen sweep_nm, and repeat this",
        error=evidence.size * np.linspace(-0.5, 0.5, count),
    )


def measured_band(
    findings: Findings, pyrometer: MonochromatorSweep, photodiode: MonochromatorSweep, identity: str
) -> PassBand:
    """The pyrometer's signal over a bare photodiode's (Boboridis 2001, Eqs 3.15 and 3.16)."""
    if not len(photodiode.signals) >= len(pyrometer.signals) >= _FEWEST_WAVELENGTHS:
        raise AnalysisError("the two sweeps are not complete")
    setting_nm = np.array(sorted(pyrometer.signals))
    filtered = _net_signal(findings, pyrometer, setting_nm, identity)
    bare = _net_signal(findings, photodiode, setting_nm, identity)
    has_a_peak = (filtered.value / filtered.u).max() > 50
    is_lit_throughout = (bare.value / bare.u).min() > 10
    if not (has_a_peak and is_lit_throughout):
        raise AnalysisError("a detector saw no light; check the lamp and the shutter")

    ratio = filtered / bare
    peak = int(ratio.value.argmax())
    if np.abs(ratio.value[[0, -1]]).max() > _MOST_AT_THE_ENDS * ratio.value[peak]:
        raise AnalysisError("the sweep does not span the pyrometer's pass band")
    transmittance = ratio / ratio.value[peak]
    transmittance = transmittance + _baseline_error(findings, transmittance)
    return PassBand(setting_nm, transmittance, setting_nm[peak])


def add_effective_wavelength(
    band: PassBand,
    outcome: Outcome,
    *,
    setting_error_nm: Uncertain | float,
    diode_slope_per_nm: float,
    calibration_K: float,
    target_K: float,
    draws: int,
) -> None:
    """The mean one between two temperatures, and the limiting one against temperature.

    The diode's responsivity is the line of Boboridis 2001, Eq 3.18, and the fit is its Eq 3.19.
    """
    diode = 1 + diode_slope_per_nm * (band.setting_nm - band.peak_nm)
    responsivity = band.transmittance * diode
    true_nm = band.setting_nm - setting_error_nm
    steps_nm = np.gradient(band.setting_nm)

    def limiting_nm(temperature_K: float) -> Uncertain:
        return limiting_wavelength(true_nm, responsivity, steps_nm, temperature_K)

    def model(true_nm: Real, responsivity: Real) -> dict[str, Real]:
        first_nm = limiting_wavelength(true_nm, responsivity, steps_nm, calibration_K)
        second_nm = limiting_wavelength(true_nm, responsivity, steps_nm, target_K)
        return {"wavelength_nm": mean_wavelength(first_nm, second_nm)}

    calibration_nm = limiting_nm(calibration_K)
    table_nm = stack([limiting_nm(temperature_K) for temperature_K in _TABLE_K])
    intercept, slope = polynomial_fit(1 / _TABLE_K, 1000 / table_nm, 1)
    inputs = {"true_nm": true_nm, "responsivity": responsivity}
    outcome.evaluate(model, inputs, {"wavelength_nm": "nm"}, draws)
    outcome.add("inverse_wavelength_intercept", intercept, "µm⁻¹")
    outcome.add("inverse_wavelength_slope", slope, "µm⁻¹ K")
    outcome.add("sweep", band.setting_nm, "nm")
    outcome.add("transmittance", band.transmittance, "")
    outcome.add("temperature", _TABLE_K.copy(), "K")
    outcome.add("limiting_wavelength", table_nm, "nm")
    outcome.add("mean_wavelength", mean_wavelength(calibration_nm, table_nm), "nm")
