"""Looks at whatever is energised, for as long as it is."""

import logging
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

from kelvinlab.devices.clock import Clock, TrialClock, VirtualClock
from kelvinlab.devices.instrument import Instrument
from kelvinlab.profile.custody import Custody

_EVERY_S = 0.5
_REST_S = 3.0  # between two tries of a safe step that has failed
_log = logging.getLogger("kelvinlab")


class Watch:
    """On the wall clock, a thread looks at each device. In virtual time, a plan's messages do.

    A device that is at fault is made safe, once `on_fault` has been told. A safe step that has
    failed is tried again.
    """

    def __init__(
        self,
        custody: Custody,
        clock: Clock,
        aside: Callable[[], AbstractContextManager[None]] = nullcontext,
    ) -> None:
        self._custody = custody
        self._clock = clock
        self._aside = aside
        self.is_in_use: Callable[[], bool] = lambda: False
        self.on_fault: Callable[[str], None] = lambda fault: None
        self._stopped = threading.Event()
        self._due = 0.0
        self._is_virtual = clock.instant or isinstance(clock, VirtualClock)
        for device in custody.devices.values():
            if device.by_hand and self._is_real(device):
                threading.Thread(target=self._keep, args=[device], daemon=True).start()

    def _is_real(self, device: Instrument) -> bool:
        return not self._is_virtual or isinstance(device.clock, TrialClock)

    def _look(self, device: Instrument) -> None:
        aside = nullcontext if self._is_real(device) else self._aside
        with aside():
            fault = device.look(self.is_in_use())
        if fault and not self._stopped.is_set():
            _log.error("%s; it is being made safe", fault)
            self.on_fault(fault)
            device.leave()

    def _keep(self, device: Instrument) -> None:
        while not self._stopped.wait(_EVERY_S):
            if device.problem and not device.is_manual:
                if not self._stopped.wait(_REST_S) and device.problem:
                    device.make_safe()
            elif device.is_energised:
                self._look(device)

    def look_now(self) -> None:
        """At each device that is energised."""
        self._due = self._clock.now() + _EVERY_S
        for device in self._custody.devices.values():
            if device.is_energised:
                self._look(device)

    def look_if_due(self) -> None:
        """For a plan to call, since virtual time passes only in one."""
        if self._is_virtual and self._clock.now() >= self._due:
            self.look_now()

    def stop(self) -> None:
        """It does not wait for a safe step that is under way, which closing does."""
        self._stopped.set()
