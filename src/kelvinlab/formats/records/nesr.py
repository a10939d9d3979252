"""The record of `nesr`."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from kelvinlab.formats.records.record import (
    Keys,
    Record,
    Row,
    ScanFiles,
    WriteTable,
    views_in_files,
)
from kelvinlab.formats.scans import Scans, on_one_grid, read_spectra
from kelvinlab.formats.text import locate
from kelvinlab.settings.nesr import NesrSettings, NesrView


class NesrFileView(NesrView, ScanFiles):
    """A view and its files. Its temperature is stated, so it has no reading to be in error."""

    reading_error_K: None = None


class NesrRecord(Record, NesrSettings):
    """One instrument's spectra of all the views, which makes it the transfer spectrometer too."""

    COLUMNS = ("wavelength_um",)

    view: list[NesrFileView]  # type: ignore[assignment]

    def files(self) -> list[str]:
        return [name for view in self.view for name in view.file]

    def rows(self, folder: Path) -> Iterator[Row]:
        spectra = [self._spectra(folder, view) for view in self.view]
        yield Row("axis", {"wavelength": on_one_grid(spectra).axis})
        for visit, view in enumerate(self.view):
            for scan in spectra[visit].rows:
                data = {"view": view.name, "visit": visit, "transfer_spectrometer_spectrum": scan}
                yield Row("primary", data)

    @classmethod
    def written(cls, rows: Sequence[Row], settings: Keys, write: WriteTable) -> Keys:
        axis = {"wavelength_um": rows[0].data["wavelength"]}
        return views_in_files(rows, settings, axis, "transfer_spectrometer_spectrum", write)

    def _spectra(self, folder: Path, view: NesrFileView) -> Scans:
        of_files = [
            read_spectra(locate(folder, name), "wavelength_um", view.channel, self.columns)
            for name in view.file
        ]
        return on_one_grid(of_files)
