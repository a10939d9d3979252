"""The records of `pulse-heating` and `polarimeter-calibration`."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.pulse.traces import DETECTORS, ELECTRICAL, OUTPUTS
from kelvinlab.formats.records.record import Keys, OneFileRecord, Row, WriteTable
from kelvinlab.settings.pulse import MatrixSettings, PulseSettings


def _rounded(time_s: Array) -> Array:
    """Times from a start and a step may miss 0, where the discharge starts, by a rounding error."""
    step_s = np.ptp(time_s) / len(time_s)
    if not 1e-12 < step_s < 1:
        return time_s
    decimals = 9 - int(np.log10(step_s))
    return np.round(time_s, decimals)


class PulseRecord(OneFileRecord, PulseSettings):
    """A shot: one file, with a column for the time and for each channel."""

    COLUMNS = ("time_s", *ELECTRICAL, *OUTPUTS, *DETECTORS)

    def rows(self, folder: Path) -> Iterator[Row]:
        table = self.table(folder, self.file)
        channels = [*ELECTRICAL, "pyrometer_V"]
        optional = ("pyrometer_high_V", *DETECTORS)
        channels += [name for name in optional if table.find(name) is not None]
        traces = {"shot_time_s": _rounded(table.column("time_s"))}
        for name in channels:
            traces[name] = table.column(name)
        yield Row("primary", traces)

    @classmethod
    def written(cls, rows: Sequence[Row], settings: Keys, write: WriteTable) -> Keys:
        traces = {key.removeprefix("shot_"): trace for key, trace in rows[0].data.items()}
        return {"file": write("shot", traces), **settings}


class MatrixRecord(OneFileRecord, MatrixSettings):
    """One file, with a row for each state. `retarder_deg` is empty where the retarder is out."""

    COLUMNS = ("polarizer_deg", "retarder_deg", *DETECTORS, "reference")
    HAS_AN_EVENT_A_ROW = True

    device: str = "polarimeter"

    def rows(self, folder: Path) -> Iterator[Row]:
        table = self.table(folder, self.file)
        columns = [table.column(name, may_be_empty=name == "retarder_deg") for name in self.COLUMNS]
        for polarizer_deg, retarder_deg, *signals in np.column_stack(columns):
            state = {
                "polarizer": polarizer_deg,
                "retarder": np.nan_to_num(retarder_deg),
                "retarder_slide_setpoint": "out" if np.isnan(retarder_deg) else "in",
                "polarimeter": np.array(signals),
            }
            yield Row("primary", state)

    @classmethod
    def written(cls, rows: Sequence[Row], settings: Keys, write: WriteTable) -> Keys:
        lines = []
        for _, state in rows:
            retarder_deg = state["retarder"] if state["retarder_slide_setpoint"] == "in" else None
            lines.append([state["polarizer"], retarder_deg, *state["polarimeter"]])
        columns = dict(zip(cls.COLUMNS, zip(*lines, strict=True), strict=True))
        return {"file": write("sweep", columns), **settings}
