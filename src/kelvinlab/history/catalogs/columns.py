"""One data key of a stream: the type and shape that hold all of its values unchanged."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

_JSON_TYPES = {"b": "boolean", "i": "integer", "u": "integer", "f": "number"}
_PLAIN_TYPES = (float, int, bool, str)


def _as_an_array(value: Any) -> NDArray[Any]:
    """What is no array of numbers or of text, such as a dict, is held as its text."""
    with suppress(ValueError):
        array = np.asarray(value)
        if array.dtype.kind in "biufcU":
            return array
    return np.asarray(str(value))


def _dtype_of(kind: type, values: list[Any]) -> np.dtype[Any]:
    """For Python's own values. A whole number that no 64 bits hold is held as its text."""
    if kind is int:
        for whole in map(np.iinfo, (np.int64, np.uint64)):
            if whole.min <= min(values) and max(values) <= whole.max:
                return whole.dtype
    if kind in (int, str):
        return np.asarray(max(map(str, values), key=len)).dtype
    return np.dtype(kind)


class StreamColumn:
    """It is told every value, and then settles. It keeps only scalars, since arrays are large."""

    def __init__(self, key: Mapping[str, Any]) -> None:
        self._key = key
        self.scalars: list[Any] = []
        self._plain_types: set[type] = set()
        self._dtypes: set[np.dtype[Any]] = set()
        self._shapes: set[tuple[int, ...]] = set()
        self._lacks_any = False

    def note(self, value: Any) -> None:
        """The next event's value, or None if it has none."""
        if value is None:
            self._lacks_any = True
        elif type(value) in _PLAIN_TYPES:
            self._plain_types.add(type(value))
            self._shapes.add(())
        else:
            array = _as_an_array(value)
            self._dtypes.add(array.dtype)
            self._shapes.add(array.shape)
            value = array.item() if array.ndim == 0 else None
        self.scalars.append(value)

    @property
    def is_padded(self) -> bool:
        """Whether some of its values are missing, or smaller than the largest."""
        return self._lacks_any or len(self._shapes) != 1

    def _own_dtypes(self) -> set[np.dtype[Any]]:
        dtypes = set(self._dtypes)
        for kind in self._plain_types:
            values: list[Any] = [value for value in self.scalars if type(value) is kind]
            dtypes.add(_dtype_of(kind, values))
        return dtypes

    def settle(self) -> None:
        """Once the last value has been noted."""
        dtypes = self._own_dtypes()
        if not dtypes or (self.is_padded and all(dtype.kind != "U" for dtype in dtypes)):
            dtypes.add(np.dtype(np.float64))  # for NaN
        self.dtype: np.dtype[Any] = np.result_type(*dtypes)
        axes = max(map(len, self._shapes), default=0)
        shapes = [(1,) * (axes - len(shape)) + shape for shape in self._shapes]
        self.shape = tuple(map(max, zip(*shapes, strict=True)))
        if self.dtype.kind == "c" and not self.shape:  # a table cannot hold a complex number
            self.shape = (1,)

    def as_an_array(self, value: Any) -> NDArray[Any]:
        """One value, in the column's type and shape. What it lacks is NaN, or no text."""
        if not self.is_padded:
            return np.asarray(_as_an_array(value), self.dtype).reshape(self.shape)
        whole = np.full(self.shape, "" if self.dtype.kind == "U" else np.nan, self.dtype)
        if value is not None:
            part = np.array(_as_an_array(value), ndmin=len(self.shape))
            whole[tuple(map(slice, part.shape))] = part
        return whole

    def all_scalars(self) -> NDArray[Any]:
        """For a column that has no shape."""
        if self.dtype.kind == "U":
            return np.array(["" if one is None else str(one) for one in self.scalars], object)
        return np.array([np.nan if one is None else one for one in self.scalars], self.dtype)

    def data_key(self) -> dict[str, Any]:
        """The descriptor's own, made to match the data."""
        kind = "array" if self.shape else _JSON_TYPES.get(self.dtype.kind, "string")
        matching = {"dtype": kind, "shape": list(self.shape), "dtype_numpy": self.dtype.str}
        return {**self._key, **matching}
