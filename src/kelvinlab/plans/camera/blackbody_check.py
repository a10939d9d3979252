"""The check of the large blackbody with a reference thermometer (Ji 2014, section 3.1)."""

from itertools import product
from typing import Annotated

from pydantic import Field

from kelvinlab.analysis.camera.blackbody import POINTS
from kelvinlab.analysis.camera.transmittance import require_a_step
from kelvinlab.devices.camera.instruments import AreaBlackbody, ReferenceThermometer, ThermometerAim
from kelvinlab.errors import InputError
from kelvinlab.plans.camera.parameters import High, Low, constants_of
from kelvinlab.plans.lab import Lab
from kelvinlab.plans.parameters import Messages
from kelvinlab.plans.steps import Observer, measurement, settle
from kelvinlab.settings.calibrations import ValidDays
from kelvinlab.settings.camera.measurements import BlackbodyCheckSettings, ReferenceConstants
from kelvinlab.settings.model import OneOrMore

_Emissivity = Annotated[float, Field(ge=0.1, le=1)]
_Emissivities = Annotated[OneOrMore[_Emissivity], Field(description="the thermometer's settings")]
_Repeats = Annotated[
    int, Field(ge=2, le=100, description="times that each temperature is settled anew")
]


def blackbody_check(
    lab: Lab,
    *,
    low_K: Low = 288.15,
    high_K: High = 308.15,
    emissivities: _Emissivities = (0.95, 0.97, 0.99),  # type: ignore[assignment]
    repeats: _Repeats = 4,
    valid_days: ValidDays = 365.0,
) -> Messages:
    """
    Find the large blackbody's error, repeatability and non-uniformity with a reference thermometer.
    """
    devices = lab.need("area_blackbody", "reference_thermometer", "thermometer_aim")
    blackbody = lab.device("area_blackbody", AreaBlackbody)
    thermometer = lab.device("reference_thermometer", ReferenceThermometer)
    aim = lab.device("thermometer_aim", ThermometerAim)

    require_a_step(high_K, low_K)
    blackbody.check_value(low_K)
    blackbody.check_value(high_K)
    if blackbody.config.emissivity is None:
        raise InputError(
            "state the blackbody's emissivity under [devices.area_blackbody] in lab.toml"
        )
    settings = BlackbodyCheckSettings(
        **constants_of(thermometer.config, ReferenceConstants),
        emissivity=blackbody.config.emissivity,
        valid_days=valid_days,
    )
    tests = [("low", low_K), ("high", high_K)] * repeats
    places = list(product(sorted(set(emissivities)), POINTS))
    observer = Observer(lab)

    def procedure() -> Messages:
        for view, kelvin in tests:
            yield from settle(blackbody, kelvin)
            observer.begin_visit()
            for emissivity, point in places:
                yield from settle(thermometer, emissivity, aim, point)
                yield from observer.record(view, thermometer, also=[aim, blackbody])

    return (yield from measurement(devices, settings, len(tests) * len(places), procedure))
