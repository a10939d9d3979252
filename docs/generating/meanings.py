"""A key's meaning, where the code states one."""

import inspect
import re
from typing import Any

from annotations import marks
from blocks import in_code

# As in "low_K, high_K: the range", with any further lines indented.
_ENTRY = re.compile(r"^(\w+(?:, \w+)*): (.*(?:\n +\S.*)*)", re.MULTILINE)
_SECOND_ON_A_LINE = re.compile(r"\. (?=[a-z]\w*: )")


def _in_docstrings(model: type, name: str) -> str:
    for owner in model.__mro__:
        if not owner.__module__.startswith("kelvinlab"):
            continue
        docstring = _SECOND_ON_A_LINE.sub(".\n", inspect.cleandoc(owner.__doc__ or ""))
        for names, text in _ENTRY.findall(docstring):
            if name in names.split(", "):
                meaning = " ".join(text.split()).removesuffix(".")
                return meaning if names == name else f"{in_code(names.split(', '))}: {meaning}"
    return ""


def meaning(model: type, name: str, annotation: Any) -> str:
    """Its field's description, or else its entry in the docstring of its class or of a base."""
    for mark in marks(annotation, of_items=False):
        if description := getattr(mark, "description", None):
            return description
    return _in_docstrings(model, name)
