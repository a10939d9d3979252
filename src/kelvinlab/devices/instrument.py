"""What every instrument shares: a back end, its configuration, the lab's clock and a safe state."""

import threading
from collections.abc import Callable, Iterable
from typing import Any, ClassVar

from ophyd import Device
from ophyd.status import StatusBase

from kelvinlab.devices.clock import Clock
from kelvinlab.devices.signals import named
from kelvinlab.errors import DeviceError, InputError, Stopped, explain


class Instrument(Device):
    """Making one touches no hardware, so that parameters can be checked without it; `attach` does."""

    Config: ClassVar[Any]

    def __init__(self, config: Any, clock: Clock, *, name: str) -> None:
        super().__init__(name=name, labels={"instruments"})
        self.config, self.clock = config, clock
        self.backend: Any = None
        self._cancelled = threading.Event()

    def attach(self, backend: Any, ask: bool = True) -> None:
        """Take a connected back end and, with `ask`, prove that it answers."""
        self.backend = backend
        if ask:
            self.read()

    def _if_offered(self, method: str) -> None:
        """For what only a back end with an operator, or with long waits of its own, needs to be told."""
        getattr(self.backend, method, lambda: None)()

    def perform(self, steps: Iterable[float]) -> StatusBase:
        """Start an action in place of any that is under way. Each step is a wait in seconds."""
        self._cancelled.set()
        self._cancelled = threading.Event()
        return self.clock.perform(self._named(steps), self._cancelled)

    def _named(self, steps: Iterable[float]) -> Iterable[float]:
        try:
            for seconds in steps:
                self._if_offered("await_operator")
                yield seconds
        except Stopped:
            raise
        except Exception as error:
            raise DeviceError(named(self.name, str(error) if isinstance(error, OSError) else explain(error))) from None

    def require_within(self, value: float, low: float, high: float, units: str) -> None:
        if not low <= value <= high:
            raise InputError(f"{self.name}: {value:g} {units} is beyond its limits, {low:g} to {high:g} {units}")

    def until(self, done: Callable[[], bool], failure: Callable[[], str]) -> Iterable[float]:
        """Steps that poll until `done`, and fail with a reason after the configured time-out."""
        deadline = self.clock.now() + self.config.timeout_s
        while not done():
            if self.clock.now() > deadline:
                raise DeviceError(f"{failure()}, after {self.config.timeout_s:g} s")
            yield self.config.poll_s

    def make_safe(self) -> None:
        """Leave the instrument as it may be left unattended."""

    def stop(self, *, success: bool = False) -> None:
        """Stop waiting. The RunEngine calls this at a pause, and repeats the action when it resumes."""
        self._cancelled.set()
        self._if_offered("stop_waiting")

    def leave(self) -> None:
        """Stop, and make safe even if stopping fails."""
        try:
            self.stop()
        finally:
            self.make_safe()
            self._if_offered("remind_operator")

    def unstage(self) -> list[object]:
        self.leave()
        return super().unstage()
