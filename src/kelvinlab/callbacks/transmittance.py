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
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.repeats import type_a
from kelvinlab.analysis.scans import Moments
from kelvinlab.analysis.uncertainty import Uncertain, nominal, shared
from kelvinlab.callbacks.camera import DEFAULT_DRAWS, CameraAnalysis
from kelvinlab.errors import AnalysisError
from kelvinlab.settings.camera import (
    TransmittanceSettings,
)

_WEATHER = {"air_temperature": "K", "humidity": "%", "pressure": "hPa", "visibility": "m"}


class Transmittance(CameraAnalysis):
    """A record may give pairs of gray levels in place of the views `high` and `low`."""

    Settings = TransmittanceSettings
    settings: TransmittanceSettings

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._pairs, self._highest = Moments(), 0.0
        self._weather: defaultdict[str, defaultdict[int, Moments]] = defaultdict(lambda: defaultdict(Moments))

    def take(self, stream: str, data: Mapping[str, Any]) -> None:
        super().take(stream, data)
        if "gray_high" in data:
            self._highest = max(self._highest, data["gray_high"])
            self._pairs.add(np.array([data["gray_high"] - data["gray_low"], data["gray_low"], data["gray_high"]]))
        for name in (name for name in _WEATHER if f"weather_{name}" in data):
            self._weather[name][data["visit"]].add(data[f"weather_{name}"])

    def _paired_levels(self) -> tuple[Uncertain, Uncertain]:
        """The scatter of the differences is what counts: drift that a pair shares has cancelled."""
        pairs = self._pairs
        if self._highest >= ceiling(self._highest, self.settings.full_scale):
            raise AnalysisError("the target is saturated; lower its temperature, or shorten the camera's exposure")
        if pairs.count == 1:
            return Uncertain(pairs.mean[2]), Uncertain(pairs.mean[1])
        step, low = (
            pairs.uncertain("noise", f"{self.uid}:{name}", place) for place, name in enumerate(("step", "low"))
        )
        return low + step, low

    def _temperature(self, view: str, source: Source, repeats: int) -> Real:
        visits = self.visits(view)
        read_K = np.mean([visit.blackbody_K.mean for visit in visits]) if visits else None
        kelvin = self.stated(getattr(self.settings, f"{view}_temperature_K"), f"{view} temperature", read_K)
        unrepeatable = (
            self.effect("repeatability_K", "blackbody's repeatability", view) / repeats**0.5 if repeats else 0
        )
        return source.true_K(kelvin) + unrepeatable

    def conclude(self, draws: int | None) -> Outcome:
        settings, source, visits = self.settings, self.source(), self.visits(*VIEWS)
        viewing, coefficients, outcome, missing = self.in_use(visits)
        if self._pairs.count:
            high, low, scattered = *self._paired_levels(), False
        else:
            high, low, scattered = transmittance.levels_in_frames(visits, viewing, outcome)
        inputs: dict[str, Any] = {"coefficients": coefficients, "band": self.band(), "emissivity": source.emissivity}
        for view, gray in zip(VIEWS, (high, low), strict=True):
            inputs[f"{view}_K"] = self._temperature(view, source, 0 if scattered else len(self.visits(view)) or 1)
            stated = shared(0.0, settings.gray_u or 0.0, f"{view} gray level", identity=f"{self.uid}:gray_{view}")
            inputs[f"gray_{view}"] = gray + stated if settings.gray_u else gray
        require_a_step(nominal(inputs["high_K"]), nominal(inputs["low_K"]))
        inputs["share_seen"] = self.stated(settings.size_of_source, "size of source", 1.0) / self.stated(
            settings.close_transmittance, "path of the calibration", 1.0
        )
        inputs["distance_m"] = self.stated(settings.distance_m, "distance")
        transmittance.analyse(inputs, viewing, outcome, DEFAULT_DRAWS if draws is None else draws)
        self._add_weather(outcome)
        self.add_band(outcome)
        missing += self.lacking("size_of_source", "non_uniformity", *["distance_m"] * bool(settings.distance_m))
        missing += [f"{view}_temperature_K" for view in VIEWS if not getattr(inputs[f"{view}_K"], "terms", None)]
        missing += ["gray_u"] * (not (inputs["gray_high"] - inputs["gray_low"]).u)
        missing += self.lacking("emissivity") * (viewing.characteristic.radiances is None)
        outcome.warn_of_missing(missing)
        return outcome

    def _add_weather(self, outcome: Outcome) -> None:
        for name, visits in self._weather.items():
            readings = np.array([moments.mean for moments in visits.values()])
            outcome.add(f"visits.{name}", readings, _WEATHER[name])
            outcome.add(name, type_a(readings, "change in the run", f"{self.uid}:{name}"), _WEATHER[name])
