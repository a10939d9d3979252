"""The capacitor bank. None of this replaces a hardware interlock."""

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from ophyd import Component
from ophyd.status import StatusBase
from pydantic import PositiveFloat

from kelvinlab.devices.clock import Clock
from kelvinlab.devices.instrument import HasSafeState, Instrument
from kelvinlab.devices.signals import TypedSignal, a_reading
from kelvinlab.errors import DeviceError

_SHOT_S = 0.1  # after which a discharge is long over
_CONTACTOR_S = 0.02
_FALLING = 0.98  # a fall that is no noise
_OVERCHARGED = 1.05
# How near to its target the voltage must be, as a share of it.
_ON_TARGET = 0.002
_NEAR_TARGET = 0.02
_SENSOR_OFFSET_V = 1.0


class HighVoltage(Protocol):
    """The back end of a `Bank`."""

    def charge_to(self, volts: float) -> None: ...

    def voltage_V(self) -> float: ...

    def door_closed(self) -> bool: ...

    def fire(self, crowbar: bool) -> None:
        """Close the main switch and, with `crowbar`, the second one after the current's peak.

        This is never retried.
        """

    def dump(self) -> None:
        """Turn the charger off and close the dump switch."""


class BankConfig(HasSafeState):
    """A trial discharge is limited to `trial_max_V`. Up to `safe_V`, it counts as dumped."""

    max_V: PositiveFloat
    trial_max_V: PositiveFloat = 1000.0
    safe_V: PositiveFloat = 50.0
    timeout_s: PositiveFloat = 120.0
    poll_s: PositiveFloat = 0.2


@dataclass(frozen=True)
class Permit:
    """Leave for one discharge.

    objection: says why not, if there is a reason.
    claim: is called just before firing. Without one the permit is for a trial, which rings at
        low voltage and does not harm the wire.
    """

    objection: Callable[[], str | None]
    claim: Callable[[], None] | None = None

    @property
    def is_trial(self) -> bool:
        return self.claim is None


class _Fall(NamedTuple):
    """When the voltage was last seen to have fallen, and to what."""

    time_s: float = -math.inf
    volts: float = math.inf


