"""The settings of Fourier-transform thermometry."""

from typing import Annotated, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from kelvinlab.analysis.fourier.transform import Apodisation
from kelvinlab.settings.calibrations import ValidDays
from kelvinlab.settings.ft.emissivity import SpectralEmissivity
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

    That is the error of a thermometer that is read with each of its scans. For an unknown, whose
    thermometer is only compared with the result, these two are `contact_temperature_K` and
    `contact_error_K`. With `same_thermometer`, it is the one that read the references.
    """

    name: Annotated[str, Field(min_length=1, max_length=200)]
    temperature_K: Positive | None = None
    reading_error_K: Quantity | None = None
    emissivity: Bounded | None = None
    spectral_emissivity: SpectralEmissivity | None = None
    peak_emissivity: Bounded | None = None
    grey_body: bool = False
    contact_temperature_K: Positive | None = None
    contact_error_K: Quantity | None = None
    same_thermometer: bool | None = None

    @property
    def emissivity_keys(self) -> list[str]:
        """Those that it gives, of the keys that say something of its emissivity."""
        keys = ("emissivity", "spectral_emissivity", "peak_emissivity", "grey_body")
        return [key for key in keys if getattr(self, key)]

    @property
    def is_reference(self) -> bool:
        return self.temperature_K is not None or self.reading_error_K is not None


def _contradiction(view: FtView) -> str | None:
    if view.grey_body and (view.is_reference or view.emissivity):
        return "grey_body is for a source of unknown temperature and emissivity"
    if len(view.emissivity_keys) > 1:
        return f"give only one of {' and '.join(view.emissivity_keys)}"
    if view.is_reference and view.peak_emissivity:
        return (
            "peak_emissivity is for a source of unknown temperature; give what a thermometer read "
            "of it as contact_temperature_K"
        )
    has_contact = view.contact_temperature_K or view.contact_error_K
    if view.is_reference and has_contact:
        return "a reference has its temperature_K, and only an unknown a contact_temperature_K"
    if view.same_thermometer and not has_contact:
        return "same_thermometer needs a contact_temperature_K"
    return None


class FtSettings(Settings):
    """Of `ft-thermometry`: a record's keys, or a plan's parameters and the lab's constants.

    view: each source that was seen. One with a temperature is a reference.
    sample_spacing_cm: the optical path between two points, if the files hold interferograms.
    resolution_per_cm: for spectra, the half-width of the line shape.
    full_scale: the converter's limit.
    wavenumber_scale: true over apparent wavenumber, which the beam's solid angle sets.
    nonlinearity: the relative change of the detector's gain at full scale.
    drift_bound: the largest relative change of the response within `drift_period_h`.
    thermometer_error_K: how much the thermometer reads too high at every reference.
    separate_source: a plan's unknown was not the blackbody of its references.
    source_thermometer_error_K: what that source's thermometer reads too high at all temperatures.
    """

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
    separate_source: bool | None = None
    source_thermometer_error_K: Quantity | None = None

    @model_validator(mode="after")
    def _consistent_views(self) -> Self:
        names = [view.name for view in self.view]
        repeated = [name for name in names if names.count(name) > 1]
        if repeated:
            raise ValueError(f"two views are named {repeated[0]!r}; give each its own name")
        if all(view.is_reference for view in self.view):
            raise ValueError("there is nothing to measure: add a view without a temperature")
        for view in self.view:
            if contradiction := _contradiction(view):
                raise ValueError(f"view {view.name!r}: {contradiction}")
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
