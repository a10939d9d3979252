"""The callback of `transmittance`."""

from collections.abc import Mapping
from typing import Any

from kelvinlab.analysis.camera import path_radiance, transmittance
from kelvinlab.analysis.camera.blackbody import AreaSource
from kelvinlab.analysis.camera.levels import VIEWS, GrayLevels, levels_in_frames, levels_in_pairs
from kelvinlab.analysis.camera.transmittance import FieldOptics, FieldSetting, FieldStep
from kelvinlab.analysis.camera.viewing import Instability, Viewing
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.uncertainty import Uncertain
from kelvinlab.callbacks.camera.path import UNDATED
from kelvinlab.callbacks.camera.stored import add_band
from kelvinlab.callbacks.camera.visits import CameraAnalysis
from kelvinlab.settings.camera.measurements import TransmittanceSettings
from kelvinlab.settings.quantity import Quantity

_DEFAULT_DRAWS = 1000
_DAY_S = 86400
_USUAL_OFFSET_DRIFT = 0.01  # of the step


class Transmittance(CameraAnalysis):
    """A record may give pairs of gray levels in place of the views `high` and `low`."""

    Settings = TransmittanceSettings
    MODEL = (
        "A camera's gray level is g = K L + B, where L is Planck's law integrated over its band.\n"
        "It views a distant blackbody at two temperatures, with radiances L_H and L_L:\n"
        "g_H = K (τ L_H + L_path) + B and g_L = K (τ L_L + L_path) + B (Ji 2014, Eqs 1 and 2).\n"
        "The transmittance is τ = (g_H − g_L) / (K s (L_H − L_L)), with the size of source s.\n"
        "The path radiance L_path follows from g_L, and the extinction is −ln τ / distance.\n"
        "The levels g_H and g_L are fitted to the visits together with a drift in time."
    )
    settings: TransmittanceSettings

    def __init__(self, start: Mapping[str, Any]) -> None:
        super().__init__(start)
        self._pairs: list[tuple[float, float]] = []

    def take(self, stream: str, data: Mapping[str, Any]) -> None:
        super().take(stream, data)
        if "gray_high" in data:
            self._pairs.append((data["gray_high"], data["gray_low"]))

    def validity(self) -> tuple[float, float]:
        """For a thermogram, shortly before the run or after it. A record's times may begin at 0."""
        began = self.start["lab_time"]
        times_s = [float(visit.time_s.mean) for visit in self.visits(*VIEWS)] or [0.0]
        ended = max(began + max(times_s) - min(times_s), *times_s)
        reach_s = _DAY_S * self.settings.valid_days
        return began - reach_s, ended + reach_s

    def _setting(self, view: str, stated_K: Quantity | None, levels: GrayLevels) -> FieldSetting:
        gray_u = self.settings.gray_u
        unrepeatable_K: Uncertain | float = 0.0
        if not levels.holds_repeatability:
            unrepeatable_K = self.scatter("repeatability_K", "blackbody's repeatability", view)
        return FieldSetting(
            visits=self.visits(view),
            stated_K=self.stated(stated_K, f"{view} temperature"),
            unrepeatable_K=unrepeatable_K,
            gray_error=self.stated_error(gray_u, f"{view} gray level", f"gray_{view}", "gray"),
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

    def _offset_error(self, step: FieldStep, viewing: Viewing, outcome: Outcome) -> Uncertain:
        """It cancels in the transmittance, and not in the path radiance."""
        error = Uncertain(0.0) + self.offset_error()
        if self.settings.offset_instability is None:
            taken = "the camera's offset is taken as unchanged since its calibration"
            size = _USUAL_OFFSET_DRIFT * abs(step.gray_high.value - step.gray_low.value)
            error += outcome.assume(taken, f"{size:.0f} gray levels", size)
        return error + self.unreflected_gray(viewing.coefficients[1], outcome)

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
        high = self._setting("high", self.settings.high_temperature_K, levels)
        low = self._setting("low", self.settings.low_temperature_K, levels)
        step = transmittance.field_step(levels, high, low, source)
        draws = _DEFAULT_DRAWS if draws is None else draws
        transmittance.analyse(step, optics, viewing, outcome, draws)

        air_K = self.settings.air_temperature_K or self.station_reading("air_temperature")
        offset_error = levels.common_error + self._offset_error(step, viewing, outcome)
        path_radiance.analyse(step, offset_error, optics, viewing, air_K, outcome, draws)

        errors = {name: self.station_error(name) for name in self.weather.by_visit()}
        self.weather.add_means(errors, self.uid, outcome)
        add_band(optics.band, outcome)
        if "record" in self.start and "measured" not in self.start:
            outcome.add(UNDATED, [1.0], "")
        outcome.warn_of_missing(self._all_lacking(step, viewing))
