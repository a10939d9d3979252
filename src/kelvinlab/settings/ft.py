"""The settings of Fourier-transform thermometry."""

from typing import Annotated, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from kelvinlab.analysis.fourier.transform import Apodisation
from kelvinlab.settings.calibrations import ValidDays
from kelvinlab.settings.model import Model
from kelvinlab.settings.quantity import Positive, Quantity
from kelvinlab.settings.ranges.ft import RANGES, Bounded, BoundedNumber
from kelvinlab.settings.shared import Bands, Settings

Windows = Annotated[
    Bands | None, Field(description="the band to average over, [from, to], or a list of bands")
]
ApodisationChoice = Annotated[
    Apodisation, Field(description="the taper applied before the transform")
]
GreyBody = Annotated[
    bool,
    Field(description="fit an emissivity with the temperature, for a source that is not black"),
]


class FtView(Model):
    """A source. It is a reference if it has a temperature, or a `reading_error_K`.

    That is the error of a thermometer that is read with each of its scans.
    """

    name: Annotated[str, Field(min_length=1, max_length=200)]
    temperature_K: Positive | None = None
    reading_error_K: Quantity | None = None
    emissivity: Bounded | None = None
    grey_body: bool = False

    @property
    def is_reference(self) -> bool:
        return self.temperature_K is not None or self.reading_error_K is not None


class FtSettings(Settings):
    """Of `ft-thermometry`: a record's keys, or a plan's parameters and the lab's constants."""

    RANGES = RANGES

    view: list[FtView]
    sample_spacing_cm: PositiveFloat | None = None
    window_per_cm: Windows = None
    apodisation: ApodisationChoice = "blackman-harris"
    resolution_per_cm: PositiveFloat | None = None
    full_scale: PositiveFloat | None = None
    wavenumber_scale: Bounded | None = None
    nonlinearity: Bounded | None = None
    drift_bound: BoundedNumber | None = None
    drift_period_h: PositiveFloat = 10.0
    thermometer_error_K: Quantity | None = None
    surroundings_K: Positive | None = None
    grey_body: GreyBody = False
    target_u_K: PositiveFloat | None = None

    @model_validator(mode="after")
    def _consistent_views(self) -> Self:
        names = [view.name for view in self.view]
        repeated = [name for name in names if names.count(name) > 1]
        if repeated:
            raise ValueError(f"two views are named {repeated[0]!r}; give each its own name")
        if all(view.is_reference for view in self.view):
            raise ValueError("there is nothing to measure: add a view without a temperature")
        for view in self.view:
            if view.grey_body and (view.is_reference or view.emissivity):
                raise ValueError(
                    f"view {view.name!r}: "
                    "grey_body is for a source of unknown temperature and emissivity"
                )
        return self


class CharacterisationSettings(Settings):
    """Of the plans that measure the spectrometer itself."""

    RANGES = RANGES

    sample_spacing_cm: PositiveFloat
    window_per_cm: Bands
    full_scale: PositiveFloat | None = None
    valid_days: ValidDays
    lines_per_cm: list[PositiveFloat] = Field(default_factory=list)
    line_u_per_cm: NonNegativeFloat = 0.0
