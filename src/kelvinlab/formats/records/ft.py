"""The record of `ft-thermometry`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

from pydantic import PositiveFloat, model_validator

from kelvinlab.analysis.thermometers import platinum_temperature_K, type_s_temperature_K
from kelvinlab.formats.records.record import Record, Row, ScanFiles
from kelvinlab.formats.scans import (
    Scans,
    holds_interferograms,
    on_one_grid,
    read_interferograms,
    read_spectra,
    require_spacing,
)
from kelvinlab.formats.text import locate
from kelvinlab.settings.ft import FtSettings, FtView
from kelvinlab.settings.quantity import Positive, Quantity


class FileView(FtView, ScanFiles):
    time_s: float | None = None
    type_s_mV: Quantity | None = None
    platinum_ohm: Positive | None = None
    platinum_r0_ohm: PositiveFloat = 100.0

    @model_validator(mode="after")
    def _read_thermometer(self) -> Self:
        if self.reading_error_K:
            raise ValueError(
                "reading_error_K is for measurements; give the uncertainty in temperature_K"
            )
        stated = [
            self.temperature_K,
            self.type_s_mV and self.type_s_mV.converted(type_s_temperature_K),
            self.platinum_ohm
            and self.platinum_ohm.converted(
                lambda r: platinum_temperature_K(r, self.platinum_r0_ohm)
            ),
        ]
        if len(given := [quantity for quantity in stated if quantity]) > 1:
            raise ValueError("give only one of temperature_K, type_s_mV and platinum_ohm")
        return self.model_copy(update={"temperature_K": given[0]}) if given else self


class FtRecord(Record, FtSettings):
    COLUMNS = ("wavenumber_per_cm",)

    view: list[FileView]  # type: ignore[assignment]

    @model_validator(mode="after")
    def _all_times_or_none(self) -> Self:
        untimed = [view.name for view in self.view if view.time_s is None]
        if 0 < len(untimed) < len(self.view):
            raise ValueError(
                f"view {untimed[0]!r} has no time_s; give it for every view or for none"
            )
        return self

    def files(self) -> list[str]:
        return [name for view in self.view for name in view.file]

    def _scans(self, folder: Path, view: FileView) -> Scans:
        paths = [locate(folder, name) for name in view.file]
        if self.sample_spacing_cm:
            return on_one_grid([read_interferograms(path, view.channel) for path in paths])
        return on_one_grid(
            [read_spectra(path, self.COLUMNS[0], view.channel, self.columns) for path in paths]
        )

    def completed(self, folder: Path) -> Self:
        """Vendors' interferograms are used before their spectra, since the phase is then treated alike in all views."""
        paths = [(locate(folder, name), view.channel) for view in self.view for name in view.file]
        if self.sample_spacing_cm or not all(holds_interferograms(*path) for path in paths):
            return self
        return self.model_copy(
            update={"sample_spacing_cm": read_interferograms(*paths[0]).spacing_cm}
        )

    def rows(self, folder: Path) -> Iterator[Row]:
        views = [self._scans(folder, view) for view in self.view]
        axis = on_one_grid([scans._replace(rows=scans.rows[:1]) for scans in views]).axis
        if self.sample_spacing_cm:
            require_spacing(views[0], self.sample_spacing_cm)
        else:
            yield Row("axis", {"wavenumber": axis})
        key = "spectrometer_interferogram" if axis is None else "spectrometer_spectrum"
        for visit, (view, scans) in enumerate(zip(self.view, views, strict=True)):
            time: dict[str, Any] = {} if view.time_s is None else {"time_s": view.time_s}
            for scan in scans.rows:
                yield Row("primary", {"view": view.name, "visit": visit, **time, key: scan})
