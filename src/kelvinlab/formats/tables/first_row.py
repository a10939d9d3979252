"""Where the data start, even if the header holds numbers or the first row is damaged."""

from collections.abc import Sequence

import numpy as np

from kelvinlab.formats.tables.cells import (
    WHITE_SPACE,
    filled,
    is_blank,
    is_clock,
    is_number,
    is_spoiled_number,
    leads_with_a_value,
    may_be_a_comment,
    split,
)
from kelvinlab.formats.tables.header import (
    are_units,
    ends_in_keys,
    header_of,
    is_numbering,
    names_by_numbers,
)
from kelvinlab.formats.tables.lines import Line
from kelvinlab.formats.tables.notation import roughly
from kelvinlab.formats.tables.shape import Shape, SplitLine


def first_row_in(stretch: Sequence[SplitLine], head: Sequence[Line], shape: Shape) -> int | None:
    """Its place in the stretch, or None if no row is sound. `head` is the text above that."""
    sound = next((at for at, row in enumerate(stretch) if shape.fits(row)), None)
    if sound is None:
        return None

    # A header's keys may fill a first column that the data leave empty.
    with_no_key = (at for at, row in enumerate(stretch) if not row.at(0) and shape.fits(row))
    unlabelled = next(with_no_key, sound)
    above = [split(line.text, shape.delimiter) for line in head]
    above += [row.cells for row in stretch[:unlabelled]]
    if ends_in_keys(above, shape, stretch[unlabelled]):
        return unlabelled

    keys = [row.at(0) for row in stretch[:sound] if row.at(0) and not leads_with_a_value(row.cells)]
    is_among_keys = len(keys) > 1 and not any(map(is_spoiled_number, keys))
    has_names = not is_among_keys and bool(header_of(head, shape, stretch[sound]).names)
    first = _top_of_the_damage(head, stretch, sound, shape, has_names)
    if first < sound:
        return first

    rows = stretch[first:]
    may_be_names = first > 0 or not has_names
    if (may_be_names and _is_header(rows, shape)) or _stands_apart(rows, shape, has_names):
        return first + 1
    return first


def _is_out_of_line(rows: Sequence[SplitLine], shape: Shape) -> bool:
    """Whether the first column runs steadily but for its first row."""
    values = [roughly(shape.first_value(row)) for row in rows if shape.fits(row)]
    if len(values) < 5:
        return False
    first_step, *steps = np.diff(values).tolist()
    is_steady = min(steps) > 0 or max(steps) < 0
    turns_back = first_step * steps[0] <= 0
    jumps = abs(first_step) > 20 * max(map(abs, steps))
    return is_steady and (turns_back or jumps)


def _is_header(rows: Sequence[SplitLine], shape: Shape) -> bool:
    """Whether the first row names the columns, although it has numbers wherever the others do."""
    if len(rows) < 2 or shape.notes:
        return False
    written = rows[0].cells[: filled(rows[0].cells)]
    numbers = list(filter(is_number, written))
    if not written[0] and rows[1].at(0) and names_by_numbers(written):
        return True
    if len(numbers) < 2 or not is_numbering(numbers) or is_clock(written[0]):
        return False
    second_row = [roughly(rows[1].at(place)) for place in shape.core]
    second_counts_too = all(np.diff(second_row) == 1)
    if len(numbers) > 3 and not second_counts_too:
        return True
    return names_by_numbers(written) or _is_out_of_line(rows, shape)


def _stands_apart(rows: Sequence[SplitLine], shape: Shape, has_names: bool) -> bool:
    """Whether the first row is the last line of a long header, such as the ends of a range."""
    if len(rows) < 8 or rows[0].number <= 3 or (has_names and shape.delimiter != WHITE_SPACE):
        return False
    has_the_only_gap = rows[1].follows_a_gap and not any(row.follows_a_gap for row in rows[2:])
    return has_the_only_gap and _is_out_of_line(rows, shape)


def _top_of_the_damage(
    head: Sequence[Line], stretch: Sequence[SplitLine], sound: int, shape: Shape, has_names: bool
) -> int:
    """The place of the highest damaged row above the first sound one."""
    has_no_text_above = all(is_blank(line.text) or may_be_a_comment(line.text) for line in head)
    for at in range(sound, 0, -1):
        if stretch[at].follows_a_gap and not has_names:
            return at
        opens_the_file = has_no_text_above and at == 1
        if not _is_damaged_row(stretch[at - 1], shape, has_names, opens_the_file):
            return at
    return 0


def _is_damaged_row(row: SplitLine, shape: Shape, has_names: bool, opens_the_file: bool) -> bool:
    """Whether a line just above the first sound row is a row too."""
    if _is_of_the_header(row, shape, has_names):
        return False
    width = filled(row.cells)
    if has_names:
        words_beyond = sum(map(str.isalpha, row.cells[shape.width :]))
        return width <= 2 * shape.width and words_beyond < 2

    cells = [row.at(place) for place in shape.core]
    first = cells[0]
    if width < shape.width:
        counts_the_rows = width == 1 and first.isdecimal()
        lacks_one_cell = width == shape.width - 1
        return is_number(first) and not counts_the_rows and (opens_the_file or lacks_one_cell)
    damaged = sum(not is_number(cell) for cell in cells)
    is_all_damaged = damaged == len(cells) and damaged > 1
    if 2 * damaged > len(cells) + 1 or is_all_damaged:
        return False
    is_a_key = bool(first) and not is_number(first) and not is_spoiled_number(first)
    return not is_a_key or (opens_the_file and not first.endswith((":", "=")))


def _is_of_the_header(row: SplitLine, shape: Shape, has_names: bool) -> bool:
    """Whether it is a comment, units, words, a rule, or numbers that name the columns."""
    if may_be_a_comment(row.at(0)) or (has_names and are_units(row.cells, shape)):
        return True
    cells = [row.at(place) for place in shape.core]
    has_numbers = any(is_number(cell) or is_spoiled_number(cell) for cell in cells)
    is_dashes = not "".join(row.cells).strip("-")
    if not has_numbers or is_dashes:
        return True
    is_surely_names = len(cells) > 7 or row.cells[1:3] in (["0", "1"], ["1", "2"])
    return names_by_numbers(row.cells) and (is_surely_names or not has_names)
