"""The names and units of a table's columns, from the lines just above its numbers."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from kelvinlab.formats.headings import looks_like_a_unit, role_of, split_bracket
from kelvinlab.formats.tables.cells import (
    DELIMITERS,
    WHITE_SPACE,
    filled,
    is_blank,
    is_clock,
    is_no_reading,
    is_number,
    split,
)
from kelvinlab.formats.tables.lines import Line
from kelvinlab.formats.tables.notation import roughly
from kelvinlab.formats.tables.shape import Cells, Shape
from kelvinlab.settings.units import known_unit

_IN_A_ROW_OF_UNITS = re.compile(
    r"[(\[].*[)\]]|-+|units?|sequence|values?|ts|rn|smp|avg", re.IGNORECASE
)
_SECTION = re.compile(
    r"\[([^\[\]]+)\]|[#*=<>-]{1,}\s*([^\W\d][\w .-]*?)\s*[#*=<>-]*|([^\W\d][\w .-]{0,40}):?"
)
_MARKER = re.compile(r"\[[^\[\]]{4,}\]|([>*=<-])\1.*")
_MOST_ROWS = 4


class Header(NamedTuple):
    """Each row has a cell a column. `others` are its further rows, and `lines` the numbers of all."""

    names: Sequence[str] = ()
    units: Sequence[str] = ()
    others: Sequence[Sequence[str]] = ()
    lines: Sequence[int] = ()


def _is_unit(cell: str) -> bool:
    if len(cell) == 1:
        return cell in "sSVAKmCFW%°-"  # other letters are names
    if role_of(cell) in ("time", "wavelength", "wavenumber") or (
        is_no_reading(cell) and cell.strip("-")
    ):
        return False
    return looks_like_a_unit(cell) or bool(_IN_A_ROW_OF_UNITS.fullmatch(cell))


def are_units(cells: Sequence[str], shape: Shape) -> bool:
    written = [
        cell for place, cell in enumerate(cells[: shape.width]) if cell and not shape.is_note(place)
    ]
    if any(split_bracket(cell)[0] and known_unit(split_bracket(cell)[1]) for cell in written):
        return False  # 'Time (s)' is a name
    over_numbers = list(filter(None, (cells[place] for place in shape.core if place < len(cells))))
    if len(over_numbers) > 2 and 2 * sum(map(_is_unit, over_numbers)) > len(over_numbers):
        return True
    return bool(written) and 2 * sum(map(_is_unit, written)) >= len(written)


def _ways_to_split(text: str) -> Iterator[list[str]]:
    """A header is not always separated as its numbers are, and its names may hold spaces."""
    for delimiter in DELIMITERS:
        yield list(filter(None, split(text, delimiter)))
    yield re.split(r"\s{2,}|\t", text.strip())
    yield re.findall(r"\S+(?:\s+[(\[][^)\]]*[)\]])?", text)


def _aligned(text: str, shape: Shape, first_row: Cells, is_nearest: bool) -> list[str] | None:
    """A cell a column, if the line has one for each. Only the nearest may be separated in its own way."""
    text, is_commented = re.subn(r"^ *(#+|//|% ) *([Uu]nits?: *)?(?=[^\s,;|])", "", text)
    if shape.delimiter != WHITE_SPACE:
        cells = split(text, shape.delimiter)
        unnamed = [place for place in shape.core if not Cells(0, cells).at(place)]
        if filled(cells) > shape.core[-1] and (len(unnamed) < 2 or unnamed == [0, 1]):
            return cells
        if len(cells) > shape.core[-1] and are_units(cells, shape):
            return cells
        if not (
            is_commented
            or re.search(r"[_(\[,;\t]", text.strip(" ,;\t"))
            or any(map(role_of, text.split()))
        ):
            return None  # a title may have as many words as the table has columns
        if not is_nearest:
            return None
    places = [place for place, cell in enumerate(first_row.cells[: shape.width]) if cell]
    cells_by_count = {len(cells): cells for cells in reversed(list(_ways_to_split(text)))}
    starts_with_a_label = is_clock(first_row.at(0)) or first_row.at(0) in ("0", "1")
    if len(places) not in cells_by_count and starts_with_a_label and len(places) > 2:
        places = places[1:]  # the rows' numbers have no name, or a date shares the time's
    if len(places) not in cells_by_count:
        return None
    by_place = dict(zip(places, cells_by_count[len(places)], strict=True))
    return [by_place.get(place, "") for place in range(places[-1] + 1)]


def _is_a_fact(cells: Sequence[str], shape: Shape) -> bool:
    """Whether it is a key with its value, such as 'Points: 401'."""
    own = [
        cell for place, cell in enumerate(cells[: shape.width]) if cell and not shape.is_note(place)
    ]
    if (
        not own
        or re.search(r"[:=]( |$)" if own[1:] else "[:=]", split_bracket(own[0])[0])
        or own[1:2] == ["="]
    ):
        return True
    return len(own) > 1 and all(map(is_clock, own[1:])) and role_of(own[0]) in ("", "time")


def is_numbering(cells: Sequence[str]) -> bool:
    """0, 1, 2… or 1, 2, 3…; or many from anywhere, as over a part of a frame."""
    if not cells or not (
        cells[0] in ("0", "1") or (len(cells) > 7 and re.fullmatch(r"\d{1,5}", cells[0]))
    ):
        return False
    return all(cell == str(number) for number, cell in enumerate(cells, int(cells[0])))


def names_by_numbers(cells: Sequence[str]) -> bool:
    """Whether a row with numbers in it is a header: 'x-axis,1,2', ',0,1,2' or 'wavelength,300,350'."""
    written = list(cells[: filled(cells)])
    corner = next((place for place, cell in enumerate(written) if is_number(cell)), len(written))
    if corner == 0 or is_no_reading(written[0]) or not all(map(is_number, written[corner:])):
        return False
    is_axis = role_of(written[0]) in ("time", "wavelength", "wavenumber", "axis", "index")
    if is_axis or known_unit(written[0]) or (is_numbering(written[corner:]) and len(written) > 2):
        return True
    if any(written[:corner]):
        return False
    return written[corner:] == ["0"] or _rises_or_falls(written[corner:])


def _rises_or_falls(cells: Sequence[str]) -> bool:
    values = list(map(roughly, cells))
    return len(set(values)) == len(values) > 7 and values in (
        sorted(values),
        sorted(values, reverse=True),
    )


def _rows_above(head: Sequence[Line], shape: Shape, first_row: Cells) -> list[Cells]:
    """The rows of the header, from the top."""
    rows: list[Cells] = []
    follows_a_marker = False
    for number, text in reversed(head):
        if is_blank(text) and rows and not all(map(_is_unit, filter(None, rows[0].cells))):
            break  # only units may stand apart from their names
        if is_blank(text) or not re.search(r"[^\W_]|%", text):
            continue
        cells = (
            None
            if _MARKER.fullmatch(text.strip(' ,;\t"'))
            else _aligned(text, shape, first_row, not rows)
        )
        if cells is None and not rows and not follows_a_marker:
            follows_a_marker = True
            continue
        if cells is None or _is_a_fact(cells, shape) or len(rows) == _MOST_ROWS:
            break
        row = Cells(number, cells)
        numbers = [row.at(place) for place in shape.core if is_number(row.at(place))]
        is_numbered = is_numbering(numbers) and (len(numbers) > 1 or bool(rows))
        if 2 * len(numbers) >= len(shape.core) and not (is_numbered or names_by_numbers(cells)):
            break
        first = row.at(shape.core[0])
        if (
            follows_a_marker
            and not rows
            and not (
                known_unit(split_bracket(first)[1] or first) or role_of(first) or first == "Units"
            )
        ):
            break  # above a marker, only the words themselves can show a header
        rows.insert(0, row)
    return rows


def ends_in_keys(lines: Sequence[list[str]], shape: Shape, row: Cells) -> bool:
    """Whether the last lines have keys in a first column that the rows of data leave empty."""
    last = [cells for cells in lines if any(cells)][-3:]
    if row.at(0) or shape.notes or len(last) < 3:
        return False
    return all(cells[0][:1].isalpha() and filled(cells) == shape.width for cells in last)


def header_of(head: Sequence[Line], shape: Shape, first_row: Cells) -> Header:
    rows = _rows_above(head, shape, first_row)
    if not rows or ends_in_keys(
        [split(line.text, shape.delimiter) for line in head[-9:]], shape, first_row
    ):
        return Header()
    cells = [row.cells for row in rows]
    units_at = next((at for at in range(1, len(rows)) if are_units(cells[at], shape)), None)
    if units_at is None and len(rows) > 1 and are_units(cells[-2], shape):
        return Header(cells[-1], cells[-2], lines=[rows[-2].number, rows[-1].number])
    if units_at is None:
        return Header(cells[-1], others=cells[:-1], lines=[rows[-1].number])
    return Header(
        cells[units_at - 1],
        cells[units_at],
        cells[units_at:],
        [row.number for row in rows[units_at - 1 :]],
    )


def section_of(head: Sequence[Line], header: Header) -> str:
    """The name in brackets above a table, or else a title of a few words."""
    above = [line for line in head if not is_blank(line.text) and line.number not in header.lines]
    names = [_SECTION.fullmatch(line.text.strip(' \t,;"')[:100]) for line in reversed(above)]
    bracketed = next((found[1] for found in names if found and found[1]), "")
    if bracketed and not bracketed.lower().startswith("end"):
        return bracketed.strip()
    return (names[0][2] or names[0][3] or "").strip() if names and names[0] else ""
