"""Signals with units and one fixed type."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from ophyd import Signal

from kelvinlab.errors import DeviceError

_JSON_TYPES = {"b": "boolean", "i": "integer", "f": "number", "U": "string"}


def data_key(example: Any, source: str, units: str) -> dict[str, Any]:
    """The event-model description of values like `example`."""
    value = np.asarray(example)
    key = {"source": source, "shape": list(value.shape), "units": units}
    key["dtype"] = "array" if value.ndim else _JSON_TYPES[value.dtype.kind]
    return key if value.dtype.kind == "U" else key | {"dtype_numpy": value.dtype.str}


def named(device: str, message: str) -> str:
    return f"{device}: {message.removeprefix(f'{device}: ')}"


def a_reading(value: Any) -> Any:
    """A reading that is missing or not finite is a fault, and never false or true."""
    try:
        if value is not None and math.isfinite(value):
            return value
    except TypeError:
        pass
    raise DeviceError(f"it read {value!r}, which is no reading")


class TypedSignal(Signal):
    """Holds a value, or fetches it from `source` whenever it is read.

    ophyd's own signal describes a float as "float64", which event-model rejects, and lets a float turn into
    an integer, which breaks the catalog's table. This one keeps the type of its first value.
    """

    def __init__(self, *, units: str = "", value: Any = 0.0, **options: Any) -> None:
        super().__init__(value=value, **options)
        self.units = units
        self.source: Callable[[], Any] | None = None
        self.retype(value)

    def retype(self, value: Any) -> None:
        self._type = np.asarray if isinstance(value, np.ndarray) else type(value)
        self._readback = value

    def put(self, value: Any, **options: Any) -> None:
        super().put(self._type(value), **options)

    def get(self, **options: Any) -> Any:
        try:
            return self._type(a_reading(self.source())) if self.source else self._readback
        except DeviceError as error:
            raise type(error)(named(self.root.name, str(error))) from None

    def read(self) -> dict[str, dict[str, Any]]:
        return {
            self.name: {
                "value": self.get(),
                "timestamp": time.time() if self.source else self.timestamp,
            }
        }

    def describe(self) -> dict[str, dict[str, Any]]:
        return {self.name: data_key(self._readback, f"kelvinlab:{self.name}", self.units)}


class SetPoint(TypedSignal):
    """What a controller holds, which is NaN if nothing tells."""

    def get(self, **options: Any) -> Any:
        return self.source() if self.source else self._readback
