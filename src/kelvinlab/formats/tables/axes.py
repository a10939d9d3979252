"""An axis that is no column, but a start and a step in the table's header."""

from dataclasses import replace

import numpy as np

from kelvinlab.formats.table import AXES, Table, TableColumn, is_counter
from kelvinlab.formats.tables import facts as keys
from kelvinlab.formats.tables.facts import Amount, HeaderFacts
from kelvinlab.settings.units import base_of, converted, known_unit

_RATE_PREFIXES = {"": 1.0, "k": 1e3, "M": 1e6, "G": 1e9}
_TIME_KEYS = ("time", "sampl", "tinc", "dt", "deltat", "hres")


def with_implied_axis(table: Table, facts: HeaderFacts) -> Table:
    """With the axis as its first column, if the header gives it and no column does."""
    columns = table.numeric
    row_count = len(columns[0].values)
    start = facts.amount(keys.START)
    step = _step(facts, start, row_count)
    if step is None or not step.value or not np.isfinite(step.value):
        return table
    counter = columns[0] if len(columns) > 1 and _only_counts(columns[0]) else None
    if _has_its_axis(table, counter, step):
        return table
    unit = _axis_unit(table, facts, start, step)
    if start is None and base_of(unit) != "s":  # only a time may start anywhere
        return table

    counts = np.arange(row_count)
    if counter is not None and table.format == "rigol-csv":
        counts = counter.values  # a part of the screen is saved with its own counts
    values = _first_value(start, unit) + step.value * counts
    axis = TableColumn(_axis_name(start, unit), values, stated_unit=unit)
    others = [column for column in table.columns if column is not counter]
    return replace(table, columns=[axis, *others])


def _step(facts: HeaderFacts, start: Amount | None, row_count: int) -> Amount | None:
    """From the two ends, which have more digits, if they agree with a stated step or rate."""
    step = facts.amount(keys.STEP)
    stop = facts.amount(keys.STOP)
    if not (start and stop and row_count > 1 and stop.unit in ("", start.unit)):
        return step or _step_of_rate(facts)
    spanned = (stop.value - start.value) / (row_count - 1)
    if step is None:
        return Amount(spanned, start.unit, start.key)
    difference = abs(abs(step.value) - abs(spanned))
    if difference < 0.1 * abs(spanned) / row_count:
        return Amount(spanned, start.unit or step.unit, start.key)
    return step._replace(value=float(np.copysign(step.value, spanned)))


def _step_of_rate(facts: HeaderFacts) -> Amount | None:
    rate = facts.amount(keys.RATE)
    if rate is None or not rate.value > 0:
        return None
    prefix = rate.unit.removesuffix("Hz").removesuffix("Sa/s").removesuffix("S/s")
    factor = _RATE_PREFIXES.get(prefix.replace("K", "k"))
    if factor is None:
        return None
    return Amount(1 / (rate.value * factor), "s", rate.key)


def _only_counts(column: TableColumn) -> bool:
    """Whether it numbers the points, and holds no times or wavelengths."""
    if column.name.upper() == "X" and np.all(np.diff(column.values) == 1):
        return True
    return is_counter(column.values) and column.role in ("", "index") and not column.unit


def _has_its_axis(table: Table, counter: TableColumn | None, step: Amount) -> bool:
    """Whether a column is named as an axis, or holds the one of which the header tells."""
    if len(table.numeric) == 1:
        return False
    if any(column.role in AXES for column in table.numeric if column is not counter):
        return True
    axis = table.axis
    if counter is not None or axis is None:
        return False
    own_step = abs(axis.values[1] - axis.values[0])
    return not axis.name or bool(np.isclose(own_step, abs(step.value), rtol=0.05, atol=0))


def _axis_unit(table: Table, facts: HeaderFacts, start: Amount | None, step: Amount) -> str:
    if step.unit:
        stated = step.unit
    elif start and start.unit:
        stated = start.unit
    elif table.format != "table" or step.key.startswith(_TIME_KEYS):
        stated = "s"
    else:
        stated = facts.text(keys.X_UNIT)
    return known_unit(stated) or stated


def _first_value(start: Amount | None, unit: str) -> float:
    if start is None:
        return 0.0
    base = base_of(unit)
    if start.unit and base is not None and base_of(start.unit) == base:
        return converted(start.value, start.unit, unit)
    return start.value


def _axis_name(start: Amount | None, unit: str) -> str:
    if base_of(unit) == "s":
        return "time"
    for word in ("wavelength", "wavenumber"):
        if start and word in start.key:
            return word
    return "x"
