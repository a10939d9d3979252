"""The callbacks that calibrate the pyrometer."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks.agreement import differs
from kelvinlab.analysis.checks.evidence import Evidence, strongest
from kelvinlab.analysis.checks.readings import checked_mean
from kelvinlab.analysis.checks.repeats import resolution
from kelvinlab.analysis.checks.traces import at_one_limit, spikes
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.pulse.pyrometry import (
    lamp_temperature,
    limiting_wavelength,
    mean_wavelength,
)
from kelvinlab.analysis.uncertainty import (
    Uncertain,
    independent,
    mean,
    polynomial_fit,
    shared,
    stack,
)
from kelvinlab.callbacks.analysis import Analysis
from kelvinlab.callbacks.pulse.optical import GAINS
from kelvinlab.errors import AnalysisError
from kelvinlab.settings.pulse import LampSettings, WavelengthSettings

LAMP_ERROR_AT_K = (
    2373.15  # a lamp's error is stated here, and grows as the square of the temperature
)


class PyrometerCalibration(Analysis):
    """Its views are `dark` and the names of the two outputs."""

    Settings = LampSettings
    settings: LampSettings

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._views: defaultdict[str, list[list[float]]] = defaultdict(list)
        self._visits: dict[str, int] = {}

    def take(self, stream: str, data: Mapping[str, Any]) -> None:
        if stream == "primary":
            self._views[data["view"]].append([*data["pyrometer"], data["lamp"]])
            self._visits[data["view"]] = data["visit"]

    def forget(self, visits: range) -> None:
        for view in [view for view, visit in self._visits.items() if visit in visits]:
            del self._views[view], self._visits[view]

    def _mean(self, view: str, output: str, outcome: Outcome) -> Uncertain:
        volts = np.array(self._views[view])[:, list(GAINS).index(output)]
        subject = f"{output} in the dark" if view == "dark" else f"{output} on the lamp"
        identity = f"{self.uid}:{output}:{view}"
        return checked_mean(
            outcome.findings, subject, volts, "noise", identity, unit="V", visit=self._visits[view]
        )

    def conclude(self, outcome: Outcome, draws: int | None) -> None:
        settings, certificate = self.settings, np.array(self.settings.certificate)
        if not {"dark", *GAINS} <= set(self._views):
            raise AnalysisError("not every view has been taken")
        error_K = self.stated(settings.temperature_error_K, "lamp", 0.0)
        alignment = shared(
            1.0, settings.alignment_relative_u or 0.0, "alignment", identity=f"{self.uid}:alignment"
        )
        for output, (kelvin_name, volts_name) in GAINS.items():
            bright, dark = (self._mean(view, output, outcome) for view in (output, "dark"))
            if bright.value >= 0.999 * settings.full_scale_V:
                raise AnalysisError(f"{output} is saturated; calibrate it at a lower temperature")
            if not (bright - dark).value > 100 * outcome.findings.without_doubts(bright - dark).u:
                raise AnalysisError(f"{output} is dark; check that the lamp is lit and in view")
            kelvin, scatter_K = lamp_temperature(
                certificate, np.median(np.array(self._views[output])[:, -1])
            )
            curve = shared(
                kelvin,
                scatter_K,
                "curve through the certificate",
                identity=f"{self.uid}:{output}:curve",
            )
            outcome.add(kelvin_name, curve - error_K * (kelvin / LAMP_ERROR_AT_K) ** 2, "K")
            outcome.add(volts_name, (bright - dark) * alignment, "V")
        outcome.add("certificate_current", certificate[:, 0], "A")
        outcome.add("certificate_temperature", certificate[:, 1], "K")
        outcome.add(
            "certificate_residual",
            certificate[:, 1] - lamp_temperature(certificate, certificate[:, 0])[0],
            "K",
        )
        outcome.warn_of_missing(
            [
                k
                for k in ("temperature_error_K", "alignment_relative_u")
                if getattr(settings, k) is None
            ]
        )


class EffectiveWavelength(Analysis):
    """Two sweeps of the monochromator, each after its dark: through the pyrometer, and onto a bare photodiode."""

    Settings = WavelengthSettings
    settings: WavelengthSettings

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._darks: defaultdict[str, list[float]] = defaultdict(list)
        self._sweeps: defaultdict[str, dict[float, float]] = defaultdict(dict)

    def take(self, stream: str, data: Mapping[str, Any]) -> None:
        for detector in (key for key in ("pyrometer", "photodiode") if key in data):
            signal = np.ravel(data[detector])[-1]  # the pyrometer's high gain
            if data["view"] == "dark":
                self._darks[detector].append(signal)
            else:
                self._sweeps[detector][data["monochromator"]] = signal

    def _net(self, detector: str, grid_nm: Array, outcome: Outcome) -> Uncertain:
        findings, darks = outcome.findings, self._darks[detector]
        dark = checked_mean(
            findings, f"the {detector}'s dark", darks, "noise", f"{self.uid}:{detector}:dark"
        )
        noise = findings.without_doubts(dark).u * np.sqrt(len(darks))
        seen_nm, signals = np.array(sorted(self._sweeps[detector].items())).T
        evidence, heights = spikes(signals, noise)
        seen = f"the {detector} has a spike at {seen_nm[np.abs(heights).argmax()]:g} nm"
        findings.mend("outlier", evidence, seen, "it is replaced by its neighbours' curve")
        clipped = Evidence.certain(at_one_limit(signals, noise, resolution(np.array(darks))).any())
        findings.require(
            "clipping",
            clipped,
            f"the {detector} is clipped at the top of its sweep",
            "dim the lamp",
        )
        values = np.interp(grid_nm, seen_nm, signals - heights)
        return (
            independent(
                values, noise, "noise", identity=f"{self.uid}:{detector}", dof=len(darks) - 1
            )
            - dark
        )

    @staticmethod
    def _baseline_error(transmittance: Uncertain, outcome: Outcome) -> Real:
        """Outside its pass band the pyrometer should be as dark as it was before the sweep."""
        count = len(transmittance.value)
        ends = max(count // 30, 1)
        evidence = strongest(
            differs(mean(transmittance[:ends])), differs(mean(transmittance[-ends:]))
        )
        return outcome.findings.weigh(
            "steady offset",
            evidence,
            f"{100 * evidence.size:.2g} % of the peak is left at an end of the sweep",
            "the dark level drifted, or the filter leaks there; widen sweep_nm, and repeat this",
            error=evidence.size * np.linspace(-0.5, 0.5, count),
        )

    def conclude(self, outcome: Outcome, draws: int | None) -> None:
        settings = self.settings
        if not len(self._sweeps["photodiode"]) >= len(self._sweeps["pyrometer"]) > 4:
            raise AnalysisError("the two sweeps are not complete")
        grid_nm = np.array(sorted(self._sweeps["pyrometer"]))
        through, bare = (
            self._net("pyrometer", grid_nm, outcome),
            self._net("photodiode", grid_nm, outcome),
        )
        if not (through.value / through.u).max() > 50 or not (bare.value / bare.u).min() > 10:
            raise AnalysisError("a detector saw no light; check the lamp and the shutter")
        ratio = through / bare
        peak = int(ratio.value.argmax())
        if np.abs(ratio.value[[0, -1]]).max() > 0.01 * ratio.value[peak]:
            raise AnalysisError("the sweep does not span the pyrometer's pass band")
        transmittance = ratio / ratio.value[peak]
        transmittance += self._baseline_error(transmittance, outcome)
        responsivity = transmittance * (
            1 + settings.responsivity_slope_per_nm * (grid_nm - grid_nm[peak])
        )  # Eq 3.18
        true_nm, steps_nm = (
            grid_nm - self.stated(settings.wavelength_error_nm, "monochromator", 0.0),
            np.gradient(grid_nm),
        )

        def limiting(kelvin: float) -> Uncertain:
            return limiting_wavelength(true_nm, responsivity, steps_nm, kelvin)

        kelvin, calibration_nm = np.arange(1500.0, 3001.0, 250.0), limiting(settings.calibration_K)
        limits_nm = stack([limiting(t) for t in kelvin])
        intercept, slope = polynomial_fit(1 / kelvin, 1000 / limits_nm, 1)
        outcome.add(
            "wavelength_nm", mean_wavelength(calibration_nm, limiting(settings.target_K)), "nm"
        )
        outcome.add("inverse_wavelength_intercept", intercept, "µm⁻¹")
        outcome.add("inverse_wavelength_slope", slope, "µm⁻¹ K")
        outcome.add("sweep", grid_nm, "nm")
        outcome.add("transmittance", transmittance, "")
        outcome.add("temperature", kelvin, "K")
        outcome.add("limiting_wavelength", limits_nm, "nm")
        outcome.add("mean_wavelength", mean_wavelength(calibration_nm, limits_nm), "nm")
        outcome.warn_of_missing(
            ["the monochromator's wavelength_error_nm"] * (settings.wavelength_error_nm is None)
        )
