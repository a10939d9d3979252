"""What is stated of a grating spectroradiometer and its sources."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, NonNegativeFloat, PositiveFloat, model_validator

from kelvinlab.analysis.sdwt.pyrometry import Weighting
from kelvinlab.analysis.sdwt.solutions import BRACKET_K, Method
from kelvinlab.analysis.sdwt.standards import CurveErrors
from kelvinlab.analysis.sdwt.tabulated import Correlation
from kelvinlab.errors import InputError
from kelvinlab.settings.calibrations import ValidDays
from kelvinlab.settings.model import Model
from kelvinlab.settings.quantity import Fraction, Positive, Quantity
from kelvinlab.settings.ranges.sdwt import RANGES, Bounded
from kelvinlab.settings.shared import Range, Settings

Metal = Literal["silver", "gold", "copper"]
Against = Literal["lamp", "detector", "fixed-point"]
_NEEDS = {
    "standard_emissivity": "standard_K",
    "standard_emissivity_tilt": "standard_K",
    "dark_exposure_s": "exposure_s",
    "standard_exposure_s": "exposure_s",
    "standard_dark_exposure_s": "standard_exposure_s",
}


def _in_order(pairs: list[tuple[float, float]]) -> list[tuple[float, float]]:
    if len(dict(pairs)) != len(pairs):
        raise ValueError("a wavelength is given twice")
    return sorted(pairs)


# Pairs of a wavelength in nm and a radiance in any unit.
Spectrum = Annotated[
    list[tuple[PositiveFloat, PositiveFloat]], Field(min_length=4), AfterValidator(_in_order)
]


def required_lamp(spectrum: Spectrum | None) -> Spectrum:
    """The standard lamp's spectrum, for an experiment that cannot do without it."""
    if not spectrum:
        raise InputError(
            "this needs the standard lamp's spectrum; add lamp_spectrum to [devices.source_stage]"
        )
    return spectrum


class GratingFaults(Model):
    """What the grating does wrong, until calibrations say so more exactly.

    The offset is what it reads too high at 808 nm, and the slope is how fast that grows.
    `stray_per_nm` is D₀ of Briaudeau 2020, Eq 34, and `second_order` is R(λ/2) / R(808 nm).
    """

    wavelength_offset_nm: Quantity | None = None
    wavelength_slope: Quantity | None = None
    slit_width_nm: Positive | None = None
    stray_per_nm: Quantity | None = None
    stray_slope_per_nm: Quantity | None = None
    second_order: Quantity | None = None
    second_order_slope_per_nm: Quantity | None = None


class SpectralStandard(Model):
    """The errors of a known spectrum or response, which runs with one `response_source` share.

    They are a tilt over 200 nm, and a bow at 100 nm from the middle.
    """

    response_tilt_u: NonNegativeFloat | None = None
    response_curvature_u: NonNegativeFloat | None = None
    response_source: Annotated[str, Field(min_length=1)] | None = None

    def curve_errors(self) -> CurveErrors:
        return CurveErrors(self.response_tilt_u, self.response_curvature_u, self.response_source)


class SweepSettings(GratingFaults, Settings):
    """What every sweep needs. `plateau_tolerance` is relative, of the fixed point's signal."""

    RANGES = RANGES

    c2: Literal["ITS-90", "SI"] = "SI"
    medium: Literal["air", "vacuum"] = "vacuum"
    signal_relative_u: NonNegativeFloat | None = None
    range_gain_u: NonNegativeFloat | None = None
    plateau_tolerance: PositiveFloat = 2e-4


class SdwtSettings(SpectralStandard, SweepSettings):
    """`bracket_K` is where T2 is sought. `emissivity_ratio` is the hot source's over the cold's."""

    method: Method | None = None
    narrowband_nm: PositiveFloat | None = None
    bracket_K: Range = Field(default_factory=lambda: list(BRACKET_K))
    emissivity_ratio: Positive | None = None
    response_scatter_u: NonNegativeFloat | None = None
    response_assumed_K: Positive | None = None


class Its90Settings(SweepSettings):
    """The realisation's error is how far the cell lies above the pure metal."""

    c2: Literal["ITS-90", "SI"] = "ITS-90"
    metal: Metal = "copper"
    realisation_error_K: Quantity | None = None
    emissivity_ratio: Positive | None = None


class CertifiedCurve(Model):
    """The uncertainty in a certificate's table: its coverage factor, and how it is correlated.

    `certificate_correlation_nm` is the distance at which the correlation has fallen to 0.61.
    """

    certificate_k: PositiveFloat | None = None
    certificate_correlation: Correlation | None = None
    certificate_correlation_nm: PositiveFloat | None = None

    @model_validator(mode="after")
    def _one_correlation(self) -> Self:
        if self.certificate_correlation and self.certificate_correlation_nm:
            raise ValueError(
                "state certificate_correlation or certificate_correlation_nm, not both"
            )
        return self


class PyrometrySettings(CertifiedCurve, SpectralStandard, SweepSettings):
    """Both tilts are the relative change of an emissivity over 200 nm; the first is the source's.

    The standard is a blackbody if it has a `standard_K`. A dark has the exposure of its spectrum
    unless it states another, and then needs `dark_bias`, what is read at no exposure.
    """

    lamp_spectrum: Spectrum | None = None
    band_nm: Range | None = None
    weighting: Weighting | None = None
    emissivity_tilt_u: NonNegativeFloat | None = None
    standard_K: Positive | None = None
    standard_emissivity: Fraction | None = None
    standard_emissivity_tilt: Quantity | None = None
    standard_is_net: bool | None = None
    exposure_s: PositiveFloat | None = None
    dark_exposure_s: PositiveFloat | None = None
    standard_exposure_s: PositiveFloat | None = None
    standard_dark_exposure_s: PositiveFloat | None = None
    dark_bias: Quantity | None = None

    @model_validator(mode="after")
    def _nothing_by_halves(self) -> Self:
        for key, needed in _NEEDS.items():
            if getattr(self, key) is not None and getattr(self, needed) is None:
                raise ValueError(f"{key} means nothing without {needed}; state that too")
        return self


class ResponseSettings(CertifiedCurve, SpectralStandard, SweepSettings):
    """A lamp needs its `lamp_spectrum`, and a fixed point its `freezing_K`."""

    against: Literal[Against, "table"]
    lamp_spectrum: Spectrum | None = None
    freezing_K: Positive | None = None
    valid_days: ValidDays


class LinesSettings(SweepSettings):
    lines_nm: list[PositiveFloat]
    valid_days: ValidDays


class StraySettings(SweepSettings):
    """`temperatures_K` are those of the fixed point and the furnace."""

    temperatures_K: Range
    notch_nm: PositiveFloat
    notch_width_nm: PositiveFloat
    notch_transmittance: Bounded
    valid_days: ValidDays


class TwoFilterSettings(SpectralStandard, Settings):
    """Each ratio is the hot source's signal over the cold one's, through one filter."""

    RANGES = RANGES

    c2: Literal["ITS-90", "SI"] = "SI"
    medium: Literal["air", "vacuum"] = "vacuum"
    first_ratio: Positive
    second_ratio: Positive
    bracket_K: Range = Field(default_factory=lambda: list(BRACKET_K))
