"""Where a table's rows end: at a footer or at the next table, but not at a damaged row."""

import re

from kelvinlab.formats.headings import names_a_statistic
from kelvinlab.formats.tables.cells import (
    filled,
    is_blank,
    is_no_reading,
    is_number,
    is_spoiled_number,
    is_spoiled_row,
    leads_with_a_value,
    may_be_a_comment,
    split,
)
from kelvinlab.formats.tables.header import names_by_numbers
from kelvinlab.formats.tables.layout import RowLayout
from kelvinlab.formats.tables.lines import Lines
from kelvinlab.formats.tables.shape import SplitLine, holds_values, stretch_ahead


def is_the_next_title(text: str, title: str) -> bool:
    """Such as '# scan 2' under '# scan 1'."""
    if not may_be_a_comment(text) or text == title or not any(map(str.isalpha, text)):
        return False
    return re.sub(r"[\d.]", "", text) == re.sub(r"[\d.]", "", title)


def belongs(row: SplitLine, layout: RowLayout, width_above: int, lines: Lines) -> bool:
    """Whether the next of the `lines` is one of the table's rows, sound or damaged.

    `width_above` is how many cells the row above it has filled.
    """
    shape = layout.shape
    if row.number <= layout.first_row.number:
        return True
    if _starts_something_else(row, layout, width_above, lines):
        return False
    first = shape.first_value(row)
    if is_number(first):
        return True

    is_as_wide = filled(row.cells) == width_above
    is_spoiled = is_spoiled_row(first) or (is_as_wide and is_spoiled_number(first))
    if is_spoiled and not row.follows_a_gap:
        return True
    if not holds_values(row.cells):
        return False
    if row.follows_a_gap and row.at(0) and names_by_numbers(row.cells):
        return False
    if is_no_reading(first) or (not first and leads_with_a_value(row.cells)):
        return True

    # A word, and then numbers: a damaged row if the table goes on, or if it is the very last line.
    following = [text for text in lines.ahead(3, start=1) if not is_blank(text)]
    if following:
        return shape.fits(SplitLine(0, split(following[0], shape.delimiter)))
    return is_as_wide and not row.follows_a_gap and not first.endswith((":", "="))


def _starts_something_else(
    row: SplitLine, layout: RowLayout, width_above: int, lines: Lines
) -> bool:
    """A footer of statistics, data under a header's keys, or another table."""
    shape = layout.shape
    if names_a_statistic(row.at(0)) and not shape.notes and not shape.fits(row):
        return True
    may_end_the_keys = layout.may_be_keys or (layout.is_labelled and row.follows_a_gap)
    if may_end_the_keys and leads_with_a_value(row.cells):
        return True
    return row.follows_a_gap and _starts_another_table(row, layout, width_above, lines)


def _starts_another_table(
    row: SplitLine, layout: RowLayout, width_above: int, lines: Lines
) -> bool:
    """Whether it is unlike the rows above, and like the one below."""
    is_a_key = row.starts_with_a_letter and not layout.first_row.at(0)
    is_as_wide = filled(row.cells) == width_above or len(row.cells) == len(layout.first_row.cells)
    if is_as_wide and not is_a_key:
        return False
    stretch = stretch_ahead(lines, layout.shape.delimiter)
    if len(stretch) < 2:
        return False
    below = stretch[1]
    return below.starts_with_a_letter if is_a_key else len(below.cells) == len(row.cells)
