"""Habits of some exporters that only the numbers themselves show."""

from dataclasses import replace

import numpy as np

from kelvinlab.errors import InputError
from kelvinlab.formats.table import Table, TableColumn, is_steady

_ASP_HEADER = 6  # Agilent's ASP: the count, the first and last wavenumber, and three settings


def _counted_column(table: Table) -> Table:
    """One bare column whose first number counts the others has a header of numbers."""
    (column,) = table.columns
    values = column.values
    extra = len(values) - values[0]
    if len(values) <= 16 or extra not in range(1, 12):
        return table
    if np.mean(values % 1 == 0) >= 0.5:  # among whole numbers, the first may fit by chance
        return table
    signal = replace(column, values=values[int(extra) :])
    if extra == 1:
        return replace(table, columns=[signal])
    if extra != _ASP_HEADER:
        raise InputError(
            f"{table.path}: its first {extra:.0f} numbers are a header, whose meaning is not "
            "known; export it as two columns"
        )
    per_cm = np.linspace(values[1], values[2], len(signal.values))
    axis = TableColumn("wavenumber", per_cm, stated_unit="cm⁻¹")
    return replace(table, columns=[axis, signal], format="agilent-asp")


def _in_turns(table: Table) -> Table:
    """One column in which every other number steps evenly holds an axis and its signal in turns."""
    (column,) = table.columns
    places = column.values[::2]
    if len(places) < 8 or len(column.values) % 2 or column.is_steady or not is_steady(places):
        return table
    steps = np.abs(np.diff(places))
    if steps.max() > 1.5 * steps.min():
        return table
    signal = replace(column, name="", values=column.values[1::2], number=2)
    return replace(table, columns=[replace(signal, values=places, number=1), signal])


def _trimmed(table: Table, needed: list[TableColumn]) -> Table:
    """Without the rows at either end in which all of `needed` are empty."""
    has_a_number = np.any([~np.isnan(column.values) for column in needed], axis=0)
    if not has_a_number.any():
        return table
    first, last = np.flatnonzero(has_a_number)[[0, -1]]
    lost = len(has_a_number) - (last + 1 - first)
    if not lost:
        return table
    columns = []
    for column in table.columns:
        values = column.values[first : last + 1]
        gap = column.gap if np.isnan(values).any() else ""
        columns.append(replace(column, values=values, gap=gap))
    said = f"{table.path}: {lost} rows at its ends have no {needed[0].label!r}, and are left out"
    return replace(table, columns=columns, remarks=[*table.remarks, said])


def _without_empty_ends(table: Table) -> Table:
    """A sensor's outermost pixels may have no wavelength, and a scope's first times no samples."""
    first, *others = table.numeric
    if table.is_from_a_scope and first.role == "time":
        needed = others
    elif first.role == "index" and not table.is_bare:
        needed = [column for column in others if column.role == "wavelength"]
    else:
        return table
    if needed and all(column.gap for column in needed):
        return _trimmed(table, needed)
    return table


def _evenly_sampled(table: Table) -> Table:
    """An oscilloscope may print its times with so few digits that they repeat."""
    times = table.numeric[0]
    if times.role != "time" or times.is_steady or not table.is_from_a_scope:
        return table
    steps = np.diff(times.values)
    if len(steps) < 3 or not np.all(steps >= 0) or not 0.1 < np.mean(steps == 0) < 1:
        return table
    counts = np.arange(len(times.values))
    even = np.polyval(np.polyfit(counts, times.values, 1), counts)
    if np.abs(even - times.values).max() > steps.max():
        return table
    columns = [
        replace(times, values=even) if column is times else column for column in table.columns
    ]
    said = (
        f"{table.path}: its times are rounded so far that they repeat; "
        "evenly spaced ones are fitted to them"
    )
    return replace(table, columns=columns, remarks=[*table.remarks, said])


def without_habits(table: Table) -> Table:
    """As the table would be if its exporter had written plain columns."""
    if len(table.columns) > 1:
        return _evenly_sampled(_without_empty_ends(table))
    counted = table if table.names else _counted_column(table)
    return _in_turns(table) if counted is table else counted
