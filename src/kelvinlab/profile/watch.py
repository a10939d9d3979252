"""Looks at whatever is energised, for as long as it is."""

import logging
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

from kelvinlab.devices.clock import Clock, VirtualClock
from kelvinlab.devices.instrument import Instrument
from kelvinlab.profile.custody import Custody

_EVERY_S = 0.5
_log = logging.getLogger("kelvinlab")


class Watch:
    """On the wall clock a thread looks at each device. Virtual time passes only in a plan, which calls `look_if_due`.

    A device that is at fault is made safe, once `on_fault` has been told.
    """

    def __init__(
        self, custody: Custody, clock: Clock, aside: Callable[[], AbstractContextManager[None]] = nullcontext
    ) -> None:
        self._custody, self._clock, self._aside = custody, clock, aside
        self.is_in_use: Callable[[], bool] = lambda: False
        self.on_fault: Callable[[str], None] = lambda fault: None
        self._stopped = threading.Event()
        self._due = 0.0
        self._is_virtual = clock.instant or isinstance(clock, VirtualClock)
        watched = [] if self._is_virtual else [device for device in custody.devices.values() if device.by_hand]
        self._threads = [threading.Thread(target=self._keep, args=[device], daemon=True) for device in watched]
        for thread in self._threads:
            thread.start()

    def _look(self, device: Instrument) -> None:
        with self._aside():
            fault = device.look(self.is_in_use())
        if fault:
            _log.error("%s; it is being made safe", fault)
            self.on_fault(fault)
            device.leave()

    def _keep(self, device: Instrument) -> None:
        while not self._stopped.wait(_EVERY_S):
            if device.is_energised:
                self._look(device)

    def look_now(self) -> None:
        self._due = self._clock.now() + _EVERY_S
        for device in self._custody.devices.values():
            if device.is_energised:
                self._look(device)

    def look_if_due(self) -> None:
        if self._is_virtual and self._clock.now() >= self._due:
            self.look_now()

    def stop(self) -> None:
        self._stopped.set()
        for thread in self._threads:
            thread.join(10.0)
