"""Where a header ends and the data start, though the header hold numbers or the first row be damaged."""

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
from kelvinlab.formats.tables.shape import Cells, Shape


def _leading_values(rows: Sequence[Cells], shape: Shape) -> list[float]:
    return [roughly(shape.bare(row, shape.core[0])) for row in rows if shape.fits(row)]


def _is_out_of_line(rows: Sequence[Cells], shape: Shape) -> bool:
    """Whether the first column runs steadily but for its first row."""
    first, *steps = np.diff(_leading_values(rows, shape)).tolist() or [0.0]
    if len(steps) < 3 or not (min(steps) > 0 or max(steps) < 0):
        return False
    return first * steps[0] <= 0 or abs(first) > 20 * max(map(abs, steps))


def _is_header(rows: Sequence[Cells], shape: Shape) -> bool:
    """Whether the first row, which has numbers wherever the others do, names the columns all the same."""
    if len(rows) < 2 or shape.notes:
        return False
    written = rows[0].cells[: filled(rows[0].cells)]
    numbers = list(filter(is_number, written))
    if not written[0] and rows[1].at(0) and names_by_numbers(written):
        return True
    if len(numbers) < 2 or not is_numbering(numbers) or is_clock(written[0]):
        return False
    following = [roughly(rows[1].at(place)) for place in shape.core]
    runs_on = all(np.diff(following) == 1)
    return (
        (len(numbers) > 3 and not runs_on)
        or names_by_numbers(written)
        or _is_out_of_line(rows, shape)
    )


def _stands_apart(rows: Sequence[Cells], shape: Shape, has_names: bool) -> bool:
    """Whether the first row is the last line of a long header, such as the ends of a range."""
    if len(rows) < 8 or (has_names and shape.delimiter != WHITE_SPACE):
        return False
    gaps = [row.follows_a_gap for row in rows[1:]]
    return (
        rows[0].number > 3
        and gaps[:1] == [True]
        and not any(gaps[1:])
        and _is_out_of_line(rows, shape)
    )


def _is_dashes(row: Cells) -> bool:
    """Under the names, that is a rule, or says that the columns have no units."""
    return not "".join(row.cells).strip("-")


def _is_damaged_row(row: Cells, shape: Shape, has_names: bool, opens_the_file: bool) -> bool:
    """Whether a line just above the first sound row is a row too."""
    cells = [row.at(place) for place in shape.core]
    if may_be_a_comment(row.at(0)) or (has_names and are_units(row.cells, shape)):
        return False
    if not any(is_number(cell) or is_spoiled_number(cell) for cell in cells) or _is_dashes(row):
        return False
    is_surely_names = len(cells) > 7 or row.cells[1:3] in (["0", "1"], ["1", "2"])
    if names_by_numbers(row.cells) and (is_surely_names or not has_names):
        return False
    if has_names:
        return (
            filled(row.cells) <= 2 * shape.width
            and sum(map(str.isalpha, row.cells[shape.width :])) < 2
        )
    if filled(row.cells) < shape.width:  # such as the count of the rows
        is_a_count = filled(row.cells) == 1 and cells[0].isdecimal()
        return (
            is_number(cells[0])
            and not is_a_count
            and (opens_the_file or filled(row.cells) == shape.width - 1)
        )
    damaged = [cell for cell in cells if not is_number(cell)]
    if 2 * len(damaged) > len(cells) + 1 or (len(damaged) == len(cells) > 1):
        return False
    is_a_key = bool(cells[0]) and not is_number(cells[0]) and not is_spoiled_number(cells[0])
    return not is_a_key or (opens_the_file and not cells[0].endswith((":", "=")))


def _top_of_the_damage(
    head: Sequence[Line], stretch: Sequence[Cells], sound: int, shape: Shape, has_names: bool
) -> int:
    """The place of the highest damaged row above the first sound one."""
    opens_the_file = all(is_blank(line.text) or may_be_a_comment(line.text) for line in head)
    for at in range(sound, 0, -1):
        is_apart = stretch[at].follows_a_gap and not has_names
        if is_apart or not _is_damaged_row(
            stretch[at - 1], shape, has_names, opens_the_file and at == 1
        ):
            return at
    return 0


def first_row_in(stretch: Sequence[Cells], head: Sequence[Line], shape: Shape) -> int | None:
    """Its place in the stretch. `head` is the text above that."""
    sound = next((at for at, row in enumerate(stretch) if shape.fits(row)), None)
    if sound is None:
        return None

    unlabelled = next(
        (at for at, row in enumerate(stretch) if not row.at(0) and shape.fits(row)), sound
    )
    above = [split(line.text, shape.delimiter) for line in head] + [
        row.cells for row in stretch[:unlabelled]
    ]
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
