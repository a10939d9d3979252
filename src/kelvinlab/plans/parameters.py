"""A plan's signature is the one statement of its parameters. The checks and help derive from it."""

import inspect
import json
from collections.abc import Callable, Generator, Iterable, Mapping
from functools import cache
from typing import Any, get_type_hints

from bluesky.utils import Msg
from pydantic import create_model

from kelvinlab.errors import InputError, PluginError
from kelvinlab.settings.bounds import Ranges
from kelvinlab.settings.model import Model, parse
from kelvinlab.settings.plausibility import require_possible

Messages = Generator[Msg, Any, Any]
Plan = Callable[..., Messages]

# `kelvinlab.run` and every plan take these.
_TAKEN_NAMES = ("sample", "calibrations", "data", "lab", "seed")
# By the ending of a name, longest first.
_UNITS = {
    "_kg_per_m": "kg/m",
    "_per_cm": "cm⁻¹",
    "_days": "days",
    "_deg": "°",
    "_um": "µm",
    "_mm": "mm",
    "_nm": "nm",
    "_K": "K",
    "_C": "°C",
    "_s": "s",
    "_h": "h",
    "_V": "V",
    "_A": "A",
    "_m": "m",
}
_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}


def _type_like(default: object) -> object:
    """For a parameter with no annotation. A default of 1 need not mean a whole number."""
    if isinstance(default, bool | float | str):
        return type(default)
    if isinstance(default, int):
        return int | float
    if isinstance(default, Iterable) and not isinstance(default, Mapping):
        is_text = any(isinstance(item, str) for item in default)
        return list[str] if is_text else list[float]
    return bool | int | float | str | list[float] | list[str] | None


def _require_a_plain_name(parameter: inspect.Parameter) -> None:
    name = parameter.name
    if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
        raise PluginError(f"a plan names each of its parameters, so it cannot take {parameter}")
    if name in _TAKEN_NAMES or name.startswith("_") or hasattr(Model, name):
        raise PluginError(f"kelvinlab uses the name {name!r} itself; rename that parameter")


def parameters_of(plan: Plan) -> list[inspect.Parameter]:
    """All but the first, which is the lab. Each is a keyword, and has a type."""
    parameters = list(inspect.signature(plan).parameters.values())
    if not parameters or parameters[0].kind is inspect.Parameter.KEYWORD_ONLY:
        raise PluginError("a plan's first argument is the lab, as in: def plan(lab, *, repeats=10)")
    hints = get_type_hints(plan, include_extras=True)
    typed = []
    for parameter in parameters[1:]:
        _require_a_plain_name(parameter)
        annotation: Any = hints.get(parameter.name) or _type_like(parameter.default)
        if parameter.default is None and not _allows_none(annotation):
            annotation |= None
        typed.append(parameter.replace(kind=parameter.KEYWORD_ONLY, annotation=annotation))
    return typed


def _allows_none(annotation: object) -> bool:
    inner = getattr(annotation, "__args__", ())
    return annotation is type(None) or any(map(_allows_none, inner))


def parameter_fields(plan: Plan) -> dict[str, Any]:
    """As pydantic makes a model from them."""
    return {
        one.name: (one.annotation, ... if one.default is one.empty else one.default)
        for one in parameters_of(plan)
    }


@cache
def parameter_model(plan: Plan) -> type[Model]:
    """What checks the plan's parameters."""
    return create_model(plan.__name__, __base__=Model, **parameter_fields(plan))


def _defaults(model: type[Model]) -> dict[str, object]:
    fields = model.model_fields.items()
    return {name: field.get_default() for name, field in fields if not field.is_required()}


def checked(plan: Plan, given: Mapping[str, Any], ranges: Ranges, where: str) -> dict[str, Any]:
    """Every parameter's value, defaults included."""
    model = parameter_model(plan)
    stated = parse(model, given, where)
    require_possible(stated, ranges, where)
    everything = _defaults(model) | stated.model_dump(exclude_unset=True)
    return dict(parse(model, everything, where))


def withdraw_parameters(plan: Plan, names: Iterable[str]) -> None:
    """Stop offering parameters that do nothing. A script that still gives one gets a warning."""
    vars(plan)["withdrawn_parameters"] = tuple(names)


def withdrawn_parameters(plan: Plan) -> tuple[str, ...]:
    """Those that it accepts, and neither lists nor uses."""
    return getattr(plan, "withdrawn_parameters", ())


def _allowed(schema: Mapping[str, Any]) -> list[str]:
    allowed = [f"{sign} {schema[key]:g}" for key, sign in _BOUNDS.items() if key in schema]
    allowed += map(str, schema.get("enum", []))
    for alternative in schema.get("anyOf", ()):
        allowed += _allowed(alternative)
    if "items" in schema:
        allowed += _allowed(schema["items"])
    return allowed


def _unit(name: str, schema: Mapping[str, Any]) -> str:
    by_ending = (unit for ending, unit in _UNITS.items() if name.endswith(ending))
    return schema.get("unit") or next(by_ending, "")


@cache
def describe(plan: Plan) -> list[dict[str, Any]]:
    """Each parameter's name, default, unit, bounds and help."""
    try:
        whole = parameter_model(plan).model_json_schema()
    except InputError:
        raise
    except Exception as error:
        cause = str(error).partition("\n")[0]
        rule = f"the parameters of {plan.__name__} must be JSON values"
        raise PluginError(f"{rule}: {cause}") from None
    return [
        {
            "name": name,
            "default": schema.get("default"),
            "required": name in whole.get("required", ()),
            "unit": _unit(name, schema),
            "allowed": ", ".join(_allowed(schema)),
            "bounds": {key[:3]: schema[key] for key in ("minimum", "maximum") if key in schema},
            "help": schema.get("description", ""),
        }
        for name, schema in whole["properties"].items()
        if name not in withdrawn_parameters(plan)
    ]


PARAMETER_COLUMNS = ("parameter", "default", "unit", "allowed", "meaning")


def _default_in_words(parameter: Mapping[str, Any]) -> str:
    if parameter["required"]:
        return "required"
    return "unset" if parameter["default"] is None else json.dumps(parameter["default"])


def parameter_rows(plan: Plan) -> list[tuple[str, ...]]:
    """For a table with the `PARAMETER_COLUMNS`."""
    return [
        (one["name"], _default_in_words(one), one["unit"], one["allowed"], one["help"])
        for one in describe(plan)
    ]
