"""The transmittance of the atmosphere (Ji 2014, section 2)."""

from functools import partial
from typing import Annotated

import bluesky.plan_stubs as bps
from pydantic import Field, PositiveFloat

from kelvinlab.analysis.camera.transmittance import require_a_step
from kelvinlab.callbacks.camera.transmittance import Transmittance
from kelvinlab.devices.camera.instruments import AreaBlackbody, Camera, Distance, Weather
from kelvinlab.plans.camera.parameters import FrameCount, High, Low, constants_of, require_in_frame
from kelvinlab.plans.lab import Lab
from kelvinlab.plans.parameters import Messages
from kelvinlab.plans.retakes import Retakes
from kelvinlab.plans.steps import Observer, measurement, settle
from kelvinlab.settings.camera.measurements import (
    PATH_VALID_DAYS,
    CameraConstants,
    PathValidDays,
    Region,
    SourceConstants,
    TransmittanceSettings,
    WeatherConstants,
)
from kelvinlab.settings.quantity import Quantity
from kelvinlab.settings.shared import Draws

_Distance = Annotated[PositiveFloat, Field(description="from the camera to the blackbody")]
_Cycles = Annotated[
    int, Field(ge=1, le=20, description="visits to the low temperature, each between two high")
]


def transmittance(
    lab: Lab,
    *,
    distance_m: _Distance = 297.1,
    high_K: High = 308.15,
    low_K: Low = 288.15,
    cycles: _Cycles = 4,
    frames: FrameCount = 12,
    region: Region = None,
    valid_days: PathValidDays = PATH_VALID_DAYS,
    monte_carlo_draws: Draws = None,
) -> Messages:
    """Measure the mean transmittance of the air between the camera and a distant blackbody."""
    roles = ["camera", "area_blackbody"]
    if lab.is_virtual:  # the simulated path is made of these two
        roles += ["distance", "weather"]
    devices = lab.need(*roles)
    camera = lab.device("camera", Camera)
    blackbody = lab.device("area_blackbody", AreaBlackbody)
    stage = lab.optional("distance", Distance)
    weather = lab.optional("weather", Weather)

    require_a_step(high_K, low_K)
    blackbody.check_value(high_K)
    blackbody.check_value(low_K)
    if stage:
        stage.check_value(distance_m)
    require_in_frame(camera, region)
    settings = TransmittanceSettings(
        **constants_of(camera.config, CameraConstants),
        **constants_of(blackbody.config, SourceConstants),
        **(constants_of(weather.config, WeatherConstants) if weather else {}),
        region=region,
        valid_days=valid_days,
        distance_m=Quantity(value=distance_m, u=stage.config.distance_u_m if stage else None),
        monte_carlo_draws=monte_carlo_draws,
    )
    Transmittance.of(settings, lab.calibrations).require_a_calibration()

    visits = [("high", high_K), ("low", low_K)] * cycles + [("high", high_K)]
    observer = Observer(lab)
    retakes = Retakes(lab, observer)

    def look(view: str) -> Messages:
        if weather:
            yield from bps.trigger(weather, wait=True)
        also = [blackbody, weather] if weather else [blackbody]
        yield from observer.observe(view, camera, frames, also=also)

    def procedure() -> Messages:
        if stage:
            yield from settle(stage, distance_m)
        for view, kelvin in visits:
            yield from retakes.take(partial(settle, blackbody, kelvin), partial(look, view))
        yield from retakes.mend()

    return (yield from measurement(devices, settings, len(visits) * frames, procedure))