class Bank(Instrument):
    """`set` charges, or with 0 dumps; `trigger` fires.

    Charging and firing need a permit, which firing or any stop uses up. The plan hands it over
    directly and not by a message, so a RunEngine that replays messages has none.
    """

    Config = BankConfig
    config: BankConfig
    backend: HighVoltage
    by_hand = "keep clear of it, switch its charger off, and discharge it with the earthing stick"
    is_urgent = True
    made_safe = "dumped"

    voltage = Component(TypedSignal, units="V", kind="hinted")
    fired_at = Component(TypedSignal, units="V")

    def __init__(self, config: BankConfig, clock: Clock, *, name: str) -> None:
        super().__init__(config, clock, name=name)
        self.voltage.source = lambda: self.backend.voltage_V()
        self.discharges = 0
        self._permit: Permit | None = None
        self._kept_V = 0.0  # just after the last discharge
        self._last_fall = _Fall()

    def make_safe_at_start(self) -> None:
        """Whatever it reads, since its sensor may be broken or its charger on."""
        found_V = 0.0
        with suppress(Exception):
            found_V = abs(self.voltage.get())
        self.make_safe()
        if found_V > self.config.safe_V and not self.problem:
            logging.getLogger("kelvinlab").warning(
                "the bank was found charged to %.0f V, and has been dumped", found_V
            )

    def permit(self, permit: Permit | None) -> None:
        """Allow one discharge, or with None withdraw that."""
        self._permit = permit

    def check_value(self, volts: float, trial: bool = False) -> None:
        most_V = self.config.trial_max_V if trial else self.config.max_V
        self.require_within(volts, 0.0, most_V, "V")

    def _permitted(self) -> Permit:
        """The permit, if there is one and nothing speaks against it now."""
        permit = self._permit
        if permit is None:
            raise DeviceError(
                "refused, because it has no permit; only a plan's single discharge has one"
            )
        if not a_reading(self.backend.door_closed()):
            raise DeviceError("refused, because the door is open")
        objection = permit.objection()
        if objection:
            raise DeviceError(f"refused, because {objection}")
        return permit

    def _dumping_on_failure(self, steps: Iterator[float]) -> Iterator[float]:
        try:
            yield from steps
        except Exception:
            self._take_safe_step()
            raise

    def set(self, volts: float) -> StatusBase:
        if not volts:
            return self.command(self._dump())
        return self.command(self._dumping_on_failure(self._charge(volts)))

    def way_back(self, value: float) -> Sequence[float]:
        return []

    def _charge(self, volts: float) -> Iterator[float]:
        is_trial = self._permitted().is_trial
        self.check_value(volts, trial=is_trial)
        self._if_offered("prepare_to_fire", not is_trial)
        self.backend.charge_to(volts)
        before_V = 0.0

        def is_charged() -> bool:
            nonlocal before_V
            self._permitted()
            now_V = self.voltage.get()
            if now_V > _OVERCHARGED * volts + _SENSOR_OFFSET_V:
                raise DeviceError(
                    f"it was to be charged to {volts:g} V, and has reached {now_V:.0f} V"
                )
            is_steady = abs(now_V - before_V) <= _ON_TARGET * volts
            before_V = now_V
            # Its sensor and its charger may disagree a little, so it may stop rising short of that.
            tolerance = _NEAR_TARGET if is_steady else _ON_TARGET
            return abs(now_V - volts) <= tolerance * volts + _SENSOR_OFFSET_V

        yield from self.until(
            is_charged,
            lambda: f"did not charge to {volts:g} V; it is at {self.voltage.get():.0f} V",
        )

    def _dump(self) -> Iterator[float]:
        self._take_safe_step()
        if self.problem:
            raise DeviceError("it could not be dumped")
        yield 0.0

    def trigger(self) -> StatusBase:
        return self.command(self._dumping_on_failure(self._fire()))

    def _switch_charger_off(self) -> Iterator[float]:
        self._if_offered("stop_charging")
        deadline = self.clock.now() + self.config.confirm_s
        while self._if_offered("read_charger"):  # a contactor takes a moment to drop
            if self.clock.now() > deadline:
                raise DeviceError("refused, because its charger did not switch off")
            yield _CONTACTOR_S

    def _fire(self) -> Iterator[float]:
        is_trial = self._permitted().is_trial
        self._if_offered("prepare_to_fire", not is_trial)
        yield from self._switch_charger_off()
        permit = self._permitted()  # again, at the last moment
        self._permit = None
        self.fired_at.put(self.voltage.get())
        if permit.claim:
            permit.claim()
        self.discharges += 1
        self._kept_V = 0.0
        crowbar = not permit.is_trial
        self.backend.fire(crowbar)
        yield _SHOT_S
        self._kept_V = self.voltage.get()
        self._go_safe()  # at once, and confirmed when the traces have been saved

    def misfire(self) -> str | None:
        """What its voltage says of a shot that left no traces."""
        if self._kept_V < self.fired_at.get() / 2:
            return None
        return (
            f"{self.name}: it did not discharge, and still held {self._kept_V:.0f} V; "
            "check its main switch"
        )

    def _fault(self, is_relied_on: bool) -> str | None:
        volts = abs(self.voltage.get())
        if volts > _OVERCHARGED * self.config.max_V:
            return f"it reads {volts:.0f} V, above its max_V"
        return None

    def _go_safe(self) -> None:
        self._permit = None
        self.backend.dump()

    def _danger(self) -> str | None:
        volts = abs(self.voltage.get())
        if volts < _FALLING * self._last_fall.volts:
            self._last_fall = _Fall(self.clock.now(), volts)
        if volts > self.config.safe_V:
            return f"it is STILL CHARGED to {volts:.0f} V"
        if self._if_offered("read_charger"):
            return "its charger is still on"
        if self.offered("read_dump") and not self._if_offered("read_dump"):
            return "its dump switch is open"
        return None

    def _needs_longer(self, waited_s: float) -> bool:
        """A bank may be slow to run down, so it has until its time-out while its voltage falls."""
        is_falling = self.clock.now() - self._last_fall.time_s < self.config.confirm_s
        return waited_s < self.config.timeout_s and (is_falling or waited_s < self.config.confirm_s)

    def _take_safe_step(self) -> None:
        self._last_fall = _Fall()
        super()._take_safe_step()

    def leave(self) -> None:
        self._permit = None  # at once, so that not even a step that is in flight can fire
        super().leave()

    def stop(self, *, success: bool = False) -> None:
        self.leave()

    def pause(self) -> None:
        self.leave()
