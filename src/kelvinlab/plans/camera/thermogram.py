"""A picture of radiance and temperature, by a calibrated camera."""

from typing import Annotated

import bluesky.plan_stubs as bps
from pydantic import Field, PositiveFloat

from kelvinlab.analysis.camera.band import BAND_RADIANCE
from kelvinlab.callbacks.camera.thermogram import Thermogram
from kelvinlab.devices.camera.instruments import AreaBlackbody, Camera, Distance, Weather
from kelvinlab.plans.camera.parameters import FrameCount, constants_of, require_in_frame
from kelvinlab.plans.lab import Lab
from kelvinlab.plans.parameters import Messages
from kelvinlab.plans.steps import Observer, measurement, settle
from kelvinlab.settings.camera.measurements import CameraConstants, Region, WeatherConstants
from kelvinlab.settings.camera.thermogram import (
    AirTemperature,
    PathRadiance,
    TargetDistance,
    ThermogramSettings,
)
from kelvinlab.settings.model import parse
from kelvinlab.settings.quantity import Fraction
from kelvinlab.settings.shared import Draws

_Emissivity = Annotated[
    Annotated[float, Field(gt=0, le=1)] | None,
    Field(description="unset, the result is a radiance temperature"),
]
_Reflected = Annotated[
    PositiveFloat | None, Field(description="the temperature of what the target reflects")
]
_Distance = Annotated[
    TargetDistance | None,
    Field(description="correct for the air, by a recent transmittance over this distance"),
]
_Transmittance = Annotated[Fraction | None, Field(description="or correct by this stated one")]
_PathRadiance = Annotated[
    PathRadiance | None,
    Field(description="with air_transmittance", json_schema_extra={"unit": BAND_RADIANCE}),
]
_Air = Annotated[
    AirTemperature | None,
    Field(description="gives the path radiance, and replaces the weather station's reading"),
]
_Target = Annotated[
    PositiveFloat | None, Field(description="make the area blackbody the target, this warm")
]


def _aiming(lab: Lab, distance_m: float | None, blackbody_K: float | None) -> dict[object, float]:
    """Where to set each device. The stage carries the blackbody, so other targets leave it."""
    targets: dict[object, float] = {}
    if blackbody_K:
        blackbody = lab.device("area_blackbody", AreaBlackbody)
        blackbody.check_value(blackbody_K)
        targets[blackbody] = blackbody_K
    if distance_m and lab.is_virtual:  # the simulated scene is made of these
        lab.need("area_blackbody", "distance", "weather")
    stage = lab.optional("distance", Distance) if distance_m else None
    if stage and distance_m and (blackbody_K or lab.is_virtual):
        stage.check_value(distance_m)
        targets[stage] = distance_m
    return targets


def thermogram(
    lab: Lab,
    *,
    frames: FrameCount = 12,
    region: Region = None,
    target_emissivity: _Emissivity = None,
    reflected_K: _Reflected = None,
    distance_m: _Distance = None,
    air_transmittance: _Transmittance = None,
    path_radiance: _PathRadiance = None,
    air_temperature_K: _Air = None,
    blackbody_K: _Target = None,
    monte_carlo_draws: Draws = None,
) -> Messages:
    """Turn whatever the camera sees into radiance and temperature."""
    camera = lab.device("camera", Camera)
    weather = lab.optional("weather", Weather) if distance_m else None
    require_in_frame(camera, region)
    targets = _aiming(lab, distance_m.value if distance_m else None, blackbody_K)
    stated = {
        **constants_of(camera.config, CameraConstants),
        **(constants_of(weather.config, WeatherConstants) if weather else {}),
        "region": region,
        "target_emissivity": target_emissivity,
        "reflected_K": reflected_K,
        "distance_m": distance_m,
        "air_transmittance": air_transmittance,
        "path_radiance": path_radiance,
        "air_temperature_K": air_temperature_K,
        "monte_carlo_draws": monte_carlo_draws,
    }
    settings = parse(ThermogramSettings, stated, "thermogram")
    analysis = Thermogram.of(settings, lab.calibrations)
    analysis.require_a_calibration()
    analysis.require_a_path()
    also = [weather] if weather else []

    def procedure() -> Messages:
        for device, value in targets.items():
            yield from settle(device, value)
        if weather:
            yield from bps.trigger(weather, wait=True)
        yield from Observer(lab).observe("scene", camera, frames, also=also)

    return (yield from measurement([camera, *targets, *also], settings, frames, procedure))
