"""A detector that gives one number a reading, or a few."""

from collections.abc import Iterator
from typing import Any, ClassVar, Protocol

import numpy as np
from ophyd import Component
from ophyd.status import StatusBase
from pydantic import NonNegativeFloat

from kelvinlab.analysis.arrays import Array
from kelvinlab.devices.instrument import Instrument
from kelvinlab.devices.signals import TypedSignal
from kelvinlab.errors import DeviceError
from kelvinlab.settings.model import Model


class Readout(Protocol):
    def measure(self) -> float | Array: ...


class MeterConfig(Model):
    units: str
    integration_s: NonNegativeFloat = 1.0


class Meter(Instrument):
    Config: ClassVar[type[MeterConfig]] = MeterConfig
    config: MeterConfig
    backend: Readout
    channels = 1

    reading = Component(TypedSignal, kind="hinted")
    integration = Component(TypedSignal, units="s", kind="config")

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.reading.name, self.reading.units = self.name, self.config.units
        if self.channels > 1:
            self.reading.retype(np.zeros(self.channels))
        self.integration.put(self.config.integration_s)

    def trigger(self) -> StatusBase:
        return self.perform(self._measure())

    def _measure(self) -> Iterator[float]:
        yield self.config.integration_s
        if (
            np.size(value := self.backend.measure()) != self.channels
            or not np.isfinite(value).all()
        ):
            raise DeviceError(f"it read {value}")
        self.reading.put(value)
