"""One rule for each type of value, whether it comes from a file, from `--set` or from Python."""

import re
import reprlib
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from datetime import UTC, date, datetime, time
from functools import partial
from itertools import islice
from types import NoneType, UnionType
from typing import Annotated, Any, TypeGuard, Union, get_args, get_origin

from pydantic import BaseModel

from kelvinlab.settings.spelling import Spelt, unspelt

# Makes what a user gave into what pydantic reads rightly, or raises ValueError with the cause.
Rule = Callable[[object], object]

MAX_ITEMS = 10**6
_LARGEST = 1e100  # its square and its cube are still numbers
_LARGEST_WHOLE = 2**63 - 1  # that the journal holds
_YEARS = range(1000, 9999)
# 2001 to 2030. A date that is written as digits alone is shorter, or starts with 19 or 20.
_FIRST_UNIX_S = 1e9
_LAST_UNIX_S = 1.9e9
_ISO_DATE = re.compile(r"(?P<day>\d{4}-\d\d-\d\d|\d{8})(?P<time>[T _]\d.*)?")
# What shows that text was meant as a list, but is not one: brackets, ranges, spaces for commas.
_NO_PLAIN_LIST = re.compile(r"[][();:]|\d\s+\d|\d-\d|\.\.")
_BRIEF = reprlib.Repr()
_BRIEF.maxstring = 60
_BRIEF.maxlevel = 2


def shown(value: object) -> str:
    """For a message: as it was typed, and short."""
    try:
        return _BRIEF.repr(str(value.text) if isinstance(value, Spelt) else value)
    except ValueError:  # Python writes no integer of thousands of digits
        return "so long a number"


def _native(value: object) -> object:
    """What TOML read in it; or what numpy or pandas holds, as Python's own numbers and lists."""
    if isinstance(value, Spelt):
        return value.value
    if hasattr(value, "to_numpy"):
        value = value.to_numpy()
    if hasattr(value, "tolist"):
        _require_few(getattr(value, "size", 0))
        return value.tolist()
    return value


def _require_few(count: int) -> None:
    if count > MAX_ITEMS:
        raise ValueError(f"a list may have at most {MAX_ITEMS:,} items")


def _text(value: object) -> object:
    """As it was typed, even if TOML read a number or a date in it."""
    if isinstance(value, Spelt):
        return value.text
    if isinstance(value, date | time):
        return value.isoformat()
    value = _native(value)
    if isinstance(value, bool):
        return str(value).lower()
    return value


def _not_a_number(text: str) -> ValueError:
    if re.fullmatch(r"[-+]?\d+,\d+([eE][-+]?\d+)?", text):
        remedy = "write it with a decimal point, and with no thousands mark"
    elif text.startswith(("{", "[")):
        remedy = "nor is it valid TOML, such as [1, 2] or { value = 1.5, u = 0.1 }"
    elif re.search(r"\d.*(±|\+/?-)", text):
        remedy = "where a key takes an uncertainty, write { value = 1.5, u = 0.1 }"
    elif re.match(r"[-+]?[\d.]+\s*[^\d\s.,;]", text):
        remedy = "give the number alone, in the unit that the key ends in, or as a fraction"
    else:
        remedy = "write one such as 12, 0.5 or 1.5e-3"
    return ValueError(f"{shown(text)} is not a number; {remedy}")


def _number_in(text: str) -> float:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    raise _not_a_number(text.strip()[:100])


def _number(value: object, largest: float = _LARGEST) -> object:
    number = _native(value)
    if isinstance(number, bool):
        raise ValueError("it cannot be true or false; give a number")
    if isinstance(number, str):
        number = _number_in(number)
    if isinstance(number, int | float) and abs(number) > largest:
        raise ValueError(f"it must be finite, and at most {largest:.0e}, not {shown(value)}")
    return number


def _date_in(text: str) -> date:
    with suppress(ValueError):
        if found := _ISO_DATE.fullmatch(text.strip().upper()):
            kind = datetime if found["time"] else date
            return kind.fromisoformat(found[0])
        if _FIRST_UNIX_S <= float(text) < _LAST_UNIX_S:
            return datetime.fromtimestamp(float(text), UTC)
    raise ValueError(f"{shown(text)} is not a date; write 2025-03-31 or 2025-03-31T14:00:00")


def _date(value: object) -> date:
    when = value if isinstance(value, date) else _date_in(str(_text(value)))
    if when.year not in _YEARS:
        raise ValueError(f"the year must be from {_YEARS[0]} to {_YEARS[-1]}, not {when.year}")
    return when


def _table(value: object) -> object:
    """A lone value keeps its spelling, since the model may take it for one of its keys."""
    inner = _native(value)
    if isinstance(inner, bool):
        raise ValueError("it cannot be true or false")
    if isinstance(value, Spelt) and not isinstance(inner, list | dict):
        return value
    return inner


