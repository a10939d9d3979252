"""A camera of any kind: a detector that gives one frame a reading."""

from collections.abc import Iterator
from typing import Annotated, ClassVar, Protocol

import numpy as np
from ophyd import Component
from ophyd.status import StatusBase
from pydantic import Field, NonNegativeFloat

from kelvinlab.analysis.arrays import Array
from kelvinlab.devices.clock import Clock
from kelvinlab.devices.instrument import Instrument
from kelvinlab.devices.signals import TypedSignal, a_reading, readings_in
from kelvinlab.settings.model import Model

_Pixels = Annotated[int, Field(ge=8, le=8192)]


class Imager(Protocol):
    """What a camera's driver does."""

    def frame(self) -> Array:
        """A new frame, by row and column."""

    def housing_K(self) -> float | None:
        """During the last frame; None if the camera does not tell."""


class FrameCameraConfig(Model):
    """The size of a frame, and how long one takes."""

    rows: _Pixels
    columns: _Pixels
    frame_time_s: NonNegativeFloat = 0.04


class FrameCamera(Instrument):
    """Each trigger takes a frame. A housing at 0 K means that the camera does not tell it."""

    Config: ClassVar[type[FrameCameraConfig]] = FrameCameraConfig
    config: FrameCameraConfig
    backend: Imager

    frame = Component(TypedSignal, units="gray", value=np.zeros(0))
    housing = Component(TypedSignal, units="K", kind="hinted")
    frame_time = Component(TypedSignal, units="s", kind="config")

    def __init__(self, config: FrameCameraConfig, clock: Clock, *, name: str) -> None:
        super().__init__(config, clock, name=name)
        self.frame.put(np.zeros((self.config.rows, self.config.columns), np.uint16))
        self.frame_time.put(self.config.frame_time_s)

    def trigger(self) -> StatusBase:
        return self.perform(self._expose())

    def _expose(self) -> Iterator[float]:
        yield self.config.frame_time_s
        shape = (self.config.rows, self.config.columns)
        self.frame.put(readings_in(self.backend.frame(), shape, "frame"))
        housing_K = self._if_offered("housing_K")
        self.housing.put(0.0 if housing_K is None else a_reading(housing_K))
