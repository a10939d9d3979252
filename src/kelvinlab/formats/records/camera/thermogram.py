"""The record of `thermogram`."""

from collections.abc import Iterator, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Self

from kelvinlab.analysis.flir import Factory
from kelvinlab.errors import InputError
from kelvinlab.formats.files import read_frames
from kelvinlab.formats.records.camera.steps import CameraRecord, FrameFile, frame_rows
from kelvinlab.formats.records.record import Row
from kelvinlab.formats.text import locate
from kelvinlab.settings.camera.thermogram import ThermogramSettings
from kelvinlab.settings.model import parse


def _factory_constants(facts: Mapping[str, object]) -> dict[str, object]:
    names = {field.name for field in fields(Factory)}
    return {name: value for name, value in facts.items() if name in names}


def _set_in_the_camera(facts: Mapping[str, object]) -> dict[str, object]:
    keys = ThermogramSettings.model_fields
    settings = {key: value for key, value in facts.items() if key in keys}
    if settings.get("distance_m") == 0:  # a camera's way of leaving out the air
        del settings["distance_m"]
    return settings


class ThermogramRecord(CameraRecord, ThermogramSettings):
    """With no calibration of its own, it takes its file's, and the keys that it leaves out."""

    file: str

    def awaits_its_file(self) -> bool:
        return not (self.calibration or self.step or self.calibrations or self.gray_gain)

    def frame_files(self) -> list[FrameFile]:
        return [*self.step, FrameFile(file=self.file)]

    def completed(self, folder: Path) -> Self:
        record = super().completed(folder)
        if not self.awaits_its_file():
            return record
        path = locate(folder, self.file)
        _, facts = read_frames(path)
        factory = _factory_constants(facts)
        if not (factory or self.factory_calibration):
            raise InputError(
                f"{path}: it holds no calibration, and the record gives none: give response with "
                "calibration or [[step]], or name a stored camera-calibration in calibrations"
            )
        from_file = _set_in_the_camera(facts) | {"factory_calibration": factory}
        keys = set(ThermogramSettings.model_fields)
        stated = record.model_dump(include=keys, exclude_defaults=True)
        settings = parse(ThermogramSettings, from_file | stated, f"{path}, with its record")
        return record.model_copy(update={key: getattr(settings, key) for key in from_file})

    def rows(self, folder: Path) -> Iterator[Row]:
        yield from super().rows(folder)
        yield from frame_rows(folder, "primary", [FrameFile(file=self.file)])
