"""The callbacks of `coil-tuning` and `preheat`, which prepare for a shot."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.pulse.coil import CoilTrial, add_tuning, coil_trial
from kelvinlab.analysis.pulse.preheating import PreheatReadings, add_preheating
from kelvinlab.callbacks.analysis import Analysis
from kelvinlab.callbacks.pulse.instruments import OpticalAnalysis, quick_draws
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
    MODEL = """
        Each weak discharge is fitted with U = R I + L dI/dt (Boboridis 2001, section 3.6).
        The slope dL/dθ is that between the two coil angles θ that are farthest apart.
        The tuned angle is the mean of θ − L / (dL/dθ) over the trials near the last.
    """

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
        add_tuning(self._trials, self.settings.tolerance_deg, quick_draws(draws), outcome)
        outcome.add("time", 1e6 * np.asarray(self._last_event["shot_time_s"]), "µs")
        outcome.add("current", np.array(self._last_event["current_A"]), "A")
        outcome.add("voltage", np.array(self._last_event["voltage_V"]), "V")


class Preheat(OpticalAnalysis):
    """Its views are `cold`, `heating` and `holding`, and then `cooling` and `cooled`."""

    Settings = OpticalSettings
    settings: OpticalSettings
    MODEL = """
        A current holds the wire at a radiance temperature Tλ, and it is then left to cool.
        The polarimeter gives n and k, and so the emittance ε = 4 n / ((n + 1)² + k²).
        The temperature T that was held solves L(T) = L(Tλ) / ε, where L is Planck's law.
        Cleaning shows as a fall of ε at room temperature (Boboridis 2001, Fig 5.6).
    """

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
        add_preheating(
            readings, self.low_gain(), self.reflection, self.uid, quick_draws(draws), outcome
        )
