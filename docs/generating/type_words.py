"""A key's type in plain words."""

from collections.abc import Callable
from dataclasses import is_dataclass
from datetime import date, datetime
from typing import Any, Literal, get_args, get_origin

from annotations import alternatives, is_a_model

from kelvinlab.settings.quantity import Quantity

# For one, and for several.
_WORDS = {
    bool: ("true or false", "true or false"),
    int: ("whole number", "whole numbers"),
    float: ("number", "numbers"),
    str: ("text", "texts"),
    date: ("date", "dates"),
    datetime: ("date and time", "dates and times"),
    Quantity: ("quantity", "quantities"),
    Any: ("anything", "anything"),
}
LinkTo = Callable[[type], str]


def _words(kind: Any, link_to: LinkTo) -> tuple[str, str]:
    origin = get_origin(kind)
    parts = get_args(kind)
    if origin is Literal:
        return _WORDS[type(parts[0])]
    if origin is list:
        items = type_words(parts[0], link_to, several=True)
        return f"list of {items}", f"lists of {items}"
    if origin is tuple:
        items = type_words(parts[0], link_to, several=True)
        return f"list of {len(parts)} {items}", f"lists of {len(parts)} {items}"
    if origin is dict:
        items = type_words(parts[1], link_to, several=True)
        return f"{items} by name", f"tables of {items} by name"
    if kind in _WORDS:
        return _WORDS[kind]
    if is_a_model(kind) or is_dataclass(kind):
        link = link_to(kind)
        return f"[table]({link})", f"[tables]({link})"
    raise TypeError(f"there are no words for the type {kind}; add some to type_words.py")


def type_words(annotation: Any, link_to: LinkTo, *, several: bool = False) -> str:
    """Such as "list of numbers". `link_to` gives the address of a nested table."""
    kinds = alternatives(annotation)
    if float in kinds and int in kinds:
        kinds.remove(int)
    if datetime in kinds and date in kinds:
        kinds.remove(datetime)
    words = []
    for kind in kinds:
        singular, plural = _words(kind, link_to)
        words.append(plural if several else singular)
    return " or ".join(dict.fromkeys(words))
