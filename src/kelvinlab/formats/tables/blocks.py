"""A text as blocks of numbers, each with the lines above it; and which of those blocks are tables."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from kelvinlab.errors import InputError
from kelvinlab.formats.table import is_steady
from kelvinlab.formats.tables.body import Body, is_spoiled_number
from kelvinlab.formats.tables.cells import (
    PLAIN,
    WHITE_SPACE,
    delimiter_of,
    filled,
    is_blank,
    is_clock,
    is_comment,
    is_number,
    leads_with_a_value,
    split,
)
from kelvinlab.formats.tables.header import Header, ends_in_keys, header_of, is_numbering, names_by_numbers, section_of
from kelvinlab.formats.tables.lines import Line, Lines
from kelvinlab.formats.tables.notation import roughly
from kelvinlab.formats.tables.shape import Cells, Shape, shape_of, stretch_ahead

_MOST_OTHER_LINES = 100_000
_FIRST_LINES = 1000
_SAMPLE_LINES = 100
_STARTS_WITH_A_DIGIT = re.compile(r'[\s,;|"+.-]*\d')
_HEADER_LINES = 30


@dataclass(frozen=True)
class Block:
    """`head` is the text since the last table, `top` the block's own first lines, and `sample` their cells."""

    head: list[Line]
    header: Header
    top: list[Line]
    sample: list[Cells]
    body: Body

    @property
    def size(self) -> int:
        return len(self.body.values) * len(self.body.shape.core)

    @property
    def section(self) -> str:
        return section_of(self.head, self.header)

    @property
    def is_labelled(self) -> bool:
        return self.body.is_labelled


