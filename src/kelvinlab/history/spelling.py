"""The keys of a re-analysis, each brought to the one spelling that the settings have for it."""

from collections.abc import Collection, Iterator, Mapping
from numbers import Real
from typing import Any

from kelvinlab.callbacks.calibrations import CONSTANTS
from kelvinlab.errors import InputError
from kelvinlab.journal.metadata import Start
from kelvinlab.settings.hints import is_temperature
from kelvinlab.settings.leaves import Way, dotted, is_quantity
from kelvinlab.settings.quantity import Quantity
from kelvinlab.settings.spelling import Spelt
from kelvinlab.settings.units import base_of, converted

_PARTS = (*Quantity.model_fields, "covariance")
_DIGITS = 15  # so that 0.65 µm is 650 nm, and not a rounding error more


def _unwrapped(value: object) -> Any:
    return value.value if isinstance(value, Spelt) else value


def _name_and_part(key: str) -> tuple[str, str]:
    """`x.u` is the part `u` of `x`."""
    name, _, part = key.rpartition(".")
    return (name, part) if name and part in _PARTS else (key, "")


def _in_unit(value: object, part: str, unit: str, own_unit: str, has_a_zero: bool) -> object:
    """Raises `TypeError` for what is no number."""
    inner = _unwrapped(value)
    if part not in ("", "value", "u"):
        return value
    if isinstance(inner, Mapping):
        return {key: _in_unit(inner[key], key, unit, own_unit, has_a_zero) for key in inner}
    if isinstance(inner, list | tuple):
        return [_in_unit(item, part, unit, own_unit, has_a_zero) for item in inner]
    if isinstance(inner, bool) or not isinstance(inner, Real):
        raise TypeError(value)
    number = converted(float(inner), unit, own_unit)
    if part == "u" or not has_a_zero:
        number -= converted(0.0, unit, own_unit)
    return float(f"{number:.{_DIGITS}g}")


class _Keys:
    """`known` has each value that the analysis can be given, with None where it has none."""

    def __init__(
        self, known: Mapping[Way, Any], aliases: Mapping[str, list[str]], devices: Collection[str]
    ) -> None:
        self._devices = devices  # whose constants are among the settings
        self._known = {dotted(way): leaf for way, leaf in known.items()}
        self._tables = {dotted(way[:depth]) for way in known for depth in range(1, len(way))}
        self._aliases = aliases

    def _of_calibrated(self, name: str) -> str:
        """A calibration's own name for a value serves too."""
        for key, names in self._aliases.items():
            if name in names and len(names) > 1:
                raise InputError(f"{name} is one entry of {key}; set that as a whole")
            if name in names:
                return key
        return name

    def _in_full(self, name: str) -> str:
        if name in self._known or name in self._tables:
            return name
        device, _, constant = name.partition(".")
        if constant and device in self._devices:
            return f"{CONSTANTS}.{name}"
        return self._of_calibrated(name)

    def _with_own_unit(self, name: str) -> str | None:
        """The key that differs from this one only by another unit of the same kind."""
        stem, _, unit = name.rpartition("_")
        if not base_of(unit) or stem.endswith("_per"):
            return None
        calibrated = [one for names in self._aliases.values() for one in names]
        for key in [*self._known, *calibrated]:
            own_stem, _, own_unit = key.rpartition("_")
            if own_stem == stem and base_of(own_unit) == base_of(unit):
                return key
        return None

    def _respelt(self, key: str, value: object) -> tuple[str, object]:
        if key in self._known:
            return key, value
        name, part = _name_and_part(key)
        own = None if name in self._known else self._with_own_unit(name)
        if own:
            units = (name.rpartition("_")[2], own.rpartition("_")[2])
            has_a_zero = is_temperature(own.rpartition(".")[2])
            try:
                value = _in_unit(value, part, *units, has_a_zero)
            except (TypeError, OverflowError):
                return key, value  # the settings will say what is wrong with it
        return f"{self._in_full(own or name)}.{part}".removesuffix("."), value

    def require_values(self, typed: Collection[str]) -> None:
        """An uncertainty needs a value to belong to."""
        for name, part in map(_name_and_part, typed):
            has_none = name in self._known and self._known[name] is None
            if part and has_none and name not in typed and f"{name}.value" not in typed:
                raise InputError(
                    f"{name}.{part}: this run has no stated {name}; set {name}.value too, "
                    "or one of the keys that show --inputs lists"
                )

    def single(self, key: str, value: object) -> Iterator[tuple[str, object]]:
        """A table is added to, key by key. A quantity with a `value` is replaced whole."""
        key, value = self._respelt(key, value)
        name, part = _name_and_part(key)
        if part == "value" and isinstance(self._known.get(name), Real):
            key = name  # a plain number has no other part
        table = _unwrapped(value)
        is_in_part = is_quantity(self._known.get(key)) and not is_quantity(table)
        if isinstance(table, Mapping) and (key in self._tables or is_in_part):
            if not table:
                raise InputError(f"{key}: an empty table changes nothing; name the keys to change")
            for inner, item in table.items():
                yield from self.single(f"{key}.{inner}", item)
        else:
            yield key, value


def spelt_out(
    changes: Mapping[str, Any],
    known: Mapping[Way, Any],
    aliases: Mapping[str, list[str]],
    start: Start,
) -> dict[str, dict[str, Any]]:
    """Each change as those of single values, with whole keys and in the settings' own units.

    `aliases` has the calibrations' names for each key that they give.
    """
    keys = _Keys(known, aliases, start["settings"].get(CONSTANTS, ()))
    fields = {way[0] for way in known}
    for key in changes:
        if key in start.get("plan_args", {}) and key not in fields:
            raise InputError(
                f"{key} only steered the measurement, so a re-analysis cannot change it; "
                "measure again"
            )
    spelt = {key: dict(keys.single(key, value)) for key, value in changes.items()}
    keys.require_values([key for singles in spelt.values() for key in singles])
    return spelt
