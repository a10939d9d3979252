"""The pieces of Markdown that the pages are made of."""

import re
import textwrap
from collections.abc import Iterable, Sequence

NOTICE = (
    "This page is generated from the code by `python docs/generating/write.py`. Do not edit it."
)
_KEPT_SPACE = "\0"


def paragraph(text: str) -> str:
    """Wrapped as the manual is."""
    one_line = " ".join(text.split())
    wrapped = textwrap.fill(one_line, 120, break_long_words=False, break_on_hyphens=False)
    return wrapped.replace(_KEPT_SPACE, " ")


def unbroken(text: str) -> str:
    """A phrase that `paragraph` keeps on one line."""
    return text.replace(" ", _KEPT_SPACE)


def anchor(heading: str) -> str:
    """As GitHub makes it."""
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def in_code(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _line(cells: Iterable[str]) -> str:
    escaped = (cell.replace("|", r"\|") for cell in cells)
    return "|" + "".join(f" {cell} |" if cell else " |" for cell in escaped)


def table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """A column that is empty in every row is left out."""
    if not rows:
        return ""
    used = [place for place in range(len(headings)) if any(row[place] for row in rows)]
    lines = [_line(headings[place] for place in used), "|" + "---|" * len(used)]
    lines += [_line(row[place] for place in used) for row in rows]
    return "\n".join(lines)
