"""Calibrating the current's and the voltage's monitors. The bank stays dumped throughout."""

from typing import Annotated

import bluesky.plan_stubs as bps
import numpy as np
from pydantic import Field

from kelvinlab.devices.pulse.bank import Bank
from kelvinlab.devices.pulse.digitizer import Channel, Digitizer
from kelvinlab.devices.pulse.standards import StepStandard
from kelvinlab.errors import InputError
from kelvinlab.plans.lab import Lab
from kelvinlab.plans.parameters import Messages
from kelvinlab.plans.steps import measurement
from kelvinlab.settings.calibrations import ValidDays
from kelvinlab.settings.pulse import MonitorSettings
from kelvinlab.settings.shared import Draws

_MOST_OF_FULL_SCALE = 0.9

_Connected = Annotated[
    bool,
    Field(description="the operator's word that the standard is connected; a real lab needs it"),
]
_Levels = Annotated[
    int, Field(ge=2, le=100, description="steps of different heights, up to the highest possible")
]
_Repeats = Annotated[int, Field(ge=1, le=100, description="how often each is made")]


def _calibration(
    lab: Lab,
    role: str,
    channel: Channel,
    *,
    consent: bool,
    levels: int,
    repeats: int,
    valid_days: float,
    draws: int | None,
) -> Messages:
    devices = lab.need("digitizer", role)
    digitizer = lab.device("digitizer", Digitizer)
    standard = lab.device(role, StepStandard)
    bank = lab.optional("bank", Bank)
    config = standard.config
    if not (consent or lab.is_virtual):
        raise InputError(
            f"this puts up to {config.max:g} {config.units} on the rig; earth the bank, take the "
            "wire out, connect the standard, and set consent=true"
        )
    if channel not in digitizer.config.full_scale:
        raise InputError(f"the digitizer has no {channel}; add it to its full_scale")
    if config.units != channel[-1]:
        raise InputError(f'{role} must have units = "{channel[-1]}", not {config.units!r}')
    full_scale = digitizer.config.full_scale[channel]
    highest = min(config.max, _MOST_OF_FULL_SCALE * full_scale / config.turns)
    heights = np.linspace(0.0, highest, levels + 1)[1:]
    for height in (0.0, *heights):
        standard.check_value(height)
    settings = MonitorSettings(
        standard_factor=config.standard_factor,
        turns=config.turns,
        transfer_relative_u=config.transfer_relative_u,
        full_scale={channel: full_scale},
        valid_days=valid_days,
        monte_carlo_draws=draws,
    )

    def procedure() -> Messages:
        yield from bps.clear_checkpoint()  # a resumed step would have no edge, so a pause aborts
        if bank:
            yield from bps.mv(bank, 0)
        yield from bps.mv(standard, 0.0)
        for height in np.tile(heights, repeats):
            yield from bps.abs_set(digitizer, "armed", wait=True)
            yield from bps.mv(standard, float(height))
            yield from bps.trigger_and_read([digitizer, standard])
            yield from bps.mv(standard, 0.0)

    return (yield from measurement(devices, settings, levels * repeats, procedure))


def current_calibration(
    lab: Lab,
    *,
    consent: _Connected = False,
    levels: _Levels = 4,
    repeats: _Repeats = 2,
    valid_days: ValidDays = 180.0,
    monte_carlo_draws: Draws = None,
) -> Messages:
    """Calibrate the current's monitor and its channel against steps of a standard current."""
    return (
        yield from _calibration(
            lab,
            "current_standard",
            "current_A",
            consent=consent,
            levels=levels,
            repeats=repeats,
            valid_days=valid_days,
            draws=monte_carlo_draws,
        )
    )


def voltage_calibration(
    lab: Lab,
    *,
    consent: _Connected = False,
    levels: _Levels = 4,
    repeats: _Repeats = 2,
    valid_days: ValidDays = 180.0,
    monte_carlo_draws: Draws = None,
) -> Messages:
    """Calibrate the voltage's probes and their channel against steps of a standard voltage."""
    return (
        yield from _calibration(
            lab,
            "voltage_standard",
            "voltage_V",
            consent=consent,
            levels=levels,
            repeats=repeats,
            valid_days=valid_days,
            draws=monte_carlo_draws,
        )
    )
