"""A text as blocks of numbers, each with the lines above it; and which of those are tables."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from kelvinlab.errors import InputError
from kelvinlab.formats.tables.body import Body
from kelvinlab.formats.tables.cells import WHITE_SPACE, is_blank
from kelvinlab.formats.tables.delimiter import delimiter_of
from kelvinlab.formats.tables.first_row import first_row_in
from kelvinlab.formats.tables.header import Header, header_of, section_of
from kelvinlab.formats.tables.layout import RowLayout, layout_of
from kelvinlab.formats.tables.lines import MOST_OTHER_LINES, Line, Lines
from kelvinlab.formats.tables.row_reader import read_body
from kelvinlab.formats.tables.shape import Shape, SplitLine, shape_of, stretch_ahead

_HEADER_LINES = 30


@dataclass(frozen=True)
class Block:
    """Rows of numbers, which may be a table or only a part of a header or a footer.

    head: the text since the last table.
    top: the block's own first lines.
    sample: the cells of its first rows.
    """

    head: list[Line]
    header: Header
    top: list[Line]
    sample: list[SplitLine]
    layout: RowLayout
    body: Body

    @property
    def shape(self) -> Shape:
        return self.layout.shape

    @property
    def row_count(self) -> int:
        return len(self.body.values)

    @property
    def section(self) -> str:
        """Its title, if it has one."""
        return section_of(self.head, self.header)

    @property
    def is_labelled(self) -> bool:
        return self.layout.is_labelled


def _blocks(lines: Lines, delimiter: str) -> Iterator[Block]:
    head: list[Line] = []
    earlier: list[Line] = []  # a header's row may hold numbers, and so have been taken for a block
    other_lines = 0
    while lines.ahead(1):
        stretch = stretch_ahead(lines, delimiter)
        shape = shape_of(stretch, delimiter) if stretch else None
        first = first_row_in(stretch, earlier + head[-_HEADER_LINES:], shape) if shape else None
        if shape is None or first is None:
            # A table may yet start in the second half of the stretch.
            last_to_skip = stretch[len(stretch) // 2].number if stretch else lines.number
            head += lines.take_until(last_to_skip + 1)
        else:
            sample = stretch[first:]
            head += lines.take_until(sample[0].number)
            block = _read_block(lines, shape, sample, head, earlier)
            yield block
            may_be_a_header = block.row_count == 1 or block.is_labelled
            earlier = (earlier + head + block.top)[-_HEADER_LINES:] if may_be_a_header else []
            other_lines += len(head)
            head = []
        if other_lines + len(head) > MOST_OTHER_LINES:
            raise InputError(
                f"{lines.path}: a table's file may have at most {MOST_OTHER_LINES:,} lines of "
                "other text"
            )


def _read_block(
    lines: Lines, shape: Shape, sample: list[SplitLine], head: list[Line], earlier: list[Line]
) -> Block:
    """The one that starts at the next line. Its header is in `head`, or `earlier` still."""
    sound_row = next(filter(shape.fits, sample), sample[0])
    header = header_of(earlier + head, shape, sound_row)
    layout = layout_of(shape, header, sample)
    coming = lines.numbered(len(sample) + _HEADER_LINES)
    body = read_body(lines, layout, sample, title=head[-1].text if head else "")
    top = [line for line in coming if line.number < lines.number]
    return Block(head, header, top, sample, layout, body)


def _main(blocks: Sequence[Block]) -> Block:
    """The largest, but that a list of keys with one value each yields to any real table."""

    def weight(block: Block) -> tuple[bool, bool, int]:
        is_data = not block.layout.may_be_keys
        size = block.row_count * len(block.shape.core)
        return is_data and block.row_count > 2, is_data, size

    return max(blocks, key=weight)


def _is_prose(block: Block) -> bool:
    """Whether it is only words with a number here and there."""
    shape = block.shape
    is_mostly_words = shape.delimiter == WHITE_SPACE and 2 * len(shape.core) < shape.width
    if is_mostly_words and block.row_count < 3:
        return True
    return block.is_labelled and not block.header.names and len(shape.core) < 2


def _is_a_table(block: Block, main: Block) -> bool:
    """The other blocks are numbers in a header or a footer."""
    if block is main:
        return True
    if block.is_labelled:
        return False
    if block.shape.core == main.shape.core and not main.is_labelled:
        if block.row_count > 1:
            return True
        is_placed = bool(block.header.names) or block.top[0].number > main.top[0].number
        is_as_wide = block.shape.width == main.shape.width
        return is_placed and is_as_wide and not block.body.bad_cells.faults
    is_named_or_long = bool(block.header.names or block.section) or block.row_count > 3
    return is_named_or_long and block.row_count > 1 and len(block.shape.core) > 1


def _require_unbroken(lines: Lines, upper: Block, lower: Block) -> None:
    """One line of words amid the rows is damage, and not the start of another table."""
    last = upper.body.last_line
    between = [line for line in lower.head if line.number > last and not is_blank(line.text)]
    if len(between) != 1 or upper.shape.core != lower.shape.core:
        return
    bad_cells = upper.body.bad_cells
    if upper.row_count == 1 and (bad_cells.faults or bad_cells.damage):
        return
    number, text = between[0]
    are_titled = upper.section and lower.section
    is_tight = number == last + 1
    has_its_own_header = lower.header.names and (len(lower.shape.core) > 1 or not is_tight)
    if not are_titled and not has_its_own_header and (is_tight or upper.header.names):
        raise InputError(
            f"{lines.path}, line {number}: {text.strip()[:40]!r} is not a row of numbers"
        )


def tables_in(lines: Lines, delimiter: str | None = None) -> list[Block]:
    """The blocks that are tables. The others become part of the text above the next table."""
    blocks = list(_blocks(lines, delimiter or delimiter_of(lines)))
    if not blocks:
        return []
    main = _main(blocks)
    if _is_prose(main):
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
