"""The camera's calibration at close range (Ji 2014, section 3.3)."""

from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field, PositiveFloat

from kelvinlab.analysis.camera.calibration_steps import too_few_steps
from kelvinlab.devices.ambient import Room
from kelvinlab.devices.camera.instruments import AreaBlackbody, Camera, Distance
from kelvinlab.devices.thermostat import Thermostat
from kelvinlab.errors import InputError
from kelvinlab.plans.camera.parameters import FrameCount, constants_of, require_in_frame
from kelvinlab.plans.lab import Lab
from kelvinlab.plans.parameters import Messages
from kelvinlab.plans.retakes import Retakes
from kelvinlab.plans.steps import Observer, measurement, settle
from kelvinlab.settings.calibrations import ValidDays
from kelvinlab.settings.camera.measurements import (
    DEGREES,
    CameraCalibrationSettings,
    CameraConstants,
    Fit,
    Region,
    SourceConstants,
)
from kelvinlab.settings.model import OneOrMore

_First = Annotated[PositiveFloat, Field(description="the blackbody's lowest temperature")]
_Last = Annotated[PositiveFloat, Field(description="its highest")]
_Steps = Annotated[int, Field(ge=1, le=100, description="temperatures from the one to the other")]
_Enclosure = Annotated[
    OneOrMore[PositiveFloat],
    Field(description="repeat the steps with the camera's enclosure at each of these"),
]


def _up_and_down(blackbody: AreaBlackbody, rising_K: list[float], fit: Fit) -> list[float]:
    """Up by every other step and down by the rest, so that steady drift does not pass for gain."""
    if shortage := too_few_steps(rising_K, DEGREES[fit]):
        raise InputError(shortage)
    for kelvin in rising_K:
        blackbody.check_value(kelvin)
    return [*rising_K[::2], *reversed(rising_K[1::2])]


def camera_calibration(
    lab: Lab,
    *,
    first_K: _First = 278.15,
    last_K: _Last = 308.15,
    steps: _Steps = 7,
    frames: FrameCount = 12,
    fit: Fit = "line",
    enclosure_K: _Enclosure = (),  # type: ignore[assignment]
    region: Region = None,
    valid_days: ValidDays = 1.0,
) -> Messages:
    """Calibrate the camera's gray level against band radiance, for a region and for each pixel."""
    roles = ["camera", "area_blackbody"]
    if enclosure_K:
        roles.append("camera_enclosure")
    devices = lab.need(*roles)
    camera = lab.device("camera", Camera)
    blackbody = lab.device("area_blackbody", AreaBlackbody)
    enclosure = lab.device("camera_enclosure", Thermostat) if enclosure_K else None
    room = lab.optional("room", Room)
    stage = lab.optional("distance", Distance)

    steps_K = _up_and_down(blackbody, np.linspace(first_K, last_K, steps).tolist(), fit)
    if enclosure:
        for kelvin in enclosure_K:
            enclosure.check_value(kelvin)
    if not camera.config.response_curves:
        raise InputError("state the camera's spectral response under [devices.camera] in lab.toml")
    require_in_frame(camera, region)
    settings = CameraCalibrationSettings(
        **constants_of(camera.config, CameraConstants),
        **constants_of(blackbody.config, SourceConstants),
        region=region,
        fit=fit,
        valid_days=valid_days,
    )
    observer = Observer(lab)
    retakes = Retakes(lab, observer)

    def look() -> Messages:
        also = [blackbody, room] if room else [blackbody]
        yield from observer.observe("calibration", camera, frames, also=also)

    def take_the_steps() -> Messages:
        for kelvin in steps_K:
            yield from retakes.take(partial(settle, blackbody, kelvin), look)
        yield from retakes.mend()

    def procedure() -> Messages:
        if stage:
            yield from settle(stage, stage.config.min)
        if not enclosure:
            yield from take_the_steps()
        for kelvin in enclosure_K:
            yield from settle(enclosure, kelvin)
            yield from take_the_steps()

    events = steps * frames * max(len(enclosure_K), 1)
    return (yield from measurement(devices, settings, events, procedure))
