"""Suspends a run while the room or an interlock is out of range."""

import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from bluesky.suspenders import SuspenderBase

from kelvinlab.devices.ambient import Ambient
from kelvinlab.devices.clock import Clock
from kelvinlab.devices.signals import Value
from kelvinlab.errors import explain

_POLL_S = 0.5
_VIRTUAL_STEP_S = 300.0


class _Suspender(SuspenderBase):
    """Its signal holds the reason to wait, or no text."""

    def _should_suspend(self, value: str) -> bool:
        return bool(value)

    def _should_resume(self, value: str) -> bool:
        return not value

    def _get_justification(self) -> str:
        return self._sig.get() if self.tripped else ""

    def __call__(self, value: str, **details: Any) -> None:
        if self.RE is not None and self.RE.state == "paused":
            # bluesky suspends once for each trip, so a run resumed during one would carry on regardless.
            self._ev = None
        else:
            super().__call__(value, **details)

    def __repr__(self) -> str:
        return f"<{self._sig.name}>"


class Guard:
    """Polls the ambient devices for a RunEngine's suspenders. One that cannot be read counts as out of range."""

    def __init__(self, engine: Any, devices: Sequence[Ambient], clock: Clock) -> None:
        self._engine, self._clock = engine, clock
        self._signals = {device: Value(name=device.name, value="") for device in devices}
        self._stopped = threading.Event()
        self.reason = ""
        self.on_change: Callable[[str], object] = lambda reason: None
        self._poll()
        for device, signal in self._signals.items():
            engine.install_suspender(_Suspender(signal, sleep=device.config.resume_after_s))
        self._thread = threading.Thread(target=self._watch, daemon=True)
        self._thread.start()

    def _poll(self) -> None:
        for device, signal in self._signals.items():
            try:
                hazard = device.hazard()
            except Exception as error:
                hazard = f"{device.name} cannot be read: {explain(error)}"
            signal.put(hazard or "")

    def _watch(self) -> None:
        while not self._stopped.wait(_POLL_S):
            self._poll()
            reason = "; ".join(filter(None, (signal.get() for signal in self._signals.values())))
            if reason != self.reason:
                with suppress(Exception):  # the watch must outlive a failure to announce it
                    self.on_change(reason)
                self.reason = reason
            if reason and self._clock.instant and self._engine.state != "idle":
                self._clock.wait(_VIRTUAL_STEP_S, self._stopped)  # nothing else would move a virtual clock

    def stop(self) -> None:
        self._stopped.set()
        self._thread.join()
