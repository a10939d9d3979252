"""The record of `thermogram`."""

from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path
from typing import Self

from kelvinlab.analysis.flir import Factory
from kelvinlab.errors import InputError
from kelvinlab.formats.files import read_frames
from kelvinlab.formats.records.camera.steps import CameraRecord, Frames, frame_rows
from kelvinlab.formats.records.record import Row
from kelvinlab.formats.text import locate
from kelvinlab.settings.camera.thermogram import ThermogramSettings
from kelvinlab.settings.model import parse


class ThermogramRecord(CameraRecord, ThermogramSettings):
    """With no calibration of its own, it takes its file's, and the keys that it leaves out."""

    file: str

    def awaits_its_file(self) -> bool:
        return not (self.calibration or self.step or self.calibrations or self.gray_gain)

    def frame_files(self) -> list[Frames]:
        return [*self.step, Frames(file=self.file)]

    def completed(self, folder: Path) -> Self:
        record = super().completed(folder)
        if not self.awaits_its_file():
            return record
        path = locate(folder, self.file)
        facts = read_frames(path)[1]
        constants = {field.name for field in fields(Factory)}
        factory = {key: value for key, value in facts.items() if key in constants}
        if not (factory or self.factory_calibration):
            raise InputError(
                f"{path}: it holds no calibration, and the record gives none: give response with "
                "calibration or [[step]], or name a stored camera-calibration in calibrations"
            )
        keys = set(ThermogramSettings.model_fields)
        from_file: dict[str, object] = {key: facts[key] for key in keys & set(facts)}
        from_file |= {"factory_calibration": factory}
        if from_file.get("distance_m") == 0:  # a camera's way of leaving out the air
            del from_file["distance_m"]
        stated = record.model_dump(include=keys, exclude_defaults=True)
        settings = parse(ThermogramSettings, from_file | stated, f"{path}, with its record")
        return record.model_copy(update={key: getattr(settings, key) for key in from_file})

    def rows(self, folder: Path) -> Iterator[Row]:
        yield from super().rows(folder)
        yield from frame_rows(folder, "primary", [(Frames(file=self.file), {"view": "scene"})])
