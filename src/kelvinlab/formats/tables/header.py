"""The names and units of a table's columns, from the lines just above its numbers."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from kelvinlab.formats.headings import looks_like_a_unit, role_of, split_bracket
from kelvinlab.formats.tables.cells import (
    DELIMITERS,
    WHITE_SPACE,
    cell_at,
    filled,
    is_blank,
    is_clock,
    is_no_reading,
    is_number,
    split,
)
from kelvinlab.formats.tables.lines import Line
from kelvinlab.formats.tables.notation import roughly
from kelvinlab.formats.tables.shape import Shape, SplitLine
from kelvinlab.settings.units import known_unit

_IN_A_ROW_OF_UNITS = re.compile(
    r"[(\[].*[)\]]|-+|units?|sequence|values?|ts|rn|smp|avg", re.IGNORECASE
)
_NO_UNIT = re.compile(r"-*|1|units?|sequence|values?|ts|rn", re.IGNORECASE)
_SECTION = re.compile(
    r"\[(?P<bracketed>[^\[\]]+)\]"
    r"|[#*=<>-]{1,}\s*(?P<ruled>[^\W\d][\w .-]*?)\s*[#*=<>-]*"
    r"|(?P<plain>[^\W\d][\w .-]{0,40}):?"
)
_MARKER = re.compile(r"\[[^\[\]]{4,}\]|([>*=<-])\1.*")  # such as [Data] or >>>Begin<<<
_COMMENT_MARK = re.compile(r"^ *(#+|//|% ) *([Uu]nits?: *)?(?=[^\s,;|])")
_NAMED_AXES = ("time", "wavelength", "wavenumber")
_MOST_ROWS = 4


class Header(NamedTuple):
    """Each row has a cell a column. `others` are its further rows, and `lines` number them all."""

    names: Sequence[str] = ()
    units: Sequence[str] = ()
    others: Sequence[Sequence[str]] = ()
    lines: Sequence[int] = ()


def header_of(head: Sequence[Line], shape: Shape, first_row: SplitLine) -> Header:
    """From the `head`, which is the text above the table. It is empty if the table has none."""
    rows = _rows_above(head, shape, first_row)
    if not rows:
        return Header()
    last_lines = [split(line.text, shape.delimiter) for line in head[-9:]]
    if ends_in_keys(last_lines, shape, first_row):
        return Header()
    cells = [row.cells for row in rows]
    numbers = [row.number for row in rows]
    for at in range(1, len(rows)):
        if are_units(cells[at], shape):
            return Header(
                cells[at - 1], units=cells[at], others=cells[at:], lines=numbers[at - 1 :]
            )
    if len(rows) > 1 and are_units(cells[-2], shape):  # the units are above the names
        return Header(cells[-1], units=cells[-2], lines=numbers[-2:])
    return Header(cells[-1], others=cells[:-1], lines=numbers[-1:])


def section_of(head: Sequence[Line], header: Header) -> str:
    """The name in brackets above a table, or else a title of a few words."""
    above = [line for line in head if not is_blank(line.text) and line.number not in header.lines]
    titles = [_SECTION.fullmatch(line.text.strip(' \t,;"')[:100]) for line in reversed(above)]
    bracketed = next((title["bracketed"] for title in titles if title and title["bracketed"]), "")
    if bracketed and not bracketed.lower().startswith("end"):
        return bracketed.strip()
    nearest = titles[0] if titles else None
    if nearest is None:
        return ""
    return (nearest["ruled"] or nearest["plain"] or "").strip()


def unit_in(cell: str) -> str:
    """What a cell in a row of units states; nothing for a dash or a number."""
    text = cell.removeprefix("(").removesuffix(")") if cell.startswith("(") else cell.strip("[] ")
    if _NO_UNIT.fullmatch(text) or is_number(text):
        return ""
    return known_unit(text) or text


def _is_unit(cell: str) -> bool:
    if len(cell) == 1:
        return cell in "sSVAKmCFW%°-"  # other letters are names
    if role_of(cell) in _NAMED_AXES:
        return False
    if is_no_reading(cell) and cell.strip("-"):
        return False
    return looks_like_a_unit(cell) or bool(_IN_A_ROW_OF_UNITS.fullmatch(cell))


def _has_a_word_and_a_unit(cell: str) -> bool:
    """'Time (s)' is a name."""
    word, unit = split_bracket(cell)
    return bool(word and known_unit(unit))


def _over_the_table(cells: Sequence[str], shape: Shape) -> list[str]:
    """The written cells, but for those beyond the table and over its notes."""
    within = enumerate(cells[: shape.width])
    return [cell for place, cell in within if cell and not shape.is_note(place)]


def are_units(cells: Sequence[str], shape: Shape) -> bool:
    """Whether a row of a header mostly holds units."""
    written = _over_the_table(cells, shape)
    if any(map(_has_a_word_and_a_unit, written)):
        return False
    over_numbers = [cells[place] for place in shape.core if cell_at(cells, place)]
    if len(over_numbers) > 2 and 2 * sum(map(_is_unit, over_numbers)) > len(over_numbers):
        return True
    return bool(written) and 2 * sum(map(_is_unit, written)) >= len(written)


def is_numbering(cells: Sequence[str]) -> bool:
    """0, 1, 2… or 1, 2, 3…; or many from anywhere, as over a part of a frame."""
    if not cells:
        return False
    are_many = len(cells) > 7 and re.fullmatch(r"\d{1,5}", cells[0])
    if cells[0] not in ("0", "1") and not are_many:
        return False
    return all(cell == str(number) for number, cell in enumerate(cells, int(cells[0])))


def names_by_numbers(cells: Sequence[str]) -> bool:
    """Whether a row with numbers is a header: 'x-axis,1,2', ',0,1,2' or 'wavelength,300,350'."""
    written = list(cells[: filled(cells)])
    start = next((place for place, cell in enumerate(written) if is_number(cell)), len(written))
    corner = written[:start]
    numbers = written[start:]
    if not corner or is_no_reading(corner[0]) or not all(map(is_number, numbers)):
        return False
    if role_of(corner[0]) in (*_NAMED_AXES, "axis", "index") or known_unit(corner[0]):
        return True
    if is_numbering(numbers) and len(written) > 2:
        return True
    if any(corner):
        return False
    return numbers == ["0"] or _rises_or_falls(numbers)


def _rises_or_falls(cells: Sequence[str]) -> bool:
    values = list(map(roughly, cells))
    if len(values) <= 7 or len(set(values)) < len(values):
        return False
    return values == sorted(values) or values == sorted(values, reverse=True)


def ends_in_keys(lines: Sequence[list[str]], shape: Shape, row: SplitLine) -> bool:
    """Whether the last lines have keys in a first column that the rows of data leave empty."""
    last = [cells for cells in lines if any(cells)][-3:]
    if row.at(0) or shape.notes or len(last) < 3:
        return False
    return all(cells[0][:1].isalpha() and filled(cells) == shape.width for cells in last)


def _rows_above(head: Sequence[Line], shape: Shape, first_row: SplitLine) -> list[SplitLine]:
    """The rows of the header, from the top. One other line may stand between it and the table."""
    rows: list[SplitLine] = []
    has_passed_a_line = False
    for number, text in reversed(head):
        if is_blank(text):
            if rows and not all(map(_is_unit, filter(None, rows[0].cells))):
                break  # only units may stand apart from their names
            continue
        if not re.search(r"[^\W_]|%", text):  # a rule
            continue
        cells = _aligned(text, shape, first_row, is_nearest=not rows)
        if cells is None and not rows and not has_passed_a_line:
            has_passed_a_line = True
            continue
        if cells is None or _is_a_fact(cells, shape) or len(rows) == _MOST_ROWS:
            break
        if _is_data(cells, shape, is_nearest=not rows):
            break
        needs_proof = has_passed_a_line and not rows
        if needs_proof and not _is_surely_a_heading(cell_at(cells, shape.core[0])):
            break
        rows.insert(0, SplitLine(number, cells))
    return rows


def _is_a_fact(cells: Sequence[str], shape: Shape) -> bool:
    """Whether it is a key with its value, such as 'Points: 401'."""
    written = _over_the_table(cells, shape)
    if not written:
        return True
    key, *values = written
    separator = r"[:=]( |$)" if values else "[:=]"
    if re.search(separator, split_bracket(key)[0]) or values[:1] == ["="]:
        return True
    return bool(values) and all(map(is_clock, values)) and role_of(key) in ("", "time")


def _is_data(cells: Sequence[str], shape: Shape, is_nearest: bool) -> bool:
    """Whether half of it is numbers, and they do not name the columns."""
    numbers = [cells[place] for place in shape.core if is_number(cell_at(cells, place))]
    if 2 * len(numbers) < len(shape.core):
        return False
    numbers_the_columns = is_numbering(numbers) and (len(numbers) > 1 or not is_nearest)
    return not numbers_the_columns and not names_by_numbers(cells)


def _is_surely_a_heading(cell: str) -> bool:
    """Whether its words alone show it, wherever it stands."""
    unit = split_bracket(cell)[1] or cell
    return bool(known_unit(unit) or role_of(cell) or cell == "Units")


def _aligned(text: str, shape: Shape, first_row: SplitLine, is_nearest: bool) -> list[str] | None:
    """A cell a column, if the line has one for each.

    Only the line that is nearest to the numbers may be separated otherwise than they are.
    """
    if _MARKER.fullmatch(text.strip(' ,;\t"')):
        return None
    text, comment_marks = _COMMENT_MARK.subn("", text)
    if shape.delimiter == WHITE_SPACE:
        return _aligned_by_count(text, shape, first_row)
    cells = split(text, shape.delimiter)
    unnamed = [place for place in shape.core if not cell_at(cells, place)]
    if filled(cells) > shape.core[-1] and (len(unnamed) < 2 or unnamed == [0, 1]):
        return cells
    if len(cells) > shape.core[-1] and are_units(cells, shape):
        return cells
    # A title may have as many words as the table has columns.
    if is_nearest and (comment_marks or _looks_like_names(text)):
        return _aligned_by_count(text, shape, first_row)
    return None


def _looks_like_names(text: str) -> bool:
    has_their_marks = re.search(r"[_(\[,;\t]", text.strip(" ,;\t"))
    return bool(has_their_marks) or any(map(role_of, text.split()))


def _aligned_by_count(text: str, shape: Shape, first_row: SplitLine) -> list[str] | None:
    """By the first way to split it that gives as many cells as the first row has written."""
    places = [place for place, cell in enumerate(first_row.cells[: shape.width]) if cell]
    by_count: dict[int, list[str]] = {}
    for cells in _ways_to_split(text):
        by_count.setdefault(len(cells), cells)
    starts_with_a_label = is_clock(first_row.at(0)) or first_row.at(0) in ("0", "1")
    if len(places) not in by_count and starts_with_a_label and len(places) > 2:
        places = places[1:]  # the rows' numbers have no name, or a date shares the time's
    if len(places) not in by_count:
        return None
    by_place = dict(zip(places, by_count[len(places)], strict=True))
    return [by_place.get(place, "") for place in range(places[-1] + 1)]


def _ways_to_split(text: str) -> Iterator[list[str]]:
    """A header is not always separated as its numbers are, and its names may hold spaces."""
    for delimiter in DELIMITERS:
        yield list(filter(None, split(text, delimiter)))
    yield re.split(r"\s{2,}|\t", text.strip())
    yield re.findall(r"\S+(?:\s+[(\[][^)\]]*[)\]])?", text)  # a word keeps the bracket after it
