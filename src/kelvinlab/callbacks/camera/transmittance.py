"""The callback of `transmittance`."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from kelvinlab.analysis.arrays import Real
from kelvinlab.analysis.camera import transmittance
from kelvinlab.analysis.camera.calibration import Source
from kelvinlab.analysis.camera.frames import ceiling
from kelvinlab.analysis.camera.transmittance import VIEWS, require_a_step
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.readings import checked_mean
from kelvinlab.analysis.checks.repeats import resolution
from kelvinlab.analysis.checks.traces import at_one_limit
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.repeats import type_a
from kelvinlab.analysis.scans import Moments
from kelvinlab.analysis.uncertainty import Uncertain, nominal, shared
from kelvinlab.callbacks.camera.calibration import DEFAULT_DRAWS, CameraAnalysis
from kelvinlab.errors import AnalysisError
from kelvinlab.settings.camera.measurements import TransmittanceSettings

_WEATHER = {"air_temperature": "K", "humidity": "%", "pressure": "hPa", "visibility": "m"}


class Transmittance(CameraAnalysis):
    """A record may give pairs of gray levels in place of the views `high` and `low`."""

    Settings = TransmittanceSettings
    settings: TransmittanceSettings

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._pairs: list[tuple[float, float]] = []
        self._weather: defaultdict[str, defaultdict[int, Moments]] = defaultdict(
            lambda: defaultdict(Moments)
        )

    def take(self, stream: str, data: Mapping[str, Any]) -> None:
        super().take(stream, data)
        if "gray_high" in data:
            self._pairs.append((data["gray_high"], data["gray_low"]))
        for name in (name for name in _WEATHER if f"weather_{name}" in data):
            self._weather[name][data["visit"]].add(data[f"weather_{name}"])

    def forget(self, visits: range) -> None:
        super().forget(visits)
        for readings in self._weather.values():
            for visit in visits:
                readings.pop(visit, None)

    def _paired_levels(self, outcome: Outcome) -> tuple[Uncertain, Uncertain]:
        """The scatter of the differences is what counts: drift that a pair shares has cancelled."""
        highs, lows = np.transpose(self._pairs)
        finest = 1.0 if np.all(highs == highs.round()) else resolution(highs)
        clipped = at_one_limit(highs, max(highs.std(), lows.std()), finest).any()
        if clipped or highs.max() >= ceiling(highs.max(), self.settings.full_scale):
            raise AnalysisError(
                "the target is saturated; lower its temperature, or shorten the camera's exposure"
            )
        if len(highs) == 1:
            return Uncertain(highs[0]), Uncertain(lows[0])
        step = checked_mean(
            outcome.findings,
            "the step",
            highs - lows,
            "noise",
            f"{self.uid}:step",
            noun="row",
            step=finest,
        )
        low = checked_mean(
            Findings(), "the low level", lows, "noise", f"{self.uid}:low", step=finest
        )
        outcome.add_residuals(
            "the steps", np.arange(1, len(highs) + 1), "", highs - lows - step.value, "gray"
        )
        return low + step, low

    def _temperature(self, view: str, source: Source, repeats: int) -> Real:
        visits = self.visits(view)
        read_K = np.mean([visit.blackbody_K.mean for visit in visits]) if visits else None
        kelvin = self.stated(
            getattr(self.settings, f"{view}_temperature_K"), f"{view} temperature", read_K
        )
        unrepeatable = (
            self.effect("repeatability_K", "blackbody's repeatability", view) / repeats**0.5
            if repeats
            else 0
        )
        return source.true_K(kelvin) + unrepeatable

    def conclude(self, outcome: Outcome, draws: int | None) -> None:
        settings, source, visits = self.settings, self.source(), self.visits(*VIEWS)
        viewing, coefficients, missing = self.in_use(visits, outcome)
        if self._pairs:
            high, low, scattered = *self._paired_levels(outcome), False
        else:
            high, low, scattered = transmittance.levels_in_frames(visits, viewing, outcome)
        inputs: dict[str, Any] = {
            "coefficients": coefficients,
            "band": self.band(),
            "emissivity": source.emissivity,
        }
        for view, gray in zip(VIEWS, (high, low), strict=True):
            inputs[f"{view}_K"] = self._temperature(
                view, source, 0 if scattered else len(self.visits(view)) or 1
            )
            stated = shared(
                0.0,
                settings.gray_u or 0.0,
                f"{view} gray level",
                identity=f"{self.uid}:gray_{view}",
            )
            inputs[f"gray_{view}"] = gray + stated if settings.gray_u else gray
        require_a_step(nominal(inputs["high_K"]), nominal(inputs["low_K"]))
        close = self.stated(settings.close_transmittance, "path of the calibration")
        if close is None:
            close = 1 + outcome.assume(
                "the air is taken as clear while the camera is calibrated", "a loss of 1 %", -0.01
            )
        inputs["share_seen"] = self.stated(settings.size_of_source, "size of source", 1.0) / close
        inputs["distance_m"] = self.stated(settings.distance_m, "distance")
        transmittance.analyse(inputs, viewing, outcome, DEFAULT_DRAWS if draws is None else draws)
        self._add_weather(outcome)
        self.add_band(outcome)
        missing += self.lacking(
            "size_of_source", "non_uniformity", *["distance_m"] * bool(settings.distance_m)
        )
        missing += [
            f"{view}_temperature_K"
            for view in VIEWS
            if not getattr(inputs[f"{view}_K"], "terms", None)
        ]
        missing += ["gray_u"] * (not (inputs["gray_high"] - inputs["gray_low"]).u)
        missing += self.lacking("emissivity") * (viewing.characteristic.radiances is None)
        outcome.warn_of_missing(missing)

    def _add_weather(self, outcome: Outcome) -> None:
        for name, visits in self._weather.items():
            readings = np.array([moments.mean for moments in visits.values()])
            outcome.add(f"visits.{name}", readings, _WEATHER[name])
            outcome.add(
                name, type_a(readings, "change in the run", f"{self.uid}:{name}"), _WEATHER[name]
            )
