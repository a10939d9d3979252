"""The callbacks of `coil-tuning` and `preheat`, which prepare for a shot."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.pulse.coil import CoilTrial, add_tuning, coil_trial
from kelvinlab.analysis.pulse.preheating import PreheatReadings, add_preheating
from kelvinlab.callbacks.analysis import Analysis
from kelvinlab.callbacks.pulse.instruments import OpticalAnalysis
from kelvinlab.settings.pulse import CoilSettings, OpticalSettings


def trial_of(data: Mapping[str, Any], identity: str) -> CoilTrial:
    """From the event of one trial discharge."""
    return coil_trial(
        coil_deg=data["coil"],
        time_s=np.asarray(data["shot_time_s"]),
        current_A=np.asarray(data["current_A"], dtype=float),
        voltage_V=np.asarray(data["voltage_V"], dtype=float),
        identity=identity,
    )


class CoilTuning(Analysis):
    """Each event is a trial discharge."""

    Settings = CoilSettings
    settings: CoilSettings

    def __init__(self, start: Mapping[str, Any]) -> None:
        super().__init__(start)
        self._trials: list[CoilTrial] = []
        self._last_event: Mapping[str, Array] = {}

    def take(self, stream: str, data: Mapping[str, Any]) -> None:
        if "shot_time_s" in data:
            identity = f"{self.uid}:{len(self._trials)}"
            self._trials.append(trial_of(data, identity))
            self._last_event = data

    def conclude(self, outcome: Outcome, draws: int | None) -> None:
        add_tuning(self._trials, self.settings.tolerance_deg, outcome)
        outcome.add("time", 1e6 * np.asarray(self._last_event["shot_time_s"]), "µs")
        outcome.add("current", np.array(self._last_event["current_A"]), "A")
        outcome.add("voltage", np.array(self._last_event["voltage_V"]), "V")


class Preheat(OpticalAnalysis):
    """Its views are `cold`, with the current off, then `heating` and `holding`."""

    Settings = OpticalSettings
    settings: OpticalSettings

    def __init__(self, start: Mapping[str, Any]) -> None:
        super().__init__(start)
        self._time_s: list[float] = []
        self._views: list[str] = []
        self._pyrometer_V: list[float] = []
        self._detectors_V: list[Array] = []

    def take(self, stream: str, data: Mapping[str, Any]) -> None:
        if stream == "primary":
            self._time_s.append(data["time_s"])
            self._views.append(data["view"])
            self._pyrometer_V.append(data["pyrometer"][0])  # the low gain
            self._detectors_V.append(np.array(data["polarimeter"][:4]))

    def conclude(self, outcome: Outcome, draws: int | None) -> None:
        readings = PreheatReadings(
            time_s=np.array(self._time_s),
            views=np.array(self._views),
            pyrometer_V=np.array(self._pyrometer_V),
            detectors_V=np.array(self._detectors_V),
        )
        add_preheating(readings, self.low_gain(), self.reflection, self.uid, outcome)
