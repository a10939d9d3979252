"""Things that move: along a scale, or between named positions."""

from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, Protocol, Self

from ophyd import Component
from ophyd.status import StatusBase
from pydantic import NonNegativeFloat, PositiveFloat, model_validator

from kelvinlab.devices.clock import Clock
from kelvinlab.devices.instrument import HasSafeState, Instrument
from kelvinlab.devices.signals import TypedSignal
from kelvinlab.errors import DeviceError, InputError, unknown_name

_STRAYED = 10.0  # tolerances
_READ_BACK_EVERY_S = 0.05


class Motor(Protocol):
    """What a stage's driver does."""

    def move_to(self, position: float) -> None: ...

    def position(self) -> float: ...

    def halt(self) -> None: ...


class StageConfig(HasSafeState):
    """Positions are in `units`."""

    units: str
    min: float
    max: float
    tolerance: PositiveFloat = 0.01
    timeout_s: PositiveFloat = 120.0
    poll_s: PositiveFloat = 0.2
    settle_s: NonNegativeFloat = 0.0
    ramp_per_s: PositiveFloat | None = None

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.min >= self.max:
            raise ValueError("min must be below max")
        return self


class Stage(Instrument):
    """It is safe when it stands still, wherever that is."""

    Config: ClassVar[type[StageConfig]] = StageConfig
    config: StageConfig
    backend: Motor
    by_hand = "stop its motor"
    is_noted = False

    readback = Component(TypedSignal, kind="hinted")
    user_offset = Component(
        TypedSignal, kind="omitted"
    )  # always 0; %wa asks every positioner for one

    def __init__(self, config: StageConfig, clock: Clock, *, name: str) -> None:
        super().__init__(config, clock, name=name)
        self.readback.name = name
        self.readback.units = config.units
        self.readback.source = lambda: self.backend.position()
        self._target: float | None = None
        self._is_still = False

    @property
    def position(self) -> float:
        return self.readback.get()

    @property
    def limits(self) -> tuple[float, float]:
        return self.config.min, self.config.max

    def check_value(self, position: float) -> None:
        self.require_within(position, *self.limits, self.config.units)

    def _allowed(self, position: float) -> float:
        """How far from a position it may read when it is there."""
        return max(self.config.tolerance, self._if_offered("read_resolution") or 0.0)

    def _where(self) -> float:
        return self.position

    def _settling_s(self, position: float) -> float:
        return self.config.settle_s

    def locate(self) -> dict[str, float]:
        """For a relative move or a reset: its target if it is still there, else where it stands."""
        self.is_borrowed = True
        reading = self._where()
        read_target = self.offered("read_target")
        target = read_target() if read_target else self._target
        if target is None or abs(reading - target) > self._allowed(target):
            target = reading
        return {"setpoint": target, "readback": reading}

    def set(self, position: float) -> StatusBase:
        """It finishes once the stage is at rest there, and has settled."""
        self.check_value(position)
        return self.command(self._travel(float(position)))

    def _move(self, position: float) -> None:
        self._target = position
        self._is_still = False
        self.backend.move_to(position)

    def _has_arrived(self, position: float) -> bool:
        is_near = abs(self.position - position) <= self._allowed(position)
        return is_near and not self._if_offered("read_moving")

    def _why_not_arrived(self, position: float) -> str:
        target = f"{position:g} {self.config.units}"
        return f"did not come to rest at {target}; it is at {self.position:g}"

    def _travel(self, position: float) -> Iterator[float]:
        if self.config.ramp_per_s:
            yield from self.ramp(self._where(), position, self._move)
        self._move(position)
        yield from self.until(
            lambda: self._has_arrived(position),
            lambda: self._why_not_arrived(position),
        )
        self._is_still = True
        yield self._settling_s(position)

    def _strayed(self, position: float) -> float:
        return _STRAYED * self._allowed(position)

    def _fault(self, is_relied_on: bool) -> str | None:
        if not is_relied_on or self._target is None:
            return None
        reading = self.position
        if abs(reading - self._target) > self._strayed(self._target):
            return f"it was set to {self._target:g} {self.config.units}, and now reads {reading:g}"
        return None

    def _go_safe(self) -> None:
        if not self._is_still:
            self.backend.halt()

    def _danger(self) -> str | None:
        self._is_still = self._is_still or not self._if_offered("read_moving")
        return None if self._is_still else "it is still moving"

    def stop(self, *, success: bool = False) -> None:
        self.leave()


class Switcher(Protocol):
    """What a selector's driver does."""

    def select(self, position: str) -> None: ...


class SelectorConfig(HasSafeState):
    """`settle_s` is how long it takes to change position."""

    settle_s: NonNegativeFloat = 1.0


class Selector(Instrument):
    """A subclass names its `positions`; the first is the safe one."""

    Config: ClassVar[type[SelectorConfig]] = SelectorConfig
    config: SelectorConfig
    backend: Switcher
    positions: tuple[str, ...]

    setpoint = Component(TypedSignal, value="", kind="hinted")

    def __init__(self, config: SelectorConfig, clock: Clock, *, name: str) -> None:
        super().__init__(config, clock, name=name)
        self.setpoint.put(self.positions[0])
        self.by_hand = f"set it to {self.positions[0]!r}"

    def set(self, position: str | int) -> StatusBase:
        """Positions are text, so a wheel's 3 is taken as "3"."""
        position = str(position)
        if position not in self.positions:
            unknown = unknown_name("position", position, self.positions)
            raise InputError(f"{self.name}: {unknown}")
        return self.command(self._switch(position))

    def _select(self, position: str) -> None:
        self.backend.select(position)
        self.setpoint.put(position)

    def _elsewhere(self) -> str | None:
        found = self._if_offered("read_selection")
        wanted = self.setpoint.get()
        return None if found in (None, wanted) else f"it is at {found!r}, not {wanted!r}"

    def _switch(self, position: str) -> Iterator[float]:
        self._select(position)
        yield self.config.settle_s
        deadline = self.clock.now() + self.config.confirm_s
        while elsewhere := self._elsewhere():
            if self.clock.now() > deadline:
                raise DeviceError(elsewhere)
            yield _READ_BACK_EVERY_S

    def _fault(self, is_relied_on: bool) -> str | None:
        return self._elsewhere() if is_relied_on else None

    def _go_safe(self) -> None:
        self._select(self.positions[0])

    def _danger(self) -> str | None:
        return self._elsewhere()


class Timer(Instrument):
    """Waits on the lab's clock: `set` takes the time to wait for."""

    def set(self, time_s: float) -> StatusBase:
        return self.perform([max(time_s - self.clock.now(), 0.0)])

    def way_back(self, value: Any) -> Sequence[Any]:
        return []
