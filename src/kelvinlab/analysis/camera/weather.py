"""The weather during a run."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.scans import Moments
from kelvinlab.analysis.uncertainty import Uncertain, type_a


@dataclass(frozen=True)
class WeatherQuantity:
    """`error_key` states what the station reads too high, which is typically `usual_error`."""

    unit: str
    error_key: str
    usual_error: float
    error_is_relative: bool = False

    def corrected(self, reading: Uncertain, error: Uncertain | float) -> Uncertain:
        return reading / (1 + error) if self.error_is_relative else reading - error


WEATHER = {
    "air_temperature": WeatherQuantity("K", "air_thermometer_error_K", 0.3),
    "humidity": WeatherQuantity("%", "humidity_error_percent", 3.0),
    "pressure": WeatherQuantity("hPa", "pressure_error_hPa", 1.0),
    "visibility": WeatherQuantity("m", "visibility_error", 0.1, error_is_relative=True),
}


def _unstated_error(name: str, outcome: Outcome) -> Uncertain:
    known = WEATHER[name]
    size = known.usual_error
    departure = f"{100 * size:g} %" if known.error_is_relative else f"{size:g} {known.unit}"
    taken = (
        f"the station's {name.replace('_', ' ')} is taken as exact, so its u is only its change "
        f"in the run ({known.error_key} has no u)"
    )
    return outcome.assume(taken, f"an error of {departure}", size)


class WeatherLog:
    """The mean of each quantity in each visit."""

    def __init__(self) -> None:
        self._readings: dict[str, dict[int, Moments]] = defaultdict(dict)

    def take(self, data: Mapping[str, float]) -> None:
        """Add whatever an event says of the weather."""
        for name in WEATHER:
            if f"weather_{name}" in data:
                of_visit = self._readings[name].setdefault(int(data["visit"]), Moments())
                of_visit.add(data[f"weather_{name}"])

    def forget(self, visits: range) -> None:
        for by_visit in self._readings.values():
            for visit in visits:
                by_visit.pop(visit, None)

    def by_visit(self) -> dict[str, Array]:
        """Of each quantity that was read, as the station gave it."""
        found = {}
        for name, visits in self._readings.items():
            if visits:
                found[name] = np.array([readings.mean for readings in visits.values()])
        return found

    def mean(self, name: str, error: Uncertain | float, identity: str) -> Uncertain:
        """With the station's `error`, and that from its change between visits."""
        known = WEATHER[name]
        readings = self.by_visit()[name]
        average = Uncertain(readings[0])
        if len(readings) > 1:
            row = "change in the run"
            average = type_a(readings, row, identity=f"{identity}:{name}", unit=known.unit)
        return known.corrected(average, error)

    def add_means(self, errors: Mapping[str, Uncertain], identity: str, outcome: Outcome) -> None:
        """`errors` has the station's for each quantity. One with no u is listed as assumed."""
        for name, readings in self.by_visit().items():
            error = errors[name]
            if not error.terms:
                error = error + _unstated_error(name, outcome)
            outcome.add(f"visits.{name}", readings, WEATHER[name].unit)
            outcome.add(name, self.mean(name, error, identity), WEATHER[name].unit)
