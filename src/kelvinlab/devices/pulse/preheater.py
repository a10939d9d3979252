"""The supply that heats a wire before its shot."""

import threading
from collections.abc import Iterable, Iterator, Sequence

from ophyd.status import StatusBase
from pydantic import PositiveFloat

from kelvinlab.devices.clock import Clock
from kelvinlab.devices.supply import Supply, SupplyConfig
from kelvinlab.errors import DeviceError


class PreheaterConfig(SupplyConfig):
    timeout_s: PositiveFloat = 2.0
    poll_s: PositiveFloat = 0.02


class Preheater(Supply):
    """It can melt the wire in a fraction of a second, so it is never left on without its plan."""

    Config = PreheaterConfig
    config: PreheaterConfig
    is_urgent = True

    def __init__(self, config: PreheaterConfig, clock: Clock, *, name: str) -> None:
        super().__init__(config, clock, name=name)
        self._lease: threading.Timer | None = None

    def set(self, position: float, *, for_s: float | None = None) -> StatusBase:
        """With `for_s` it is under feedback, and has a lease of so many seconds.

        It then waits for no read-back, and goes off unless it is set again in time.
        """
        self._end_lease()
        if for_s is None:
            return super().set(position)
        self.check_value(position)
        return self.command(self._drive(float(position), for_s))

    def _drive(self, position: float, for_s: float) -> Iterator[float]:
        if not self.clock.instant:
            self._lease = threading.Timer(for_s, self.leave)
            self._lease.daemon = True
            self._lease.start()
        self._move(position)
        yield 0.0

    def _end_lease(self) -> None:
        lease = self._lease
        self._lease = None
        if lease:
            lease.cancel()

    def way_back(self, value: float) -> Sequence[float]:
        if value:
            raise DeviceError(
                f"{self.name}: it was switched off for the pause, "
                "and is not switched on again unasked"
            )
        return []

    def _fault(self, is_relied_on: bool) -> str | None:
        """Under feedback its read-back lags, so it need not be where it was set."""
        return super()._fault(is_relied_on and self._lease is None)

    def _ramp_down(self) -> Iterable[float]:
        """It goes off at once."""
        return ()

    def _go_safe(self) -> None:
        self._end_lease()
        super()._go_safe()
