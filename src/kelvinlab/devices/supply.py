"""Sources of current, which are off when they are safe."""

from collections.abc import Callable, Iterable, Iterator
from typing import ClassVar

from pydantic import NonNegativeFloat

from kelvinlab.devices.motion import Stage, StageConfig
from kelvinlab.errors import DeviceError

_OFFSET = 0.002  # of its range: what a supply's meter may read with no current
_OVERSHOOT = 1.05  # of its range


class SupplyConfig(StageConfig):
    """Its read-back may be off by `tolerance`, and by `relative_tolerance` of the current."""

    relative_tolerance: NonNegativeFloat = 0.01


class Supply(Stage):
    """Its position is its current."""

    Config: ClassVar[type[SupplyConfig]] = SupplyConfig
    config: SupplyConfig
    by_hand = "switch the supply off"
    is_noted = True

    @property
    def _most_A(self) -> float:
        return max(abs(self.config.min), abs(self.config.max))

    def _allowed(self, position: float) -> float:
        offset = _OFFSET * self._most_A
        return self.config.tolerance + offset + self.config.relative_tolerance * abs(position)

    def _where(self) -> float:
        reading = self.position
        return 0.0 if abs(reading) <= self._allowed(0.0) else reading

    def _strayed(self, position: float) -> float:
        return 2 * self._allowed(position)

    def _settling_s(self, position: float) -> float:
        return self.config.settle_s if position else 0.0

    def _fault(self, is_relied_on: bool) -> str | None:
        amperes = self.position
        if abs(amperes) > _OVERSHOOT * self._most_A:
            return f"it reads {amperes:g} {self.config.units}, beyond its limit of {self._most_A:g}"
        return super()._fault(is_relied_on)

    def ramp(self, start: float, end: float, move: Callable[[float], None]) -> Iterator[float]:
        """It ends if somebody switches the output off, which its next step would switch on."""
        for seconds in super().ramp(start, end, move):
            yield seconds
            read_output = self.offered("read_output")
            if self._target and read_output and not read_output():
                raise DeviceError("its output was switched off during the ramp")

    def _ramp_down(self) -> Iterable[float]:
        if not self.config.ramp_per_s or self._target == 0:
            return ()
        start_A = self._where()
        if self._target is not None:
            start_A = min(start_A, self._target, key=abs)
        return self.ramp(start_A, 0.0, self._move)

    def _go_safe(self) -> None:
        self._move(0.0)

    def _danger(self) -> str | None:
        if amperes := self._where():
            return f"it still reads {amperes:g} {self.config.units}"
        return "its output is still on" if self._if_offered("read_output") else None

    def stop(self, *, success: bool = False) -> None:
        self.cancel()
