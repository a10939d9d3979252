"""The records of a camera's experiments."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.camera.transmittance import require_a_step
from kelvinlab.analysis.radiometry import ZERO_CELSIUS_K
from kelvinlab.errors import InputError
from kelvinlab.formats.files import read_frames
from kelvinlab.formats.records.camera.response import read_curve
from kelvinlab.formats.records.record import Files, Keys, Record, Row, WriteTable
from kelvinlab.formats.table import Table
from kelvinlab.formats.text import locate
from kelvinlab.settings.camera.measurements import (
    CameraCalibrationSettings,
    CameraSettings,
    TransmittanceSettings,
)
from kelvinlab.settings.model import Model
from kelvinlab.settings.quantity import Positive

_CALIBRATION = (
    "temperature_C",
    "temperature_K",
    "gray",
    "housing_C",
    "housing_K",
    "temperature_u_K",
)
_FIELD = ("gray_high", "gray_low")
TEMPERATURE = "area_blackbody_temperature"
# By the key that names it: the heading of each reading in a table of gray levels.
_GRAY_TABLES = {
    "calibration": {
        "gray": "gray",
        TEMPERATURE: "temperature_K",
        "camera_housing": "housing_K",
        "temperature_u_K": "temperature_u_K",
    },
    "field": {name: name for name in _FIELD},
}


def kelvin_column(table: Table, stem: str) -> Array:
    """The column `stem_K`, or else `stem_C` in kelvin."""
    if table.find(f"{stem}_K") is not None:
        kelvin = table.column(f"{stem}_K")
    else:
        kelvin = table.column(f"{stem}_C") + ZERO_CELSIUS_K
    if kelvin.min() < 100:
        raise InputError(
            f"{table.path}: a {stem} of {kelvin.min():g} K is too cold to be meant; "
            "check the column's unit"
        )
    return kelvin


class FrameFile(Model):
    """A file of frames. The housing's temperature is taken from its header, unless it is given."""

    file: str
    housing_K: PositiveFloat | None = None
    time_s: float | None = None

    def labels(self) -> dict[str, Any]:
        """What each of its events says was viewed."""
        return {"view": "scene"}


class StepFile(FrameFile):
    """The frames of one step of a calibration."""

    temperature_K: Positive

    def labels(self) -> dict[str, Any]:
        return {
            "view": "calibration",
            TEMPERATURE: self.temperature_K.value,
            "temperature_u_K": self.temperature_K.u or 0.0,
        }


class FieldFile(FrameFile):
    """The frames of one visit to the distant blackbody."""

    name: Literal["high", "low"]

    def labels(self) -> dict[str, Any]:
        return {"view": self.name}


def frame_rows(folder: Path, stream: str, files: Sequence[FrameFile]) -> Iterator[Row]:
    """An event for each frame. Each file is one visit."""
    first_shape = None
    for visit, file in enumerate(files):
        path = locate(folder, file.file)
        frames, facts = read_frames(path)
        shape = frames.shape[1:]
        first_shape = first_shape or shape
        if shape != first_shape:
            raise InputError(
                f"{path}: its frames are {shape}, but those before it are {first_shape}"
            )
        common = {
            **file.labels(),
            "visit": visit,
            "camera_housing": file.housing_K or facts.get("housing_K", 0.0),
            "time_s": file.time_s or 0.0,
        }
        for frame in frames:
            yield Row(stream, {**common, "camera_frame": frame})


def _calibration_rows(table: Table) -> Iterator[Row]:
    """Each row of a table of gray levels is one visit."""
    columns = {TEMPERATURE: kelvin_column(table, "temperature"), "gray": table.column("gray")}
    if table.find("housing_C", "housing_K") is not None:
        columns["camera_housing"] = kelvin_column(table, "housing")
    if table.find("temperature_u_K") is not None:
        columns["temperature_u_K"] = table.column("temperature_u_K")
    for visit, values in enumerate(zip(*columns.values(), strict=True)):
        readings = dict(zip(columns, values, strict=True))
        yield Row("calibration", {"view": "calibration", "visit": visit, **readings})


