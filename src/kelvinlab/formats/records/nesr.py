"""The record of `nesr`."""

from collections.abc import Iterator
from pathlib import Path

from kelvinlab.formats.records.record import Record, Row, ScanFiles
from kelvinlab.formats.scans import on_one_grid, read_spectra
from kelvinlab.formats.text import locate
from kelvinlab.settings.nesr import NesrSettings, NesrView


class FileView(NesrView, ScanFiles):
    reading_error_K: None = None


class NesrRecord(Record, NesrSettings):
    COLUMNS = ("wavelength_um",)

    view: list[FileView]  # type: ignore[assignment]

    def files(self) -> list[str]:
        return [name for view in self.view for name in view.file]

    def rows(self, folder: Path) -> Iterator[Row]:
        views = [
            on_one_grid(
                [
                    read_spectra(locate(folder, f), "wavelength_um", view.channel, self.columns)
                    for f in view.file
                ]
            )
            for view in self.view
        ]
        yield Row("axis", {"wavelength": on_one_grid(views).axis})
        for visit, (view, scans) in enumerate(zip(self.view, views, strict=True)):
            for scan in scans.rows:
                yield Row(
                    "primary",
                    {"view": view.name, "visit": visit, "transfer_spectrometer_spectrum": scan},
                )
