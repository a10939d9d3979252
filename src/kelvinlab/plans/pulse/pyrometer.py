"""Calibrating the pyrometer (Boboridis 2001, section 3.7)."""

from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field, PositiveFloat

from kelvinlab.errors import InputError
from kelvinlab.plans.lab import Lab
from kelvinlab.plans.parameters import Messages
from kelvinlab.plans.retakes import Retakes
from kelvinlab.plans.steps import Observer, measurement, settle
from kelvinlab.settings.calibrations import ValidDays
from kelvinlab.settings.pulse import LampSettings, WavelengthSettings
from kelvinlab.settings.shared import Range

_DARK_READINGS = 32


def pyrometer_calibration(
    lab: Lab,
    *,
    low_gain_K: Annotated[
        PositiveFloat, Field(description="the lamp's radiance temperature for the low gain")
    ] = 2373.15,
    high_gain_K: Annotated[
        PositiveFloat, Field(description="the same for the high gain")
    ] = 2073.15,
    readings: Annotated[int, Field(ge=4, description="readings in each view")] = 64,
    valid_days: ValidDays = 90.0,
) -> Messages:
    """Calibrate both gains of the pyrometer against the reference lamp."""
    pyrometer, view, lamp = devices = lab.need("pyrometer", "pyrometer_view", "lamp")
    config, observer = lab.configs["lamp"], Observer(lab)
    currents_A, certified_K = np.transpose(config.certificate)
    wanted = {"pyrometer_high_V": high_gain_K, "pyrometer_V": low_gain_K}
    for kelvin in wanted.values():
        if not certified_K.min() <= kelvin <= certified_K.max():
            raise InputError(
                f"the lamp is certified from {certified_K.min():g} to {certified_K.max():g} K, not at {kelvin:g} K"
            )
        lamp.check_value(np.interp(kelvin, certified_K, currents_A))
    stated = {key: value for key, value in config if key in LampSettings.model_fields}
    settings = LampSettings(
        **stated, full_scale_V=lab.configs["pyrometer"].full_scale_V, valid_days=valid_days
    )
    retakes = Retakes(lab, observer)

    def procedure() -> Messages:
        yield from settle(view, "dark")
        yield from observer.observe("dark", pyrometer, readings, also=[lamp])
        for output, kelvin in wanted.items():
            light = partial(settle, view, "lamp", lamp, np.interp(kelvin, certified_K, currents_A))
            yield from retakes.take(
                light, partial(observer.observe, output, pyrometer, readings, also=[lamp])
            )
        yield from retakes.mend()

    return (yield from measurement(devices, settings, 3 * readings, procedure))


def effective_wavelength(
    lab: Lab,
    *,
    sweep_nm: Annotated[Range, Field(description="the monochromator's sweep, [from, to]")] = (
        570.0,
        740.0,
    ),  # type: ignore[assignment]
    step_nm: Annotated[float, Field(ge=0.01, description="its step")] = 1.0,
    calibration_K: Annotated[
        PositiveFloat, Field(description="the mean wavelength is between this temperature")
    ] = 2373.15,
    target_K: Annotated[PositiveFloat, Field(description="and this one")] = 2200.0,
    valid_days: ValidDays = 365.0,
) -> Messages:
    """Measure the pyrometer's pass band with a monochromator, and find its effective wavelength."""
    devices = lab.need("pyrometer", "photodiode", "pyrometer_view", "monochromator", "shutter")
    *detectors, view, monochromator, shutter = devices
    for limit in sweep_nm:
        monochromator.check_value(limit)
    grid_nm, observer = np.arange(sweep_nm[0], sweep_nm[1] + 1e-9, step_nm), Observer(lab)
    settings = WavelengthSettings(
        wavelength_error_nm=lab.configs["monochromator"].wavelength_error_nm,
        responsivity_slope_per_nm=lab.configs["pyrometer"].responsivity_slope_per_nm,
        calibration_K=calibration_K,
        target_K=target_K,
        valid_days=valid_days,
    )

    def procedure() -> Messages:
        for detector in detectors:
            yield from settle(
                view, "monochromator" if detector is detectors[0] else "dark", shutter, "closed"
            )
            yield from observer.observe("dark", detector, _DARK_READINGS, also=[monochromator])
            yield from settle(shutter, "open")
            for wavelength_nm in grid_nm:
                yield from settle(monochromator, wavelength_nm)
                yield from observer.observe("sweep", detector, 1, also=[monochromator])

    return (
        yield from measurement(devices, settings, 2 * (len(grid_nm) + _DARK_READINGS), procedure)
    )