def _spread(texts: list[str], count: int) -> list[str]:
    return texts[:: len(texts) // count + 1]


def _sample_of(lines: Lines) -> list[str]:
    """In their order: some from the top, some of all kinds, and more of those that start with a digit."""
    texts = lines.ahead(_FIRST_LINES)
    while len(texts) < _MOST_OTHER_LINES and not any(map(_STARTS_WITH_A_DIGIT.match, texts[-_FIRST_LINES:])):
        if not (more := lines.ahead(_FIRST_LINES, len(texts))):
            break
        texts += more
    texts = [text for text in texts if not is_blank(text)]
    rows = list(filter(_STARTS_WITH_A_DIGIT.match, texts))
    chosen = {*texts[:20], *_spread(texts, _SAMPLE_LINES // 4), *_spread(rows, _SAMPLE_LINES)}
    return [text for text in dict.fromkeys(texts) if text in chosen]


def _delimiter(lines: Lines) -> str:
    """Lines such as `1,5` are one column with decimal commas, or two; only a header can tell."""
    sample = _sample_of(lines)
    delimiter = delimiter_of(sample)
    data = [text for text in sample if "," in text and is_number(split(text, ",")[0])]
    if delimiter != "," or not data or not all(PLAIN.fullmatch(text.strip()) for text in data):
        return delimiter
    above = [text for text in sample[: sample.index(data[0])] if any(map(str.isalpha, text))]
    if sum(text.strip("+- ").isdecimal() for text in sample[sample.index(data[0]) :]) > 1:
        return ";"  # whole numbers among them have no comma
    if not above or re.search("[:=]", above[-1]):
        if len(data) > 7 and is_steady(np.array([roughly(text.partition(",")[0]) for text in data])):
            return ","  # an axis and whole counts
        cause = f"{data[0].strip()!r} could be one number or two; add a header that names the columns"
        raise InputError(f"{lines.path}: {cause}")
    return "," if any("," in text for text in above[-2:]) else ";"


def _leading_values(rows: Sequence[Cells], shape: Shape) -> list[float]:
    return [roughly(shape.bare(row, shape.core[0])) for row in rows if shape.fits(row)]


def _is_out_of_line(rows: Sequence[Cells], shape: Shape) -> bool:
    """Whether the first column runs steadily but for its first row."""
    first, *steps = np.diff(_leading_values(rows, shape)).tolist() or [0.0]
    if len(steps) < 3 or not (min(steps) > 0 or max(steps) < 0):
        return False
    return first * steps[0] <= 0 or abs(first) > 20 * max(map(abs, steps))


def _is_header(rows: Sequence[Cells], shape: Shape, has_names: bool) -> bool:
    """Whether the first row, which has numbers wherever the others do, is no data all the same."""
    if len(rows) < 2 or shape.notes:
        return False
    written = rows[0].cells[: filled(rows[0].cells)]
    numbers = [cell for cell in written if is_number(cell)]
    if not has_names and not written[0] and rows[1].at(0) and names_by_numbers(written):
        return True
    if not has_names and is_numbering(numbers) and len(numbers) > 1 and not is_clock(written[0]):
        following = [rows[1].at(place) for place in shape.core]
        runs_on = following[0].isdecimal() and following == [str(int(following[0]) + n) for n in range(len(numbers))]
        if (len(numbers) > 3 and not runs_on) or names_by_numbers(written) or _is_out_of_line(rows, shape):
            return True
    return False


def _stands_apart(rows: Sequence[Cells], shape: Shape, has_names: bool) -> bool:
    """Whether the first row is the last line of a long header, such as the ends of a range."""
    if len(rows) < 8 or (has_names and shape.delimiter != WHITE_SPACE):
        return False
    gaps = [row.follows_a_gap for row in rows[1:]]
    return rows[0].number > 3 and gaps[:1] == [True] and not any(gaps[1:]) and _is_out_of_line(rows, shape)


def _is_dashes(row: Cells) -> bool:
    """Under the names, that is a rule, or says that the columns have no units."""
    return not "".join(row.cells).strip("-")


def _is_damaged_row(row: Cells, shape: Shape, has_names: bool, opens_the_file: bool) -> bool:
    """Whether a line just above the first sound row is a row too."""
    cells = [row.at(place) for place in shape.core]
    if not any(is_number(cell) or is_spoiled_number(cell) for cell in cells) or _is_dashes(row):
        return False
    is_surely_names = len(cells) > 7 or row.cells[1:3] in (["0", "1"], ["1", "2"])
    if names_by_numbers(row.cells) and (is_surely_names or not has_names):
        return False
    if has_names:
        return filled(row.cells) <= 2 * shape.width and sum(map(str.isalpha, row.cells[shape.width :])) < 2
    if filled(row.cells) < shape.width:  # such as the count of the rows
        is_a_count = filled(row.cells) == 1 and cells[0].isdecimal()
        return is_number(cells[0]) and not is_a_count and (opens_the_file or filled(row.cells) == shape.width - 1)
    damaged = [cell for cell in cells if not is_number(cell)]
    if 2 * len(damaged) > len(cells) + 1 or (len(damaged) == len(cells) > 1):
        return False
    is_a_key = bool(cells[0]) and not is_number(cells[0]) and not is_spoiled_number(cells[0])
    return not is_a_key or (opens_the_file and not cells[0].endswith((":", "=")))


def _first_row(head: list[Line], stretch: list[Cells], shape: Shape) -> int | None:
    """Its place in the stretch."""
    sound = next((at for at, row in enumerate(stretch) if shape.fits(row)), None)
    if sound is None:
        return None
    unlabelled = next((at for at, row in enumerate(stretch) if shape.fits(row) and not row.at(0)), sound)
    above = [split(line.text, shape.delimiter) for line in head] + [row.cells for row in stretch[:unlabelled]]
    if ends_in_keys(above, shape, stretch[unlabelled]):
        return unlabelled
    has_names = bool(header_of(head, shape, stretch[sound]).names)
    keys = [row for row in stretch[:sound] if not leads_with_a_value(row.cells) and row.at(0)]
    if len(keys) > 1 and not any(is_spoiled_number(row.at(0)) for row in keys):
        has_names = False  # what looked like names is one more key with its value
    opens_the_file = all(is_blank(line.text) or is_comment(line.text) for line in head)
    first = sound
    while (
        first
        and (has_names or not stretch[first].follows_a_gap)
        and _is_damaged_row(stretch[first - 1], shape, has_names, opens_the_file and first == 1)
    ):
        first -= 1
    rows = stretch[first:]
    if first == sound and (_is_header(rows, shape, has_names and not first) or _stands_apart(rows, shape, has_names)):
        return first + 1
    return first


def _numbered_header(head: Sequence[Line], shape: Shape) -> Header:
    """Such as the 0, 1, 2… that pandas writes."""
    for number, text in head[-1:]:
        cells = split(text, shape.delimiter)
        if is_numbering([Cells(number, cells).at(place) for place in shape.core]):
            return Header(cells, lines=[number])
    return Header()


def _blocks(lines: Lines, delimiter: str) -> Iterator[Block]:
    head: list[Line] = []
    before: list[Line] = []  # a header's row may hold numbers, and so have been taken for a block
    others = 0
    while lines.ahead(1):
        stretch = stretch_ahead(lines, delimiter)
        shape = shape_of(stretch, delimiter) if stretch else None
        first = _first_row(before + head[-_HEADER_LINES:], stretch, shape) if shape else None
        if shape is None or first is None:
            head += lines.take_until(stretch[len(stretch) // 2].number + 1 if stretch else lines.number + 1)
        else:
            sample = stretch[first:]
            head += lines.take_until(sample[0].number)
            header = header_of(before + head, shape, next(filter(shape.fits, sample), sample[0]))
            header = header if header.names else _numbered_header(head, shape)
            top = [Line(*pair) for pair in enumerate(lines.ahead(len(sample) + _HEADER_LINES), lines.number)]
            body = Body(lines, shape, header, sample)
            top = [line for line in top if line.number < lines.number]
            yield Block(head, header, top, sample, body)
            before = (before + head + top)[-_HEADER_LINES:] if len(body.values) == 1 or body.is_labelled else []
            others += len(head)
            head = []
        if others + len(head) > _MOST_OTHER_LINES:
            raise InputError(f"{lines.path}: a table's file may have at most {_MOST_OTHER_LINES:,} lines of other text")


def _main(blocks: Sequence[Block]) -> Block:
    """The largest, but that a list of keys with one value each yields to any real table."""

    def weight(block: Block) -> tuple[bool, bool, int]:
        is_data = not block.body.may_be_keys
        return is_data and len(block.body.values) > 2, is_data, block.size

    return max(blocks, key=weight)


def _is_prose(block: Block) -> bool:
    """Whether it is only words with a number here and there."""
    shape = block.body.shape
    if shape.delimiter == WHITE_SPACE and 2 * len(shape.core) < shape.width and len(block.body.values) < 3:
        return True
    return block.is_labelled and not block.header.names and len(shape.core) < 2


def _is_a_table(block: Block, main: Block) -> bool:
    """The other blocks are numbers in a header or a footer."""
    rows = len(block.body.values)
    if block is main or (block.is_labelled and not main.is_labelled):
        return block is main
    if block.body.shape.core == main.body.shape.core and not main.is_labelled:
        is_placed = bool(block.header.names) or block.top[0].number > main.top[0].number
        return rows > 1 or (is_placed and block.body.shape.width == main.body.shape.width and not block.body.faults)
    is_named = bool(block.header.names or block.section) or rows > 3
    return is_named and rows > 1 and len(block.body.shape.core) > 1 and not block.is_labelled


def _require_unbroken(lines: Lines, upper: Block, lower: Block) -> None:
    """One line of words amid the rows is damage, and not the start of another table."""
    last = upper.body.line_of(len(upper.body.values) - 1)
    between = [line for line in lower.head if line.number > last and not is_blank(line.text)]
    if len(between) != 1 or upper.body.shape.core != lower.body.shape.core:
        return
    if len(upper.body.values) == 1 and (upper.body.faults or upper.body.damage):
        return
    is_titled = upper.section and lower.section
    is_tight = between[0].number == last + 1
    has_its_own_header = lower.header.names and (len(lower.body.shape.core) > 1 or not is_tight)
    if not is_titled and not has_its_own_header and (is_tight or upper.header.names):
        number, text = between[0]
        raise InputError(f"{lines.path}, line {number}: {text.strip()[:40]!r} is not a row of numbers")


def tables_in(lines: Lines, delimiter: str | None = None) -> list[Block]:
    """The blocks that are tables. The others become part of the text above the next table."""
    blocks = list(_blocks(lines, delimiter or _delimiter(lines)))
    if not blocks or _is_prose(main := _main(blocks)):
        return []
    tables = []
    above: list[Line] = []
    upper = None
    for block in blocks:
        whole = replace(block, head=above + block.head)
        if not block.is_labelled:
            if upper is not None and (upper is main or block is main):
                _require_unbroken(lines, upper, whole)
            upper = block
        if _is_a_table(block, main):
            tables.append(whole)
            above = []
        else:
            above += block.head + block.top
    return tables
