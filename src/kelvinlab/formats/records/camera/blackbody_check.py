"""The record of `blackbody-check`."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.camera.blackbody import POINTS
from kelvinlab.errors import InputError
from kelvinlab.formats.records.camera.steps import TEMPERATURE, kelvin_column
from kelvinlab.formats.records.record import OneFileRecord, Row
from kelvinlab.formats.table import Table
from kelvinlab.settings.camera.measurements import BlackbodyCheckSettings
from kelvinlab.settings.units import converted


def _readings_K(table: Table, point: str) -> Array:
    """In their own unit, or else in that of the temperature's column."""
    readings = table.column(point)
    unit_of_temperature = "K" if table.find("temperature_K") else "°C"
    unit = table.chosen(point).unit or unit_of_temperature
    try:
        return converted(readings, unit, "K")
    except InputError as error:
        raise InputError(f"{table.path}: the column {point!r}: {error}") from None


class BlackbodyCheckRecord(OneFileRecord, BlackbodyCheckSettings):
    """A row is one test at one emissivity setting."""

    COLUMNS = ("temperature_C", "temperature_K", "emissivity", *POINTS)
    HAS_AN_EVENT_A_ROW = True

    device: str = "area_blackbody"

    def rows(self, folder: Path) -> Iterator[Row]:
        table = self.table(folder, self.file)
        set_K = kelvin_column(table, "temperature")
        levels_K = np.unique(set_K)
        if len(levels_K) != 2:
            raise InputError(
                f"{table.path}: a check needs two set temperatures, and there are {len(levels_K)}"
            )
        readings_K = np.column_stack([_readings_K(table, point) for point in POINTS])
        settings = table.column("emissivity")
        tests: Counter[tuple[float, float]] = Counter()
        for kelvin, setting, row_K in zip(set_K, settings, readings_K, strict=True):
            tests[kelvin, setting] += 1
            for point, reading_K in zip(POINTS, row_K, strict=True):
                data = {
                    "view": "low" if kelvin == levels_K[0] else "high",
                    "visit": tests[kelvin, setting],
                    TEMPERATURE: kelvin,
                    "reference_thermometer": reading_K,
                    "reference_thermometer_emissivity": setting,
                    "thermometer_aim_setpoint": point,
                }
                yield Row("primary", data)
