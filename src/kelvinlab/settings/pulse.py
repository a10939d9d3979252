"""The settings of pulse heating and of its calibrations."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, NonNegativeFloat, PositiveFloat, model_validator

from kelvinlab.analysis.uncertainty import Uncertain, correlated
from kelvinlab.settings.calibrations import ValidDays
from kelvinlab.settings.model import Model
from kelvinlab.settings.quantity import LAB_SOURCE, Positive, Quantity
from kelvinlab.settings.ranges.pulse import RANGES, Bounded, BoundedNumber
from kelvinlab.settings.shared import Range, Settings

BK7_INDEX = 1.5137  # at 677 nm

Method = Annotated[
    Literal["equator-poles", "four-point"], Field(description="which states are used")
]
_StokesVector = Annotated[list[float], Field(min_length=4, max_length=4)]
_Share = Annotated[float, Field(ge=0, le=1)]
_TwoShares = Annotated[list[_Share], Field(min_length=2, max_length=2)]


class InstrumentMatrix(Model):
    """Four rows of four, given plain or as `value`.

    Its errors are one `u` for all entries, a `u` for each, or a 16 × 16 `covariance`.
    """

    value: list[list[float]]
    u: NonNegativeFloat | list[list[NonNegativeFloat]] | None = None
    covariance: list[list[float]] | None = None
    source: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _plain_rows(cls, data: object) -> object:
        return {"value": data} if isinstance(data, list) else data

    @model_validator(mode="after")
    def _four_by_four(self) -> Self:
        for rows in (self.value, self.u):
            if isinstance(rows, list) and [len(row) for row in rows] != [4, 4, 4, 4]:
                raise ValueError("an instrument matrix, and its u, has four rows of four numbers")
        return self

    def from_lab(self, key: str) -> Self:
        """With its key in lab.toml as its source, unless it names another."""
        source = self.source or f"{LAB_SOURCE} {key} = {self.value}"
        return self.model_copy(update={"source": source})

    def uncertain(self, identity: str) -> Uncertain:
        """Row by row, as 16 values. With no `source`, their errors belong to `identity`."""
        values = np.ravel(self.value)
        if self.u is None and self.covariance is None:
            return Uncertain(values)
        each_u = np.broadcast_to(np.ravel(self.u or 0.0), 16)
        covariance = self.covariance or np.diag(each_u**2)
        identity = self.source or f"{identity}:matrix"
        return correlated(values, covariance, "instrument matrix", identity=identity)


def _rising_table(rows: list[list[float]]) -> list[list[float]]:
    are_pairs = len(rows) >= 2 and all(len(row) == 2 for row in rows)
    if not are_pairs or np.any(np.diff([x for x, _ in rows]) <= 0):
        raise ValueError("this is two or more [x, y] pairs, with x rising")
    return rows


Pairs = Annotated[list[list[PositiveFloat]], AfterValidator(_rising_table)]


class Expansion(Model):
    """Pairs of a temperature in K and V/V₀."""

    solid: Pairs | None = None
    liquid: Pairs | None = None
    relative_u: BoundedNumber | None = None
    source: str | None = None


class Specimen(Model):
    """One wire. An `emittance` or a `melting_temperature_K` stands in for the polarimeter.

    An `alloy` melts over a range. `total_emittance` is hemispherical, for the radiative loss.
    """

    name: str | None = None
    alloy: bool | None = None
    molar_mass_kg_per_mol: Bounded
    density_kg_per_m3: Bounded
    linear_density_kg_per_m: Positive
    effective_length_mm: Positive
    expansion: Expansion | None = None
    emittance: Bounded | None = None
    melting_temperature_K: Positive | None = None
    lorenz_relative_u: BoundedNumber | None = None
    total_emittance: Bounded | None = None


class MonitorErrors(Model):
    """Of the current's and the voltage's scales. All records that name one `source` share them.

    A factor is the true value over the recorded one. Its u, if it has one, replaces the relative u.
    """

    current_relative_u: BoundedNumber | None = None
    voltage_relative_u: BoundedNumber | None = None
    source: str | None = None
    current_factor: Bounded | None = None
    voltage_factor: Bounded | None = None


class PyrometerConstants(Model):
    """`size_of_source` is the wire's signal over the lamp's, at equal radiance temperatures."""

    wavelength_nm: Bounded | None = None
    calibration_temperature_K: Positive | None = None
    calibration_signal_V: Positive | None = None
    high_gain_temperature_K: Positive | None = None
    high_gain_signal_V: Positive | None = None
    size_of_source: Bounded | None = None
    window_relative_u: BoundedNumber | None = None
    air_index: BoundedNumber = 1.0


class PolarimeterConstants(Model):
    """`emittance_relative_u` is for alignment, roughness, and the laser's other wavelength."""

    incidence_deg: Bounded
    incident_stokes: _StokesVector = Field(default=[1.0, 0.0, 1.0, 0.0])
    instrument_matrix: InstrumentMatrix | None = None
    emittance_relative_u: BoundedNumber | None = None

    @model_validator(mode="after")
    def _light_that_shows_delta(self) -> Self:
        flux, _, s2, s3 = self.incident_stokes
        if not np.hypot(s2, s3) > 0.05 * flux > 0:
            raise ValueError(
                "incident_stokes needs a positive S0, and S2 or S3, or Δ cannot be measured"
            )
        return self


