"""The callback of `camera-calibration`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kelvinlab.analysis.outcome import Outcome
from kelvinlab.callbacks.camera.stored import UNREFLECTED, add_band
from kelvinlab.callbacks.camera.visits import CameraAnalysis
from kelvinlab.errors import AnalysisError
from kelvinlab.settings.camera.measurements import CameraCalibrationSettings

_NEED_UNCERTAINTY = (
    "emissivity",
    "response_tilt",
    "thermometer_error_K",
    "thermometer_slope",
    "non_uniformity",
)


class CameraCalibration(CameraAnalysis):
    """Beside the fit it stores the band and the emissivity, whose errors later cancel."""

    Settings = CameraCalibrationSettings
    MODEL = (
        "The camera views a blackbody at close range, at several temperatures T.\n"
        "Its band radiance is L = ∫ R(λ) (ε B(λ, T) + (1 − ε) B(λ, T_room)) dλ (Ji 2014, Eq 6).\n"
        "Gray level is fitted by least squares: g = B₀ + K L, with a term in L² if asked for.\n"
        "The fit is made for the region's mean, and for each pixel.\n"
        "Scatter that the points' stated errors do not explain is added to them."
    )
    settings: CameraCalibrationSettings

    def calibration_region(self) -> Sequence[int] | None:
        return self.settings.calibration_region or self.settings.region

    def _own_up_to_no_reflection(self, outcome: Outcome) -> None:
        """Each line's offset then holds the reflection, and the runs that use it must say so."""
        radiance = self.unreflected_radiance()
        if not radiance:
            return
        outcome.add(UNREFLECTED, np.array([radiance]), "W m⁻² sr⁻¹")
        for name, offset in outcome.estimates.items():
            if name.endswith("gray_offset"):
                gain = outcome.estimates[name.replace("offset", "gain")].quantity
                quantity = offset.quantity + self.unreflected_gray(gain, outcome)
                outcome.estimates[name] = replace(offset, quantity=quantity)

    def conclude(self, outcome: Outcome, draws: int | None) -> None:
        if not self.visits("calibration"):
            raise AnalysisError("no step was recorded")
        self.characteristic(outcome)
        self._own_up_to_no_reflection(outcome)
        band = self.band()
        if self.settings.emissivity:
            outcome.add("emissivity", self.source().emissivity, "")
        if self.settings.response_tilt:
            outcome.add("response_tilt", band.tilt, "")
        add_band(band, outcome)
        outcome.warn_of_missing(self.lacking(*_NEED_UNCERTAINTY))
