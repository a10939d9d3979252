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

_REGION = "[first row, last row, first column, last column]"


def _is_a_region(ends: list[int]) -> list[int]:
    if len(ends) != 4 or ends[0] > ends[1] or ends[2] > ends[3]:
        raise ValueError(f"a region is {_REGION}, counted from 0")
    return ends


Region = Annotated[
    Annotated[OneOrMore[NonNegativeInt], AfterValidator(_is_a_region)] | None,
    Field(description=f"{_REGION}; unset, the blackbody is looked for"),
]
Fit = Annotated[
    Literal["line", "quadratic"], Field(description="the form of gray level against radiance")
]
DEGREES = {"line": 1, "quadratic": 2}

PATH_VALID_DAYS = 0.1
PathValidDays = Annotated[
    float, Field(gt=0, le=36500, description="how long a thermogram may take the air as unchanged")
]

_Point = tuple[PositiveFloat, float]
_Piece = tuple[PositiveFloat, PositiveFloat, float, float, float, float]


class ResponseCurve(Model):
    """One factor of a camera's spectral response.

    table: pairs of a wavelength in µm and a value.
    spline: pieces, each with its two ends and four coefficients (Ji 2014, Eq 19 and Table 3).
    """

    table: Annotated[list[_Point], Field(min_length=2)] | None = None
    spline: Annotated[list[_Piece], Field(min_length=1)] | None = None

    def _knots_um(self) -> list[float]:
        if self.spline:
            starts_um = [piece[0] for piece in self.spline]
            return [*starts_um, self.spline[-1][1]]
        return [wavelength_um for wavelength_um, _ in self.table or ()]

    @model_validator(mode="after")
    def _is_a_curve(self) -> Self:
        if (self.table is None) == (self.spline is None):
            raise ValueError("a curve is either a table or a spline")
        knots_um = self._knots_um()
        are_rising = all(before < after for before, after in pairwise(knots_um))
        if not are_rising or knots_um[0] < 0.1 or knots_um[-1] > 200:
            raise ValueError(
                "wavelengths must rise, and be in µm from 0.1 to 200, "
                f"not {knots_um[0]:g} to {knots_um[-1]:g}"
            )
        for before, after in pairwise(self.spline or ()):
            if abs(before[1] - after[0]) > 1e-9:
                raise ValueError("each piece of a spline must start where the last one ends")
        return self


def band_of(curves: list[ResponseCurve]) -> Band:
    """The band whose response is the product of these curves."""
    factors = []
    for curve in curves:
        if curve.table:
            factors.append(table_curve(curve.table))
        elif curve.spline:
            factors.append(spline_curve(curve.spline))
    return Band.of(factors)


class CameraConstants(Model):
    """What lab.toml or a record says of the camera.

    `gray_gain`, `gray_offset` and `gray_housing_K` serve when there is no calibration.
    """

    response_curves: list[ResponseCurve] = Field(default_factory=list)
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
    """What they say of the blackbody. `blackbody-check` calibrates all but the emissivity."""

    emissivity: Bounded | None = None
    thermometer_error_K: Quantity | None = None
    thermometer_slope: Quantity | None = None
    repeatability_K: Bounded | None = None
    non_uniformity: Bounded | None = None


class WeatherConstants(Model):
    """What the weather station reads too high. That of the visibility is a share of it."""

    air_thermometer_error_K: Quantity | None = None
    humidity_error_percent: Quantity | None = None
    pressure_error_hPa: Quantity | None = None
    visibility_error: Quantity | None = None


class CameraSettings(Settings, CameraConstants, SourceConstants):
    """`surroundings_K` is what the blackbody reflects while it calibrates."""

    RANGES = RANGES

    fit: Fit = "line"
    region: Region = None
    calibration_region: Region = None
    housing_K: PositiveFloat | None = None
    surroundings_K: PositiveFloat | None = None


class CameraCalibrationSettings(CameraSettings):
    """The settings of `camera-calibration`."""

    valid_days: ValidDays = 1.0


class TransmittanceSettings(CameraSettings, WeatherConstants):
    """The settings of `transmittance`. `valid_days` counts from each end of the run."""

    high_temperature_K: Positive | None = None
    low_temperature_K: Positive | None = None
    distance_m: Positive | None = None
    gray_u: NonNegativeFloat | None = None
    close_transmittance: Bounded | None = None
    air_temperature_K: PositiveFloat | None = None
    humidity_percent: Annotated[float, Field(ge=0, le=100)] | None = None
    pressure_hPa: PositiveFloat | None = None
    visibility_m: PositiveFloat | None = None
    valid_days: PathValidDays = PATH_VALID_DAYS


class ReferenceConstants(Model):
    """What the reference thermometer reads too high at 25 °C, and more for each kelvin."""

    reference_error_K: Quantity | None = None
    reference_slope: Quantity | None = None


class BlackbodyCheckSettings(Settings, ReferenceConstants):
    """The settings of `blackbody-check`. `emissivity` is the blackbody's true one."""

    RANGES = RANGES

    emissivity: Bounded
    valid_days: ValidDays = 365.0
