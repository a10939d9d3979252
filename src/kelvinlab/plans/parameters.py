"""A plan's signature is the one statement of its parameters; the checks and the help derive from it."""

import inspect
from collections.abc import Callable, Generator, Mapping
from functools import cache
from typing import Any, get_type_hints

from bluesky.utils import Msg
from pydantic import create_model

from kelvinlab.settings.bounds import Ranges
from kelvinlab.settings.model import Model, parse
from kelvinlab.settings.plausibility import require_possible

Messages = Generator[Msg, Any, Any]
Plan = Callable[..., Messages]


@cache
def parameter_model(plan: Plan) -> type[Model]:
    hints = get_type_hints(plan, include_extras=True)
    fields: dict[str, Any] = {
        name: (hints[name], parameter.default)
        for name, parameter in inspect.signature(plan).parameters.items()
        if parameter.kind is parameter.KEYWORD_ONLY
    }
    return create_model(plan.__name__, __base__=Model, **fields)


def checked(plan: Plan, given: Mapping[str, Any], ranges: Ranges, where: str) -> dict[str, Any]:
    """Every parameter's value, defaults included."""
    model = parameter_model(plan)
    defaults = {name: field.default for name, field in model.model_fields.items()}
    stated = parse(model, given, where)
    require_possible(stated, ranges, where)
    return dict(parse(model, defaults | stated.model_dump(exclude_unset=True), where))


_UNITS = {
    "_K": "K",
    "_s": "s",
    "_h": "h",
    "_per_cm": "cm⁻¹",
    "_um": "µm",
    "_mm": "mm",
    "_deg": "°",
    "_nm": "nm",
    "_V": "V",
    "_A": "A",
    "_kg_per_m": "kg/m",
    "_m": "m",
    "_days": "days",
}
_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}


def _allowed(schema: Mapping[str, Any]) -> list[str]:
    nested = [*schema.get("anyOf", ()), *([schema["items"]] if "items" in schema else ())]
    own = [f"{sign} {schema[key]:g}" for key, sign in _BOUNDS.items() if key in schema]
    return own + schema.get("enum", []) + [text for inner in nested for text in _allowed(inner)]


def describe(plan: Plan) -> list[dict[str, Any]]:
    """Each parameter's name, default, unit, bounds and help."""
    return [
        {
            "name": name,
            "default": schema["default"],
            "unit": schema.get("unit")
            or next((unit for end, unit in _UNITS.items() if name.endswith(end)), ""),
            "allowed": ", ".join(_allowed(schema)),
            "bounds": {key[:3]: schema[key] for key in ("minimum", "maximum") if key in schema},
            "help": schema["description"],
        }
        for name, schema in parameter_model(plan).model_json_schema()["properties"].items()
    ]
