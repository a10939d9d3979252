"""The capacitor bank. None of this replaces a hardware interlock."""

import logging
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

from ophyd import Component
from ophyd.status import StatusBase
from pydantic import PositiveFloat

from kelvinlab.devices.instrument import Instrument
from kelvinlab.devices.signals import Value
from kelvinlab.errors import DeviceError
from kelvinlab.settings.model import Model


class HighVoltage(Protocol):
    def charge_to(self, volts: float) -> None: ...

    def voltage_V(self) -> float: ...

    def door_closed(self) -> bool: ...

    def fire(self, crowbar: bool) -> None:
        """Close the main switch and, with `crowbar`, the second one after the current's peak. Never retried."""

    def dump(self) -> None:
        """Turn the charger off and close the dump switch."""


class BankConfig(Model):
    max_V: PositiveFloat
    trial_max_V: PositiveFloat = 1000.0
    safe_V: PositiveFloat = 50.0
    timeout_s: PositiveFloat = 120.0
    poll_s: PositiveFloat = 0.2


@dataclass(frozen=True)
class Permit:
    """Leave for one discharge. `objection` says why not, if there is a reason; `claim` is called just before firing.

    Without a `claim` it is for a trial, which rings at low voltage and does not harm the wire.
    """

    objection: Callable[[], str | None]
    claim: Callable[[], None] | None = None


class Bank(Instrument):
    """`set` charges, or with 0 dumps; `trigger` fires. Both need a permit, which firing or any stop uses up.

    The plan hands the permit over directly and not by a message, so a RunEngine that replays messages has none.
    """

    Config = BankConfig
    backend: HighVoltage

    voltage = Component(Value, units="V", kind="hinted")
    fired_at = Component(Value, units="V")

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.voltage.source = lambda: self.backend.voltage_V()
        self.discharges = 0
        self._permit: Permit | None = None
        self._switching = threading.RLock()  # so that a dump is never overtaken by a charge or a shot

    def attach(self, backend: Any, ask: bool = True) -> None:
        super().attach(backend, ask)
        if (volts := self.voltage.get()) > self.config.safe_V:
            self.make_safe()
            logging.getLogger("kelvinlab").warning("the bank was found charged to %.0f V, and has been dumped", volts)

    def permit(self, permit: Permit) -> None:
        self._permit = permit

    def check_value(self, volts: float, trial: bool = False) -> None:
        self.require_within(volts, 0.0, self.config.trial_max_V if trial else self.config.max_V, "V")

    def _permitted(self) -> Permit:
        permit = self._permit
        if permit is None:
            reason: str | None = "it has no permit; only a plan's single discharge has one"
        else:
            reason = permit.objection() if self.backend.door_closed() else "the door is open"
        if reason or permit is None:
            raise DeviceError(f"refused, because {reason}")
        return permit

    def _dumping_on_failure(self, steps: Iterator[float]) -> Iterator[float]:
        try:
            yield from steps
        except Exception:
            self.make_safe()
            raise

    def set(self, volts: float) -> StatusBase:
        return self.perform(self._dumping_on_failure(self._charge(volts) if volts else self._dump()))

    def _charge(self, volts: float) -> Iterator[float]:
        with self._switching:
            self.check_value(volts, trial=self._permitted().claim is None)
            self.backend.charge_to(volts)
        yield from self.until(
            lambda: bool(self._permitted()) and abs(self.voltage.get() - volts) <= 0.002 * volts + 1.0,
            lambda: f"did not charge to {volts:g} V; it is at {self.voltage.get():.0f} V",
        )

    def _dump(self) -> Iterator[float]:
        self.make_safe()
        yield from self.until(
            lambda: self.voltage.get() <= self.config.safe_V,
            lambda: f"IS STILL CHARGED to {self.voltage.get():.0f} V after dumping",
        )

    def trigger(self) -> StatusBase:
        return self.perform(self._dumping_on_failure(self._fire()))

    def _fire(self) -> Iterator[float]:
        with self._switching:
            permit, self._permit = self._permitted(), None
            self.fired_at.put(self.voltage.get())
            if permit.claim:
                permit.claim()
            self.discharges += 1
            self.backend.fire(permit.claim is not None)
        yield 0.0

    def make_safe(self) -> None:
        with self._switching:
            self._permit = None
            self.backend.dump()

    def stop(self, *, success: bool = False) -> None:
        super().stop()
        self.make_safe()

    def pause(self) -> None:
        self.stop()
