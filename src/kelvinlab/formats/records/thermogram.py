"""The record of `thermogram`."""

from collections.abc import Iterator
from pathlib import Path

from kelvinlab.formats.records.camera import CameraRecord, Frames, frame_rows
from kelvinlab.formats.records.record import Row
from kelvinlab.settings.thermogram import ThermogramSettings


class ThermogramRecord(CameraRecord, ThermogramSettings):
    file: str

    def frame_files(self) -> list[Frames]:
        return [*self.step, Frames(file=self.file)]

    def rows(self, folder: Path) -> Iterator[Row]:
        yield from super().rows(folder)
        yield from frame_rows(folder, "primary", [(Frames(file=self.file), {"view": "scene"})])
