"""The base of every checked table of settings, and its error messages."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from functools import cache, partial
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from kelvinlab.analysis.radiometry import ZERO_CELSIUS_K
from kelvinlab.errors import InputError
from kelvinlab.settings.hints import is_temperature, unknown_key
from kelvinlab.settings.values import Rule, WrongValue, at_key, rule_for, shown

if TYPE_CHECKING:
    from pydantic_core import ErrorDetails

_M = TypeVar("_M", bound=BaseModel)
_T = TypeVar("_T")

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


def kelvin_key(key: str) -> str:
    """`x_K` for a temperature `x_C`. Any other key is returned as it is."""
    kelvin = key.removesuffix("_C") + "_K"
    return kelvin if key.endswith("_C") and is_temperature(kelvin) else key


def by_rules(table: Mapping[str, object], rules: Mapping[str, Rule]) -> dict[str, object]:
    """Each value as its key's rule reads it, and temperatures in kelvin. Other keys are refused."""
    checked = {}
    for key, value in table.items():
        name = key if key in rules else kelvin_key(str(key))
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

        class LampConfig(Model):
            current_A: float
            warm_up_s: float = 600.0
    """

    model_config = ConfigDict(
        frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: object) -> object:
        return by_rules(data, _rules(cls)) if isinstance(data, Mapping) else data


def _one_or_a_list(names: object) -> object:
    return [names] if isinstance(names, str) else names


# One name, or a list of them. A comma is part of a name.
Names = Annotated[list[str], BeforeValidator(_one_or_a_list)]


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
        written = next((name for name in table if kelvin_key(str(name)) == key), key)
        if written != key:
            note = ", in kelvin"
        place += f".{written}"
        data = table.get(written)
    return place.removeprefix(".") + note


def _cause(problem: "ErrorDetails") -> str:
    """One of pydantic's messages, in our words."""
    message = problem["msg"].removeprefix("Value error, ")
    if problem["type"] == "missing":
        return "this key is required"
    if problem["type"] == "value_error":
        return message
    message = message.partition(" after validation")[0]
    in_lower_case = message[0].lower() + message[1:]
    rule = _CAUSES.get(problem["type"], in_lower_case)
    return f"{rule}, not {shown(problem['input'])}"


def _explained(problem: "ErrorDetails", model: type[BaseModel], data: object) -> str:
    """The place, if it has one, and the cause."""
    keys: list[object] = list(problem["loc"])
    cause = _cause(problem)
    error = problem.get("ctx", {}).get("error")
    if isinstance(error, WrongValue):
        keys += error.keys
    if isinstance(error, _UnknownKey) and kelvin_key(error.key) in model.model_fields:
        cause = f"unknown key {error.key!r} here; it belongs at the top, above the first [table]"
    place = _place(keys, data)
    return f"{place}: {cause}" if place else cause


def parse(model: type[_M], data: object, where: str) -> _M:
    """Check `data`, or raise an error that names `where`, the key and the cause."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        mistake = _explained(error.errors()[0], model, data)
    except RecursionError:
        mistake = "a value is nested too deeply"
    raise InputError(f"{where}: {mistake}" if where else mistake)


def _take_out(problem: "ErrorDetails", data: Any) -> tuple[object, ...]:
    """Remove a key at which the check of its table stopped. Returns the way to it, if any."""
    error = problem.get("ctx", {}).get("error")
    if not isinstance(error, WrongValue | _UnknownKey):
        return ()
    inner: list[object] = error.keys if isinstance(error, WrongValue) else [error.key]
    way: list[object] = [*problem["loc"], *inner]
    *parents, last = way
    try:
        table = data
        for parent in parents:
            table = table[parent]
        del table[last]
    except (LookupError, TypeError):
        return ()
    return (*parents, kelvin_key(str(last)))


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
        mistakes += [_explained(problem, model, data) for problem in problems]
        removed = {_take_out(problem, data) for problem in problems} - {()}
        if not removed:
            break
        taken_out |= removed
    return list(dict.fromkeys(mistakes))
