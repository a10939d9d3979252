"""Any ophyd signal or device, such as an EPICS record, as a back end."""

from textwrap import shorten
from typing import Any

import numpy as np
from pydantic import Field, PositiveFloat

from kelvinlab.devices.drivers.driver import Driver, Place
from kelvinlab.errors import DeviceError, InputError, unknown_name
from kelvinlab.settings.model import Model

_INVALID = 3  # EPICS's gravest severity


class Adaptation(Model):
    """`field` is the key to take from what it reads. The role's value is its own × `scale` + `offset`."""

    field: str | None = None
    scale: float = 1.0
    offset: float = 0.0
    positions: dict[str, int | float | str] = Field(default_factory=dict)
    timeout_s: PositiveFloat = 10.0


class OphydObject(Driver):
    """Options that are not an `Adaptation`'s go to the class."""

    Options = Adaptation

    def __init__(self, options: Any, place: Place, kind: type, arguments: dict[str, Any]) -> None:
        super().__init__(options, place)
        for name in (name for name in options.positions if name not in place.positions):
            raise InputError(f"options.positions: {unknown_name('position', name, place.positions)}")
        self._kind, self._arguments = kind, {"name": place.role} | arguments
        self._device: Any = None
        self._move: Any = None

    def lacks(self, method: str) -> str | None:
        moves = method in ("move_to", "set_point", "select")
        return "cannot be set" if moves and not hasattr(self._kind, "set") else super().lacks(method)

    def identity(self) -> str:
        self._device = self._kind(**self._arguments)
        try:
            self._device.wait_for_connection(timeout=self.options.timeout_s)
        except TimeoutError as error:
            raise DeviceError(shorten(f"it did not connect in {self.options.timeout_s:g} s: {error}", 200)) from None
        sources = (key["source"] for key in self._device.describe().values())
        return f"{self._kind.__name__} on {next(sources, 'nothing')}"

    def close(self) -> None:
        if self._device is not None:
            self._device.destroy()

    def _value(self) -> Any:
        if self._move is not None and self._move.done and not self._move.success:
            failed, self._move = self._move, None
            raise DeviceError(f"its move failed: {failed.exception()}")
        if not self._device.connected:
            raise DeviceError("it is disconnected")
        readings = self._device.read()
        field = self.options.field or next(iter(self._device.hints.get("fields") or readings))
        if field not in readings:
            raise DeviceError(unknown_name("field", field, readings))
        if getattr(getattr(self._device, "user_readback", self._device), "alarm_severity", None) == _INVALID:
            raise DeviceError("its value is marked invalid")
        return readings[field]["value"]

    def position(self) -> Any:
        return np.asarray(self._value(), dtype=float)[()] * self.options.scale + self.options.offset

    temperature_K = position

    def is_closed(self) -> bool:
        return bool(self.position())

    def _send(self, value: Any) -> None:
        """A signal's `set` would wait for a readback that equals it, which a temperature never does."""
        if hasattr(self._device, "component_names") or not hasattr(self._device, "put"):
            self._move = self._device.set(value)
        else:
            self._device.put(value)

    def move_to(self, position: float) -> None:
        self._send((position - self.options.offset) / self.options.scale)

    set_point = move_to

    def halt(self) -> None:
        move, self._move = self._move, None
        if move is not None and not move.done:
            self._device.stop(success=True)

    def select(self, position: str) -> None:
        self._send(self.options.positions.get(position, position))
        if self._move is not None:
            self._move.wait(self.options.timeout_s)

    def start_scan(self) -> None:
        self._scan = self._device.trigger() if hasattr(self._device, "trigger") else None

    def interferogram(self) -> Any:
        if self._scan is not None:
            self._scan.wait(self.options.timeout_s)
        return self.position()

    def measure(self) -> Any:
        self.start_scan()
        return self.interferogram()

    def frame(self) -> Any:
        return np.reshape(self.measure(), (self.place.config.rows, self.place.config.columns))

    def housing_K(self) -> None:
        """It does not tell."""
