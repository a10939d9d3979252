"""The callbacks that calibrate the pyrometer."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.pulse import pass_band
from kelvinlab.analysis.pulse.lamp import CertifiedLamp, LampView, calibrate_outputs
from kelvinlab.analysis.uncertainty import shared
from kelvinlab.callbacks.analysis import Analysis
from kelvinlab.callbacks.pulse.instruments import quick_draws
from kelvinlab.settings.pulse import LampSettings, WavelengthSettings


class PyrometerCalibration(Analysis):
    """Its views are `dark` and the names of the two outputs."""

    Settings = LampSettings
    settings: LampSettings
    MODEL = """
        Each gain reads a certified lamp (Boboridis 2001, section 3.7.2).
        Its signal is the mean on the lamp, less the mean in the dark, times the alignment's factor.
        Its temperature is a quadratic through the certificate, at the lamp's current,
        less the lamp's error, which grows as the square of the temperature.
    """

    def __init__(self, start: Mapping[str, Any]) -> None:
        super().__init__(start)
        self._visits: dict[str, int] = {}
        self._signals_V: defaultdict[str, list[Array]] = defaultdict(list)
        self._currents_A: defaultdict[str, list[float]] = defaultdict(list)

    def take(self, stream: str, data: Mapping[str, Any]) -> None:
        if stream == "primary":
            view = data["view"]
            self._visits[view] = data["visit"]
            self._signals_V[view].append(np.array(data["pyrometer"]))
            self._currents_A[view].append(data["lamp"])

    def forget(self, visits: range) -> None:
        withdrawn = [view for view, visit in self._visits.items() if visit in visits]
        for view in withdrawn:
            del self._visits[view]
            del self._signals_V[view]
            del self._currents_A[view]

    def conclude(self, outcome: Outcome, draws: int | None) -> None:
        settings = self.settings
        views = {view: self._view(view) for view in self._visits}
        calibrate_outputs(views, self._lamp(), settings.full_scale_V, self.uid, outcome)
        errors = ("temperature_error_K", "alignment_relative_u")
        outcome.warn_of_missing([key for key in errors if getattr(settings, key) is None])

    def _view(self, view: str) -> LampView:
        return LampView(
            visit=self._visits[view],
            signals_V=np.array(self._signals_V[view]),
            current_A=np.array(self._currents_A[view]),
        )

    def _lamp(self) -> CertifiedLamp:
        current_A, radiance_K = np.transpose(self.settings.certificate)
        alignment_u = self.settings.alignment_relative_u or 0.0
        return CertifiedLamp(
            current_A=current_A,
            radiance_K=radiance_K,
            error_K=self.stated(self.settings.temperature_error_K, "lamp", 0.0),
            alignment=shared(
                1.0, alignment_u, "alignment", identity=f"{self.uid}:alignment", unit=""
            ),
        )


class EffectiveWavelength(Analysis):
    """Two sweeps, each after its dark: through the pyrometer, and onto a bare photodiode."""

    Settings = WavelengthSettings
    settings: WavelengthSettings
    MODEL = """
        The pass band τ is the pyrometer's net signal over a bare diode's, whose responsivity is R.
        The limiting wavelength is λ(T) = ∫ τ R L dλ / ∫ τ R L / λ dλ (Boboridis 2001, Eq 3.17).
        L is Planck's law at T.
        The mean effective wavelength between T1 and T2 is 2 / (1 / λ(T1) + 1 / λ(T2)).
    """

    def __init__(self, start: Mapping[str, Any]) -> None:
        super().__init__(start)
        self._darks: defaultdict[str, list[float]] = defaultdict(list)
        self._signals: defaultdict[str, dict[float, float]] = defaultdict(dict)

    def take(self, stream: str, data: Mapping[str, Any]) -> None:
        for detector in ("pyrometer", "photodiode"):
            if detector not in data:
                continue
            signal = np.ravel(data[detector])[-1]  # of the pyrometer, the high gain
            if data["view"] == "dark":
                self._darks[detector].append(signal)
            else:
                self._signals[detector][data["monochromator"]] = signal

    def conclude(self, outcome: Outcome, draws: int | None) -> None:
        settings = self.settings
        pyrometer = self._sweep("pyrometer")
        photodiode = self._sweep("photodiode")
        band = pass_band.measured_band(outcome.findings, pyrometer, photodiode, self.uid)
        pass_band.add_effective_wavelength(
            band,
            outcome,
            setting_error_nm=self.stated(settings.wavelength_error_nm, "monochromator", 0.0),
            diode_slope_per_nm=settings.responsivity_slope_per_nm,
            calibration_K=settings.calibration_K,
            target_K=settings.target_K,
            draws=quick_draws(draws),
        )
        if settings.wavelength_error_nm is None:
            outcome.warn_of_missing(["the monochromator's wavelength_error_nm"])

    def _sweep(self, detector: str) -> pass_band.MonochromatorSweep:
        return pass_band.MonochromatorSweep(
            detector, self._darks[detector], self._signals[detector]
        )
