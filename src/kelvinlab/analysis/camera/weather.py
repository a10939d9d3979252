"""The weather during a run. It is recorded, and enters no model."""

from collections import defaultdict

import numpy as np

from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.repeats import type_a
from kelvinlab.analysis.scans import Moments

WEATHER_UNITS = {"air_temperature": "K", "humidity": "%", "pressure": "hPa", "visibility": "m"}


class WeatherLog:
    """The mean of each quantity in each visit."""

    def __init__(self) -> None:
        self._readings: dict[str, dict[int, Moments]] = defaultdict(dict)

    def add(self, name: str, visit: int, reading: float) -> None:
        self._readings[name].setdefault(visit, Moments()).add(reading)

    def forget(self, visits: range) -> None:
        for by_visit in self._readings.values():
            for visit in visits:
                by_visit.pop(visit, None)

    def add_means(self, identity: str, outcome: Outcome) -> None:
        """Each mean's uncertainty is that of its change in the run."""
        for name, by_visit in self._readings.items():
            unit = WEATHER_UNITS[name]
            means = np.array([readings.mean for readings in by_visit.values()])
            outcome.add(f"visits.{name}", means, unit)
            outcome.add(name, type_a(means, "change in the run", f"{identity}:{name}"), unit)
