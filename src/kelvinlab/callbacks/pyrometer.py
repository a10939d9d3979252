"""The callbacks that calibrate the pyrometer."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.pulse.pyrometry import lamp_temperature, limiting_wavelength, mean_wavelength
from kelvinlab.analysis.scans import Moments
from kelvinlab.analysis.uncertainty import Uncertain, independent, polynomial_fit, shared, stack
from kelvinlab.callbacks.analysis import Analysis
from kelvinlab.callbacks.optical import GAINS
from kelvinlab.errors import AnalysisError
from kelvinlab.settings.pulse import LampSettings, WavelengthSettings

LAMP_ERROR_AT_K = 2373.15  # a lamp's error is stated here, and grows as the square of the temperature


class PyrometerCalibration(Analysis):
    """Its views are `dark` and the names of the two outputs."""

    Settings = LampSettings
    settings: LampSettings

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._views: defaultdict[str, Moments] = defaultdict(Moments)

    def take(self, stream: str, data: Mapping[str, Any]) -> None:
        if stream == "primary":
            self._views[data["view"]].add(np.array([*data["pyrometer"], data["lamp"]]))

    def conclude(self, draws: int | None) -> Outcome:
        settings, outcome, certificate = self.settings, Outcome(), np.array(self.settings.certificate)
        if not {"dark", *GAINS} <= set(self._views):
            raise AnalysisError("not every view has been taken")
        error_K = self.stated(settings.temperature_error_K, "lamp", 0.0)
        alignment = shared(1.0, settings.alignment_relative_u or 0.0, "alignment", identity=f"{self.uid}:alignment")
        for channel, (output, (kelvin_name, volts_name)) in enumerate(GAINS.items()):
            bright, dark = (
                self._views[view].uncertain("noise", f"{self.uid}:{output}:{view}", channel)
                for view in (output, "dark")
            )
            if bright.value >= 0.999 * settings.full_scale_V:
                raise AnalysisError(f"{output} is saturated; calibrate it at a lower temperature")
            if not (bright - dark).value > 100 * (bright - dark).u:
                raise AnalysisError(f"{output} is dark; check that the lamp is lit and in view")
            kelvin, scatter_K = lamp_temperature(certificate, self._views[output].mean[-1])
            curve = shared(kelvin, scatter_K, "curve through the certificate", identity=f"{self.uid}:{output}:curve")
            outcome.add(kelvin_name, curve - error_K * (kelvin / LAMP_ERROR_AT_K) ** 2, "K")
            outcome.add(volts_name, (bright - dark) * alignment, "V")
        outcome.add("certificate_current", certificate[:, 0], "A")
        outcome.add("certificate_temperature", certificate[:, 1], "K")
        outcome.add(
            "certificate_residual", certificate[:, 1] - lamp_temperature(certificate, certificate[:, 0])[0], "K"
        )
        outcome.warn_of_missing(
            [k for k in ("temperature_error_K", "alignment_relative_u") if getattr(settings, k) is None]
        )
        return outcome


class EffectiveWavelength(Analysis):
    """Two sweeps of the monochromator, each after its dark: through the pyrometer, and onto a bare photodiode."""

    Settings = WavelengthSettings
    settings: WavelengthSettings

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._darks: defaultdict[str, Moments] = defaultdict(Moments)
        self._sweeps: defaultdict[str, dict[float, float]] = defaultdict(dict)

    def take(self, stream: str, data: Mapping[str, Any]) -> None:
        for detector in (key for key in ("pyrometer", "photodiode") if key in data):
            signal = np.ravel(data[detector])[-1]  # the pyrometer's high gain
            if data["view"] == "dark":
                self._darks[detector].add(np.array([signal]))
            else:
                self._sweeps[detector][data["monochromator"]] = signal

    def _net(self, detector: str, grid_nm: Array) -> Uncertain:
        dark, (seen_nm, signals) = self._darks[detector], np.array(sorted(self._sweeps[detector].items())).T
        bright = independent(
            np.interp(grid_nm, seen_nm, signals),
            np.sqrt(dark.variance[0]),
            "noise",
            identity=f"{self.uid}:{detector}",
            dof=dark.count - 1,
        )
        return bright - dark.uncertain("noise", f"{self.uid}:{detector}:dark", 0)

    def conclude(self, draws: int | None) -> Outcome:
        settings, outcome = self.settings, Outcome()
        if not len(self._sweeps["photodiode"]) >= len(self._sweeps["pyrometer"]) > 4:
            raise AnalysisError("the two sweeps are not complete")
        grid_nm = np.array(sorted(self._sweeps["pyrometer"]))
        through, bare = self._net("pyrometer", grid_nm), self._net("photodiode", grid_nm)
        if not (through.value / through.u).max() > 50 or not (bare.value / bare.u).min() > 10:
            raise AnalysisError("a detector saw no light; check the lamp and the shutter")
        ratio = through / bare
        peak = int(ratio.value.argmax())
        if np.abs(ratio.value[[0, -1]]).max() > 0.01 * ratio.value[peak]:
            raise AnalysisError("the sweep does not span the pyrometer's pass band")
        transmittance = ratio / ratio.value[peak]
        responsivity = transmittance * (1 + settings.responsivity_slope_per_nm * (grid_nm - grid_nm[peak]))  # Eq 3.18
        true_nm, steps_nm = (
            grid_nm - self.stated(settings.wavelength_error_nm, "monochromator", 0.0),
            np.gradient(grid_nm),
        )

        def limiting(kelvin: float) -> Uncertain:
            return limiting_wavelength(true_nm, responsivity, steps_nm, kelvin)

        kelvin, calibration_nm = np.arange(1500.0, 3001.0, 250.0), limiting(settings.calibration_K)
        limits_nm = stack([limiting(t) for t in kelvin])
        intercept, slope = polynomial_fit(1 / kelvin, 1000 / limits_nm, 1)
        outcome.add("wavelength_nm", mean_wavelength(calibration_nm, limiting(settings.target_K)), "nm")
        outcome.add("inverse_wavelength_intercept", intercept, "µm⁻¹")
        outcome.add("inverse_wavelength_slope", slope, "µm⁻¹ K")
        outcome.add("sweep", grid_nm, "nm")
        outcome.add("transmittance", transmittance, "")
        outcome.add("temperature", kelvin, "K")
        outcome.add("limiting_wavelength", limits_nm, "nm")
        outcome.add("mean_wavelength", mean_wavelength(calibration_nm, limits_nm), "nm")
        outcome.warn_of_missing(["the monochromator's wavelength_error_nm"] * (settings.wavelength_error_nm is None))
        return outcome
