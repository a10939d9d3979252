"""What the callbacks of a grating spectroradiometer share: its events, and its stated values."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np

from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.radiometry import C2_BY_SCALE
from kelvinlab.analysis.sdwt.fixed_point import PlateauChecks
from kelvinlab.analysis.sdwt.grating import GRATING_ROWS, KnownGrating
from kelvinlab.analysis.sdwt.net_sweep import ElectrometerErrors
from kelvinlab.analysis.sdwt.readings import DarkLevel, SweepReadings
from kelvinlab.analysis.sdwt.views import SweptViews
from kelvinlab.callbacks.analysis import Analysis
from kelvinlab.settings.sdwt import SweepSettings


class _SweepReading(NamedTuple):
    """One row of `SweepReadings`."""

    nm: float
    signal: float
    range_A: float = 0.0
    time: float = 0.0
    visit: int = 0
    plateau_checks: int = 0


class SweepAnalysis(Analysis):
    """Gathers the readings of each view. A subclass turns them into results in `conclude_sweeps`.

    A plan's view is a source, `dark`, `cooling` or `plateau`, and has an event for each reading.
    A file has an event for each whole sweep.
    """

    CALLED: ClassVar[Mapping[str, str]] = {}  # views that the user knows by another name
    settings: SweepSettings

    def __init__(self, start: Mapping[str, Any]) -> None:
        super().__init__(start)
        self._darks: list[float] = []
        self._plateau_signals: list[float] = []
        self._readings: defaultdict[str, list[_SweepReading]] = defaultdict(list)

    def take(self, stream: str, data: Mapping[str, Any]) -> None:
        if "sweep_nm" in data:
            self._take_whole_sweep(data)
        elif "electrometer" in data:
            self._take_reading(data)

    def _take_whole_sweep(self, data: Mapping[str, Any]) -> None:
        rows = zip(data["sweep_nm"], data["sweep_signal"], strict=True)
        for number, (nm, signal) in enumerate(rows):
            self._readings[data["view"]].append(_SweepReading(nm, signal, time=number))

    def _take_reading(self, data: Mapping[str, Any]) -> None:
        if data["view"] == "dark":
            self._darks.append(data["electrometer"])
            return
        if data["view"] == "plateau":
            self._plateau_signals.append(data["electrometer"])
            return
        reading = _SweepReading(
            nm=round(data["grating"], 2),
            signal=data["electrometer"],
            range_A=data["electrometer_range"],
            time=data["time_s"],
            visit=data["visit"],
            plateau_checks=len(self._plateau_signals),
        )
        self._readings[data["view"]].append(reading)
        if "reference_detector" in data:
            self._readings["power"].append(reading._replace(signal=data["reference_detector"]))

    def forget(self, visits: range) -> None:
        for view, readings in self._readings.items():
            self._readings[view] = [one for one in readings if one.visit not in visits]

    def conclude(self, outcome: Outcome, draws: int | None) -> None:
        readings = {}
        for view, rows in self._readings.items():
            if rows:
                readings[view] = SweepReadings(*np.array(rows).T)
        views = SweptViews(
            uid=self.uid,
            readings=readings,
            dark=DarkLevel.of(np.array(self._darks), outcome.findings, f"{self.uid}:dark"),
            plateau=PlateauChecks.of(self._plateau_signals, self.settings.plateau_tolerance),
            meter=ElectrometerErrors(
                signal_relative_u=self.settings.signal_relative_u or 0.0,
                range_gain_u=self.settings.range_gain_u or 0.0,
            ),
            called=self.CALLED,
        )
        self.conclude_sweeps(views, outcome, draws)

    def conclude_sweeps(self, views: SweptViews, outcome: Outcome, draws: int | None) -> None:
        """As `conclude`, given all that has been read so far."""
        raise NotImplementedError

    def grating(self, keys: Iterable[str] = GRATING_ROWS) -> KnownGrating:
        """Each of these values from a calibration, or else as it was stated."""
        values = {key: self.input(key, GRATING_ROWS[key]) for key in keys}
        return KnownGrating(
            values={key: value for key, value in values.items() if value is not None},
            in_air=self.settings.medium == "air",
            is_medium_assumed=self.is_default("medium"),
            c2_m_K=C2_BY_SCALE[self.settings.c2],
        )

    def warn_of_unstated(self, outcome: Outcome, *keys: str) -> None:
        """Name those of these settings that the budget lacks, since nobody stated them."""
        outcome.warn_of_missing([key for key in keys if getattr(self.settings, key) is None])
