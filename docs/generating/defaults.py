"""A default value, as a page shows it."""

import json
from collections.abc import Mapping

from pydantic import BaseModel

_LONGEST = 70  # characters of a list or a table that is shown whole


def _number(number: float) -> str:
    """Seven digits, so that the last bits of a computed value do not show."""
    digits = 6 if number % 1e5 == 0 else 7  # with six, a round million is 1e6
    mantissa, _, exponent = f"{number:.{digits}g}".partition("e")
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


def _quantity(quantity: Mapping[str, object]) -> str:
    text = shown(quantity["value"])
    if quantity.get("u") is not None:
        text += f" ± {shown(quantity['u'])}"
    if quantity.get("distribution", "normal") != "normal":
        text += f" ({quantity['distribution']})"
    return text


def _table(table: Mapping[str, object]) -> str:
    if isinstance(table.get("value"), int | float):
        return _quantity(table)
    if not table:
        return ""
    whole = ", ".join(f"{key} = {shown(value)}" for key, value in table.items())
    if len(whole) > _LONGEST:
        return f"a table of {', '.join(table)}"
    return f"{{ {whole} }}"


def _list(items: list[object] | tuple[object, ...]) -> str:
    if not items:
        return ""
    whole = ", ".join(map(shown, items))
    is_numbers = all(isinstance(item, int | float) for item in items)
    if len(whole) <= _LONGEST:
        return f"[{whole}]"
    if is_numbers:
        return f"{len(items)} numbers from {shown(items[0])} to {shown(items[-1])}"
    return f"a list of {len(items)}"


def shown(value: object) -> str:
    """Nothing for a value that is unset or empty. A long list or table is summarised."""
    if value is None:
        return ""
    if isinstance(value, bool | str):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, int):
        return str(value)
    if isinstance(value, float):
        return _number(value)
    if isinstance(value, BaseModel):
        return _table(value.model_dump(exclude_unset=True))
    if isinstance(value, Mapping):
        return _table(value)
    if isinstance(value, list | tuple):
        return _list(value)
    raise TypeError(f"a page cannot show the default {value!r}")
