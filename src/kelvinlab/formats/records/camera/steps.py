"""The records of a camera's experiments."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.camera.transmittance import require_a_step
from kelvinlab.analysis.radiometry import ZERO_CELSIUS_K
from kelvinlab.errors import InputError
from kelvinlab.formats.files import read_frames
from kelvinlab.formats.records.camera.response import read_curve
from kelvinlab.formats.records.record import Files, Record, Row
from kelvinlab.formats.table import Table
from kelvinlab.formats.text import locate
from kelvinlab.settings.camera.measurements import (
    CalibrationSettings,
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


def kelvin_column(table: Table, stem: str) -> Array:
    in_kelvin = table.find(f"{stem}_K") is not None
    kelvin = table.column(f"{stem}_K") if in_kelvin else table.column(f"{stem}_C") + ZERO_CELSIUS_K
    if kelvin.min() < 100:
        raise InputError(
            f"{table.path}: a {stem} of {kelvin.min():g} K is too cold to be meant; check the column's unit"
        )
    return kelvin


class Frames(Model):
    """A file of frames. The housing's temperature is taken from its header, unless it is given."""

    file: str
    housing_K: PositiveFloat | None = None
    time_s: float | None = None


class Step(Frames):
    temperature_K: Positive


class FieldView(Frames):
    name: Literal["high", "low"]


def frame_rows(
    folder: Path, stream: str, views: list[tuple[Frames, dict[str, Any]]]
) -> Iterator[Row]:
    shape = None
    for visit, (view, labels) in enumerate(views):
        frames, facts = read_frames(path := locate(folder, view.file))
        if frames.shape[1:] != (shape := shape or frames.shape[1:]):
            raise InputError(
                f"{path}: its frames are {frames.shape[1:]}, but those before it are {shape}"
            )
        known = {
            "camera_housing": view.housing_K or facts.get("housing_K", 0.0),
            "time_s": view.time_s or 0.0,
        }
        for frame in frames:
            yield Row(stream, {**labels, "visit": visit, **known, "camera_frame": frame})


class CameraRecord(Record, CameraSettings):
    """It is calibrated by a table of gray levels, or by steps that have frames, or by a stored calibration."""

    COLUMNS = (*_CALIBRATION, *_FIELD)
    HAS_AN_EVENT_A_ROW = True

    response: Files | None = None
    calibration: str | None = None
    step: list[Step] = Field(default_factory=list)

    @model_validator(mode="after")
    def _one_calibration(self) -> Self:
        if self.calibration and self.step:
            raise ValueError(
                "give either calibration, a table of gray levels, or each [[step]] with its frames"
            )
        return self

    def files(self) -> list[str]:
        return [
            *(self.response or ()),
            *filter(None, [self.calibration]),
            *(view.file for view in self.frame_files()),
        ]

    def completed(self, folder: Path) -> Self:
        curves = [read_curve(locate(folder, name)) for name in self.response or ()]
        return self.model_copy(
            update={"response_curves": self.response_curves + curves} | self._full_scale(folder)
        )

    def _full_scale(self, folder: Path) -> dict[str, Any]:
        """From the header of the first file of frames."""
        first = next((view.file for view in self.frame_files()), None)
        facts = read_frames(locate(folder, first))[1] if first and not self.full_scale else {}
        return {key: value for key, value in facts.items() if key == "full_scale"}

    def frame_files(self) -> list[Frames]:
        return list(self.step)

    def rows(self, folder: Path) -> Iterator[Row]:
        labels = [
            {
                "view": "calibration",
                TEMPERATURE: s.temperature_K.value,
                "temperature_u_K": s.temperature_K.u or 0.0,
            }
            for s in self.step
        ]
        yield from frame_rows(folder, "calibration", list(zip(self.step, labels, strict=True)))
        if self.calibration:
            table = self.table(folder, self.calibration, _CALIBRATION)
            columns = {
                TEMPERATURE: kelvin_column(table, "temperature"),
                "gray": table.column("gray"),
            }
            if table.find("housing_C", "housing_K") is not None:
                columns["camera_housing"] = kelvin_column(table, "housing")
            if table.find("temperature_u_K") is not None:
                columns["temperature_u_K"] = table.column("temperature_u_K")
            for visit, values in enumerate(zip(*columns.values(), strict=True)):
                yield Row(
                    "calibration",
                    {"view": "calibration", "visit": visit}
                    | dict(zip(columns, values, strict=True)),
                )


class CalibrationRecord(CameraRecord, CalibrationSettings):
    device: str = "camera"

    @model_validator(mode="after")
    def _has_steps(self) -> Self:
        if not (self.calibration or self.step):
            raise ValueError(
                "give calibration, a table of gray levels, or each [[step]] with its frames"
            )
        return self


class TransmittanceRecord(CameraRecord, TransmittanceSettings):
    high_temperature_K: Positive
    low_temperature_K: Positive
    field: str | None = None
    view: list[FieldView] = Field(default_factory=list)

    @model_validator(mode="after")
    def _has_a_field(self) -> Self:
        require_a_step(self.high_temperature_K.value, self.low_temperature_K.value)
        if bool(self.field) == bool(self.view) or len({view.name for view in self.view}) == 1:
            raise ValueError(
                "give either field, a table of gray levels, or a [[view]] of frames for high and for low"
            )
        if len({view.time_s is None for view in self.view}) > 1:
            raise ValueError("give time_s for every view or for none")
        return self

    def files(self) -> list[str]:
        return [*super().files(), *filter(None, [self.field])]

    def frame_files(self) -> list[Frames]:
        return [*self.step, *self.view]

    def rows(self, folder: Path) -> Iterator[Row]:
        yield from super().rows(folder)
        yield from frame_rows(
            folder, "primary", [(view, {"view": view.name}) for view in self.view]
        )
        if self.field:
            table = self.table(folder, self.field, _FIELD)
            for high, low in zip(table.column("gray_high"), table.column("gray_low"), strict=True):
                yield Row("primary", {"gray_high": high, "gray_low": low})
