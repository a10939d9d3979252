"""A table in which each row is a signal, and the axis is its header or its first row."""

from dataclasses import replace

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.formats.headings import role_of
from kelvinlab.formats.table import AXES, Table, TableColumn, is_counter, is_steady
from kelvinlab.formats.tables.blocks import Block
from kelvinlab.formats.tables.cells import first_written, is_clock, is_number
from kelvinlab.formats.tables.notation import roughly
from kelvinlab.settings.units import known_unit

_FEWEST_POINTS_IN_A_ROW = 8
_MOST_ROWS_A_COLUMN = 100


def turned(table: Table, block: Block) -> Table | None:
    """With its rows as columns, if each row is a signal."""
    columns = table.numeric
    if block.shape.notes or not 0 < block.row_count < _MOST_ROWS_A_COLUMN * len(columns):
        return None
    labels = _row_labels(block)
    has_named_rows = all(labels) and len(set(labels)) == len(labels) <= len(columns)
    # Names that only count the columns are what pandas writes when it transposes.
    has_counted_columns = is_counter(_names_as_numbers(columns))
    numbered = [column for column in columns if is_number(column.name)]

    if numbered and not has_counted_columns:
        axis = _axis_in_header(table, numbered, has_named_rows)
        if axis is None:
            return None
        signals = _rows_as_columns(numbered, labels, block)
        return replace(table, columns=[axis, *signals], is_turned=True)

    if table.names:
        is_by_rows = has_named_rows and has_counted_columns
    else:
        is_by_rows = has_named_rows or _has_an_axis_on_top(columns, block.row_count)
    if not is_by_rows:
        return None
    return replace(table, columns=_rows_as_columns(columns, labels, block), is_turned=True)


def _row_labels(block: Block) -> list[str]:
    """The word that each row starts with. Beyond the sample, and for a time of day, it is empty."""
    labels = [""] * block.row_count
    for number, row in enumerate(block.sample[: block.row_count]):
        label = first_written(row.cells[: block.shape.core[0]])
        if not is_clock(label):
            labels[number] = label
    return labels


def _names_as_numbers(columns: list[TableColumn]) -> Array:
    return np.array([roughly(column.name) for column in columns])


def _is_an_axis(values: Array) -> bool:
    """Steady, in steps of about one size."""
    if len(values) < _FEWEST_POINTS_IN_A_ROW or not is_steady(values):
        return False
    steps = np.abs(np.diff(values))
    return steps.max() < 100 * steps.min()


def _axis_in_header(
    table: Table, numbered: list[TableColumn], has_named_rows: bool
) -> TableColumn | None:
    """The names of the `numbered` columns, unless they are no axis or a column is a likelier."""
    values = _names_as_numbers(numbered)
    if not _is_an_axis(values) or is_counter(values):
        return None
    first = table.numeric[0]
    is_an_axis_too = first not in numbered and first.role in AXES and not is_counter(first.values)
    if is_an_axis_too and first.role != "time":  # times may only say when each row was taken
        return None
    corner = table.columns[0]
    names_the_rows = role_of(corner.name) in ("time", "index") and not has_named_rows
    name = "" if corner in numbered or names_the_rows else corner.name
    return TableColumn(name, values)


def _has_an_axis_on_top(columns: list[TableColumn], row_count: int) -> bool:
    """Whether a table with no names is wide, and its first row is an axis."""
    is_very_wide = len(columns) > 4 * row_count
    is_wide_with_no_axis = len(columns) > row_count and not columns[0].is_steady
    if row_count < 2 or not (is_very_wide or is_wide_with_no_axis):
        return False
    return _is_an_axis(np.array([column.values[0] for column in columns]))


def _rows_as_columns(
    columns: list[TableColumn], labels: list[str], block: Block
) -> list[TableColumn]:
    """A row with a bad cell gets the message of the table's first."""
    first_problem = first_written(column.fault or column.gap for column in columns)
    units = {row.at(0): known_unit(row.at(1)) for row in block.sample}
    rows = np.column_stack([column.values for column in columns])
    signals = []
    for number, (label, values) in enumerate(zip(labels, rows, strict=True), 1):
        gap = first_problem if np.isnan(values).any() else ""
        signals.append(TableColumn(label, values, number, units.get(label, ""), gap=gap))
    return signals
