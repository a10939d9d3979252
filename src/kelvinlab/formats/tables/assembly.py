"""A block of numbers as a table: its columns with their names, units and faults."""

import re
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from kelvinlab.errors import InputError
from kelvinlab.formats.headings import split_channel
from kelvinlab.formats.overflow import first_marker
from kelvinlab.formats.table import AXES, Table, TableColumn, is_steady
from kelvinlab.formats.tables import facts as keys
from kelvinlab.formats.tables.axes import turned, with_implied_axis
from kelvinlab.formats.tables.blocks import Block
from kelvinlab.formats.tables.cells import is_blank, is_number, split
from kelvinlab.formats.tables.facts import Facts
from kelvinlab.formats.tables.habits import without_habits
from kelvinlab.formats.tables.notation import EITHER, either_mark
from kelvinlab.formats.tables.shape import Cells
from kelvinlab.settings.units import known_unit

_NO_UNIT = re.compile(r"-*|1|units?|sequence|values?|ts|rn", re.IGNORECASE)
# Only the name of the format depends on the maker. The first that matches the top of the file is taken.
_WAVEFORM_FORMATS = {
    "labview-lvm": r"\ALabVIEW Measurement",
    "siglent-csv": r"\A(?=[\s\S]*Record Length)[\s\S]*(Model\w* ?\w*\W+SDS|CH\d:\d|Analog:\d)",
    "tektronix-csv": r"\A\W*Record Length|Sample Interval[\s\S]*^\W?TIME\W",
    "rigol-csv": r"\A\W*(X|Time\(s\))\W+CH ?\d|\A\W*(CH\d|X\W).*(t0 ?=|Start\W+Increment)",
    "oscilloscope-csv": r"^\W*(x-axis|Source|Time)?\W+(CH ?\d|\d)\b.*\n\W*second\b",
}


def _unit(cell: str) -> str:
    text = cell.removeprefix("(").removesuffix(")") if cell.startswith("(") else cell.strip("[] ")
    return "" if _NO_UNIT.fullmatch(text) or is_number(text) else known_unit(text) or text


def _described(block: Block, place: int) -> TableColumn | None:
    """Without its number. None for an empty margin."""
    body = block.body
    name, unit = split_channel(block.header.names[place] if place < len(block.header.names) else "")
    unit = _unit(block.header.units[place]) if place < len(block.header.units) else unit
    unit = _unit(body.shape.units[place]) if place in body.shape.units else unit
    others = [row[place] for row in block.header.others if place < len(row)]
    if place not in body.notations:
        worded = next(row for row in block.sample if row.at(place) and not is_number(row.at(place)))
        fault = body.at(worded.number, place, f"{worded.at(place)[:40]!r} is not a number")
        return TableColumn(
            name, np.broadcast_to(np.nan, len(body.values)), fault=fault, is_text=True
        )
    values = body.values[:, bisect_left(body.places, place)]
    gap = body.gaps.get(place, "")
    fault = body.faults.get(place, "")
    is_empty = bool(gap or fault) and bool(np.isnan(values).all())
    if is_empty and not (name or fault) and not body.shape.core[0] < place < body.shape.core[-1]:
        return None
    is_a_log = len(values) >= len(body.places)
    if (row := first_marker(values, is_a_log)) is not None:
        cause = f"{values[row]:g} marks an overflow or a missing reading, and is no value"
        fault = fault or body.at(body.line_of(row), place, cause)
        while row is not None:
            values[values == values[row]] = np.nan
            row = first_marker(values, is_a_log)
    return TableColumn(name, values, None, unit, others, gap, fault, is_text=is_empty and not fault)


def _is_counted(block: Block, place: int, text: TableColumn) -> bool:
    """A column's number passes over gaps, and over named columns that hold only words."""
    cells = "".join(row.at(place) for row in block.sample)
    if not cells:
        return bool(text.name)
    return not block.header.names or bool(re.search(r"\d", cells))


def _columns(block: Block) -> dict[int, TableColumn]:
    """By their places in the file."""
    columns: dict[int, TableColumn] = {}
    number = 0
    for place in range(block.body.width):
        column = None if block.body.shape.is_note(place) else _described(block, place)
        if column is not None and column.is_text and not _is_counted(block, place, column):
            columns[place] = column
        elif column is not None:
            number += 1
            columns[place] = replace(column, number=number)
    return columns


def _for_each_signal(facts: Sequence[keys.Fact], places: Sequence[int]) -> list[str]:
    """A key is repeated for each signal, or has a cell above each, or has one value for all."""
    if not facts:
        return [""] * len(places)
    if len(facts) == len(places):
        return [fact.text for fact in facts]
    row = Cells(0, ["", *facts[-1].cells])
    written = list(filter(None, row.cells))
    if len(written) == len(places):
        return written
    return [written[0] if len(written) == 1 else row.at(place) for place in places]


