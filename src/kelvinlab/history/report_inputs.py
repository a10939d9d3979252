"""A result's inputs and its run's parameters, in words."""

import re
from collections.abc import Mapping, Sequence
from textwrap import shorten
from typing import Any, NamedTuple

import numpy as np

from kelvinlab.history.readings import as_array
from kelvinlab.journal.budget_table import (
    MANY_DEGREES_OF_FREEDOM,
    NONE,
    degrees_of_freedom,
    estimate_and_u,
    with_unit,
)
from kelvinlab.journal.inputs import UsedInput
from kelvinlab.journal.metadata import Start
from kelvinlab.journal.wording import key_in_words
from kelvinlab.settings.hints import unit_in

_MOST_NUMBERS = 40
_LONGEST_TEXT = 400
_DEVICE = re.compile(r"\w+\(.*?\bname='([^']*)'.*\)", re.DOTALL)  # as bluesky's plans record one


class InputCells(NamedTuple):
    """`row` is the input's name in the budgets."""

    key: str
    words: str
    row: str
    value: str
    u: str
    distribution: str
    origin: str


class ParameterCells(NamedTuple):
    words: str
    value: str
    meaning: str


def _numbers_in_words(numbers: np.ndarray, digits: int) -> str:
    if numbers.size > _MOST_NUMBERS:
        size = " × ".join(map(str, numbers.shape))
        return f"{size} numbers, from {numbers.min():.{digits}g} to {numbers.max():.{digits}g}"
    rows = numbers.reshape(-1, numbers.shape[-1])
    return ";\n".join(", ".join(f"{one:.{digits}g}" for one in row) for row in rows.tolist())


def _is_given(value: object) -> bool:
    """An option that is off, or was left out, says nothing."""
    if isinstance(value, str):
        return value not in ("", "None")
    is_empty = isinstance(value, list | tuple | Mapping) and not value
    return not (value is None or value is False or is_empty)


def value_in_words(value: Any, digits: int = 7) -> str:
    """Any setting or parameter, as text of a bounded length."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.{digits}g}"
    if (numbers := as_array(value)) is not None:
        return _numbers_in_words(numbers, digits)
    if isinstance(value, Mapping) and "value" in value:
        numbers_given = [value[key] for key in ("value", "u") if value.get(key) is not None]
        return " ± ".join(map(value_in_words, numbers_given))
    if isinstance(value, Mapping):
        given = {key: item for key, item in value.items() if _is_given(item)}
        texts = [f"{key_in_words(str(key))}: {value_in_words(item)}" for key, item in given.items()]
        return "\n".join(texts[:_MOST_NUMBERS])
    if isinstance(value, list | tuple):
        more = ["…"] if len(value) > _MOST_NUMBERS else []
        return ", ".join([*map(value_in_words, value[:_MOST_NUMBERS]), *more])
    device = _DEVICE.fullmatch(str(value))
    return device[1] if device else shorten(str(value), _LONGEST_TEXT)


def _value_and_u(used: UsedInput) -> tuple[str, str]:
    value = used["value"]
    u = used["u"]
    if isinstance(value, float) and isinstance(u, float | None):
        return estimate_and_u(value, u)
    return value_in_words(value), NONE if u is None else value_in_words(u, digits=2)


def input_cells(used: UsedInput) -> InputCells:
    """One row of the table of inputs."""
    value, u = _value_and_u(used)
    unit = "" if isinstance(used["value"], str | bool) else used["unit"]
    distribution = used["distribution"] or NONE
    if used["dof"] and used["dof"] <= MANY_DEGREES_OF_FREEDOM:
        distribution += f", {degrees_of_freedom(used['dof'])} degrees of freedom"
    words = key_in_words(used["key"])
    row = used["name"] or ""
    return InputCells(
        key=used["key"],
        words=words,
        row="" if row == words else row,
        value=with_unit(value, unit),
        u=u if used["u"] is None else with_unit(u, unit),
        distribution=distribution,
        origin=used["origin"],
    )


def parameter_cells(
    start: Start, inputs: Sequence[UsedInput], described: Sequence[Mapping[str, Any]]
) -> list[ParameterCells]:
    """What the plan was asked for. The `inputs` have those that a re-analysis can change."""
    parameters = start.get("plan_args")
    if not isinstance(parameters, Mapping):
        return []
    among_inputs = {name for used in inputs for name in used["key"].split(".")}
    by_name = {one["name"]: one for one in described}
    cells = []
    for name, value in parameters.items():
        if name in among_inputs or not _is_given(value):
            continue
        known = by_name.get(name, {})
        text = with_unit(value_in_words(value), known.get("unit") or unit_in(name))
        cells.append(ParameterCells(key_in_words(name), text, known.get("help", "")))
    return cells
