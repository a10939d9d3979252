"""A text as blocks of numbers, each with the lines above it; and which of those blocks are tables."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from kelvinlab.errors import InputError
from kelvinlab.formats.tables.body import Body
from kelvinlab.formats.tables.cells import (
    WHITE_SPACE,
    is_blank,
)
from kelvinlab.formats.tables.delimiter import delimiter_of
from kelvinlab.formats.tables.first_row import first_row_in
from kelvinlab.formats.tables.header import Header, header_of, section_of
from kelvinlab.formats.tables.lines import MOST_OTHER_LINES, Line, Lines
from kelvinlab.formats.tables.shape import Cells, shape_of, stretch_ahead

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


def _blocks(lines: Lines, delimiter: str) -> Iterator[Block]:
    head: list[Line] = []
    before: list[Line] = []  # a header's row may hold numbers, and so have been taken for a block
    others = 0
    while lines.ahead(1):
        stretch = stretch_ahead(lines, delimiter)
        shape = shape_of(stretch, delimiter) if stretch else None
        first = first_row_in(stretch, before + head[-_HEADER_LINES:], shape) if shape else None
        if shape is None or first is None:
            head += lines.take_until(
                stretch[len(stretch) // 2].number + 1 if stretch else lines.number + 1
            )
        else:
            sample = stretch[first:]
            head += lines.take_until(sample[0].number)
            header = header_of(before + head, shape, next(filter(shape.fits, sample), sample[0]))
            top = [
                Line(*pair)
                for pair in enumerate(lines.ahead(len(sample) + _HEADER_LINES), lines.number)
            ]
            body = Body(lines, shape, header, sample, head[-1].text if head else "")
            top = [line for line in top if line.number < lines.number]
            yield Block(head, header, top, sample, body)
            before = (
                (before + head + top)[-_HEADER_LINES:]
                if len(body.values) == 1 or body.is_labelled
                else []
            )
            others += len(head)
            head = []
        if others + len(head) > MOST_OTHER_LINES:
            raise InputError(
                f"{lines.path}: a table's file may have at most {MOST_OTHER_LINES:,} lines of other text"
            )


def _main(blocks: Sequence[Block]) -> Block:
    """The largest, but that a list of keys with one value each yields to any real table."""

    def weight(block: Block) -> tuple[bool, bool, int]:
        is_data = not block.body.may_be_keys
        return is_data and len(block.body.values) > 2, is_data, block.size

    return max(blocks, key=weight)


def _is_prose(block: Block) -> bool:
    """Whether it is only words with a number here and there."""
    shape = block.body.shape
    if (
        shape.delimiter == WHITE_SPACE
        and 2 * len(shape.core) < shape.width
        and len(block.body.values) < 3
    ):
        return True
    return block.is_labelled and not block.header.names and len(shape.core) < 2


def _is_a_table(block: Block, main: Block) -> bool:
    """The other blocks are numbers in a header or a footer."""
    rows = len(block.body.values)
    if block is main or (block.is_labelled and not main.is_labelled):
        return block is main
    if block.body.shape.core == main.body.shape.core and not main.is_labelled:
        is_placed = bool(block.header.names) or block.top[0].number > main.top[0].number
        return rows > 1 or (
            is_placed and block.body.shape.width == main.body.shape.width and not block.body.faults
        )
    is_named = bool(block.header.names or block.section) or rows > 3
    return is_named and rows > 1 and len(block.body.shape.core) > 1 and not block.is_labelled


def _require_unbroken(lines: Lines, upper: Block, lower: Block) -> None:
    """One line of words amid the rows is damage, and not the start of another table."""
    last = upper.body.last_line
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
        raise InputError(
            f"{lines.path}, line {number}: {text.strip()[:40]!r} is not a row of numbers"
        )


def tables_in(lines: Lines, delimiter: str | None = None) -> list[Block]:
    """The blocks that are tables. The others become part of the text above the next table."""
    blocks = list(_blocks(lines, delimiter or delimiter_of(lines)))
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