def _with_keys(table: Table, places: Sequence[int], facts: Facts) -> Table:
    """With the names and units that the header gives as keys."""
    stated_unit = facts.text(keys.X_UNIT)
    axis_unit = known_unit(stated_unit) or stated_unit or ("" if table.format == "table" else "s")
    medium = stated_unit if stated_unit.lower().endswith(("air", "vac")) else ""  # such as nm_air
    has_an_axis = len(table.numeric) > 1 and (
        table.axis is None or table.axis.role in AXES or not table.axis.name
    )
    axes = [column for column in table.numeric if has_an_axis and table.is_axis(column)]
    signals = {
        place: column
        for place, column in zip(places, table.columns, strict=True)
        if not column.is_text and column not in axes
    }
    units = _for_each_signal(facts.all(keys.Y_UNIT), list(signals))
    names = _for_each_signal(facts.all(keys.CHANNEL), list(signals))
    changed = {
        axis: replace(axis, name=axis.name or medium, stated_unit=axis.unit or axis_unit)
        for axis in axes
    }
    for count, (column, unit, name) in enumerate(
        zip(signals.values(), units, names, strict=True), 1
    ):
        unit = column.stated_unit or (
            "" if known_unit(column.unit) else _unit(unit.rpartition(":")[2])
        )
        if table.is_from_a_scope:
            unit = unit or column.unit or "V"
            name = name or f"waveform{count}"
        if unit == "V" and not axes and facts.all(keys.SCALE) and not np.any(column.values % 1):
            unit = "counts"  # the converter's levels, to which the header's unit does not apply
        if not table.is_from_a_scope and (
            len(set(names)) < len(names) or not facts.all(keys.Y_UNIT)
        ):
            name = ""  # 'Source' need not name a channel
        changed[column] = replace(column, name=column.name or name, stated_unit=unit)
    return replace(table, columns=[changed.get(column, column) for column in table.columns])


def format_of(block: Block) -> str:
    beside = [",".join(row.cells) for row in block.sample[:20] if block.body.shape.notes]
    top = "\n".join(
        [*(line.text[:300] for line in block.head[:60] if not is_blank(line.text)), *beside]
    )
    found = (
        name
        for name, signs in _WAVEFORM_FORMATS.items()
        if re.search(signs, top, re.IGNORECASE | re.MULTILINE)
    )
    return next(found, "table")


def _on_its_length(path: Path, block: Block, facts: Facts) -> list[str]:
    rows = len(block.body.values)
    count = facts.amount(keys.COUNT)
    if count is None or count.value <= max(rows, len(block.body.places)):
        return []
    short = f"{path}: its header tells of {count.value:.0f} points, and it holds {rows}"
    if count.key == "recordlength":
        raise InputError(f"{short}; it is cut short")
    return [f"{short}; it may be cut short"]


def _on_its_top(path: Path, block: Block) -> list[str]:
    """With no names between them, numbers just above a table may have been its first row."""
    if block.header.names:
        return []
    for number, text in block.head[-2:]:
        cells = split(text, block.body.shape.delimiter)
        is_near = number >= block.top[0].number - 2 and not is_blank(block.head[-1].text)
        if (
            is_near
            and is_number(next(iter(cells), ""))
            and text.strip() != str(len(block.body.values))
        ):
            return [
                f"{path}, line {number}: {text.strip()[:40]!r} is taken as a header, and not as data"
            ]
    return []


def _on_its_marks(path: Path, block: Block) -> list[str]:
    """Three decimals in every cell are likely along an axis. Without one, they may as well be thousands."""
    body = block.body
    for place, notation in body.notations.items():
        cell = next((row.at(place) for row in block.sample if re.search("[.,]", row.at(place))), "")
        if not notation.is_assumed or not EITHER.fullmatch(cell):
            continue
        if not notation.is_grouped and not is_steady(body.values[:, 0]):
            raise InputError(f"{path}: {either_mark(cell)}")
        taken = f"{cell!r} is read as {notation.value(cell):g}"
        return [
            f"{path}: {taken}, but nothing tells a decimal mark from a thousands separator there"
        ]
    return []


def table_of(path: Path, block: Block, format: str) -> Table:
    if block.body.damage:
        raise InputError(block.body.damage)
    facts = Facts(block)
    columns = _columns(block)
    above = [line for line in block.head if not is_blank(line.text)]
    is_bare = len(above) <= 1 and not any(
        column.is_text and column.fault for column in columns.values()
    )
    remarks = (
        _on_its_length(path, block, facts) + _on_its_top(path, block) + _on_its_marks(path, block)
    )
    table = Table(
        path,
        list(columns.values()),
        block.section,
        min(block.header.lines, default=block.sample[0].number),
        format,
        is_bare,
        remarks=remarks + block.body.remarks,
    )
    return turned(table, block) or with_implied_axis(
        without_habits(_with_keys(table, list(columns), facts)), facts
    )
