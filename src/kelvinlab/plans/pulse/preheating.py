"""Holding a wire hot under feedback, to clean it before its shot."""

import math
from typing import Annotated

import bluesky.plan_stubs as bps
import numpy as np
from pydantic import Field, PositiveFloat

from kelvinlab.analysis.pulse.preheating import LowGain
from kelvinlab.callbacks.pulse.instruments import OpticalAnalysis
from kelvinlab.devices.pulse.optics import Polarimeter, Pyrometer, PyrometerView
from kelvinlab.devices.pulse.preheater import Preheater
from kelvinlab.devices.pulse.shot_chamber import ShotChamber
from kelvinlab.errors import DeviceError, InputError
from kelvinlab.plans.lab import Lab
from kelvinlab.plans.parameters import Messages
from kelvinlab.plans.pulse.instruments import stated_polarimeter, stated_pyrometer
from kelvinlab.plans.pulse.state_generator import GENERATOR_ROLES, StateGenerator
from kelvinlab.plans.pulse.wire_rig import Consent, WireName, WireRig
from kelvinlab.plans.steps import Observer, measurement, require_reply, settle, wait_until
from kelvinlab.settings.pulse import OpticalSettings
from kelvinlab.settings.shared import Draws

_COLD_READINGS = 16
_COOLING_READINGS = 24
_FIRST_COOLING_READING = 1e-3  # of the time for cooling
_MOST_OF_FULL_SCALE = 0.9
_FAINTEST_V = 1e-9  # so that even a dark reading has a temperature
_MISSED_TURNS = 3
_SHORTEST_LEASE_S = 0.2

# Of the controller.
_FULL_POWER_AT_K = 80.0  # below the target
_ARRIVED = 0.1  # of full power
_INTEGRAL_TURNS = 20.0

_Temperature = Annotated[PositiveFloat, Field(description="the radiance temperature to hold")]
_Cooling = Annotated[float, Field(gt=0, le=3600, description="the wait for room temperature")]
_RampLimit = Annotated[float, Field(gt=0, le=60, description="give up if it is not hot by then")]


class _Controller:
    """Proportional feedback on the power, which is also integral once the wire has arrived."""

    def __init__(self, target_K: float, most_A: float) -> None:
        self.has_arrived = False
        self._target_K = target_K
        self._most_A = most_A
        self._integral = 0.0

    def current_A(self, radiance_K: float) -> float:
        """To follow this reading."""
        proportional = (self._target_K - radiance_K) / _FULL_POWER_AT_K
        if proportional < _ARRIVED:
            self.has_arrived = True
        if self.has_arrived:
            self._integral += proportional / _INTEGRAL_TURNS
        share_of_power = np.clip(proportional + self._integral, 0.0, 1.0)
        return self._most_A * math.sqrt(share_of_power)


def _lease_s(left_s: float, turn_s: float) -> float:
    """How long the supply stays on if a reading hangs: a few turns, but only one past the end."""
    to_the_end_s = max(left_s, 0.0) + turn_s
    a_few_turns_s = max(_MISSED_TURNS * turn_s, _SHORTEST_LEASE_S)
    return min(to_the_end_s, a_few_turns_s)


