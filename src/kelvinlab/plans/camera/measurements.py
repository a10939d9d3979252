"""An infrared camera's calibration, and the transmittance of the atmosphere (Ji 2014)."""

from functools import partial
from typing import Annotated, Any

import bluesky.plan_stubs as bps
import numpy as np
from pydantic import Field, PositiveFloat

from kelvinlab.analysis.camera.blackbody import POINTS
from kelvinlab.analysis.camera.calibration import require_enough
from kelvinlab.analysis.camera.target import Target
from kelvinlab.analysis.camera.transmittance import require_a_step
from kelvinlab.callbacks.camera.thermogram import Thermogram
from kelvinlab.callbacks.camera.transmittance import Transmittance
from kelvinlab.devices.instrument import Instrument
from kelvinlab.errors import AnalysisError, InputError
from kelvinlab.plans.lab import Lab
from kelvinlab.plans.parameters import Messages
from kelvinlab.plans.retakes import Retakes
from kelvinlab.plans.steps import Observer, measurement, settle
from kelvinlab.settings.calibrations import ValidDays
from kelvinlab.settings.camera import measurements as stated
from kelvinlab.settings.camera.thermogram import ThermogramSettings
from kelvinlab.settings.model import OneOrMore, parse
from kelvinlab.settings.quantity import Quantity
from kelvinlab.settings.shared import Draws

FrameCount = Annotated[int, Field(ge=1, description="frames in each view")]
Low = Annotated[PositiveFloat, Field(description="the blackbody's low temperature")]
High = Annotated[PositiveFloat, Field(description="the blackbody's high temperature")]


def _constants(lab: Lab, region: list[int] | None, *roles: str) -> dict[str, Any]:
    """What lab.toml says of these devices, and the region, once it is known to lie in the frame."""
    camera = lab.configs["camera"]
    if region:
        Target.given((camera.rows, camera.columns), region)
    keys = stated.CameraConstants.model_fields | stated.SourceConstants.model_fields
    return {key: value for role in roles for key, value in lab.configs[role] if key in keys} | {
        "region": region
    }


def blackbody_check(
    lab: Lab,
    *,
    low_K: Low = 288.15,
    high_K: High = 308.15,
    emissivities: Annotated[
        OneOrMore[Annotated[float, Field(ge=0.1, le=1)]],
        Field(description="the thermometer's settings"),
    ] = (0.95, 0.97, 0.99),  # type: ignore[assignment]
    repeats: Annotated[
        int, Field(ge=2, le=100, description="times that each temperature is settled anew")
    ] = 4,
    valid_days: ValidDays = 365.0,
) -> Messages:
    """Find the large blackbody's error, repeatability and non-uniformity with a reference thermometer."""
    blackbody, thermometer, aim = devices = lab.need(
        "area_blackbody", "reference_thermometer", "thermometer_aim"
    )
    require_a_step(high_K, low_K)
    for kelvin in (low_K, high_K):
        blackbody.check_value(kelvin)
    if (emissivity := lab.configs["area_blackbody"].emissivity) is None:
        raise InputError(
            "state the blackbody's emissivity under [devices.area_blackbody] in lab.toml"
        )
    reference = {
        k: v for k, v in lab.configs["reference_thermometer"] if k in stated.Reference.model_fields
    }
    settings = stated.CheckSettings(emissivity=emissivity, valid_days=valid_days, **reference)
    observer = Observer(lab)
    places = [(setting, point) for setting in sorted(set(emissivities)) for point in POINTS]

    def procedure() -> Messages:
        for view, kelvin in [("low", low_K), ("high", high_K)] * repeats:
            yield from settle(blackbody, kelvin)
            observer.begin_visit()
            for setting, point in places:
                yield from settle(thermometer, setting, aim, point)
                yield from observer.record(view, thermometer, also=[aim, blackbody])

    return (yield from measurement(devices, settings, 2 * repeats * len(places), procedure))


