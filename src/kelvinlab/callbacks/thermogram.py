"""The callback of `thermogram`."""

from kelvinlab.analysis.camera import thermogram
from kelvinlab.analysis.camera.calibration import ROOM_K
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.uncertainty import shared
from kelvinlab.callbacks.camera import DEFAULT_DRAWS, CameraAnalysis
from kelvinlab.errors import AnalysisError
from kelvinlab.settings.thermogram import ThermogramSettings


class Thermogram(CameraAnalysis):
    Settings = ThermogramSettings
    settings: ThermogramSettings

    def conclude(self, outcome: Outcome, draws: int | None) -> None:
        settings, band = self.settings, self.band()
        if not (visits := self.visits("scene")):
            raise AnalysisError("no frame was recorded")
        viewing, (offset, *others), missing = self.in_use(visits, outcome)
        if settings.offset_instability:
            offset += shared(0.0, settings.offset_instability, "offset's instability", identity=f"{self.uid}:offset")
        emissivity = self.stated(settings.target_emissivity, "target's emissivity")
        if emissivity is None:
            emissivity = 1 + outcome.assume("the target is taken as black, with an emissivity of 1", "0.98", -0.02)
        inputs = {
            "coefficients": [offset, *others],
            "band": band,
            "emissivity": emissivity,
            "reflected": band.radiance(self.stated(settings.reflected_K, "reflection", ROOM_K)),
        }
        thermogram.analyse(visits[0], inputs, viewing, outcome, DEFAULT_DRAWS // 2 if draws is None else draws)
        missing += self.lacking("offset_instability", *["target_emissivity"] * bool(settings.target_emissivity))
        outcome.warn_of_missing(missing + self.lacking("thermometer_error_K") * bool(self.visits("calibration")))
