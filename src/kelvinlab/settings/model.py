"""The base of every checked table of settings, and its error messages."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from functools import cache, partial, reduce
from operator import getitem
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from kelvinlab.analysis.radiometry import ZERO_CELSIUS_K
from kelvinlab.errors import InputError, unknown_name
from kelvinlab.settings.hints import is_temperature, unknown_key
from kelvinlab.settings.spelling import Spelt
from kelvinlab.settings.values import Rule, WrongValue, at_key, rule_for, shown

if TYPE_CHECKING:
    from pydantic_core import ErrorDetails

_M = TypeVar("_M", bound=BaseModel)
_T = TypeVar("_T")

_MAX_KEY_PARTS = 32
_MOST_MISTAKES = 30  # in one table
_NUMBER = rule_for(float)
_CAUSES = {
    "model_type": "it must be a table of keys",
    "dict_type": "it must be a table of keys",
    "string_type": "it must be text",
    "bool_type": "it must be true or false",
    "bool_parsing": "it must be true or false",
    "float_type": "it must be a number",
    "int_type": "it must be a whole number",
    "int_from_float": "it must be a whole number",
}


class _UnknownKey(ValueError):
    def __init__(self, key: str, known: Mapping[str, Rule]) -> None:
        super().__init__(unknown_key(key, known))
        self.key = key


def _to_kelvin(celsius: object) -> object:
    if isinstance(celsius, Mapping) and "value" in celsius:
        return {**celsius, "value": _to_kelvin(celsius["value"])}
    if isinstance(celsius, list):
        return [_to_kelvin(item) for item in celsius]
    number = _NUMBER(celsius)
    if not isinstance(number, int | float):
        raise ValueError(f"a temperature in °C must be a number, not {shown(celsius)}")
    return number + ZERO_CELSIUS_K


def _from_celsius(rule: Rule, value: object) -> object:
    return _to_kelvin(rule(value))


def _kelvin_key(key: str) -> str:
    kelvin = key.removesuffix("_C") + "_K"
    return kelvin if key.endswith("_C") and is_temperature(kelvin) else key


def by_rules(table: Mapping[str, object], rules: Mapping[str, Rule]) -> dict[str, object]:
    """Each value as its key's rule reads it, and temperatures in kelvin. Other keys are refused."""
    checked = {}
    for key, value in table.items():
        name = key if key in rules else _kelvin_key(str(key))
        if name not in rules:
            raise _UnknownKey(str(key), rules)
        if name in checked:
            raise ValueError(f"{name} is given twice, in kelvin and in °C")
        rule = rules[name] if name == key else partial(_from_celsius, rules[name])
        checked[name] = at_key(key, rule, value)
    return checked


@cache
def _rules(model: type[BaseModel]) -> dict[str, Rule]:
    return {name: rule_for(field.annotation) for name, field in model.model_fields.items()}


