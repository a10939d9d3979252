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
from kelvinlab.settings.camera.measurements import CheckSettings
from kelvinlab.settings.units import converted


def _readings_K(table: Table, point: str) -> Array:
    """In their own unit, or else in that of the temperature's column."""
    readings = table.column(point)
    unit = table.chosen(point).unit or ("K" if table.find("temperature_K") else "°C")
    try:
        return converted(readings, unit, "K")
    except InputError as error:
        raise InputError(f"{table.path}: the column {point!r}: {error}") from None


class CheckRecord(OneFileRecord, CheckSettings):
    """A row is one test at one emissivity setting."""

    COLUMNS = ("temperature_C", "temperature_K", "emissivity", *POINTS)
    HAS_AN_EVENT_A_ROW = True

    device: str = "area_blackbody"

    def rows(self, folder: Path) -> Iterator[Row]:
        table = self.table(folder, self.file)
        set_K = kelvin_column(table, "temperature")
        tests = Counter[tuple[float, float]]()
        if len(levels := np.unique(set_K)) != 2:
            raise InputError(
                f"{table.path}: a check needs two set temperatures, and there are {len(levels)}"
            )
        readings = np.column_stack([_readings_K(table, point) for point in POINTS])
        for kelvin, setting, row in zip(set_K, table.column("emissivity"), readings, strict=True):
            tests[kelvin, setting] += 1
            test = {
                "view": "low" if kelvin == levels[0] else "high",
                "visit": tests[kelvin, setting],
                TEMPERATURE: kelvin,
            }
            for point, reading in zip(POINTS, row, strict=True):
                seen = {
                    "reference_thermometer": reading,
                    "reference_thermometer_emissivity": setting,
                }
                yield Row("primary", test | seen | {"thermometer_aim_setpoint": point})
