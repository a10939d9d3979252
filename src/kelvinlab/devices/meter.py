"""A detector that gives one number a reading."""

import math
from collections.abc import Iterator
from typing import Any, Protocol

from ophyd import Component
from ophyd.status import StatusBase
from pydantic import NonNegativeFloat

from kelvinlab.devices.instrument import Instrument
from kelvinlab.devices.signals import Value
from kelvinlab.errors import DeviceError
from kelvinlab.settings.model import Model


class Readout(Protocol):
    def measure(self) -> float: ...


class MeterConfig(Model):
    units: str
    integration_s: NonNegativeFloat = 1.0


class Meter(Instrument):
    Config = MeterConfig
    backend: Readout

    reading = Component(Value, kind="hinted")
    integration = Component(Value, units="s", kind="config")

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.reading.name, self.reading.units = self.name, self.config.units
        self.integration.put(self.config.integration_s)

    def trigger(self) -> StatusBase:
        return self.perform(self._measure())

    def _measure(self) -> Iterator[float]:
        yield self.config.integration_s
        if not math.isfinite(value := self.backend.measure()):
            raise DeviceError(f"it read {value}")
        self.reading.put(value)
