"""What is watched all the time: a run is suspended while any of these is out of range."""

from typing import Any, Protocol

from ophyd import Component
from pydantic import NonNegativeFloat, PositiveFloat

from kelvinlab.devices.instrument import Instrument
from kelvinlab.devices.signals import TypedSignal
from kelvinlab.settings.model import Model


class Thermometer(Protocol):
    def temperature_K(self) -> float: ...


class Switch(Protocol):
    def is_closed(self) -> bool: ...


class AmbientConfig(Model):
    resume_after_s: NonNegativeFloat = 0.0


class Ambient(Instrument):
    config: AmbientConfig

    def hazard(self) -> str | None:
        """Why measuring must wait, if it must."""
        raise NotImplementedError


class RoomConfig(AmbientConfig):
    min_K: PositiveFloat = 288.15
    max_K: PositiveFloat = 301.15


class Room(Ambient):
    Config = RoomConfig
    config: RoomConfig
    backend: Thermometer

    temperature = Component(TypedSignal, units="K", kind="hinted")

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.temperature.source = lambda: self.backend.temperature_K()

    def hazard(self) -> str | None:
        kelvin, low, high = self.temperature.get(), self.config.min_K, self.config.max_K
        return (
            None
            if low <= kelvin <= high
            else f"the room is at {kelvin:.1f} K, outside {low:g} to {high:g} K"
        )


class Interlock(Ambient):
    Config = AmbientConfig
    config: AmbientConfig
    backend: Switch

    closed = Component(TypedSignal, value=True, kind="hinted")

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.closed.source = lambda: self.backend.is_closed()

    def hazard(self) -> str | None:
        return None if self.closed.get() else "the interlock is open"
