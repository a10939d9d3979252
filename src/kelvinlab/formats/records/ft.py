"""The record of `ft-thermometry`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import PositiveFloat, model_validator

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.thermometers import platinum_temperature_K, type_s_temperature_K
from kelvinlab.errors import InputError
from kelvinlab.formats.records.record import Record, Row, locate, read_scans, require_one_grid
from kelvinlab.formats.table import read_table
from kelvinlab.settings.ft import FtSettings, FtView
from kelvinlab.settings.quantity import Positive, Quantity

_WAVENUMBER = ("wavenumber", "wavenumber_per_cm", "wavenumber_cm-1", "cm-1", "per_cm")


class FileView(FtView):
    file: str
    time_s: float | None = None
    type_s_mV: Quantity | None = None
    platinum_ohm: Positive | None = None
    platinum_r0_ohm: PositiveFloat = 100.0

    @model_validator(mode="after")
    def _read_thermometer(self) -> Self:
        if self.reading_error_K:
            raise ValueError("reading_error_K is for measurements; give the uncertainty in temperature_K")
        stated = [
            self.temperature_K,
            self.type_s_mV and self.type_s_mV.converted(type_s_temperature_K),
            self.platinum_ohm
            and self.platinum_ohm.converted(lambda r: platinum_temperature_K(r, self.platinum_r0_ohm)),
        ]
        if len(given := [quantity for quantity in stated if quantity]) > 1:
            raise ValueError("give only one of temperature_K, type_s_mV and platinum_ohm")
        return self.model_copy(update={"temperature_K": given[0]}) if given else self


def _read_interferograms(path: Path) -> Array:
    scans = read_table(path).values.T
    for column, steps in enumerate(np.diff(scans), 1):
        if np.all(steps > 0) or np.all(steps < 0):
            raise InputError(
                f"{path}: column {column} is an axis, not an interferogram; remove it, "
                "or leave out sample_spacing_cm if the file holds spectra"
            )
    return scans


class FtRecord(Record, FtSettings):
    view: list[FileView]  # type: ignore[assignment]

    @model_validator(mode="after")
    def _all_times_or_none(self) -> Self:
        untimed = [view.name for view in self.view if view.time_s is None]
        if 0 < len(untimed) < len(self.view):
            raise ValueError(f"view {untimed[0]!r} has no time_s; give it for every view or for none")
        return self

    def files(self) -> list[str]:
        return [view.file for view in self.view]

    def rows(self, folder: Path) -> Iterator[Row]:
        paths = [locate(folder, name) for name in self.files()]
        if self.sample_spacing_cm:
            key, axes, scans = (
                "spectrometer_interferogram",
                (),
                [_read_interferograms(path) for path in paths],
            )
        else:
            key = "spectrometer_spectrum"
            axes, scans = zip(*(read_scans(path, _WAVENUMBER) for path in paths), strict=True)  # type: ignore[assignment]
        require_one_grid(paths, [view.shape[1] for view in scans], axes)
        if axes:
            yield Row("axis", {"wavenumber": axes[0]})
        for visit, (view, view_scans) in enumerate(zip(self.view, scans, strict=True)):
            time: dict[str, Any] = {} if view.time_s is None else {"time_s": view.time_s}
            for scan in view_scans:
                yield Row("primary", {"view": view.name, "visit": visit, **time, key: scan})
