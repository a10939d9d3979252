"""Where a table starts among other lines, and which of its columns hold numbers."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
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


class Cells(NamedTuple):
    """A line that has been split. `follows_a_gap` says that a blank line is just above it."""

    number: int
    cells: list[str]
    follows_a_gap: bool = False

    def at(self, place: int) -> str:
        return self.cells[place] if place < len(self.cells) else ""


@dataclass(frozen=True)
class Shape:
    """Columns are counted from 0. Nearly every row has numbers in those of the `core`.

    `notes` are the columns of keys in a header that stands beside the numbers, each with its values to its right.
    `units` are those that a column writes into each of its cells.
    """

    delimiter: str
    core: tuple[int, ...]
    width: int
    notes: tuple[int, ...]
    units: Mapping[int, str]

    def bare(self, row: Cells, place: int) -> str:
        """A cell without its column's unit."""
        return (
            row.at(place).removesuffix(self.units[place]).rstrip()
            if place in self.units
            else row.at(place)
        )

    def fits(self, row: Cells) -> bool:
        return all(is_number(self.bare(row, place)) for place in self.core)

    def is_note(self, place: int) -> bool:
        return any(0 <= place - key <= 2 for key in self.notes)


def holds_values(cells: Sequence[str]) -> bool:
    """Whether it could be a row of data, even one in which no reading was taken."""
    written = list(filter(None, cells))
    if any(map(is_amount, written)) or any(map(is_spoiled_row, written[:1])):
        return True
    if len(cells) == 1 and re.fullmatch(r"[+-]?\d[\d.,]*\S?[\d.,]*", cells[0]):
        return True  # a spoiled number in a table of one column
    is_a_rule = all(cell.strip("-+*#") == "" and len(cell) > 3 for cell in written)
    empty = [cell for cell in written if not is_clock(cell)]
    return bool(empty) and all(map(is_no_reading, empty)) and not is_a_rule


def _changes_width(rows: Sequence[Cells]) -> bool:
    """Whether the last two rows start another table, after a blank line."""
    if len(rows) < 4 or not rows[-2].follows_a_gap:
        return False
    widths = [filled(row.cells) for row in rows[-4:]]
    return widths[0] == widths[1] != widths[2] == widths[3] and len(rows[-3].cells) != len(
        rows[-2].cells
    )


def _turns_to_keys(rows: Sequence[Cells]) -> bool:
    """Whether the last two rows start the next header, after a blank line."""
    if len(rows) < 4 or not rows[-2].follows_a_gap:
        return False
    return [leads_with_a_value(row.cells) for row in rows[-4:]] == [True, True, False, False]


def stretch_ahead(lines: Lines, delimiter: str) -> list[Cells]:
    """The first of the coming lines that hold values, up to a line of words."""
    rows: list[Cells] = []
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
        rows.append(Cells(number, cells, follows_a_gap))
        follows_a_gap = False
        if _changes_width(rows) or _turns_to_keys(rows):
            return rows[:-2]
        if len(rows) >= min(_SAMPLE_ROWS, max(_FEWEST_SAMPLE_ROWS, _SAMPLE_CELLS // len(cells))):
            break
    return rows


def _notes(rows: Sequence[Cells], core: Sequence[int]) -> tuple[int, ...]:
    """Keys, their values, and their units or an empty column, to the left of numbers."""
    notes: list[int] = []
    for place in range(core[-1] - 2):
        if not rows[0].at(place)[:1].isalpha() or place - 2 in notes or place - 1 in notes:
            continue
        third = [row.at(place + 2) for row in rows]
        has_units = not any(map(is_number, third)) and not rows[-1].at(place) and not third[-1]
        if (has_units or not any(third)) and not all(is_number(row.at(place + 1)) for row in rows):
            notes.append(place)
    return tuple(notes)


def _core(rows: Sequence[Cells], delimiter: str) -> list[int]:
    numbers = Counter(
        place for row in rows for place, cell in enumerate(row.cells) if is_amount(cell)
    )
    core = sorted(place for place, count in numbers.items() if 2 * count > len(rows))
    if delimiter == WHITE_SPACE:
        return core
    # Several rows that end early show a column that may be left out; one shows damage.
    lengths = sorted(len(row.cells) for row in rows)
    return [place for place in core if len(rows) < 3 or place < lengths[2]] or core


def shape_of(stretch: Sequence[Cells], delimiter: str) -> Shape | None:
    """None if the lines have no column of numbers in common."""
    led_by_values = [row for row in stretch if leads_with_a_value(row.cells)]
    rows = led_by_values if len(led_by_values) > 1 else stretch
    if not (core := _core(rows, delimiter)):
        return None
    notes = _notes(stretch, core)
    core = [place for place in core if place - 1 not in notes]
    ((width, _),) = Counter(filled(row.cells) for row in rows).most_common(1)
    middle = rows[len(rows) // 2 :][:3]
    units = {place: {number_and_unit(row.at(place))[1] for row in middle} for place in core}
    in_each_cell = {
        place: found.pop() for place, found in units.items() if len(found) == 1 and "" not in found
    }
    return Shape(delimiter, tuple(core), max(width, core[-1] + 1), notes, in_each_cell)
