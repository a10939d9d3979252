"""A camera of any kind: a detector that gives one frame a reading."""

from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Protocol

import numpy as np
from ophyd import Component
from ophyd.status import StatusBase
from pydantic import Field, NonNegativeFloat

from kelvinlab.analysis.arrays import Array
from kelvinlab.devices.instrument import Instrument
from kelvinlab.devices.signals import TypedSignal
from kelvinlab.errors import DeviceError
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

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.frame.put(np.zeros((self.config.rows, self.config.columns), np.uint16))
        self.frame_time.put(self.config.frame_time_s)

    def trigger(self) -> StatusBase:
        return self.perform(self._expose())

    def _expose(self) -> Iterator[float]:
        yield self.config.frame_time_s
        frame = np.asarray(self.backend.frame())
        rows = self.config.rows
        columns = self.config.columns
        is_finite = frame.dtype.kind != "f" or np.isfinite(frame).all()
        if frame.shape != (rows, columns) or not is_finite:
            raise DeviceError(
                f"expected {rows} rows of {columns} finite pixels, but got {frame.shape}"
            )
        self.frame.put(frame)
        self.housing.put(self._if_offered("housing_K") or 0.0)
