"""A digitizer that the discharge triggers."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, Literal, Protocol

import numpy as np
from ophyd.status import StatusBase
from pydantic import Field, PositiveFloat

from kelvinlab.analysis.arrays import Array
from kelvinlab.devices.clock import Clock
from kelvinlab.devices.instrument import Instrument
from kelvinlab.devices.signals import TypedSignal
from kelvinlab.errors import DeviceError
from kelvinlab.settings.model import Model
from kelvinlab.settings.pulse import MonitorErrors

Channel = Literal[
    "current_A", "voltage_V", "pyrometer_V", "pyrometer_high_V", "i0", "i1", "i2", "i3"
]


class TransientRecorder(Protocol):
    """The back end of a `Digitizer`."""

    def arm(self) -> None: ...

    def is_armed(self) -> bool: ...

    def traces(self) -> Mapping[str, Array] | None:
        """Each channel in its own unit, once it has been triggered."""


class DigitizerConfig(Model):
    """`full_scale` names the channels. `monitors` has the errors of the electrical two."""

    full_scale: dict[Channel, PositiveFloat]
    rate_Hz: Annotated[float, Field(ge=1.0, le=1e12)]
    samples: Annotated[int, Field(ge=32, le=10**7)]
    pretrigger_samples: Annotated[int, Field(ge=4)]
    monitors: MonitorErrors = MonitorErrors()
    timeout_s: PositiveFloat = 10.0
    poll_s: PositiveFloat = 0.05

    def time_s(self) -> Array:
        """Of each sample, from the trigger."""
        return (np.arange(self.samples) - self.pretrigger_samples) / self.rate_Hz


class Digitizer(Instrument):
    """`set("armed")` arms it, and `trigger` fetches what it has caught."""

    Config = DigitizerConfig
    config: DigitizerConfig
    backend: TransientRecorder

    def __init__(self, config: DigitizerConfig, clock: Clock, *, name: str) -> None:
        super().__init__(config, clock, name=name)
        time_s = config.time_s()
        self._traces: dict[str, TypedSignal] = {}
        for channel in config.full_scale:
            units = "A" if channel == "current_A" else "V"
            blank = np.zeros(config.samples)
            self._traces[channel] = TypedSignal(name=channel, units=units, value=blank)
        self._traces["shot_time_s"] = TypedSignal(name="shot_time_s", units="s", value=time_s)

    def read(self) -> dict[str, Any]:
        return {name: trace.read()[name] for name, trace in self._traces.items()}

    def describe(self) -> dict[str, Any]:
        return {name: trace.describe()[name] for name, trace in self._traces.items()}

    def objection(self) -> str | None:
        """Why the bank must not be fired now, if there is a reason."""
        return None if self.backend.is_armed() else "the digitizer is not armed"

    def set(self, state: str) -> StatusBase:
        return self.perform(self._arm())

    def way_back(self, value: str) -> Sequence[str]:
        return []

    def _arm(self) -> Iterator[float]:
        self.backend.arm()
        yield from self.until(self.backend.is_armed, lambda: "did not arm")

    def trigger(self) -> StatusBase:
        return self.perform(self._fetch())

    def _fetch(self) -> Iterator[float]:
        yield from self.until(lambda: not self.backend.is_armed(), lambda: "was not triggered")
        caught = self.backend.traces() or {}
        for name in self.config.full_scale:
            if np.shape(caught.get(name, ())) != (self.config.samples,):
                raise DeviceError(f"expected {self.config.samples} samples of {name}")
            self._traces[name].put(np.asarray(caught[name], dtype=float))
