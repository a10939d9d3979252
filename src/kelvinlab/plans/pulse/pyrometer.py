"""Calibrating the pyrometer (Boboridis 2001, sections 3.7.2 and 3.7.3)."""

from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field, PositiveFloat

from kelvinlab.devices.meter import Meter
from kelvinlab.devices.pulse.optics import Lamp, Monochromator, Pyrometer, PyrometerView
from kelvinlab.devices.shutter import Shutter
from kelvinlab.errors import InputError
from kelvinlab.plans.lab import Lab
from kelvinlab.plans.parameters import Messages
from kelvinlab.plans.retakes import Retakes
from kelvinlab.plans.steps import Observer, measurement, settle
from kelvinlab.settings.calibrations import ValidDays
from kelvinlab.settings.pulse import LampSettings, WavelengthSettings
from kelvinlab.settings.shared import Draws, Range

_DARK_READINGS = 32

_LowGain = Annotated[
    PositiveFloat, Field(description="the lamp's radiance temperature for the low gain")
]
_HighGain = Annotated[PositiveFloat, Field(description="the same for the high gain")]
_Sweep = Annotated[Range, Field(description="the monochromator's sweep, [from, to]")]
_FirstTemperature = Annotated[
    PositiveFloat, Field(description="the mean wavelength is between this temperature")
]


def _lamp_current_A(lamp: Lamp, radiance_K: float) -> float:
    """From its certificate, if that and its supply both reach this temperature."""
    currents_A, certified_K = np.transpose(lamp.config.certificate)
    lowest_K = certified_K.min()
    highest_K = certified_K.max()
    if not lowest_K <= radiance_K <= highest_K:
        raise InputError(
            f"the lamp is certified from {lowest_K:g} to {highest_K:g} K, not at {radiance_K:g} K"
        )
    current_A = float(np.interp(radiance_K, certified_K, currents_A))
    lamp.check_value(current_A)
    return current_A


def pyrometer_calibration(
    lab: Lab,
    *,
    low_gain_K: _LowGain = 2373.15,
    high_gain_K: _HighGain = 2073.15,
    readings: Annotated[int, Field(ge=4, description="readings in each view")] = 64,
    valid_days: ValidDays = 90.0,
) -> Messages:
    """Calibrate both gains of the pyrometer against the reference lamp."""
    devices = lab.need("pyrometer", "pyrometer_view", "lamp")
    pyrometer = lab.device("pyrometer", Pyrometer)
    view = lab.device("pyrometer_view", PyrometerView)
    lamp = lab.device("lamp", Lamp)
    high_gain_A = _lamp_current_A(lamp, high_gain_K)
    low_gain_A = _lamp_current_A(lamp, low_gain_K)
    settings = LampSettings(
        certificate=lamp.config.certificate,
        temperature_error_K=lamp.config.temperature_error_K,
        alignment_relative_u=lamp.config.alignment_relative_u,
        full_scale_V=pyrometer.config.full_scale_V,
        valid_days=valid_days,
    )
    observer = Observer(lab)
    retakes = Retakes(lab, observer)

    def view_the_lamp(output: str, current_A: float) -> Messages:
        light = partial(settle, view, "lamp", lamp, current_A)
        read = partial(observer.observe, output, pyrometer, readings, also=[lamp])
        yield from retakes.take(light, read)

    def procedure() -> Messages:
        yield from settle(view, "dark")
        yield from observer.observe("dark", pyrometer, readings, also=[lamp])
        yield from view_the_lamp("pyrometer_high_V", high_gain_A)
        yield from view_the_lamp("pyrometer_V", low_gain_A)
        yield from retakes.mend()

    return (yield from measurement(devices, settings, 3 * readings, procedure))


def effective_wavelength(
    lab: Lab,
    *,
    sweep_nm: _Sweep = (570.0, 740.0),  # type: ignore[assignment]
    step_nm: Annotated[float, Field(ge=0.01, description="its step")] = 1.0,
    calibration_K: _FirstTemperature = 2373.15,
    target_K: Annotated[PositiveFloat, Field(description="and this one")] = 2200.0,
    valid_days: ValidDays = 365.0,
    monte_carlo_draws: Draws = None,
) -> Messages:
    """Measure the pyrometer's pass band with a monochromator, and find its effective wavelength."""
    devices = lab.need("pyrometer", "photodiode", "pyrometer_view", "monochromator", "shutter")
    pyrometer = lab.device("pyrometer", Pyrometer)
    photodiode = lab.device("photodiode", Meter)
    view = lab.device("pyrometer_view", PyrometerView)
    monochromator = lab.device("monochromator", Monochromator)
    shutter = lab.device("shutter", Shutter)
    first_nm, last_nm = sweep_nm
    monochromator.check_value(first_nm)
    monochromator.check_value(last_nm)
    grid_nm = np.arange(first_nm, last_nm + 1e-9, step_nm)
    settings = WavelengthSettings(
        wavelength_error_nm=monochromator.config.wavelength_error_nm,
        responsivity_slope_per_nm=pyrometer.config.responsivity_slope_per_nm,
        calibration_K=calibration_K,
        target_K=target_K,
        monte_carlo_draws=monte_carlo_draws,
        valid_days=valid_days,
    )
    observer = Observer(lab)

    def sweep(detector: Meter, pyrometer_view: str) -> Messages:
        yield from settle(view, pyrometer_view, shutter, "closed")
        yield from observer.observe("dark", detector, _DARK_READINGS, also=[monochromator])
        yield from settle(shutter, "open")
        for wavelength_nm in grid_nm:
            yield from settle(monochromator, wavelength_nm)
            yield from observer.observe("sweep", detector, 1, also=[monochromator])

    def procedure() -> Messages:
        yield from sweep(pyrometer, pyrometer_view="monochromator")
        yield from sweep(photodiode, pyrometer_view="dark")

    events = 2 * (len(grid_nm) + _DARK_READINGS)
    return (yield from measurement(devices, settings, events, procedure))
