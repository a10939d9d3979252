"""The callback of `blackbody-check`."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from kelvinlab.analysis.camera.blackbody import POINTS, Check, analyse
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.scans import Moments
from kelvinlab.callbacks.analysis import Analysis
from kelvinlab.errors import AnalysisError
from kelvinlab.settings.camera.measurements import CheckSettings


class BlackbodyCheck(Analysis):
    """A test is one visit to the view `low` or `high`: every point, at every emissivity setting."""

    Settings = CheckSettings
    settings: CheckSettings

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._indicated_K: defaultdict[str, Moments] = defaultdict(Moments)
        self._tests: dict[str, defaultdict[int, dict[tuple[float, str], float]]] = defaultdict(
            lambda: defaultdict(dict)
        )

    def take(self, stream: str, data: Mapping[str, Any]) -> None:
        if stream == "primary":
            self._indicated_K[data["view"]].add(indicated_K := data["area_blackbody_temperature"])
            place = data["reference_thermometer_emissivity"], data["thermometer_aim_setpoint"]
            self._tests[data["view"]][data["visit"]][place] = (
                data["reference_thermometer"] - indicated_K
            )

    def _check(self, view: str) -> Check:
        tests = list(self._tests[view].values())
        settings = sorted({setting for test in tests for setting, _ in test})
        whole = (test for test in tests if len(test) == len(settings) * len(POINTS))
        excess_K = np.array(
            [[[test[setting, point] for point in POINTS] for setting in settings] for test in whole]
        )
        return Check(float(self._indicated_K[view].mean), np.array(settings), excess_K)

    def conclude(self, outcome: Outcome, draws: int | None) -> None:
        if len(self._tests) < 2:
            raise AnalysisError("the blackbody has not been checked at both temperatures")
        settings = self.settings
        analyse(
            {view: self._check(view) for view in ("low", "high")},
            self.stated(settings.emissivity, "emissivity"),
            self.stated(settings.reference_error_K, "reference thermometer", 0.0),
            self.stated(settings.reference_slope, "reference thermometer's slope", 0.0),
            self.uid,
            outcome,
        )
        keys = ("emissivity", "reference_error_K", "reference_slope")
        outcome.warn_of_missing(
            [key for key in keys if getattr(getattr(settings, key), "u", None) is None]
        )
