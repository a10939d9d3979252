"""What is stated of a grating spectroradiometer and its sources."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field, NonNegativeFloat, PositiveFloat

from kelvinlab.analysis.sdwt.solutions import BRACKET_K, Method
from kelvinlab.settings.calibrations import ValidDays
from kelvinlab.settings.model import Model
from kelvinlab.settings.quantity import Positive, Quantity
from kelvinlab.settings.ranges.sdwt import RANGES, Bounded
from kelvinlab.settings.shared import Range, Settings

Metal = Literal["silver", "gold", "copper"]
Against = Literal["lamp", "detector", "fixed-point"]
FREEZES_AT_T90_K = {"silver": 1234.93, "gold": 1337.33, "copper": 1357.77}


def _spectrum(pairs: list[tuple[float, float]]) -> list[tuple[float, float]]:
    if len(dict(pairs)) != len(pairs):
        raise ValueError("a wavelength is given twice")
    return sorted(pairs)


Spectrum = Annotated[
    list[tuple[PositiveFloat, PositiveFloat]], Field(min_length=4), AfterValidator(_spectrum)
]


RESPONSE_TERMS = tuple(f"response_term{power}" for power in range(6))
RESPONSE_VALUES = (*RESPONSE_TERMS, "response_scatter", "response_assumed_K")


class Faults(Model):
    """The offset is what the grating reads too high at 808 nm, and the slope how fast that grows."""

    wavelength_offset_nm: Quantity | None = None
    wavelength_slope: Quantity | None = None
    slit_width_nm: Positive | None = None
    stray_per_nm: Quantity | None = None
    stray_slope_per_nm: Quantity | None = None
    second_order: Quantity | None = None
    second_order_slope_per_nm: Quantity | None = None


class Standard(Model):
    """The errors of a known spectrum or response: a tilt over 200 nm, and a bow at 100 nm from the middle."""

    response_tilt_u: NonNegativeFloat | None = None
    response_curvature_u: NonNegativeFloat | None = None
    response_source: Annotated[str, Field(min_length=1)] | None = None


class SweepSettings(Faults, Settings):
    RANGES = RANGES

    c2: Literal["ITS-90", "SI"] = "SI"
    medium: Literal["air", "vacuum"] = "vacuum"
    signal_relative_u: NonNegativeFloat | None = None
    range_gain_u: NonNegativeFloat | None = None
    plateau_tolerance: PositiveFloat = 2e-4


class SdwtSettings(Standard, SweepSettings):
    method: Method | None = None
    narrowband_nm: PositiveFloat | None = None
    bracket_K: Range = Field(default_factory=lambda: list(BRACKET_K))
    emissivity_ratio: Positive | None = None
    response_scatter_u: NonNegativeFloat | None = None
    response_assumed_K: Positive | None = None


class Its90Settings(SweepSettings):
    c2: Literal["ITS-90", "SI"] = "ITS-90"
    metal: Metal = "copper"
    realisation_error_K: Quantity | None = None
    emissivity_ratio: Positive | None = None


class PyrometrySettings(Standard, SweepSettings):
    lamp_spectrum: Spectrum | None = None
    band_nm: Range | None = None
    weighting: Literal["equal", "relative"] = "equal"
    emissivity_tilt_u: NonNegativeFloat | None = None


class ResponseSettings(Standard, SweepSettings):
    against: Against
    lamp_spectrum: Spectrum | None = None
    freezing_K: Positive | None = None
    valid_days: ValidDays


class LinesSettings(SweepSettings):
    lines_nm: list[PositiveFloat]
    valid_days: ValidDays


class StraySettings(SweepSettings):
    temperatures_K: Range
    notch_nm: PositiveFloat
    notch_width_nm: PositiveFloat
    notch_transmittance: Bounded
    valid_days: ValidDays


class TwoFilterSettings(Standard, Settings):
    RANGES = RANGES

    c2: Literal["ITS-90", "SI"] = "SI"
    medium: Literal["air", "vacuum"] = "vacuum"
    first_ratio: Positive
    second_ratio: Positive
    bracket_K: Range = Field(default_factory=lambda: list(BRACKET_K))
