"""Where a table starts among other lines, and which of its columns hold numbers."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import mode
from typing import NamedTuple

from kelvinlab.formats.tables.cells import (
    WHITE_SPACE,
    filled,
    is_amount,
    is_blank,
    is_clock,
    is_comment,
    is_no_reading,
    is_number,
    is_spoiled_row,
    leads_with_a_value,
    number_and_unit,
    split_row,
)
from kelvinlab.formats.tables.lines import Lines

_SAMPLE_ROWS = 200
_SAMPLE_CELLS = 20_000
_FEWEST_SAMPLE_ROWS = 12
_MOST_SKIPPED_LINES = 10_000


class SplitLine(NamedTuple):
    """A line that has been split. `follows_a_gap` says that a blank line is just above it."""

    number: int
    cells: list[str]
    follows_a_gap: bool = False

    def at(self, place: int) -> str:
        """A cell, which is empty beyond the last."""
        return self.cells[place] if place < len(self.cells) else ""

    @property
    def starts_with_a_letter(self) -> bool:
        return self.at(0)[:1].isalpha()


@dataclass(frozen=True)
class Shape:
    """Columns are counted from 0. Nearly every row has numbers in those of the `core`.

    notes: the columns of keys in a header that stands beside the numbers. Each has its values
        and their units to its right.
    units: those that a column writes into each of its cells.
    """

    delimiter: str
    core: tuple[int, ...]
    width: int
    notes: tuple[int, ...]
    units: Mapping[int, str]

    def bare(self, row: SplitLine, place: int) -> str:
        """A cell without its column's unit."""
        if place in self.units:
            return row.at(place).removesuffix(self.units[place]).rstrip()
        return row.at(place)

    def first_value(self, row: SplitLine) -> str:
        """The cell that should hold the row's first number."""
        return self.bare(row, self.core[0])

    def fits(self, row: SplitLine) -> bool:
        """Whether it has a number in each column of the core."""
        return all(is_number(self.bare(row, place)) for place in self.core)

    def is_note(self, place: int) -> bool:
        """Whether this column holds a note's keys, values or units."""
        return any(0 <= place - key <= 2 for key in self.notes)


def holds_values(cells: Sequence[str]) -> bool:
    """Whether it could be a row of data, even one in which no reading was taken."""
    written = list(filter(None, cells))
    if any(map(is_amount, written)) or any(map(is_spoiled_row, written[:1])):
        return True
    if len(cells) == 1 and re.fullmatch(r"[+-]?\d[\d.,]*\S?[\d.,]*", cells[0]):
        return True  # a spoiled number in a table of one column
    is_a_rule = all(cell.strip("-+*#") == "" and len(cell) > 3 for cell in written)
    readings = [cell for cell in written if not is_clock(cell)]
    return bool(readings) and all(map(is_no_reading, readings)) and not is_a_rule


def _changes_width(rows: Sequence[SplitLine]) -> bool:
    """Whether the last two rows start another table, after a blank line."""
    if len(rows) < 4 or not rows[-2].follows_a_gap:
        return False
    widths = [filled(row.cells) for row in rows[-4:]]
    are_two_pairs = widths[0] == widths[1] and widths[2] == widths[3] and widths[1] != widths[2]
    return are_two_pairs and len(rows[-3].cells) != len(rows[-2].cells)


def _turns_to_keys(rows: Sequence[SplitLine]) -> bool:
    """Whether the last two rows start the next header, after a blank line."""
    if len(rows) < 4 or not rows[-2].follows_a_gap:
        return False
    return [leads_with_a_value(row.cells) for row in rows[-4:]] == [True, True, False, False]


def stretch_ahead(lines: Lines, delimiter: str) -> list[SplitLine]:
    """The first of the coming lines that hold values, up to a line of words."""
    rows: list[SplitLine] = []
    follows_a_gap = False
    for number, text in lines.coming():
        if is_blank(text) or is_comment(text):
            follows_a_gap = True
            if not rows or number > rows[-1].number + _MOST_SKIPPED_LINES:
                break
            continue
        cells = split_row(text, delimiter)
        if not holds_values(cells):
            break
        rows.append(SplitLine(number, cells, follows_a_gap))
        follows_a_gap = False
        if _changes_width(rows) or _turns_to_keys(rows):
            return rows[:-2]
        enough_rows = max(_FEWEST_SAMPLE_ROWS, _SAMPLE_CELLS // len(cells))
        if len(rows) >= min(_SAMPLE_ROWS, enough_rows):
            break
    return rows


def _notes(rows: Sequence[SplitLine], core: Sequence[int]) -> tuple[int, ...]:
    """Keys, their values, and their units or an empty column, to the left of numbers."""
    notes: list[int] = []
    for place in range(core[-1] - 2):
        is_in_a_note = place - 2 in notes or place - 1 in notes
        if is_in_a_note or not rows[0].at(place)[:1].isalpha():
            continue
        values = [row.at(place + 1) for row in rows]
        units = [row.at(place + 2) for row in rows]
        ends_early = not rows[-1].at(place) and not units[-1]
        may_be_units = not any(units) or (ends_early and not any(map(is_number, units)))
        if may_be_units and not all(map(is_number, values)):
            notes.append(place)
    return tuple(notes)


def _core(rows: Sequence[SplitLine], delimiter: str) -> list[int]:
    """The columns in which most rows have a number."""
    counts: Counter[int] = Counter()
    for row in rows:
        counts.update(place for place, cell in enumerate(row.cells) if is_amount(cell))
    core = sorted(place for place, count in counts.items() if 2 * count > len(rows))
    if delimiter == WHITE_SPACE or len(rows) < 3:
        return core
    # Several rows that end early show a column that may be left out; one shows damage.
    third_shortest = sorted(len(row.cells) for row in rows)[2]
    return [place for place in core if place < third_shortest] or core


def _units_in_cells(rows: Sequence[SplitLine], core: Sequence[int]) -> dict[int, str]:
    """Of each column whose cells all end in one unit, by three rows from the middle."""
    middle = len(rows) // 2
    units = {}
    for place in core:
        found = {number_and_unit(row.at(place))[1] for row in rows[middle : middle + 3]}
        if len(found) == 1 and "" not in found:
            units[place] = found.pop()
    return units


def shape_of(stretch: Sequence[SplitLine], delimiter: str) -> Shape | None:
    """None if the lines have no column of numbers in common."""
    led_by_values = [row for row in stretch if leads_with_a_value(row.cells)]
    rows = led_by_values if len(led_by_values) > 1 else stretch
    core = _core(rows, delimiter)
    if not core:
        return None
    notes = _notes(stretch, core)
    core = [place for place in core if place - 1 not in notes]
    usual_width = mode(filled(row.cells) for row in rows)
    width = max(usual_width, core[-1] + 1)
    return Shape(delimiter, tuple(core), width, notes, _units_in_cells(rows, core))
