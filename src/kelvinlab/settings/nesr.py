"""The settings of NESR, and of the characterisation of its source."""

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from kelvinlab.settings.calibrations import ValidDays
from kelvinlab.settings.model import Model
from kelvinlab.settings.quantity import Positive, Quantity
from kelvinlab.settings.ranges.nesr import RANGES, Bounded, BoundedNumber
from kelvinlab.settings.shared import Range, Settings

BLACKBODY_VIEWS = ("cold", "hot")

ReportAt = Annotated[PositiveFloat, Field(description="the wavelength of the scalar results")]
SpectralBand = Annotated[Range, Field(description="the wavelengths of the spectra, [from, to]")]
MeanBand = Annotated[
    Range | None, Field(description="average the NESR over these, [from, to]; unset, over band_um")
]
PoolWidth = Annotated[
    NonNegativeFloat, Field(description="pool the noise over this width, for a surer estimate")
]
TargetRelativeU = Annotated[
    float, Field(gt=0, lt=1, description="the relative uncertainty for which to count the scans")
]
_ComponentKey = Literal["u2", "u3", "u4", "u5", "u6", "u7", "u8", "u9", "u10", "u11"]
ComponentsPercent = dict[_ComponentKey, NonNegativeFloat]


class TransferSettings(Settings):
    """What both analyses need of the spectrometers and the cavity.

    `sample_spacing_cm` and `full_scale` have an entry for the role of each spectrometer that
    gives interferograms.
    """

    RANGES = RANGES

    report_at_um: ReportAt = 10.0
    band_um: SpectralBand | None = None
    sample_spacing_cm: dict[str, PositiveFloat] = Field(default_factory=dict)
    full_scale: dict[str, PositiveFloat] = Field(default_factory=dict)
    thermometer_error_K: Quantity | None = None
    emissivity: Bounded | None = None


class NesrView(Model):
    """A level of the sphere, or a view of the blackbody.

    A record states the blackbody's `temperature_K`. A plan reads it, and states `reading_error_K`.
    """

    name: Annotated[str, Field(min_length=1, max_length=200)]
    temperature_K: Positive | None = None
    reading_error_K: Quantity | None = None


class NesrSettings(TransferSettings):
    """Of `nesr`. The surroundings are the blackbody's."""

    view: list[NesrView]
    surroundings_K: Positive | None = None
    components_percent: ComponentsPercent = Field(default_factory=dict)
    pool_um: PoolWidth = 0.0
    mean_band_um: MeanBand = None
    target_relative_u: TargetRelativeU = 0.05

    @model_validator(mode="after")
    def _four_views(self) -> Self:
        names = [view.name for view in self.view]
        are_distinct = len(set(names)) == len(names)
        if not are_distinct or not {"cold", "hot", "high", "low"} <= set(names):
            raise ValueError(
                f"there must be one view each named cold, hot, high and low, but there are {names}"
            )
        for view in self.view:
            has_a_temperature = bool(view.temperature_K or view.reading_error_K)
            if has_a_temperature != (view.name in BLACKBODY_VIEWS):
                raise ValueError(
                    f"view {view.name!r}: the views cold and hot, and no others, "
                    "need a temperature_K"
                )
        return self


class SphereSettings(TransferSettings):
    """Of `sphere-characterization` and its parts. The drift is the transfer spectrometer's."""

    valid_days: ValidDays
    cavity_K: PositiveFloat | None = None
    reading_error_K: Quantity | None = None
    cavity_tolerance_deg: PositiveFloat | None = None
    sphere_tolerance_deg: PositiveFloat | None = None
    chamber_band_K: PositiveFloat | None = None
    drift_bound: BoundedNumber | None = None
    drift_period_h: PositiveFloat = 10.0
