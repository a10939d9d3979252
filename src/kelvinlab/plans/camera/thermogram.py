"""A picture of radiance and temperature, by a calibrated camera."""

from typing import Annotated

from pydantic import Field, PositiveFloat

from kelvinlab.callbacks.camera.thermogram import Thermogram
from kelvinlab.devices.camera.instruments import Camera
from kelvinlab.plans.camera.parameters import FrameCount, constants_of, require_in_frame
from kelvinlab.plans.lab import Lab
from kelvinlab.plans.parameters import Messages
from kelvinlab.plans.steps import Observer, measurement
from kelvinlab.settings.camera.measurements import CameraConstants, Region
from kelvinlab.settings.camera.thermogram import ThermogramSettings
from kelvinlab.settings.model import parse
from kelvinlab.settings.shared import Draws

_Emissivity = Annotated[
    Annotated[float, Field(gt=0, le=1)] | None,
    Field(description="unset, the result is a radiance temperature"),
]
_Reflected = Annotated[
    PositiveFloat | None, Field(description="the temperature of what the target reflects")
]


def thermogram(
    lab: Lab,
    *,
    frames: FrameCount = 12,
    region: Region = None,
    target_emissivity: _Emissivity = None,
    reflected_K: _Reflected = None,
    monte_carlo_draws: Draws = None,
) -> Messages:
    """Turn whatever the camera sees into radiance and temperature."""
    camera = lab.device("camera", Camera)
    require_in_frame(camera, region)
    stated = {
        **constants_of(camera.config, CameraConstants),
        "region": region,
        "target_emissivity": target_emissivity,
        "reflected_K": reflected_K,
        "monte_carlo_draws": monte_carlo_draws,
    }
    settings = parse(ThermogramSettings, stated, "thermogram")
    Thermogram.of(settings, lab.calibrations).require_a_calibration()

    def procedure() -> Messages:
        yield from Observer(lab).observe("scene", camera, frames)

    return (yield from measurement([camera], settings, frames, procedure))
