"""Any signal or device of ophyd or ophyd-async, such as an EPICS record, as a back end."""

import math
import time
from textwrap import shorten
from typing import Any

import numpy as np
from ophyd.status import StatusBase
from pydantic import Field, PositiveFloat

from kelvinlab.analysis.arrays import Array
from kelvinlab.devices.drivers.blocking import Blocking, own_loop
from kelvinlab.devices.drivers.driver import Driver, Place
from kelvinlab.devices.drivers.recipe import Recipe, is_asynchronous
from kelvinlab.devices.drivers.users_own import locating
from kelvinlab.devices.signals import a_reading
from kelvinlab.errors import DeviceError, InputError, unknown_name
from kelvinlab.settings.model import Model

_INVALID = 3  # EPICS's gravest severity
_WRITTEN_S = 2.0
_READ_BACK_EVERY_S = 0.02
_MOVES = ("move_to", "set_point", "select")


def _same(held: Any, wanted: Any) -> bool:
    """A record may hold a number in single precision, or as a whole one."""
    if isinstance(held, str) or isinstance(wanted, str):
        return held == wanted
    if isinstance(held, int | np.integer):
        return abs(held - wanted) < 1
    return math.isclose(held, wanted, rel_tol=1e-6, abs_tol=1e-9)


def await_connection(device: Any, timeout_s: float) -> None:
    """For a device of ophyd, or a `Blocking` one of ophyd-async."""
    try:
        device.wait_for_connection(timeout=timeout_s)
    except Exception as error:
        # ophyd-async has an error of its own, whose text names the signals over several lines.
        if not isinstance(error, TimeoutError) and type(error).__name__ != "NotConnectedError":
            raise
        cause = shorten(f"it did not connect in {timeout_s:g} s: {error}", 200)
        raise DeviceError(cause) from None


def source_of(device: Any) -> str:
    """Where its first reading comes from, such as an EPICS record."""
    sources = (key["source"] for key in device.describe().values())
    return next(sources, "nothing")


class Adaptation(Model):
    """`field` is the key to take from what it reads.

    The role's value is the device's own × `scale` + `offset`.
    """

    field: str | None = None
    scale: float = 1.0
    offset: float = 0.0
    positions: dict[str, int | float | str] = Field(default_factory=dict)
    timeout_s: PositiveFloat = 10.0


class OphydAdapter(Driver):
    """Options that are not an `Adaptation`'s go to the class."""

    Options = Adaptation
    options: Adaptation

    def __init__(self, options: Adaptation, place: Place, recipe: Recipe) -> None:
        super().__init__(options, place)
        for name in options.positions:
            if name not in place.positions:
                unknown = unknown_name("position", name, place.positions)
                raise InputError(f"options.positions: {unknown}")
        self._recipe = recipe
        self._device: Any = None
        self._move: StatusBase | None = None
        self._scan: StatusBase | None = None

    def mistakes(self) -> list[str]:
        return self._recipe.mistakes()

    def lacks(self, method: str) -> str | None:
        if method in _MOVES and not hasattr(self._recipe.target, "set"):
            return "cannot be set"
        return super().lacks(method)

    def open(self) -> None:
        with locating():
            self._device = self._recipe.make()
        if is_asynchronous(self._recipe.kind):
            self._device = Blocking(self._device, own_loop(), self.options.timeout_s)
        await_connection(self._device, self.options.timeout_s)

    def identity(self) -> str:
        return f"{self._recipe.kind.__name__} on {source_of(self._device)}"

    def close(self) -> None:
        """An object that was made elsewhere may be wanted again."""
        if self._device is not None and self._recipe.is_class:
            self._device.destroy()

    # Reading

    def _require_sound(self) -> None:
        move = self._move
        if move is not None and move.done and not move.success:
            self._move = None
            raise DeviceError(f"its move failed: {move.exception()}")
        if not self._device.connected:
            raise DeviceError("it is disconnected")

    def _value(self) -> Any:
        self._require_sound()
        readings = self._device.read()
        field = self.options.field or next(iter(self._device.hints.get("fields") or readings))
        if field not in readings:
            raise DeviceError(unknown_name("field", field, readings))
        record = getattr(self._device, "user_readback", self._device)
        if getattr(record, "alarm_severity", None) == _INVALID:
            raise DeviceError("its value is marked invalid")
        return readings[field]["value"]

    def position(self) -> Any:
        """A number, or an array if that is what the device reads."""
        value = np.asarray(self._value(), dtype=float)[()]
        return value * self.options.scale + self.options.offset

    temperature_K = position

    def is_closed(self) -> bool:
        return bool(a_reading(self.position()))

    def _held(self, as_string: bool = False) -> Any:
        """What it has been set to, if it tells."""
        if hasattr(self._device, "get_setpoint"):
            return self._device.get_setpoint(
                use_monitor=False, as_string=as_string, timeout=self.options.timeout_s
            )
        for name in ("setpoint", "user_setpoint"):
            signal: Any = getattr(self._device, name, None)
            if hasattr(signal, "get"):
                return signal.get()
        return None

    def read_set_point(self) -> float | None:
        held = self._held()
        return None if held is None else held * self.options.scale + self.options.offset

    def read_moving(self) -> bool:
        return bool(getattr(self._device, "moving", False))

    # Moving

    def _send(self, value: float | str) -> None:
        """A signal's `set` would wait for a read-back that equals it, as no temperature does."""
        is_a_signal = hasattr(self._device, "put") and not hasattr(self._device, "component_names")
        if is_a_signal:
            self._device.put(value)
            self._require_taken(value)
        else:
            self._move = self._device.set(value)

    def _require_taken(self, value: float | str) -> None:
        """An IOC that rejects a write says nothing to the writer, so the record is read back."""
        deadline = time.monotonic() + min(self.options.timeout_s, _WRITTEN_S)
        while True:
            held = self._held(as_string=isinstance(value, str))
            if held is None or _same(held, value):
                return
            if time.monotonic() > deadline:
                raise DeviceError(f"it did not take {value}, and holds {held}")
            time.sleep(_READ_BACK_EVERY_S)

    def move_to(self, position: float) -> None:
        self._send((position - self.options.offset) / self.options.scale)

    set_point = move_to

    def halt(self) -> None:
        move = self._move
        self._move = None
        if move is not None and not move.done:
            self._device.stop(success=True)

    def select(self, position: str) -> None:
        self._send(self.options.positions.get(position, position))
        if self._move is not None:
            self._move.wait(self.options.timeout_s)

    # Detecting

    def start_scan(self) -> None:
        self._scan = self._device.trigger() if hasattr(self._device, "trigger") else None

    def interferogram(self) -> Array:
        if self._scan is not None:
            self._scan.wait(self.options.timeout_s)
        return self.position()

    def measure(self) -> float | Array:
        self.start_scan()
        return self.interferogram()

    def frame(self) -> Array:
        return np.reshape(self.measure(), (self.place.config.rows, self.place.config.columns))

    def housing_K(self) -> None:
        """It does not tell."""
