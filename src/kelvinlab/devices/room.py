"""The room's thermometer."""

from typing import Any, Protocol

from ophyd import Component
from pydantic import PositiveFloat

from kelvinlab.devices.instrument import Instrument
from kelvinlab.devices.signals import Value
from kelvinlab.settings.model import Model


class Thermometer(Protocol):
    def temperature_K(self) -> float: ...


class RoomConfig(Model):
    min_K: PositiveFloat = 288.15
    max_K: PositiveFloat = 301.15


class Room(Instrument):
    Config = RoomConfig
    backend: Thermometer

    temperature = Component(Value, units="K", kind="hinted")

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.temperature.source = lambda: self.backend.temperature_K()
