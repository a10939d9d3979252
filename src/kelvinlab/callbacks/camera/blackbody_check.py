"""The callback of `blackbody-check`."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from kelvinlab.analysis.camera.blackbody_check import FaceLog, ReferenceErrors, analyse
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.callbacks.analysis import Analysis
from kelvinlab.errors import AnalysisError
from kelvinlab.settings.camera.measurements import BlackbodyCheckSettings


class BlackbodyCheck(Analysis):
    """A test is one visit to the view `low` or `high`: every point, at every emissivity setting."""

    Settings = BlackbodyCheckSettings
    MODEL = (
        "A reference thermometer reads five points of the face at two temperatures (Ji 2014).\n"
        "Its readings are interpolated to the blackbody's emissivity, and freed of its errors.\n"
        "The inherent error is their mean, less what the blackbody indicates.\n"
        "A line through the two gives the thermometer's error at 25 °C, and its slope.\n"
        "Repeatability and non-uniformity are standard deviations between repeats and points."
    )
    settings: BlackbodyCheckSettings

    def __init__(self, start: Mapping[str, Any]) -> None:
        super().__init__(start)
        self._logs: dict[str, FaceLog] = defaultdict(FaceLog)

    def take(self, stream: str, data: Mapping[str, Any]) -> None:
        if stream == "primary":
            self._logs[data["view"]].add(
                test=data["visit"],
                setting=data["reference_thermometer_emissivity"],
                point=data["thermometer_aim_setpoint"],
                read_K=data["reference_thermometer"],
                indicated_K=data["area_blackbody_temperature"],
            )

    def _lacking(self) -> list[str]:
        stated = {
            "emissivity": self.settings.emissivity,
            "reference_error_K": self.settings.reference_error_K,
            "reference_slope": self.settings.reference_slope,
        }
        return [key for key, quantity in stated.items() if quantity is None or quantity.u is None]

    def conclude(self, outcome: Outcome, draws: int | None) -> None:
        if len(self._logs) < 2:
            raise AnalysisError("the blackbody has not been checked at both temperatures")
        settings = self.settings
        low = self._logs["low"].whole_tests("low")
        high = self._logs["high"].whole_tests("high")
        emissivity = self.stated(settings.emissivity, "emissivity")
        reference = ReferenceErrors(
            error_K=self.stated(settings.reference_error_K, "reference thermometer", 0.0),
            slope=self.stated(settings.reference_slope, "reference thermometer's slope", 0.0),
        )
        analyse(low, high, emissivity, reference, self.uid, outcome)
        outcome.warn_of_missing(self._lacking())
