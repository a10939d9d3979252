"""The record of `ft-thermometry`."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Self

from pydantic import PositiveFloat, model_validator

from kelvinlab.analysis.thermometers import platinum_temperature_K, type_s_temperature_K
from kelvinlab.formats.ft.emissivity import with_its_rows
from kelvinlab.formats.records.record import (
    Keys,
    Record,
    Row,
    ScanFiles,
    WriteTable,
    views_in_files,
)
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

_AXIS = "wavenumber_per_cm"


class FtFileView(FtView, ScanFiles):
    """One `[[view]]`. A reference's temperature may be given as its thermometer's reading."""

    time_s: float | None = None
    type_s_mV: Quantity | None = None
    platinum_ohm: Positive | None = None
    platinum_r0_ohm: PositiveFloat = 100.0

    def _stated_temperatures_K(self) -> list[Quantity]:
        stated = []
        if self.temperature_K:
            stated.append(self.temperature_K)
        if self.type_s_mV:
            stated.append(self.type_s_mV.converted(type_s_temperature_K))
        if self.platinum_ohm:
            to_kelvin = partial(platinum_temperature_K, r0_ohm=self.platinum_r0_ohm)
            stated.append(self.platinum_ohm.converted(to_kelvin))
        return stated

    @model_validator(mode="after")
    def _read_thermometer(self) -> Self:
        if self.reading_error_K:
            raise ValueError(
                "reading_error_K is for measurements; give the uncertainty in temperature_K"
            )
        if self.contact_error_K:
            raise ValueError(
                "contact_error_K is for measurements; give the uncertainty in contact_temperature_K"
            )
        stated = self._stated_temperatures_K()
        if len(stated) > 1:
            raise ValueError("give only one of temperature_K, type_s_mV and platinum_ohm")
        return self.model_copy(update={"temperature_K": stated[0]}) if stated else self

    def with_emissivity_read(self, folder: Path) -> Self:
        """With the rows of the file that its `spectral_emissivity` names, if that names one."""
        if self.spectral_emissivity is None:
            return self
        table = with_its_rows(self.spectral_emissivity, folder)
        return self.model_copy(update={"spectral_emissivity": table})


class FtRecord(Record, FtSettings):
    """Views whose files hold interferograms or, with no `sample_spacing_cm`, spectra."""

    COLUMNS = (_AXIS,)

    view: list[FtFileView]  # type: ignore[assignment]

    @model_validator(mode="after")
    def _all_times_or_none(self) -> Self:
        untimed = [view.name for view in self.view if view.time_s is None]
        if 0 < len(untimed) < len(self.view):
            raise ValueError(
                f"view {untimed[0]!r} has no time_s; give it for every view or for none"
            )
        return self

    def files(self) -> list[str]:
        scans = [name for view in self.view for name in view.file]
        tables = [view.spectral_emissivity for view in self.view]
        return scans + [table.file for table in tables if table and table.file]

    def _scans(self, folder: Path, view: FtFileView) -> Scans:
        paths = [locate(folder, name) for name in view.file]
        if self.sample_spacing_cm:
            files = [read_interferograms(path, view.channel) for path in paths]
        else:
            files = [read_spectra(path, _AXIS, view.channel, self.columns) for path in paths]
        return on_one_grid(files)

    def completed(self, folder: Path) -> Self:
        views = [view.with_emissivity_read(folder) for view in self.view]
        return self.model_copy(update={"view": views})._with_spacing(folder)

    def _with_spacing(self, folder: Path) -> Self:
        """With the sample spacing of vendors' files, if all of them hold interferograms.

        Those go before their spectra, since the phase is then treated alike in all views.
        """
        files = [(locate(folder, name), view.channel) for view in self.view for name in view.file]
        if self.sample_spacing_cm:
            return self
        if not all(holds_interferograms(path, channel) for path, channel in files):
            return self
        first = read_interferograms(*files[0])
        return self.model_copy(update={"sample_spacing_cm": first.spacing_cm})

    def rows(self, folder: Path) -> Iterator[Row]:
        """The wavenumbers, if the files hold spectra, and then an event for each scan."""
        by_view = [self._scans(folder, view) for view in self.view]
        first_scans = [scans._replace(rows=scans.rows[:1]) for scans in by_view]
        axis = on_one_grid(first_scans).axis
        if self.sample_spacing_cm:
            require_spacing(by_view[0], self.sample_spacing_cm)
        else:
            yield Row("axis", {"wavenumber": axis})
        key = "spectrometer_interferogram" if axis is None else "spectrometer_spectrum"
        for visit, view in enumerate(self.view):
            labels: dict[str, str | float] = {"view": view.name, "visit": visit}
            if view.time_s is not None:
                labels["time_s"] = view.time_s
            for scan in by_view[visit].rows:
                yield Row("primary", {**labels, key: scan})

    @classmethod
    def written(cls, rows: Sequence[Row], settings: Keys, write: WriteTable) -> Keys:
        if rows[0].stream != "axis":
            return views_in_files(rows, settings, {}, "spectrometer_interferogram", write)
        axis = {_AXIS: rows[0].data["wavenumber"]}
        return views_in_files(rows, settings, axis, "spectrometer_spectrum", write)
