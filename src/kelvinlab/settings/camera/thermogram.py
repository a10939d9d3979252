"""The settings of `thermogram`."""

from typing import Annotated, Self

from pydantic import AfterValidator, ConfigDict, PositiveFloat, model_validator

from kelvinlab.analysis.flir import Factory
from kelvinlab.settings.camera.measurements import CameraSettings, WeatherConstants
from kelvinlab.settings.quantity import Fraction, Positive, Quantity, within

TargetDistance = Annotated[Quantity, within(0, 10_000)]
AirTemperature = Annotated[Quantity, within(170, 400)]
PathRadiance = Annotated[Quantity, within(0, or_low=True)]

# Only a maker's calibration comes with a model of the window.
_OF_A_FACTORY = ("camera_error_K", "window_transmittance", "window_K")
_OF_THE_AIR = ("air_temperature_K", "humidity_percent", "visibility_m")
_NOT_WITH_A_FACTORY = ("path_radiance", "visibility_m", *WeatherConstants.model_fields)
_ALSO_WITH_A_FACTORY = (
    "region",
    "full_scale",
    "offset_instability",
    "gain_instability",
    "monte_carlo_draws",
)
# What passes less than all of the light adds its own: the key that then is needed, and why.
_EMITTERS = {
    "target_emissivity": ("reflected_K", "the temperature of what the target reflects"),
    "air_transmittance": ("air_temperature_K", "since air that absorbs also emits"),
    "window_transmittance": ("window_K", "since a window that absorbs also emits"),
}


def _is_a_curve(factory: Factory) -> Factory:
    if min(factory.planck_r1, factory.planck_r2, factory.planck_b) <= 0:
        raise ValueError("planck_r1, planck_r2 and planck_b must be above 0")
    return factory


def _refuse_keys_of_own_calibration(stated: list[str]) -> None:
    for key in stated:
        is_of_own = key in CameraSettings.model_fields or key in _NOT_WITH_A_FACTORY
        if is_of_own and key not in _ALSO_WITH_A_FACTORY:
            hint = "; the surface's is target_emissivity" if key == "emissivity" else ""
            raise ValueError(f"{key} is of no use with the camera's factory calibration{hint}")


def _refuse_keys_of_a_factory(stated: list[str]) -> None:
    for key in stated:
        if key in _OF_A_FACTORY:
            raise ValueError(f"{key} is of use only with the factory calibration in a FLIR file")


def _refuse_air_without_a_path(stated: list[str]) -> None:
    if "air_transmittance" in stated:
        return
    if "path_radiance" in stated:
        raise ValueError("path_radiance needs air_transmittance")
    for key in _OF_THE_AIR:
        if key in stated and "distance_m" not in stated:
            raise ValueError(f"{key} is of use only with distance_m or air_transmittance")


class ThermogramSettings(CameraSettings, WeatherConstants):
    """`camera_error_K` is what the camera reads too high, by its `factory_calibration`."""

    model_config = ConfigDict(extra="forbid")  # for the keys of `Factory`

    target_emissivity: Fraction | None = None
    reflected_K: Positive | None = None
    factory_calibration: Annotated[Factory, AfterValidator(_is_a_curve)] | None = None
    camera_error_K: Annotated[Quantity, within(-100, 100)] | None = None
    distance_m: TargetDistance | None = None
    air_temperature_K: AirTemperature | None = None
    humidity_percent: Annotated[Quantity, within(0, 100, or_low=True)] | None = None
    air_transmittance: Fraction | None = None
    path_radiance: PathRadiance | None = None
    visibility_m: PositiveFloat | None = None
    window_transmittance: Fraction | None = None
    window_K: Annotated[Quantity, within(70, 2000)] | None = None

    def awaits_its_file(self) -> bool:
        """Whether a camera's file may yet give the keys that are missing."""
        return False

    @model_validator(mode="after")
    def _suits_its_calibration(self) -> Self:
        stated = list(self.model_dump(exclude_defaults=True))
        if self.factory_calibration:
            _refuse_keys_of_own_calibration(stated)
        elif not self.awaits_its_file():
            _refuse_keys_of_a_factory(stated)
            _refuse_air_without_a_path(stated)
        return self

    @model_validator(mode="after")
    def _says_what_is_emitted(self) -> Self:
        if self.awaits_its_file():
            return self
        for key, (needed, reason) in _EMITTERS.items():
            share = getattr(self, key)
            is_told = getattr(self, needed) or (key == "air_transmittance" and self.path_radiance)
            if share and share.value < 1 and not is_told:
                raise ValueError(f"a {key} below 1 needs {needed}, {reason}")
        has_a_formula = self.factory_calibration and self.distance_m
        if has_a_formula and not (self.air_temperature_K and self.humidity_percent):
            raise ValueError("distance_m needs air_temperature_K and humidity_percent")
        return self