class _FeedbackLoop:
    """In each turn it reads the wire, and then sets a new current."""

    def __init__(self, lab: Lab, low_gain: LowGain) -> None:
        self._lab = lab
        self._clock = lab.clock
        self._observer = Observer(lab)
        self._supply = lab.device("preheater", Preheater)
        self._pyrometer = lab.device("pyrometer", Pyrometer)
        self._polarimeter = lab.device("polarimeter", Polarimeter)
        self._chamber = lab.device("shot_chamber", ShotChamber)
        self._low_gain = low_gain
        self._dark_V = 0.0
        self._turn_s = 0.0

    def _read(self, view: str) -> Messages:
        """Returns the signal of the pyrometer's low gain."""
        yield from bps.trigger(self._polarimeter, wait=True)
        also = [self._polarimeter, self._supply]
        reply = yield from self._observer.record(view, self._pyrometer, also)
        require_reply(reply)
        objection = self._chamber.objection()  # a hot wire burns in air
        if objection:
            raise DeviceError(objection)
        return self._pyrometer.reading.get()[0]

    def read_cold(self) -> Messages:
        """Find the pyrometer's dark level, and how long a turn takes."""
        began_s = self._clock.now()
        for _ in range(_COLD_READINGS):
            signal_V = yield from self._read("cold")
            self._dark_V += signal_V / _COLD_READINGS
        reading_s = (self._clock.now() - began_s) / _COLD_READINGS
        self._turn_s = 2 * reading_s  # a new current takes about as long

    def heat_and_hold(
        self, controller: _Controller, ramp_limit_s: float, hold_s: float
    ) -> Messages:
        """It ends `hold_s` after the wire has arrived, or after `ramp_limit_s` if it has not."""
        view = "heating"
        end_s = self._clock.now() + ramp_limit_s
        while self._clock.now() < end_s:
            signal_V = yield from self._read(view)
            net_V = max(signal_V - self._dark_V, _FAINTEST_V)
            current_A = controller.current_A(self._low_gain.radiance_K(net_V))
            if controller.has_arrived and view == "heating":
                view = "holding"
                end_s = self._clock.now() + hold_s
            lease_s = _lease_s(end_s - self._clock.now(), self._turn_s)
            yield from bps.abs_set(self._supply, current_A, for_s=lease_s, wait=True)

    def follow_cooling(self, cool_s: float) -> Messages:
        """With the current off. The readings are closest at first, while the wire still glows."""
        began_s = self._clock.now()
        for share in np.geomspace(_FIRST_COOLING_READING, 0.75, _COOLING_READINGS):
            yield from wait_until(self._lab, began_s + share * cool_s)
            yield from self._read("cooling")
        yield from wait_until(self._lab, began_s + cool_s)
        for _ in range(_COLD_READINGS):
            yield from self._read("cooled")


def preheat(
    lab: Lab,
    *,
    consent: Consent = False,
    wire: WireName = "niobium",
    hold_K: _Temperature = 1900.0,
    hold_s: Annotated[float, Field(gt=0, le=20, description="for how long")] = 0.25,
    current_A: Annotated[PositiveFloat, Field(description="the largest current")] = 400.0,
    ramp_limit_s: _RampLimit = 1.0,
    cool_s: _Cooling = 90.0,
    monte_carlo_draws: Draws = None,
) -> Messages:
    """Hold a wire at a radiance temperature to clean it, and compare its cold emittances."""
    devices = lab.need(
        "preheater", "pyrometer", "polarimeter", "pyrometer_view", "shot_chamber", *GENERATOR_ROLES
    )
    supply = lab.device("preheater", Preheater)
    pyrometer = lab.device("pyrometer", Pyrometer)
    polarimeter = lab.device("polarimeter", Polarimeter)
    view = lab.device("pyrometer_view", PyrometerView)
    generator = StateGenerator(lab)
    rig = WireRig(lab, wire, consent)
    supply.check_value(0.0)
    supply.check_value(current_A)

    settings = OpticalSettings(
        pyrometer=stated_pyrometer(pyrometer),
        polarimeter=stated_polarimeter(polarimeter),
        hold_K=hold_K,
        monte_carlo_draws=monte_carlo_draws,
    )
    analysis = OpticalAnalysis.of(settings, lab.calibrations)
    analysis.require_calibrations(["pyrometer_V"])
    low_gain = analysis.low_gain().without_errors()
    if low_gain.signal_V(hold_K) > _MOST_OF_FULL_SCALE * pyrometer.config.full_scale_V:
        raise InputError(f"the pyrometer would saturate at {hold_K:g} K")
    loop = _FeedbackLoop(lab, low_gain)
    controller = _Controller(hold_K, current_A)

    def procedure() -> Messages:
        yield from settle(view, "specimen")
        yield from generator.light_at_45_degrees("specimen")
        yield from rig.under_argon()
        yield from bps.clear_checkpoint()  # a wire cannot be left hot, so a pause aborts
        yield from loop.read_cold()
        yield from loop.heat_and_hold(controller, ramp_limit_s, hold_s)
        yield from bps.mv(supply, 0.0)
        if not controller.has_arrived:
            raise DeviceError(
                f"the wire did not reach {hold_K:g} K in {ramp_limit_s:g} s; "
                "check the pyrometer's aim"
            )
        yield from loop.follow_cooling(cool_s)
        yield from bps.mv(rig.chamber, "air")

    return (yield from measurement(devices, settings, None, procedure))
