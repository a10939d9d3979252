"""The callback of `transmittance`."""

from collections.abc import Mapping
from typing import Any

from kelvinlab.analysis.camera import transmittance
from kelvinlab.analysis.camera.blackbody import AreaSource
from kelvinlab.analysis.camera.levels import VIEWS, levels_in_frames, levels_in_pairs
from kelvinlab.analysis.camera.transmittance import FieldOptics, FieldSetting, FieldStep
from kelvinlab.analysis.camera.viewing import Instability, Viewing
from kelvinlab.analysis.camera.weather import WEATHER_UNITS, WeatherLog
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.callbacks.camera.stored import add_band
from kelvinlab.callbacks.camera.visits import CameraAnalysis
from kelvinlab.settings.camera.measurements import TransmittanceSettings
from kelvinlab.settings.quantity import Quantity

_DEFAULT_DRAWS = 1000


class Transmittance(CameraAnalysis):
    """A record may give pairs of gray levels in place of the views `high` and `low`."""

    Settings = TransmittanceSettings
    settings: TransmittanceSettings

    def __init__(self, start: Mapping[str, Any]) -> None:
        super().__init__(start)
        self._pairs: list[tuple[float, float]] = []
        self._weather = WeatherLog()

    def take(self, stream: str, data: Mapping[str, Any]) -> None:
        super().take(stream, data)
        if "gray_high" in data:
            self._pairs.append((data["gray_high"], data["gray_low"]))
        for name in WEATHER_UNITS:
            if f"weather_{name}" in data:
                self._weather.add(name, data["visit"], data[f"weather_{name}"])

    def forget(self, visits: range) -> None:
        super().forget(visits)
        self._weather.forget(visits)

    def _setting(self, view: str, stated_K: Quantity | None) -> FieldSetting:
        gray_u = self.settings.gray_u
        return FieldSetting(
            visits=self.visits(view),
            stated_K=self.stated(stated_K, f"{view} temperature"),
            unrepeatable_K=self.scatter("repeatability_K", "blackbody's repeatability", view),
            gray_error=self.stated_error(gray_u, f"{view} gray level", f"gray_{view}"),
        )

    def _optics(self, source: AreaSource) -> FieldOptics:
        settings = self.settings
        return FieldOptics(
            band=self.band(),
            emissivity=source.emissivity,
            size_of_source=self.stated(settings.size_of_source, "size of source", 1.0),
            close_transmittance=self.stated(
                settings.close_transmittance, "path of the calibration"
            ),
            distance_m=self.stated(settings.distance_m, "distance"),
        )

    def _all_lacking(self, step: FieldStep, viewing: Viewing) -> list[str]:
        keys = self.camera_lacks(viewing) + self.lacking("size_of_source", "non_uniformity")
        if self.settings.distance_m:
            keys += self.lacking("distance_m")
        keys += step.lacking()
        if viewing.characteristic.is_only_stated:  # else the emissivity cancels
            keys += self.lacking("emissivity")
        return keys

    def conclude(self, outcome: Outcome, draws: int | None) -> None:
        visits = self.visits(*VIEWS)
        # The offset's instability cancels between the two levels.
        viewing = self.viewing(visits, Instability(gain_error=self.gain_error()), outcome)
        if self._pairs:
            levels = levels_in_pairs(self._pairs, viewing, outcome)
        else:
            levels = levels_in_frames(visits, viewing, outcome)

        source = self.source()
        optics = self._optics(source)
        high = self._setting("high", self.settings.high_temperature_K)
        low = self._setting("low", self.settings.low_temperature_K)
        step = transmittance.field_step(levels, high, low, source)
        draws = _DEFAULT_DRAWS if draws is None else draws
        transmittance.analyse(step, optics, viewing, outcome, draws)

        self._weather.add_means(self.uid, outcome)
        add_band(optics.band, outcome)
        outcome.warn_of_missing(self._all_lacking(step, viewing))
