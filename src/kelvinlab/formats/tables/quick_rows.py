"""Many clean rows at once, by numpy's reader. None means that they need a closer look."""

from typing import Literal

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.formats.headings import names_a_statistic
from kelvinlab.formats.tables.cells import ALIGNING_TABS, WHITE_SPACE, is_comment, split
from kelvinlab.formats.tables.layout import RowLayout


def with_decimal_points(texts: list[str], decimal: str | None, delimiter: str) -> list[str] | None:
    """Lines whose columns share this `decimal` mark, as numpy reads numbers."""
    if decimal == ".":
        return texts
    if decimal is None or delimiter == ",":
        return None
    # A point becomes something that no number holds.
    return "\n".join(texts).replace(".", "_").replace(",", ".").split("\n")


def core_values(texts: list[str], layout: RowLayout, finds_summaries: bool) -> Array | None:
    """The columns of the core, with a row for each line that is not empty.

    With `finds_summaries`, a statistic's name in another column calls for a closer look.
    """
    core = layout.shape.core
    delimiter = layout.shape.delimiter
    first_text = next(filter(str.strip, texts), "")
    width = len(split(first_text, delimiter))
    if width <= core[-1]:
        return None
    others = sorted(set(range(width)) - set(core))
    if not others:
        return _loaded(texts, delimiter, np.dtype("f8"), dimensions=2)

    fields = [(str(place), "U12" if place in others else "f8") for place in range(width)]
    rows = _loaded(texts, delimiter, np.dtype(fields), dimensions=1)
    if rows is None:
        return None
    for place in others:
        written = {cell.strip() for cell in set(rows[str(place)].tolist())} - {""}
        if finds_summaries and any(map(names_a_statistic, written)):
            return None
        if not _are_expected(written, place, layout):
            return None
    return np.column_stack([rows[str(place)] for place in core])


def _loaded(
    texts: list[str], delimiter: str, dtype: np.dtype, dimensions: Literal[1, 2]
) -> Array | None:
    separator = None if delimiter in (WHITE_SPACE, ALIGNING_TABS) else delimiter
    try:
        return np.loadtxt(
            texts, dtype, comments=None, delimiter=separator, quotechar='"', ndmin=dimensions
        )
    except ValueError:
        return None


def _are_expected(written: set[str], place: int, layout: RowLayout) -> bool:
    """Whether a column outside the core holds just what the first row leads one to expect."""
    if not written:
        has_lost_its_labels = place == 0 and layout.is_labelled
        return not has_lost_its_labels
    if place in layout.places or place >= layout.width or not layout.first_row.at(place):
        return False
    return place > 0 or not any(_ends_the_labels(cell, layout) for cell in written)


def _ends_the_labels(cell: str, layout: RowLayout) -> bool:
    return is_comment(cell) or (layout.may_be_keys and cell[0] in "+-.0123456789")
