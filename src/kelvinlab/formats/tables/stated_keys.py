"""The names and units of columns that a header gives as keys, such as 'Vertical Units: V'."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kelvinlab.formats.table import AXES, Table, TableColumn
from kelvinlab.formats.tables import facts as keys
from kelvinlab.formats.tables.cells import cell_at
from kelvinlab.formats.tables.facts import Fact, HeaderFacts
from kelvinlab.formats.tables.header import unit_in
from kelvinlab.settings.units import known_unit


def with_stated_keys(table: Table, places: Sequence[int], facts: HeaderFacts) -> Table:
    """With those names and units. `places` are those of the table's columns in the file."""
    axes = _axes(table)
    changed = {axis: _as_axis(table, axis, facts) for axis in axes}
    signals = {}
    for place, column in zip(places, table.columns, strict=True):
        if not column.is_text and column not in axes:
            signals[place] = column
    units = _for_each_signal(facts.all(keys.Y_UNIT), list(signals))
    names = _signal_names(table, facts, list(signals))
    may_be_levels = not axes and bool(facts.all(keys.SCALE))
    for column, stated_unit, name in zip(signals.values(), units, names, strict=True):
        unit = _signal_unit(table, column, stated_unit)
        if unit == "V" and may_be_levels and not np.any(column.values % 1):
            unit = "counts"  # the converter's levels, to which the header's unit does not apply
        changed[column] = replace(column, name=column.name or name, stated_unit=unit)
    return replace(table, columns=[changed.get(column, column) for column in table.columns])


def _axes(table: Table) -> list[TableColumn]:
    """No column is one if it is alone, or has a name that is no axis's."""
    axis = table.axis
    if len(table.numeric) < 2 or axis is None or (axis.name and axis.role not in AXES):
        return []
    return [column for column in table.numeric if table.is_axis(column)]


def _as_axis(table: Table, axis: TableColumn, facts: HeaderFacts) -> TableColumn:
    stated = facts.text(keys.X_UNIT)
    unit = axis.unit or known_unit(stated) or stated
    if not unit and table.format != "table":
        unit = "s"
    medium = stated if stated.lower().endswith(("air", "vac")) else ""  # such as nm_air
    return replace(axis, name=axis.name or medium, stated_unit=unit)


def _for_each_signal(facts: Sequence[Fact], places: Sequence[int]) -> list[str]:
    """A key is repeated for each signal, or has a cell above each, or has one value for all."""
    if not facts:
        return [""] * len(places)
    if len(facts) == len(places):
        return [fact.text for fact in facts]
    written = list(filter(None, facts[-1].cells))
    if len(written) == len(places):
        return written
    if len(written) == 1:
        return written * len(places)
    row = ["", *facts[-1].cells]  # the key itself is in the first column
    return [cell_at(row, place) for place in places]


def _signal_names(table: Table, facts: HeaderFacts, places: Sequence[int]) -> list[str]:
    names = _for_each_signal(facts.all(keys.CHANNEL), places)
    if table.is_from_a_scope:
        return [name or f"waveform{count}" for count, name in enumerate(names, 1)]
    if len(set(names)) < len(names) or not facts.all(keys.Y_UNIT):
        return [""] * len(names)  # 'Source' need not name a channel
    return names


def _signal_unit(table: Table, column: TableColumn, stated: str) -> str:
    """The column's own comes before the `stated` one, which may be written as 'CH1:V'."""
    unit = column.stated_unit
    if not unit and not known_unit(column.unit):
        unit = unit_in(stated.rpartition(":")[2])
    if table.is_from_a_scope:
        return unit or column.unit or "V"
    return unit
