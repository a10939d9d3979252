"""A digitizer that the discharge triggers."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, Literal, Protocol

import numpy as np
from ophyd.status import StatusBase
from pydantic import Field, PositiveFloat

from kelvinlab.analysis.arrays import Array
from kelvinlab.devices.instrument import Instrument
from kelvinlab.devices.signals import TypedSignal
from kelvinlab.errors import DeviceError
from kelvinlab.settings.model import Model
from kelvinlab.settings.pulse import Electrical

Channel = Literal[
    "current_A", "voltage_V", "pyrometer_V", "pyrometer_high_V", "i0", "i1", "i2", "i3"
]


class Recorder(Protocol):
    def arm(self) -> None: ...

    def is_armed(self) -> bool: ...

    def traces(self) -> Mapping[str, Array] | None:
        """Each channel in its own unit, once it has been triggered."""


class DigitizerConfig(Model):
    """`full_scale` names the channels. `monitors` holds the errors of the current's and the voltage's scales."""

    full_scale: dict[Channel, PositiveFloat]
    rate_Hz: Annotated[float, Field(ge=1.0, le=1e12)]
    samples: Annotated[int, Field(ge=32, le=10**7)]
    pretrigger_samples: Annotated[int, Field(ge=4)]
    monitors: Electrical = Electrical()
    timeout_s: PositiveFloat = 10.0
    poll_s: PositiveFloat = 0.05


class Digitizer(Instrument):
    """`set("armed")` arms it, and `trigger` fetches what it has caught."""

    Config = DigitizerConfig
    backend: Recorder

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        time_s = (
            np.arange(self.config.samples) - self.config.pretrigger_samples
        ) / self.config.rate_Hz
        self._traces = {
            name: TypedSignal(
                name=name, units="A" if name == "current_A" else "V", value=0 * time_s
            )
            for name in self.config.full_scale
        }
        self._traces["shot_time_s"] = TypedSignal(name="shot_time_s", units="s", value=time_s)

    def read(self) -> dict[str, Any]:
        return {name: trace.read()[name] for name, trace in self._traces.items()}

    def describe(self) -> dict[str, Any]:
        return {name: trace.describe()[name] for name, trace in self._traces.items()}

    def objection(self) -> str | None:
        return None if self.backend.is_armed() else "the digitizer is not armed"

    def set(self, state: str) -> StatusBase:
        return self.perform(self._arm())

    def way_back(self, value: Any) -> Sequence[Any]:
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
