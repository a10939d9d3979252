"""Stated values against their ranges: the impossible is refused, and the implausible doubted.

A stored run must open whatever it states, so settings are parsed first and tested apart.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from pydantic import AfterValidator, BaseModel, ValidationInfo

from kelvinlab.errors import InputError
from kelvinlab.settings.bounds import FREE, Bounds, Ranges, bounds_of
from kelvinlab.settings.quantity import Quantity

Stated = BaseModel | Mapping[str, object]


class _StatedNumber(NamedTuple):
    place: str
    bounds: Bounds
    value: float
    u: float | None = None


class Doubt(NamedTuple):
    """`place` is the key as `reanalyze --set` takes it. `touches` has patterns for results."""

    place: str
    seen: str
    advice: str
    touches: tuple[str, ...]


def _numbers_in(item: object, place: str, columns: tuple[Bounds, ...]) -> Iterator[_StatedNumber]:
    """Those in one key's value. Of a table with several columns, only each column's ends."""
    if isinstance(item, Quantity):
        yield _StatedNumber(place, columns[0], item.value, item.u)
    elif isinstance(item, int | float):
        yield _StatedNumber(place, columns[0], item)
    elif isinstance(item, Mapping):
        for name, entry in item.items():
            yield from _numbers_in(entry, f"{place}.{name}", columns)
    elif isinstance(item, list | tuple) and len(columns) > 1:
        by_column = zip(*item, strict=True)
        for bounds, column in zip(columns, by_column, strict=False):
            yield from _numbers_in([min(column), max(column)], place, (bounds,))
    elif isinstance(item, list | tuple):
        for entry in item:
            yield from _numbers_in(entry, place, columns)


def _is_free(columns: tuple[Bounds, ...]) -> bool:
    """Whatever its unit."""
    return columns == (replace(FREE, unit=columns[0].unit),)


def _stated_numbers(
    node: object, ranges: Ranges, prefix: str = "", parent: str = ""
) -> Iterator[_StatedNumber]:
    """Every number that has a range, at any depth. An item of a list goes by its name."""
    if isinstance(node, list):
        for count, item in enumerate(node, 1):
            if isinstance(item, BaseModel):
                name = getattr(item, "name", count)
                yield from _stated_numbers(item, ranges, f"{prefix}{name}.", parent)
    elif isinstance(node, BaseModel | Mapping):
        for key, item in dict(node).items():
            columns = bounds_of(ranges, key, parent)
            if not columns:
                yield from _stated_numbers(item, ranges, f"{prefix}{key}.", key)
            elif not _is_free(columns):
                yield from _numbers_in(item, prefix + key, columns)


def require_possible(stated: Stated, ranges: Ranges, where: str = "") -> None:
    """Raise an error that names `where`, the first impossible value, and its likely slip."""
    for number in _stated_numbers(stated, ranges):
        if not number.bounds.is_possible(number.value):
            refusal = f"{number.place}: {number.bounds.refusal(number.value)}"
            raise InputError(f"{where}: {refusal}" if where else refusal)


def _doubt_of(number: _StatedNumber) -> Doubt | None:
    place, bounds, value, u = number
    if not bounds.is_plausible(value):
        return Doubt(place, f"{place} {bounds.doubt(value)}", bounds.advice(value), bounds.touches)
    least, most = bounds.plausible_u(value)
    if not u or least <= u <= most:
        return None
    size = "large" if u > most else "small"
    seen = f"{place} is {value:.7g} ± {bounds.unit.text(u)}, an implausibly {size} uncertainty"
    return Doubt(place, seen, "u must be in the unit of its value", bounds.touches)


def doubts_of(stated: Stated, ranges: Ranges) -> list[Doubt]:
    """One for each key whose value, or whose uncertainty, is implausible."""
    by_place = {}
    for number in _stated_numbers(stated, ranges):
        if doubt := _doubt_of(number):
            by_place[doubt.place] = doubt
    return list(by_place.values())


def possible_by(ranges: Ranges) -> AfterValidator:
    """Refuses a value as soon as it is parsed: for keys that no stored run holds out of range."""

    def check(stated: Quantity | float, field: ValidationInfo) -> Quantity | float:
        (bounds,) = bounds_of(ranges, str(field.field_name))
        value = stated.value if isinstance(stated, Quantity) else stated
        if not bounds.is_possible(value):
            raise ValueError(bounds.refusal(value))
        return stated

    return AfterValidator(check)
