"""The callbacks that calibrate the current's and the voltage's monitors."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.pulse.monitors import MonitorChannel, MonitorStep, calibrate_monitor
from kelvinlab.analysis.uncertainty import shared
from kelvinlab.callbacks.analysis import Analysis
from kelvinlab.callbacks.pulse.instruments import quick_draws
from kelvinlab.settings.pulse import MonitorSettings


class _MonitorCalibration(Analysis):
    """Each event is one step of the standard."""

    Settings = MonitorSettings
    settings: MonitorSettings
    MODEL = """
        A standard makes steps of several heights x, which the channel records as y.
        Each y is the mean of the step's top, less the mean before its edge.
        With N turns through the monitor, factor = s t Σ (N x)² / Σ N x y.
        s is the standard's own factor, and t is 1, with the error of going from a step to a shot.
        A shot's trace is multiplied by this factor.
    """
    QUANTITY: ClassVar[str]
    UNIT: ClassVar[str]

    def __init__(self, start: Mapping[str, Any]) -> None:
        super().__init__(start)
        self._channel = f"{self.QUANTITY}_{self.UNIT}"
        self._steps: list[MonitorStep] = []

    def take(self, stream: str, data: Mapping[str, Any]) -> None:
        if "shot_time_s" in data:
            step = MonitorStep(
                applied=self.settings.turns * data[f"{self.QUANTITY}_standard"],
                time_s=np.array(data["shot_time_s"], dtype=float),
                samples=np.array(data[self._channel], dtype=float),
            )
            self._steps.append(step)

    def conclude(self, outcome: Outcome, draws: int | None) -> None:
        settings = self.settings
        transfer_u = settings.transfer_relative_u
        channel = MonitorChannel(
            quantity=self.QUANTITY,
            unit=self.UNIT,
            full_scale=settings.full_scale.get(self._channel),
            standard=self.stated(settings.standard_factor, f"{self.QUANTITY} standard", 1.0),
            transfer=shared(1.0, transfer_u or 0.0, "from a step to a shot", unit=""),
        )
        calibrate_monitor(self._steps, channel, quick_draws(draws), outcome)
        lacks_u = {
            "standard_factor": not settings.standard_factor or settings.standard_factor.u is None,
            "transfer_relative_u": transfer_u is None,
        }
        outcome.warn_of_missing([key for key, is_lacking in lacks_u.items() if is_lacking])


class CurrentCalibration(_MonitorCalibration):
    QUANTITY = "current"
    UNIT = "A"


class VoltageCalibration(_MonitorCalibration):
    QUANTITY = "voltage"
    UNIT = "V"
