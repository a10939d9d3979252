"""An axis that is not a column: a row of the table, or a start and a step in its header."""

from dataclasses import replace

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.formats.headings import role_of
from kelvinlab.formats.table import AXES, Table, TableColumn, is_counter, is_steady
from kelvinlab.formats.tables import facts as keys
from kelvinlab.formats.tables.blocks import Block
from kelvinlab.formats.tables.cells import is_clock, is_number
from kelvinlab.formats.tables.facts import Amount, Facts
from kelvinlab.formats.tables.notation import roughly
from kelvinlab.settings.units import base_of, converted, known_unit

_FEWEST_POINTS_IN_A_ROW = 8
_RATES = {"": 1.0, "k": 1e3, "M": 1e6, "G": 1e9}
_TIME_KEYS = ("time", "sampl", "tinc", "dt", "deltat", "hres")


def _is_an_axis(values: Array) -> bool:
    """Steady, in steps of about one size."""
    steps = np.abs(np.diff(values))
    return (
        len(values) >= _FEWEST_POINTS_IN_A_ROW
        and is_steady(values)
        and steps.max() < 100 * steps.min()
    )


def _row_labels(block: Block) -> list[str]:
    """The word that each row starts with, as far as the sample goes."""
    labels = [next(filter(None, row.cells[: block.body.shape.core[0]]), "") for row in block.sample]
    labels = ["" if is_clock(label) else label for label in labels]
    return (labels + [""] * len(block.body.values))[: len(block.body.values)]


def turned(table: Table, block: Block) -> Table | None:
    """With its rows as columns, if each row is a signal."""
    columns = table.numeric
    rows = len(block.body.values)
    labels = _row_labels(block) if rows < 100 * len(columns) else []
    numbered = [column for column in columns if is_number(column.name)]
    signals = []
    if not labels or block.body.shape.notes:
        return None
    is_named = all(labels) and len(set(labels)) == rows <= len(columns)
    is_counted = is_counter(
        np.array([roughly(column.name) for column in columns])
    )  # as pandas transposes
    if numbered and not is_counted:
        axis = np.array([roughly(column.name) for column in numbered])
        has_its_own = (
            columns[0] not in numbered
            and not is_counter(columns[0].values)
            and columns[0].role in AXES
        )
        if not _is_an_axis(axis) or is_counter(axis) or (has_its_own and columns[0].role != "time"):
            return None
        corner = "" if table.columns[0] in numbered else table.columns[0].name
        signals.append(
            TableColumn(
                "" if role_of(corner) in ("time", "index") and not is_named else corner, axis
            )
        )
        columns = numbered
    elif table.names and not (is_counted and is_named):
        return None
    else:
        is_wide = len(columns) > 4 * rows or (len(columns) > rows and not columns[0].is_steady)
        if not (
            is_named
            or (is_wide and rows > 1 and _is_an_axis(np.array([c.values[0] for c in columns])))
        ):
            return None
    problem = next(filter(None, (column.fault or column.gap for column in columns)), "")
    units = {row.at(0): known_unit(row.at(1)) for row in block.sample}
    across = np.column_stack([column.values for column in columns])
    for number, (label, values) in enumerate(zip(labels, across, strict=True), 1):
        gap = problem if np.isnan(values).any() else ""
        signals.append(TableColumn(label, values, number, units.get(label, ""), gap=gap))
    return replace(table, columns=signals, is_turned=True)


def _step(facts: Facts, start: Amount | None, rows: int) -> Amount | None:
    step = facts.amount(keys.STEP)
    stop = facts.amount(keys.STOP)
    if start and stop and rows > 1 and stop.unit in ("", start.unit):
        spanned = (stop.value - start.value) / (rows - 1)
        if step is None or abs(abs(step.value) - abs(spanned)) < 0.1 * abs(spanned) / rows:
            return Amount(spanned, start.unit or (step.unit if step else ""), start.key)
        return step._replace(value=float(np.copysign(step.value, spanned)))
    rate = facts.amount(keys.RATE)
    if step is None and rate and rate.value > 0:
        prefix = (
            rate.unit.removesuffix("Hz").removesuffix("Sa/s").removesuffix("S/s").replace("K", "k")
        )
        return (
            Amount(1 / (rate.value * _RATES[prefix]), "s", rate.key) if prefix in _RATES else None
        )
    return step


def _axis_unit(table: Table, facts: Facts, start: Amount | None, step: Amount) -> str:
    is_time = table.format != "table" or step.key.startswith(_TIME_KEYS)
    stated = (
        step.unit or (start.unit if start else "") or ("s" if is_time else facts.text(keys.X_UNIT))
    )
    return known_unit(stated) or stated


def _is_written_out(axis: TableColumn | None, step: Amount, alone: bool) -> bool:
    """Whether a column holds the axis of which the header tells."""
    if axis is None or alone:
        return False
    own_step = abs(axis.values[1] - axis.values[0])
    return not axis.name or bool(np.isclose(own_step, abs(step.value), 0.05, 0))


def with_implied_axis(table: Table, facts: Facts) -> Table:
    """With the axis as its first column, if the header gives it and no column does."""
    columns = table.numeric
    start = facts.amount(keys.START)
    step = _step(facts, start, len(columns[0].values))
    if step is None or not step.value or not np.isfinite(step.value):
        return table
    counter = columns[0] if len(columns) > 1 and _counts(columns[0]) else None
    if counter is None and _is_written_out(table.axis, step, alone=len(columns) == 1):
        return table
    if len(columns) > 1 and any(column.role in AXES for column in columns if column is not counter):
        return table
    unit = _axis_unit(table, facts, start, step)
    if start is None and base_of(unit) != "s":
        return table
    first = start.value if start else 0.0
    if start and start.unit and base_of(start.unit) == base_of(unit) is not None:
        first = converted(first, start.unit, unit)
    counts = np.arange(len(columns[0].values))
    if counter is not None and table.format == "rigol-csv":
        counts = counter.values  # a part of the screen is saved with its own counts
    name = next((word for word in ("wavelength", "wavenumber") if start and word in start.key), "x")
    axis = TableColumn(
        "time" if base_of(unit) == "s" else name, first + step.value * counts, stated_unit=unit
    )
    return replace(
        table, columns=[axis, *(column for column in table.columns if column is not counter)]
    )


def _counts(column: TableColumn) -> bool:
    """Whether it numbers the points, and holds no times or wavelengths."""
    if column.name.upper() == "X" and np.all(np.diff(column.values) == 1):
        return True
    return is_counter(column.values) and column.role in ("", "index") and not column.unit