def camera_calibration(
    lab: Lab,
    *,
    first_K: Annotated[
        PositiveFloat, Field(description="the blackbody's lowest temperature")
    ] = 278.15,
    last_K: Annotated[PositiveFloat, Field(description="its highest")] = 308.15,
    steps: Annotated[
        int, Field(ge=1, le=100, description="temperatures from the one to the other")
    ] = 7,
    frames: FrameCount = 12,
    fit: stated.Fit = "line",
    enclosure_K: Annotated[
        OneOrMore[PositiveFloat],
        Field(description="repeat the steps with the camera's enclosure at each of these"),
    ] = (),  # type: ignore[assignment]
    region: stated.Region = None,
    valid_days: ValidDays = 1.0,
) -> Messages:
    """Calibrate the camera's gray level against band radiance, for a region and for each pixel."""
    camera, blackbody, *enclosure = devices = lab.need(
        "camera", "area_blackbody", *["camera_enclosure"] * bool(enclosure_K)
    )
    rising = np.linspace(first_K, last_K, steps).tolist()
    try:
        require_enough(rising, stated.DEGREES[fit])
    except AnalysisError as error:
        raise InputError(str(error)) from None
    for device, kelvin in [(blackbody, t) for t in rising] + [
        (enclosure[0], t) for t in enclosure_K
    ]:
        device.check_value(kelvin)
    if not lab.configs["camera"].response_curves:
        raise InputError("state the camera's spectral response under [devices.camera] in lab.toml")
    room = lab.optional("room", Instrument)
    stage = lab.optional("distance", Instrument)
    observer = Observer(lab)
    constants = _constants(lab, region, "camera", "area_blackbody")
    settings = stated.CalibrationSettings(**constants, fit=fit, valid_days=valid_days)

    retakes = Retakes(lab, observer)
    look = partial(
        observer.observe, "calibration", camera, frames, also=[blackbody, *filter(None, [room])]
    )

    def procedure() -> Messages:
        if stage:
            yield from settle(stage, stage.limits[0])
        for outside_K in enclosure_K or [0.0]:
            if outside_K:
                yield from settle(enclosure[0], outside_K)
            # Up by every other step and down by the rest, so that a steady drift does not pass for gain.
            for kelvin in rising[::2] + rising[1::2][::-1]:
                yield from retakes.take(partial(settle, blackbody, kelvin), look)
            yield from retakes.mend()

    return (
        yield from measurement(
            devices, settings, steps * frames * max(len(enclosure_K), 1), procedure
        )
    )


def thermogram(
    lab: Lab,
    *,
    frames: FrameCount = 12,
    region: stated.Region = None,
    target_emissivity: Annotated[
        Annotated[float, Field(gt=0, le=1)] | None,
        Field(description="unset, the result is a radiance temperature"),
    ] = None,
    reflected_K: Annotated[
        PositiveFloat | None, Field(description="the temperature of what the target reflects")
    ] = None,
    monte_carlo_draws: Draws = None,
) -> Messages:
    """Turn whatever the camera sees into radiance and temperature."""
    (camera,) = lab.need("camera")
    surface = {
        "target_emissivity": target_emissivity,
        "reflected_K": reflected_K,
        "monte_carlo_draws": monte_carlo_draws,
    }
    settings = parse(ThermogramSettings, _constants(lab, region, "camera") | surface, "thermogram")
    Thermogram.of(settings, lab.calibrations).require_a_calibration()
    return (
        yield from measurement(
            [camera], settings, frames, lambda: Observer(lab).observe("scene", camera, frames)
        )
    )


def transmittance(
    lab: Lab,
    *,
    distance_m: Annotated[
        PositiveFloat, Field(description="from the camera to the blackbody")
    ] = 297.1,
    high_K: High = 308.15,
    low_K: Low = 288.15,
    cycles: Annotated[
        int, Field(ge=1, le=20, description="visits to the low temperature, each between two high")
    ] = 4,
    frames: FrameCount = 12,
    region: stated.Region = None,
    monte_carlo_draws: Draws = None,
) -> Messages:
    """Measure the mean transmittance of the air between the camera and a distant blackbody."""
    camera, blackbody, *_ = devices = lab.need(
        "camera", "area_blackbody", *["distance", "weather"] * lab.is_virtual
    )
    stage = lab.optional("distance", Instrument)
    weather = lab.optional("weather", Instrument)
    observer = Observer(lab)
    require_a_step(high_K, low_K)
    for kelvin in (high_K, low_K):
        blackbody.check_value(kelvin)
    if stage:
        stage.check_value(distance_m)
    distance = Quantity(value=distance_m, u=lab.configs["distance"].distance_u_m if stage else None)
    constants = _constants(lab, region, "camera", "area_blackbody")
    settings = stated.TransmittanceSettings(
        **constants, distance_m=distance, monte_carlo_draws=monte_carlo_draws
    )
    Transmittance.of(settings, lab.calibrations).require_a_calibration()
    visits = [("high", high_K), ("low", low_K)] * cycles + [("high", high_K)]

    retakes = Retakes(lab, observer)

    def look(view: str) -> Messages:
        if weather:
            yield from bps.trigger(weather, wait=True)
        yield from observer.observe(
            view, camera, frames, also=[blackbody, *filter(None, [weather])]
        )

    def procedure() -> Messages:
        if stage:
            yield from settle(stage, distance_m)
        for view, kelvin in visits:
            yield from retakes.take(partial(settle, blackbody, kelvin), partial(look, view))
        yield from retakes.mend()

    return (yield from measurement(devices, settings, len(visits) * frames, procedure))
