"""Any ophyd signal or device, such as an EPICS record, as a back end."""

import math
import time
from textwrap import shorten
from typing import Any

import numpy as np
from pydantic import Field, PositiveFloat

from kelvinlab.devices.drivers.driver import Driver, Place
from kelvinlab.devices.signals import a_reading
from kelvinlab.errors import DeviceError, InputError, unknown_name
from kelvinlab.settings.model import Model

_INVALID = 3  # EPICS's gravest severity
_WRITTEN_S = 2.0


def _same(held: Any, wanted: Any) -> bool:
    """A record may hold a number in single precision, or as a whole one."""
    if isinstance(held, str) or isinstance(wanted, str):
        return held == wanted
    if isinstance(held, int | np.integer):
        return abs(held - wanted) < 1
    return math.isclose(held, wanted, rel_tol=1e-6, abs_tol=1e-9)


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
            raise InputError(
                f"options.positions: {unknown_name('position', name, place.positions)}"
            )
        self._kind, self._arguments = kind, {"name": place.role} | arguments
        self._device: Any = None
        self._move: Any = None

    def lacks(self, method: str) -> str | None:
        moves = method in ("move_to", "set_point", "select")
        return (
            "cannot be set" if moves and not hasattr(self._kind, "set") else super().lacks(method)
        )

    def open(self) -> None:
        self._device = self._kind(**self._arguments)
        try:
            self._device.wait_for_connection(timeout=self.options.timeout_s)
        except TimeoutError as error:
            raise DeviceError(
                shorten(f"it did not connect in {self.options.timeout_s:g} s: {error}", 200)
            ) from None

    def identity(self) -> str:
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
        if (
            getattr(getattr(self._device, "user_readback", self._device), "alarm_severity", None)
            == _INVALID
        ):
            raise DeviceError("its value is marked invalid")
        return readings[field]["value"]

    def position(self) -> Any:
        return np.asarray(self._value(), dtype=float)[()] * self.options.scale + self.options.offset

    temperature_K = position

    def is_closed(self) -> bool:
        return bool(a_reading(self.position()))

    def _send(self, value: Any) -> None:
        """A signal's `set` would wait for a readback that equals it, which a temperature never does."""
        if hasattr(self._device, "component_names") or not hasattr(self._device, "put"):
            self._move = self._device.set(value)
            return
        self._device.put(value)
        # An IOC that rejects a write says nothing to the writer, so the record is read back.
        deadline = time.monotonic() + min(self.options.timeout_s, _WRITTEN_S)
        while (held := self._held(as_string=isinstance(value, str))) is not None and not _same(
            held, value
        ):
            if time.monotonic() > deadline:
                raise DeviceError(f"it did not take {value}, and holds {held}")
            time.sleep(0.02)

    def _held(self, as_string: bool = False) -> Any:
        """What it has been set to, if it tells."""
        if hasattr(self._device, "get_setpoint"):
            return self._device.get_setpoint(
                use_monitor=False, as_string=as_string, timeout=self.options.timeout_s
            )
        for name in ("setpoint", "user_setpoint"):
            if hasattr(signal := getattr(self._device, name, None), "get"):
                return signal.get()  # type: ignore[union-attr]
        return None

    def read_set_point(self) -> float | None:
        held = self._held()
        return None if held is None else held * self.options.scale + self.options.offset

    def read_moving(self) -> bool:
        return bool(getattr(self._device, "moving", False))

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