class CameraRecord(Record, CameraSettings):
    """It is calibrated by a table of gray levels, by steps with frames, or by a stored run."""

    COLUMNS = (*_CALIBRATION, *_FIELD)
    HAS_AN_EVENT_A_ROW = True

    response: Files | None = None
    calibration: str | None = None
    step: list[StepFile] = Field(default_factory=list)

    @model_validator(mode="after")
    def _one_calibration(self) -> Self:
        if self.calibration and self.step:
            raise ValueError(
                "give either calibration, a table of gray levels, or each [[step]] with its frames"
            )
        return self

    def frame_files(self) -> list[FrameFile]:
        """All its files of frames, those of the calibration first."""
        return list(self.step)

    def files(self) -> list[str]:
        names = list(self.response or ())
        if self.calibration:
            names.append(self.calibration)
        return names + [frames.file for frames in self.frame_files()]

    def completed(self, folder: Path) -> Self:
        curves = [read_curve(locate(folder, name)) for name in self.response or ()]
        from_files: dict[str, object] = {"response_curves": self.response_curves + curves}
        frame_files = self.frame_files()
        if frame_files and not self.full_scale:
            _, facts = read_frames(locate(folder, frame_files[0].file))
            if "full_scale" in facts:
                from_files["full_scale"] = facts["full_scale"]
        return self.model_copy(update=from_files)

    def rows(self, folder: Path) -> Iterator[Row]:
        yield from frame_rows(folder, "calibration", self.step)
        if self.calibration:
            yield from _calibration_rows(self.table(folder, self.calibration, _CALIBRATION))

    @classmethod
    def written(cls, rows: Sequence[Row], settings: Keys, write: WriteTable) -> Keys:
        """Of gray levels only. Frames go into the general layout."""
        files = {}
        for key, headings in _GRAY_TABLES.items():
            own = [data for _, data in rows if next(iter(headings)) in data]
            present = {name: one for name, one in headings.items() if own and name in own[0]}
            if present:
                columns = {one: [data[name] for data in own] for name, one in present.items()}
                files[key] = write(key, columns)
        return files | settings


class CameraCalibrationRecord(CameraRecord, CameraCalibrationSettings):
    """The record of `camera-calibration`."""

    device: str = "camera"

    @model_validator(mode="after")
    def _has_steps(self) -> Self:
        if not (self.calibration or self.step):
            raise ValueError(
                "give calibration, a table of gray levels, or each [[step]] with its frames"
            )
        return self


class TransmittanceRecord(CameraRecord, TransmittanceSettings):
    """The distant blackbody is in `field`, a table of gray levels, or in each `view`."""

    device: str = "camera"
    high_temperature_K: Positive
    low_temperature_K: Positive
    field: str | None = None
    view: list[FieldFile] = Field(default_factory=list)

    @model_validator(mode="after")
    def _has_a_field(self) -> Self:
        require_a_step(self.high_temperature_K.value, self.low_temperature_K.value)
        names = {view.name for view in self.view}
        if bool(self.field) == bool(self.view) or len(names) == 1:
            raise ValueError(
                "give either field, a table of gray levels, "
                "or a [[view]] of frames for high and for low"
            )
        timed = [view for view in self.view if view.time_s is not None]
        if 0 < len(timed) < len(self.view):
            raise ValueError("give time_s for every view or for none")
        return self

    def frame_files(self) -> list[FrameFile]:
        return [*self.step, *self.view]

    def files(self) -> list[str]:
        names = super().files()
        if self.field:
            names.append(self.field)
        return names

    def rows(self, folder: Path) -> Iterator[Row]:
        yield from super().rows(folder)
        yield from frame_rows(folder, "primary", self.view)
        if self.field:
            table = self.table(folder, self.field, _FIELD)
            for high, low in zip(table.column("gray_high"), table.column("gray_low"), strict=True):
                yield Row("primary", {"gray_high": high, "gray_low": low})
