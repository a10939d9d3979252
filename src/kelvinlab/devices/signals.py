"""Signals with units and one fixed type."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from ophyd import Signal

from kelvinlab.analysis.arrays import Array
from kelvinlab.errors import DeviceError
from kelvinlab.settings.values import shown

_JSON_TYPES = {"b": "boolean", "i": "integer", "f": "number", "U": "string"}


def data_key(example: object, source: str, units: str) -> dict[str, Any]:
    """The event-model description of values like `example`."""
    value = np.asarray(example)
    key = {"source": source, "shape": list(value.shape), "units": units}
    key["dtype"] = "array" if value.ndim else _JSON_TYPES[value.dtype.kind]
    if value.dtype.kind != "U":
        key["dtype_numpy"] = value.dtype.str
    return key


def named(device: str, message: str) -> str:
    """The message with the device's name before it, once."""
    return f"{device}: {message.removeprefix(f'{device}: ')}"


def a_reading(value: Any) -> Any:
    """A reading that is missing or not finite is a fault, and never false or true."""
    try:
        if value is not None and math.isfinite(value):
            return value
    except TypeError:
        pass
    raise DeviceError(f"it read {shown(value)}, which is no reading")


def _size_in_words(shape: tuple[int, ...]) -> str:
    if shape in ((), (1,)):
        return "one number"
    return " by ".join(map(str, shape)) + " numbers"


def _real_numbers(value: object) -> Array | None:
    """A copy, since a driver may fill the same buffer again."""
    try:
        numbers = np.array(value)
    except ValueError:  # rows of different lengths
        return None
    return numbers if numbers.dtype.kind in "biuf" else None


def readings_in(value: object, shape: tuple[int, ...], method: str) -> Array:
    """What a back end's `method` has returned, which must be finite numbers of this shape."""
    wanted = f"{method}() must return {_size_in_words(shape)}"
    numbers = _real_numbers(value)
    if numbers is None:
        raise DeviceError(f"it read {shown(value)}, which is no reading; {wanted}")
    if numbers.squeeze().shape != tuple(length for length in shape if length != 1):
        raise DeviceError(f"it read {_size_in_words(numbers.shape)}, but {wanted}")
    if numbers.dtype.kind == "f" and not np.isfinite(numbers).all():
        seen = numbers if numbers.size < 10 else "numbers that are not all finite"
        raise DeviceError(f"it read {seen}, which is no reading")
    return numbers.reshape(shape)


class TypedSignal(Signal):
    """Holds a value, or fetches it from `source` whenever it is read.

    ophyd's own signal describes a float as "float64", which event-model rejects. It also lets a
    float turn into an integer, which breaks the catalog's table. This one keeps the type of its
    first value.
    """

    def __init__(self, *, units: str = "", value: Any = 0.0, **options: Any) -> None:
        super().__init__(value=value, **options)
        self.units = units
        self.source: Callable[[], Any] | None = None
        self.retype(value)

    def retype(self, value: Any) -> None:
        """Hold this value, and keep its type from now on."""
        self._type = np.asarray if isinstance(value, np.ndarray) else type(value)
        self._readback = value

    def put(self, value: Any, **options: Any) -> None:
        super().put(self._type(value), **options)

    def get(self, **options: Any) -> Any:
        if self.source is None:
            return self._readback
        try:
            return self._type(a_reading(self.source()))
        except DeviceError as error:
            raise type(error)(named(self.root.name, str(error))) from None

    def read(self) -> dict[str, dict[str, Any]]:
        value = self.get()
        timestamp = time.time() if self.source else self.timestamp
        return {self.name: {"value": value, "timestamp": timestamp}}

    def describe(self) -> dict[str, dict[str, Any]]:
        return {self.name: data_key(self._readback, f"kelvinlab:{self.name}", self.units)}


class SetPoint(TypedSignal):
    """What a device is set to. That need not be a finite number, since nothing may tell it."""

    def get(self, **options: Any) -> Any:
        return self.source() if self.source else self._readback
