"""The laboratory's time: the wall clock for real instruments, a virtual one for the simulated bench."""

import threading
import time
from collections.abc import Iterable

from ophyd.status import StatusBase

from kelvinlab.errors import Stopped


class Clock:
    """The wall clock."""

    instant = False

    def now(self) -> float:
        """Seconds since 1970."""
        return time.time()

    def wait(self, seconds: float, cancelled: threading.Event) -> None:
        cancelled.wait(seconds)

    def perform(self, steps: Iterable[float], cancelled: threading.Event) -> StatusBase:
        """Work through `steps`, each of which is a wait in seconds, without blocking the caller on any."""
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
    """Moves only when something waits: at once, or at `speed` simulated seconds a real second."""

    def __init__(self, epoch: float, speed: float | None = None) -> None:
        self.epoch, self.speed = epoch, speed
        self.elapsed = 0.0
        self.instant = speed is None

    def now(self) -> float:
        return self.epoch + self.elapsed

    def wait(self, seconds: float, cancelled: threading.Event) -> None:
        until = self.elapsed + seconds
        if self.speed:
            cancelled.wait(seconds / self.speed)
        self.elapsed = max(self.elapsed, until)