class Model(BaseModel):
    """Refuses unknown keys and non-finite numbers, and takes any temperature `x_K` as `x_C` too.

    Text, numbers, dates and lists are read by the rule in `values` for the field's type.
    """

    model_config = ConfigDict(
        frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        return by_rules(data, _rules(cls)) if isinstance(data, Mapping) else data


def _split_text(value: object) -> object:
    if isinstance(value, str):
        return value.split(",")
    return value if isinstance(value, list) else [value]


# A list that may be given as its only item, or as text with commas. Any list of numbers may.
OneOrMore = Annotated[list[_T], BeforeValidator(_split_text)]


def _place(keys: Sequence[object], data: object) -> str:
    """The way to a value, by the keys that the user wrote."""
    place = ""
    note = ""
    for key in keys:
        if isinstance(key, int):
            place += f"[{key + 1}]"
            data = data[key] if isinstance(data, list) and key < len(data) else None
            continue
        table = data if isinstance(data, Mapping) else {}
        written = next((name for name in table if _kelvin_key(str(name)) == key), key)
        if written != key:
            note = ", in kelvin"
        place += f".{written}"
        data = table.get(written)
    return place.removeprefix(".") + note


def _cause(problem: "ErrorDetails") -> str:
    message = problem["msg"].removeprefix("Value error, ")
    if problem["type"] == "missing":
        return "this key is required"
    if problem["type"] == "value_error":
        return message
    message = message.partition(" after validation")[0]
    message = _CAUSES.get(problem["type"], message[0].lower() + message[1:])
    return f"{message}, not {shown(problem['input'])}"


def _explained(problem: "ErrorDetails", model: type[BaseModel], data: object) -> list[str]:
    """The place and the cause."""
    keys: list[object] = list(problem["loc"])
    cause = _cause(problem)
    error = problem.get("ctx", {}).get("error")
    if isinstance(error, WrongValue):
        keys += error.keys
    if isinstance(error, _UnknownKey) and _kelvin_key(error.key) in model.model_fields:
        cause = f"unknown key {error.key!r} here; it belongs at the top, above the first [table]"
    return [_place(keys, data), cause]


def parse(model: type[_M], data: Any, where: str) -> _M:
    """Check `data`, or raise an error that names `where`, the key and the cause."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        parts = _explained(error.errors()[0], model, data)
    except RecursionError:
        parts = ["a value is nested too deeply"]
    raise InputError(": ".join(filter(None, [where, *parts])))


def _take_out(problem: "ErrorDetails", data: Any) -> tuple[object, ...]:
    """Remove a key at which the check of its table stopped. Returns the way to it, if any."""
    error = problem.get("ctx", {}).get("error")
    if not isinstance(error, WrongValue | _UnknownKey):
        return ()
    inner: list[object] = error.keys if isinstance(error, WrongValue) else [error.key]
    way: list[object] = [*problem["loc"], *inner]
    *parents, last = way
    try:
        del reduce(getitem, parents, data)[last]
    except (LookupError, TypeError):
        return ()
    return (*parents, _kelvin_key(str(last)))


def mistakes_in(model: type[BaseModel], data: Any) -> list[str]:
    """The key and the cause of each mistake, where `parse` tells only of the first."""
    data = deepcopy(data)
    mistakes: list[str] = []
    taken_out: set[tuple[object, ...]] = set()
    for _ in range(_MOST_MISTAKES):
        try:
            model.model_validate(data)
            break
        except ValidationError as error:
            problems = [one for one in error.errors() if one["loc"] not in taken_out]
        mistakes += [": ".join(filter(None, _explained(one, model, data))) for one in problems]
        removed = {_take_out(problem, data) for problem in problems} - {()}
        if not removed:
            break
        taken_out |= removed
    return list(dict.fromkeys(mistakes))


def _named_item(items: list[Any], parts: list[str], path: str) -> tuple[Any, list[str]]:
    """The item that the first parts name, and the other parts. A name may have dots of its own."""
    named = {item["name"]: item for item in items if isinstance(item, dict) and "name" in item}
    for count in range(len(parts), 0, -1):
        if (name := ".".join(parts[:count])) in named:
            return named[name], parts[count:]
    raise InputError(f"{path}: {unknown_name('name', parts[0], named)}")


def _table_at(node: Any, parts: list[str], path: str) -> dict[str, Any]:
    if len(parts) > _MAX_KEY_PARTS:
        raise InputError(f"the key {shown(path)} is nested too deeply")
    while parts:
        if isinstance(node, list):
            node, parts = _named_item(node, parts, path)
            continue
        part, *parts = parts
        if not isinstance(node.get(part), dict | list):
            node[part] = {}
        node = node[part]
    if not isinstance(node, dict):
        raise InputError(f"{path}: name an item of the list, then its key")
    return node


def _put(table: dict[str, Any], key: str, value: object) -> None:
    """A table is added to. A quantity is replaced whole, so that no old uncertainty lingers."""
    old = table.pop(_kelvin_key(key), None)
    new = value.value if isinstance(value, Spelt) else value
    if not isinstance(new, dict):
        table[key] = value
    elif isinstance(old, dict) and "value" not in old:
        for name, item in new.items():
            _put(old, str(name), item)
        table[key] = old
    else:
        table[key] = deepcopy(new)


def overridden(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A copy with changes applied. In a key a dot nests, and picks an item of a list by its name."""
    result = deepcopy(dict(settings))
    for path, value in changes.items():
        *parents, key = path.split(".")
        _put(_table_at(result, parents, path), key, value)
    return result
