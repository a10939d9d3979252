"""A table as a frame of pixels."""

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.errors import InputError
from kelvinlab.formats.headings import unnumbered
from kelvinlab.formats.table import AXES, Table, TableColumn


def frame_in_table(table: Table) -> Array:
    """Without the rows' numbers or places, and without their statistics."""
    written = [column for column in table.numeric if column.number]
    columns = [column for column in written if column.role not in ("mean", "statistic")]
    while columns and not table.is_turned and _numbers_the_rows(table, columns[0]):
        columns = columns[1:]
    if not columns:
        raise InputError(f"{table.path}: it holds no pixels")
    first = table.columns.index(columns[0])
    last = table.columns.index(columns[-1])
    for column in table.columns[first:last]:
        column.numbers()  # refuses words or a gap amid the pixels
    pixels = np.column_stack([column.numbers() for column in columns])
    return pixels.T if table.is_turned else pixels


def _numbers_the_rows(table: Table, first: TableColumn) -> bool:
    last = table.numeric[-1]
    if first.role == "index" or (first.role in AXES and first.is_steady):
        return True
    if last.name and not first.name:
        return True
    if len(first.values) < 3:
        return False
    steps = set(np.diff(first.values).tolist())
    is_the_frames_number = steps == {0} and abs(first.values[0]) < 0.1 * abs(last.values[0])
    return steps == {1} or is_the_frames_number


def are_a_sequence(tables: list[Table]) -> bool:
    """Whether they differ only in their numbers, as 'Frame 1' and 'Frame 2' do."""
    names = {(table.sheet, unnumbered(table.section)) for table in tables}
    shapes = {(len(table.columns[0].values), len(table.columns)) for table in tables}
    return len(names) == 1 and len(shapes) == 1
