"""The record of `blackbody-check`."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from kelvinlab.analysis.camera.blackbody import POINTS
from kelvinlab.analysis.radiometry import ZERO_CELSIUS_K
from kelvinlab.errors import InputError
from kelvinlab.formats.records.camera import TEMPERATURE, kelvin_column
from kelvinlab.formats.records.record import OneFileRecord, Row
from kelvinlab.settings.camera import (
    CheckSettings,
)


class CheckRecord(OneFileRecord, CheckSettings):
    """A row is one test at one emissivity setting. The five readings are in the unit of the temperature's column."""

    COLUMNS = ("temperature_C", "temperature_K", "emissivity", *POINTS)

    device: str = "area_blackbody"

    def rows(self, folder: Path) -> Iterator[Row]:
        table = self.table(folder, self.file)
        set_K, tests = kelvin_column(table, "temperature"), Counter[tuple[float, float]]()
        zero_K = ZERO_CELSIUS_K * (table.find("temperature_K") is None)
        if len(levels := np.unique(set_K)) != 2:
            raise InputError(f"{table.path}: a check needs two set temperatures, and there are {len(levels)}")
        readings = np.column_stack([table.column(point) for point in POINTS]) + zero_K
        for kelvin, setting, row in zip(set_K, table.column("emissivity"), readings, strict=True):
            tests[kelvin, setting] += 1
            test = {
                "view": "low" if kelvin == levels[0] else "high",
                "visit": tests[kelvin, setting],
                TEMPERATURE: kelvin,
            }
            for point, reading in zip(POINTS, row, strict=True):
                seen = {"reference_thermometer": reading, "reference_thermometer_emissivity": setting}
                yield Row("primary", test | seen | {"thermometer_aim_setpoint": point})
