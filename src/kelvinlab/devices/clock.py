"""The laboratory's time: the wall clock for real instruments, a virtual one for simulated ones."""

import threading
import time
from collections.abc import Callable, Iterable

from ophyd.status import StatusBase

from kelvinlab.errors import Stopped


class Clock:
    """The wall clock."""

    instant = False  # its waits take no real time, so an action needs no thread

    def now(self) -> float:
        """Seconds since 1970."""
        return time.time()

    def wait(self, seconds: float, cancelled: threading.Event) -> None:
        """Block for so long, or until `cancelled` is set."""
        cancelled.wait(seconds)

    def perform(self, steps: Iterable[float], cancelled: threading.Event) -> StatusBase:
        """Work through `steps`, each a wait in seconds, without blocking the caller on any."""
        status = StatusBase()

        def work() -> None:
            try:
                for seconds in steps:
                    self.wait(seconds, cancelled)
                    if cancelled.is_set():
                        break
            except Exception as error:
                if not isinstance(error, Stopped):
                    status.set_exception(error)
                    return
            status.set_finished()

        if self.instant:
            work()
        else:
            threading.Thread(target=work, daemon=True).start()
        return status


class VirtualClock(Clock):
    """Moves only when something waits: at once, or at `speed` simulated seconds a real one."""

    def __init__(self, epoch: float, speed: float | None = None) -> None:
        self.epoch = epoch
        self.speed = speed
        self.elapsed = 0.0
        self.instant = speed is None

    def now(self) -> float:
        return self.epoch + self.elapsed

    def wait(self, seconds: float, cancelled: threading.Event) -> None:
        until = self.elapsed + seconds
        if self.speed:
            cancelled.wait(seconds / self.speed)
        self.elapsed = max(self.elapsed, until)


class TrialClock(Clock):
    """The virtual clock, as one real instrument among simulated ones keeps it.

    Real equipment cannot be hurried, so a ramp takes its real time, and a safe step is timed by the
    wall clock alone. An action has a thread of its own, since a driver may be slow.
    """

    def __init__(
        self,
        virtual: Clock,
        is_in_a_ramp: Callable[[], bool],
        is_making_safe: Callable[[], bool],
    ) -> None:
        self._virtual = virtual
        self._is_in_a_ramp = is_in_a_ramp
        self._is_making_safe = is_making_safe

    def now(self) -> float:
        return super().now() if self._is_making_safe() else self._virtual.now()

    def wait(self, seconds: float, cancelled: threading.Event) -> None:
        if self._is_making_safe():
            super().wait(seconds, cancelled)
            return
        if self._is_in_a_ramp():
            super().wait(seconds, cancelled)
        self._virtual.wait(seconds, cancelled)
