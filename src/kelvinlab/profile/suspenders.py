"""Watches the room and the interlock, and says when a run must wait."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

from kelvinlab.devices.ambient import Ambient, Interlock
from kelvinlab.errors import explain

_POLL_S = 0.25


class Guard:
    """A device that cannot be read counts as out of range.

    `on_poll` is told the reason to wait, or no text, at each look; `on_change` when that changes.
    """

    def __init__(self, devices: Sequence[Ambient]) -> None:
        self._devices = devices
        self._hazards = dict.fromkeys(devices, "")
        self._last_seen = dict.fromkeys(devices, -math.inf)
        self._stopped = threading.Event()
        self.on_change: Callable[[str], object] = lambda reason: None
        self.on_poll: Callable[[str], object] = lambda reason: None
        # A thread each, so that a thermometer that has fallen silent cannot hide an open door.
        self._threads = [
            threading.Thread(target=self._watch, args=[device], daemon=True) for device in devices
        ]
        self._announced = ""
        self._announcing = threading.Lock()
        for device, thread in zip(devices, self._threads, strict=True):
            self._look(device)
            thread.start()

    @property
    def reason(self) -> str:
        """Why a run must wait; no text if all is well."""
        return "; ".join(filter(None, self._hazards.values()))

    @property
    def is_clear(self) -> bool:
        """Whether all has been well for each device's `resume_after_s`."""
        return not self.reason and all(map(self._has_been_well, self._devices))

    def _has_been_well(self, device: Ambient) -> bool:
        return time.monotonic() >= self._last_seen[device] + device.config.resume_after_s

    def _look(self, device: Ambient) -> None:
        try:
            hazard = device.hazard()
        except Exception as error:
            hazard = f"{device.name} cannot be read: {explain(error)}"
        if not self._stopped.is_set():
            self._hazards[device] = hazard or ""
            if hazard:
                self._last_seen[device] = time.monotonic()

    def look_now(self) -> str:
        """The reason, after a fresh look at the interlock. The room is too slow to need one."""
        for device in self._devices:
            if isinstance(device, Interlock) and not self._stopped.is_set():
                self._look(device)
        return self.reason

    def _watch(self, device: Ambient) -> None:
        while not self._stopped.wait(_POLL_S):
            self._look(device)
            with suppress(Exception):  # the watch must outlive a failure to act on it
                self.on_poll(self.reason)
            with self._announcing, suppress(Exception):
                reason = self.reason
                if reason != self._announced:
                    self._announced = reason
                    self.on_change(reason)

    def stop(self) -> None:
        """From then on, it holds nothing up."""
        self._stopped.set()
        for thread in self._threads:
            thread.join(10.0)
        self._hazards = dict.fromkeys(self._devices, "")
        self._last_seen = dict.fromkeys(self._devices, -math.inf)