def _mapping(rule: Rule, value: object) -> object:
    table = _native(value)
    if not isinstance(table, Mapping):
        return table
    return {key: at_key(key, rule, item) for key, item in table.items()}


def _refuse_decimal_comma(text: str) -> None:
    """752,600 is two numbers, but 752,3 and 1,000 are more likely one."""
    if not re.fullmatch(r"-?\d+,\d+(,\s*-?\d+,\d+)*", text):
        return
    for whole, rest in re.findall(r"(\d+),(\d+)", text):
        is_short = len(rest) < min(len(whole), 3)
        is_padded = len(rest) > 1 and rest.startswith("0")
        if is_short or is_padded:
            raise ValueError(
                f"{shown(text)} may have a decimal comma or a thousands mark; "
                "write a decimal point, or put a list in brackets, as [752.3, 600]"
            )


def _split(text: str, whole_numbers: bool) -> list[object]:
    text = text.strip()
    if not whole_numbers:
        _refuse_decimal_comma(text)
    items = text.removeprefix("(").removesuffix(")").removesuffix(",")
    if _NO_PLAIN_LIST.search(items):
        raise ValueError(f"{shown(text)} is not a list; write 1,2 or [1, 2], or [[1, 2], [3, 4]]")
    return list(items.split(","))


def _is_a_list(value: object) -> TypeGuard[Iterable[object]]:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def _items(value: object, whole_numbers: bool = False) -> list[object]:
    """Anything that Python iterates, or text with commas, or the only item."""
    inner = _native(value)
    if isinstance(inner, str):
        return _split(inner, whole_numbers)
    if not _is_a_list(inner):
        return [value]
    items = list(islice(inner, MAX_ITEMS + 1))
    _require_few(len(items))
    return items


def _list(rule: Rule, value: object, whole_numbers: bool = False) -> list[object]:
    return [rule(item) for item in _items(value, whole_numbers)]


def _rows(rule: Rule, value: object) -> list[object]:
    """A list of lists, which may be given as its only row."""
    items = _items(value)
    if items and not _is_a_list(_native(items[0])):
        return [rule(items)]
    return [rule(item) for item in items]


def _texts(value: object) -> object:
    """A lone text is left to its key, which knows whether a comma is part of it."""
    return _list(_text, value) if _is_a_list(_native(value)) else _text(value)


def _tables(value: object) -> object:
    """A list of tables, which may be given as its only one."""
    inner = _native(value)
    if isinstance(inner, Mapping):
        return [inner]
    return _list(_table, inner) if _is_a_list(inner) else inner


def _anything(value: object) -> object:
    """It keeps its spelling, for the model that reads it later."""
    return value


def _plain(value: object) -> object:
    """For a type that has no rule of its own."""
    return unspelt(_native(value))


def _alternatives(annotation: object) -> list[object]:
    """The types that a value may have, but for None."""
    if get_origin(annotation) is Annotated:
        return _alternatives(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [kind for part in get_args(annotation) for kind in _alternatives(part)]
    return [] if annotation is NoneType else [annotation]


def _is_a_model(kind: object) -> bool:
    return isinstance(kind, type) and issubclass(kind, BaseModel)


def _rule_for_list(items: tuple[object, ...]) -> Rule:
    """`items` are the arguments of a list's type, or of a tuple's."""
    kinds: set[object] = set()
    for item in items:
        if item is not Ellipsis:
            kinds.update(_alternatives(item))
    if len(kinds) != 1:
        return _plain
    (kind,) = kinds
    if kind is str:
        return _texts
    if kind in (int, float):
        return partial(_list, rule_for(kind), whole_numbers=kind is int)
    if get_origin(kind) in (list, tuple):
        return partial(_rows, rule_for(kind))
    return _tables if _is_a_model(kind) else _plain


_RULES: dict[object, Rule] = {
    str: _text,
    float: _number,
    int: partial(_number, largest=_LARGEST_WHOLE),
    Any: _anything,
}


def rule_for(annotation: object) -> Rule:
    """What makes a user's value into one that pydantic reads rightly as this type."""
    kinds = _alternatives(annotation)
    if date in kinds:
        return _date
    if len(kinds) != 1:
        return _plain
    (kind,) = kinds
    if get_origin(kind) in (list, tuple):
        return _rule_for_list(get_args(kind))
    if get_origin(kind) is dict:
        _, of_values = get_args(kind)
        return partial(_mapping, rule_for(of_values))
    return _table if _is_a_model(kind) else _RULES.get(kind, _plain)


class WrongValue(ValueError):
    """`keys` lead to the value, from the table that is being checked."""

    def __init__(self, keys: list[object], cause: str) -> None:
        super().__init__(cause)
        self.keys = keys


def at_key(key: object, rule: Rule, value: object) -> object:
    """A key's value by its rule. None stands for a value that is not given."""
    try:
        return None if value is None else rule(value)
    except WrongValue as error:
        raise WrongValue([key, *error.keys], str(error)) from None
    except ValueError as error:
        raise WrongValue([key], str(error)) from None