SolidRange = Annotated[
    Range | None, Field(description="fit the solid between these true temperatures only")
]
LiquidRange = Annotated[
    Range | None, Field(description="fit the liquid between these true temperatures only")
]


class OpticalSettings(Settings):
    """Of the plans that read the pyrometer and the polarimeter, or just the second."""

    RANGES = RANGES

    pyrometer: PyrometerConstants = PyrometerConstants()
    polarimeter: PolarimeterConstants | None = None
    hold_K: PositiveFloat | None = None
    prism_index: PositiveFloat = BK7_INDEX


class PulseSettings(Settings):
    """Of a shot. `plateau_part` is the share of the melting plateau that is averaged."""

    RANGES = RANGES
    SCALES = ("current_relative_u", "voltage_relative_u")

    specimen: Specimen
    electrical: MonitorErrors = MonitorErrors()
    pyrometer: PyrometerConstants = PyrometerConstants()
    polarimeter: PolarimeterConstants | None = None
    full_scale: dict[str, PositiveFloat] = Field(default_factory=dict)
    solid_range_K: SolidRange = None
    liquid_range_K: LiquidRange = None
    plateau_part: _TwoShares = Field(default=[0.2, 0.9])


class MatrixSettings(Settings):
    """Of `polarimeter-calibration`."""

    RANGES = RANGES

    method: Method = "equator-poles"
    retardance_u_deg: NonNegativeFloat = 2.0
    valid_days: ValidDays = 30.0


class LampSettings(Settings):
    """Of `pyrometer-calibration`. `certificate` pairs currents in A with temperatures in K."""

    RANGES = RANGES

    certificate: Annotated[Pairs, Field(min_length=3)]
    temperature_error_K: Quantity | None = None
    alignment_relative_u: BoundedNumber | None = None
    full_scale_V: PositiveFloat
    valid_days: ValidDays


class WavelengthSettings(Settings):
    """Of `effective-wavelength`."""

    RANGES = RANGES

    wavelength_error_nm: Quantity | None = None
    responsivity_slope_per_nm: float
    calibration_K: PositiveFloat
    target_K: PositiveFloat
    valid_days: ValidDays


class MonitorSettings(Settings):
    """Of `current-calibration` and `voltage-calibration`.

    `standard_factor` is the standard's true output over its reading.
    """

    RANGES = RANGES

    standard_factor: Bounded | None = None
    turns: Annotated[int, Field(ge=1)] = 1
    transfer_relative_u: BoundedNumber | None = None
    full_scale: dict[str, PositiveFloat] = Field(default_factory=dict)
    valid_days: ValidDays = 180.0


class CoilSettings(Settings):
    """Of `coil-tuning`."""

    RANGES = RANGES

    tolerance_deg: PositiveFloat
    valid_days: ValidDays
