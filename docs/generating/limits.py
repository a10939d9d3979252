"""What a key may be: the bounds of its type, narrowed by what its family holds to be possible."""

import inspect
from collections.abc import Iterator, Sequence
from typing import Any, Literal, NamedTuple, get_args, get_origin

from annotations import alternatives, marks
from defaults import shown

from kelvinlab.settings.bounds import Bounds, bounds_of
from kelvinlab.settings.shared import rising

_AS_GOOD_AS_NONE = 1e30  # a limit that only keeps arithmetic from overflowing


class Limit(NamedTuple):
    """`sign` is one of >, ≥, < and ≤."""

    sign: str
    value: float


def _arguments(mark: Any, maker: str) -> dict[str, Any]:
    """Those that were given to `within` or `possible_by`, if that made this validator."""
    check = getattr(mark, "func", None)
    if not getattr(check, "__qualname__", "").startswith(f"{maker}."):
        return {}
    return dict(inspect.getclosurevars(check).nonlocals)


def own_bounds(name: str, annotation: Any) -> tuple[Bounds, ...]:
    """The range that a key's type brings with it, whatever the experiment."""
    for mark in marks(annotation):
        if given := _arguments(mark, "possible_by"):
            return bounds_of(given["ranges"], name)
    return ()


def _limits_of_type(annotation: Any) -> Iterator[Limit]:
    for mark in marks(annotation):
        for attribute, sign in {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}.items():
            if hasattr(mark, attribute):
                yield Limit(sign, getattr(mark, attribute))
        if given := _arguments(mark, "within"):
            yield Limit("≥" if given["or_low"] else ">", given["low"])
            yield Limit("≤", given["high"])
        if getattr(mark, "func", None) is rising:
            yield Limit(">", 0)


def _limits_of_range(bounds: Bounds) -> Iterator[Limit]:
    low, high = bounds.possible
    yield Limit("≥", low)
    yield Limit("≤", high)
    if low <= 0 <= high and not bounds.is_possible(0.0):
        yield Limit(">", 0)


def _span(limits: Sequence[Limit]) -> str:
    """The tightest on each side."""
    finite = [limit for limit in limits if abs(limit.value) < _AS_GOOD_AS_NONE]
    lows = [limit for limit in finite if limit.sign in ">≥"]
    highs = [limit for limit in finite if limit.sign in "<≤"]
    low = max(lows, key=lambda one: (one.value, one.sign == ">"), default=None)
    high = min(highs, key=lambda one: (one.value, one.sign == "≤"), default=None)
    if low and high and low.sign == "≥" and high.sign == "≤":
        return f"{shown(low.value)} to {shown(high.value)}"
    return ", ".join(f"{one.sign} {shown(one.value)}" for one in (low, high) if one)


def _spans(annotation: Any, columns: Sequence[Bounds]) -> str:
    of_type = list(_limits_of_type(annotation))
    if not columns:
        return _span(of_type)
    spans = [_span([*of_type, *_limits_of_range(bounds)]) for bounds in columns]
    if len(spans) == 1:
        return spans[0]
    return "by column: " + "; ".join(span or "any" for span in spans)


def _length(annotation: Any) -> str:
    """That a list or a text may not be empty goes without saying."""
    fewest = 0
    most = None
    for mark in marks(annotation, of_items=False):
        fewest = getattr(mark, "min_length", fewest)
        most = getattr(mark, "max_length", most)
    things = "characters" if str in alternatives(annotation) else "items"
    if fewest == most:
        return f"{most} {things}"
    if fewest > 1:
        return f"{fewest} to {most} {things}" if most else f"at least {fewest} {things}"
    return f"at most {most} {things}" if most else ""


def allowed(annotation: Any, columns: Sequence[Bounds]) -> str:
    """`columns` is the key's range: one, or one for each column of a list of rows."""
    literals = [mark for mark in marks(annotation) if get_origin(mark) is Literal]
    choices = ", ".join(shown(choice) for mark in literals for choice in get_args(mark))
    is_a_band = any(getattr(mark, "func", None) is rising for mark in marks(annotation))
    form = "[from, to]" if is_a_band else ""
    return "; ".join(
        filter(None, [choices, form, _spans(annotation, columns), _length(annotation)])
    )
