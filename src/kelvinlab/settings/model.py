"""The base of every checked table of settings, and its error messages."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from kelvinlab.analysis.radiometry import ZERO_CELSIUS_K
from kelvinlab.errors import InputError, unknown_name

_M = TypeVar("_M", bound=BaseModel)
_T = TypeVar("_T")


def _to_kelvin(celsius: Any) -> Any:
    if isinstance(celsius, Mapping) and "value" in celsius:
        return {**celsius, "value": _to_kelvin(celsius["value"])}
    if isinstance(celsius, list):
        return [_to_kelvin(item) for item in celsius]
    if isinstance(celsius, bool) or not isinstance(celsius, int | float):
        raise ValueError(f"a temperature in °C must be a number, not {celsius!r}")
    return celsius + ZERO_CELSIUS_K


def _is_temperature(key: str) -> bool:
    """Whether a key in kelvin is a temperature, which has a Celsius form, and not a difference."""
    return key.endswith("_K") and not any(
        word in key.split("_") for word in ("u", "error", "band", "step", "repeatability")
    )


def _kelvin_key(key: str) -> str:
    kelvin = key.removesuffix("_C") + "_K"
    return kelvin if key.endswith("_C") and _is_temperature(kelvin) else key


class Model(BaseModel):
    """Refuses unknown keys and non-finite numbers, and takes any temperature `x_K` as `x_C` too."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        checked = {}
        for key, value in data.items():
            name = _kelvin_key(key)
            if name not in cls.model_fields:
                raise ValueError(unknown_name("key", key, cls.model_fields))
            if name in checked:
                raise ValueError(f"{name} is given twice, in kelvin and in °C")
            if isinstance(value, bool) and "bool" not in str(cls.model_fields[name].annotation):
                raise ValueError(f"{key} cannot be true or false")
            checked[name] = value if name == key else _to_kelvin(value)
        return checked


def _as_list(value: Any) -> Any:
    if isinstance(value, str):
        return value.split(",")
    value = value.tolist() if hasattr(value, "tolist") else value
    return value if isinstance(value, list | tuple) else [value]


# A list that may be given as its only item, or as text with commas.
OneOrMore = Annotated[list[_T], BeforeValidator(_as_list)]


def parse(model: type[_M], data: Any, where: str) -> _M:
    """Check `data`, or raise an error that names `where`, the key and the cause."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        problem = error.errors()[0]
        place = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in problem["loc"])
        message = problem["msg"].removeprefix("Value error, ")
        if problem["type"] == "missing":
            message = "this key is required"
        elif problem["type"] != "value_error":
            message = f"{message[0].lower()}{message[1:]}, not {str(problem['input'])[:60]!r}"
        raise InputError(": ".join(filter(None, [where, place.lstrip("."), message]))) from None


def overridden(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A copy with changes applied. In a key a dot nests, and picks an item of a list by its name."""
    result = deepcopy(dict(settings))
    for path, value in changes.items():
        node: Any = result
        *parents, key = path.split(".")
        for part in parents:
            if isinstance(node, list):
                named = {item["name"]: item for item in node if isinstance(item, dict) and "name" in item}
                if part not in named:
                    raise InputError(f"{path}: {unknown_name('name', part, named)}")
                node = named[part]
            else:
                if not isinstance(node.get(part), dict | list):
                    node[part] = {}
                node = node[part]
        if not isinstance(node, dict):
            raise InputError(f"{path}: name an item of the list, then its key")
        old = node.pop(_kelvin_key(key), None)
        # A table of named things is added to. A quantity is replaced whole, so that no old uncertainty lingers.
        tables = isinstance(old, dict) and isinstance(value, dict) and "value" not in old
        node[key] = overridden(old, value) if tables else value
    return result
