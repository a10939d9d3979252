"""The records of `pulse-heating` and `polarimeter-calibration`."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.pulse.channels import DETECTORS
from kelvinlab.formats.records.record import OneFileRecord, Row
from kelvinlab.settings.pulse import MatrixSettings, PulseSettings


def _rounded(time_s: Array) -> Array:
    """Times that were computed from a start and a step may miss 0, where the discharge starts, by a rounding error."""
    step_s = np.ptp(time_s) / len(time_s)
    return np.round(time_s, 9 - int(np.log10(step_s))) if 1e-12 < step_s < 1 else time_s


class PulseRecord(OneFileRecord, PulseSettings):
    COLUMNS = ("time_s", "current_A", "voltage_V", "pyrometer_V", "pyrometer_high_V", *DETECTORS)

    def rows(self, folder: Path) -> Iterator[Row]:
        table = self.table(folder, self.file)
        names = ["current_A", "voltage_V", "pyrometer_V"]
        names += [name for name in ("pyrometer_high_V", *DETECTORS) if table.find(name) is not None]
        yield Row(
            "primary",
            {"shot_time_s": _rounded(table.column("time_s"))}
            | {name: table.column(name) for name in names},
        )


class MatrixRecord(OneFileRecord, MatrixSettings):
    COLUMNS = ("polarizer_deg", "retarder_deg", *DETECTORS, "reference")
    HAS_AN_EVENT_A_ROW = True

    device: str = "polarimeter"

    def rows(self, folder: Path) -> Iterator[Row]:
        table = self.table(folder, self.file)
        columns = np.column_stack(
            [table.column(name, may_be_empty=name == "retarder_deg") for name in self.COLUMNS]
        )
        for polarizer, retarder, *signals in columns:
            state = {"polarizer": polarizer, "retarder": np.nan_to_num(retarder)}
            slide = "out" if np.isnan(retarder) else "in"
            yield Row(
                "primary",
                state | {"retarder_slide_setpoint": slide, "polarimeter": np.array(signals)},
            )
