"""The settings of a camera's experiments."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    model_validator,
)

from kelvinlab.analysis.camera.band import Band, spline_curve, table_curve
from kelvinlab.settings.calibrations import ValidDays
from kelvinlab.settings.model import Model, OneOrMore
from kelvinlab.settings.quantity import Positive, Quantity
from kelvinlab.settings.ranges.camera import RANGES, Bounded
from kelvinlab.settings.shared import Settings


def _is_a_region(ends: list[int]) -> list[int]:
    if len(ends) != 4 or ends[0] > ends[1] or ends[2] > ends[3]:
        raise ValueError(
            "a region is [first row, last row, first column, last column], counted from 0"
        )
    return ends


Region = Annotated[
    Annotated[OneOrMore[NonNegativeInt], AfterValidator(_is_a_region)] | None,
    Field(
        description="[first row, last row, first column, last column]; unset, the blackbody is looked for"
    ),
]
Fit = Annotated[
    Literal["line", "quadratic"], Field(description="the form of gray level against radiance")
]
DEGREES = {"line": 1, "quadratic": 2}


class Curve(Model):
    """`table` pairs wavelengths in µm with values. A piece of a `spline` is its two ends and four coefficients."""

    table: Annotated[list[tuple[PositiveFloat, float]], Field(min_length=2)] | None = None
    spline: (
        Annotated[
            list[tuple[PositiveFloat, PositiveFloat, float, float, float, float]],
            Field(min_length=1),
        ]
        | None
    ) = None

    @model_validator(mode="after")
    def _is_a_curve(self) -> Self:
        if (self.table is None) == (self.spline is None):
            raise ValueError("a curve is either a table or a spline")
        knots = [row[0] for row in self.table or self.spline or ()] + [
            row[1] for row in (self.spline or [])[-1:]
        ]
        if (
            any(after <= before for before, after in pairwise(knots))
            or not 0.1 <= knots[0] < knots[-1] <= 200
        ):
            raise ValueError(
                f"wavelengths must rise, and be in µm from 0.1 to 200, not {knots[0]:g} to {knots[-1]:g}"
            )
        if any(abs(before[1] - after[0]) > 1e-9 for before, after in pairwise(self.spline or ())):
            raise ValueError("each piece of a spline must start where the last one ends")
        return self


def band_of(curves: list[Curve]) -> Band:
    return Band.of(
        [table_curve(c.table) if c.table else spline_curve(c.spline or ()) for c in curves]
    )


class CameraConstants(Model):
    """`gray_gain`, `gray_offset` and `gray_housing_K` serve when there is no calibration."""

    response_curves: list[Curve] = Field(default_factory=list)
    response_tilt: Quantity | None = None
    full_scale: PositiveFloat | None = None
    gray_gain: Positive | None = None
    gray_offset: Quantity | None = None
    gray_housing_K: PositiveFloat | None = None
    offset_drift_per_kelvin: Quantity | None = None
    gain_drift_per_kelvin: Quantity | None = None
    offset_instability: NonNegativeFloat | None = None
    gain_instability: NonNegativeFloat | None = None
    size_of_source: Bounded | None = None


class SourceConstants(Model):
    emissivity: Bounded | None = None
    thermometer_error_K: Quantity | None = None
    thermometer_slope: Quantity | None = None
    repeatability_K: Bounded | None = None
    non_uniformity: Bounded | None = None


class CameraSettings(Settings, CameraConstants, SourceConstants):
    """`surroundings_K` is what the blackbody reflects while it calibrates."""

    RANGES = RANGES

    fit: Fit = "line"
    region: Region = None
    calibration_region: Region = None
    housing_K: PositiveFloat | None = None
    surroundings_K: PositiveFloat | None = None


class CalibrationSettings(CameraSettings):
    valid_days: ValidDays = 1.0


class TransmittanceSettings(CameraSettings):
    """The weather is only recorded."""

    high_temperature_K: Positive | None = None
    low_temperature_K: Positive | None = None
    distance_m: Positive | None = None
    gray_u: NonNegativeFloat | None = None
    close_transmittance: Bounded | None = None
    air_temperature_K: PositiveFloat | None = None
    humidity_percent: Annotated[float, Field(ge=0, le=100)] | None = None
    pressure_hPa: PositiveFloat | None = None
    visibility_m: PositiveFloat | None = None


class Reference(Model):
    """What the reference thermometer reads too high at 25 °C, and more for each kelvin."""

    reference_error_K: Quantity | None = None
    reference_slope: Quantity | None = None


class CheckSettings(Settings, Reference):
    RANGES = RANGES

    emissivity: Bounded
    valid_days: ValidDays = 365.0
