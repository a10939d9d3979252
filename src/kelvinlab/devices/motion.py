"""Things that move: along a scale, or between named positions."""

import math
from collections.abc import Iterator
from typing import Any, ClassVar, Protocol, Self

import numpy as np
from ophyd import Component
from ophyd.status import StatusBase
from pydantic import NonNegativeFloat, PositiveFloat, model_validator

from kelvinlab.devices.instrument import Instrument
from kelvinlab.devices.signals import Value
from kelvinlab.errors import InputError, unknown_name
from kelvinlab.settings.model import Model


class Motor(Protocol):
    def move_to(self, position: float) -> None: ...

    def position(self) -> float: ...

    def halt(self) -> None: ...


class StageConfig(Model):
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
    Config: ClassVar[type[StageConfig]] = StageConfig
    backend: Motor

    readback = Component(Value, kind="hinted")
    user_offset = Component(Value, kind="omitted")  # always 0; %wa asks every positioner for one

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.readback.name, self.readback.units = self.name, self.config.units
        self.readback.source = lambda: self.backend.position()

    @property
    def position(self) -> float:
        return self.readback.get()

    @property
    def limits(self) -> tuple[float, float]:
        return self.config.min, self.config.max

    def check_value(self, position: float) -> None:
        self.require_within(position, *self.limits, self.config.units)

    def set(self, position: float) -> StatusBase:
        self.check_value(position)
        return self.perform(self._travel(float(position)))

    def _travel(self, position: float) -> Iterator[float]:
        if rate := self.config.ramp_per_s:
            start = self.position
            for place in np.linspace(start, position, math.ceil(abs(position - start) / rate / self.config.poll_s) + 1)[
                1:-1
            ]:
                self.backend.move_to(float(place))
                yield self.config.poll_s
        self.backend.move_to(position)
        yield from self.until(
            lambda: abs(self.position - position) <= self.config.tolerance,
            lambda: f"did not reach {position:g} {self.config.units}; it is at {self.position:g}",
        )
        yield self.config.settle_s

    def stop(self, *, success: bool = False) -> None:
        super().stop()
        self.backend.halt()


class Supply(Stage):
    """A source of current, which is off when it is safe."""

    def make_safe(self) -> None:
        self.backend.move_to(0.0)


class Switcher(Protocol):
    def select(self, position: str) -> None: ...


class SelectorConfig(Model):
    settle_s: NonNegativeFloat = 1.0


class Selector(Instrument):
    """A subclass names its `positions`; the first is the safe one."""

    Config: ClassVar[type[SelectorConfig]] = SelectorConfig
    backend: Switcher
    positions: tuple[str, ...]

    setpoint = Component(Value, value="", kind="hinted")

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.setpoint.put(self.positions[0])

    def set(self, position: str) -> StatusBase:
        if position not in self.positions:
            raise InputError(f"{self.name}: {unknown_name('position', position, self.positions)}")
        return self.perform(self._switch(position))

    def _switch(self, position: str) -> Iterator[float]:
        self.backend.select(position)
        self.setpoint.put(position)
        yield self.config.settle_s

    def make_safe(self) -> None:
        self.backend.select(self.positions[0])
        self.setpoint.put(self.positions[0])


class Apertures(Selector):
    """Two openings side by side in the spectrometer's beam."""

    positions = ("both", "a", "b", "closed")


class Timer(Instrument):
    """Waits on the lab's clock: `set` takes the time to wait for."""

    def set(self, time_s: float) -> StatusBase:
        return self.perform([max(time_s - self.clock.now(), 0.0)])
