"""The record of `nesr`."""

from collections.abc import Iterator
from pathlib import Path

from kelvinlab.formats.records.record import Record, Row, locate, read_scans, require_one_grid
from kelvinlab.settings.nesr import NesrSettings, NesrView


class FileView(NesrView):
    file: str
    reading_error_K: None = None


class NesrRecord(Record, NesrSettings):
    view: list[FileView]  # type: ignore[assignment]

    def files(self) -> list[str]:
        return [view.file for view in self.view]

    def rows(self, folder: Path) -> Iterator[Row]:
        paths = [locate(folder, name) for name in self.files()]
        axes, scans = zip(*(read_scans(path, ("wavelength_um", "wavelength")) for path in paths), strict=True)
        require_one_grid(paths, [len(axis) for axis in axes], axes)
        yield Row("axis", {"wavelength": axes[0]})
        for visit, (view, view_scans) in enumerate(zip(self.view, scans, strict=True)):
            for scan in view_scans:
                yield Row("primary", {"view": view.name, "visit": visit, "transfer_spectrometer_spectrum": scan})
