"""What is watched all the time: a run is suspended while any of these is out of range."""

from typing import Protocol

from ophyd import Component
from pydantic import NonNegativeFloat, PositiveFloat

from kelvinlab.devices.clock import Clock
from kelvinlab.devices.instrument import Instrument
from kelvinlab.devices.signals import TypedSignal
from kelvinlab.settings.model import Model


class Thermometer(Protocol):
    """What the driver of a room's thermometer does."""

    def temperature_K(self) -> float: ...


class Switch(Protocol):
    """What an interlock's driver does."""

    def is_closed(self) -> bool: ...


class AmbientConfig(Model):
    """A suspended run goes on once all has been well for `resume_after_s`."""

    resume_after_s: NonNegativeFloat = 0.0


class Ambient(Instrument):
    """It is also read at both ends of every run."""

    config: AmbientConfig

    def hazard(self) -> str | None:
        """Why measuring must wait, if it must."""
        raise NotImplementedError


class RoomConfig(AmbientConfig):
    """The range in which measuring may go on."""

    min_K: PositiveFloat = 288.15
    max_K: PositiveFloat = 301.15


class Room(Ambient):
    """The temperature of the laboratory."""

    Config = RoomConfig
    config: RoomConfig
    backend: Thermometer

    temperature = Component(TypedSignal, units="K", kind="hinted")

    def __init__(self, config: RoomConfig, clock: Clock, *, name: str) -> None:
        super().__init__(config, clock, name=name)
        self.temperature.source = lambda: self.backend.temperature_K()

    def hazard(self) -> str | None:
        kelvin = self.temperature.get()
        low_K = self.config.min_K
        high_K = self.config.max_K
        if low_K <= kelvin <= high_K:
            return None
        return f"the {self.name} is at {kelvin:.1f} K, outside {low_K:g} to {high_K:g} K"


class Interlock(Ambient):
    """A switch that must be closed for measuring to go on, such as a door's."""

    Config = AmbientConfig
    config: AmbientConfig
    backend: Switch

    closed = Component(TypedSignal, value=True, kind="hinted")

    def __init__(self, config: AmbientConfig, clock: Clock, *, name: str) -> None:
        super().__init__(config, clock, name=name)
        self.closed.source = lambda: self.backend.is_closed()

    def hazard(self) -> str | None:
        return None if self.closed.get() else f"the {self.name} is open"
