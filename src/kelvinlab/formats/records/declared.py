"""The record of a declared experiment: one table, whose columns are the readings."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Self

import numpy as np
from pydantic import PrivateAttr

from kelvinlab.analysis.arrays import Array
from kelvinlab.errors import InputError, unknown_name
from kelvinlab.formats.column_units import as_in_name
from kelvinlab.formats.headings import key_of, stem_and_unit
from kelvinlab.formats.records.record import OneFileRecord, Row
from kelvinlab.formats.remarks import remark
from kelvinlab.formats.table import Table, TableColumn
from kelvinlab.formats.tables.logs import as_logs
from kelvinlab.settings.constants import DeviceFacts, SettingsWithConstants
from kelvinlab.settings.units import base_of, converted, known_unit

_PREFIXES = {"": 1.0, "G": 1e9, "M": 1e6, "k": 1e3, "h": 1e2, "m": 1e-3, "n": 1e-9, "p": 1e-12}
_PREFIXES |= {"u": 1e-6, "\N{GREEK SMALL LETTER MU}": 1e-6}


def _words(table: Table, column: TableColumn) -> Sequence[tuple[int, str]]:
    """Each cell's line and text. A binary file has numbers alone, and rows for lines."""
    if not column.words:
        return [(row, f"{value:g}") for row, value in enumerate(column.numbers(), 1)]
    for line, word in column.words:
        if not word:
            raise InputError(f"{table.path}, line {line}: the cell of {column.label!r} is empty")
    return column.words


def _positions(table: Table, column: TableColumn, positions: Sequence[str]) -> Array:
    """A misspelt position would silently drop its reading from every mask."""
    spelt = {position.casefold(): position for position in positions}
    spelt |= {position: position for position in positions}
    found = []
    for line, word in _words(table, column):
        position = spelt.get(word) or spelt.get(word.casefold())
        if position is None:
            unknown = unknown_name("position", word, positions)
            raise InputError(f"{table.path}, line {line}: {column.name}: {unknown}")
        found.append(position)
    return np.array(found)


def _by_prefixes(unit: str, wanted: str) -> float | None:
    """The factor between two units that differ only in their SI prefixes, such as kΩ and Ω."""
    for prefix, size in _PREFIXES.items():
        for wanted_prefix, wanted_size in _PREFIXES.items():
            base = unit.removeprefix(prefix)
            if base and prefix + base == unit and wanted_prefix + base == wanted:
                return size / wanted_size
    return None


def _held_in(column: TableColumn) -> str:
    """`renamed` has taken the prefix off a signal that had one."""
    unit = column.unit if column.has_a_sure_unit else ""
    known = known_unit(unit)
    if known and as_in_name(np.ones(1), known, column.name) != 1.0:
        return base_of(known) or "1"
    return known or unit


def _in_units(table: Table, column: TableColumn, units: str) -> Array:
    """In the device's units, if both it and the column state theirs."""
    values = column.numbers()
    held_in = unicodedata.normalize("NFKC", _held_in(column))
    wanted = unicodedata.normalize("NFKC", units)
    if not held_in or not wanted:
        return values
    factor = _by_prefixes(held_in, wanted)
    if factor is not None:
        return values * factor
    if held_in == "1" and wanted == "%":
        return 100 * values
    if base_of(known_unit(held_in)) == base_of(known_unit(wanted)) != "":
        return converted(values, known_unit(held_in), known_unit(wanted))
    raise InputError(
        f"{table.path}: {column.name} is in {column.unit}, which cannot be converted to {units}, "
        "its device's unit; give its scale in [columns]"
    )


def _with_gaps(column: TableColumn) -> Array:
    """A column that is no device's may go unused, so a bad cell in it is only a warning."""
    if column.fault or column.gap:
        remark(f"{column.fault or column.gap}; that reading of {column.label!r} is NaN")
    return column.values


def _channels(table: Table, name: str) -> list[TableColumn]:
    """Such as "spectrum 1" and "spectrum 2", of a device that reads several numbers at once."""
    numbered = re.compile(rf"{re.escape(key_of(name))}_?\d+")
    return [one for one in table.columns if numbered.fullmatch(stem_and_unit(one.name)[0])]


class DeclaredRecord(OneFileRecord, SettingsWithConstants):
    """Its `COLUMNS` are the experiment's devices, and any other column is a reading too."""

    HAS_AN_EVENT_A_ROW = True
    TAKES_ANY_COLUMN = True

    _devices: Mapping[str, DeviceFacts] = PrivateAttr(default_factory=dict)

    def in_lab(self, devices: Mapping[str, DeviceFacts]) -> Self:
        """With the lab's constants, but for those that it states itself."""
        constants = {name: dict(device.constants) for name, device in devices.items()}
        for name, own in self.constants.items():
            if name not in self.COLUMNS:
                raise InputError(f"constants: {unknown_name('device', name, self.COLUMNS)}")
            constants[name] = constants.get(name, {}) | own
        record = self.model_copy(update={"constants": constants})
        record._devices = devices
        return record

    def units_of(self, name: str) -> str:
        return self._units.get(name) or super().units_of(name)

    @property
    def _units(self) -> dict[str, str]:
        """Of each reading that the lab's devices give."""
        return {key: unit for one in self._devices.values() for key, unit in one.units.items()}

    @property
    def _names(self) -> list[str]:
        """Of the readings that are looked for."""
        return list(dict.fromkeys([*self.COLUMNS, *self._units]))

    def _of_device(self, table: Table, column: TableColumn) -> Array:
        device = self._devices.get(column.name, DeviceFacts())
        if device.positions:
            return _positions(table, column, device.positions)
        if column.is_text and not self.units_of(column.name):
            return np.array([word for _, word in _words(table, column)])
        mapping = self.columns.get(column.name)
        if mapping and mapping.scale is not None and not mapping.unit:
            return column.numbers()
        return _in_units(table, column, self.units_of(column.name))

    def _side_by_side(self, table: Table, name: str, channels: Sequence[TableColumn]) -> Array:
        """Each is first brought to where `renamed` leaves a single column."""
        columns = []
        for channel in channels:
            unit = known_unit(channel.unit) if channel.has_a_sure_unit else ""
            values = as_in_name(channel.numbers(), unit, name)
            own = replace(channel, name=name, values=values, stated_unit=unit or channel.unit)
            columns.append(_in_units(table, own, self.units_of(name)))
        return np.column_stack(columns)

    def _readings(self, table: Table) -> dict[str, Array]:
        readings = {}
        taken = []
        for name in self._names:
            column = table.find(name)
            channels = _channels(table, name)
            if column is not None:
                readings[name] = self._of_device(table, column)
                taken.append(column)
            elif len(channels) > 1:
                readings[name] = self._side_by_side(table, name, channels)
                taken += channels
        for column in table.columns:
            name = key_of(column.name) if not column.name.isidentifier() else column.name
            if not name or column in taken:
                continue
            if column.is_text:
                readings[name] = np.array([word for _, word in column.words] or column.values)
            else:
                readings[name] = _with_gaps(column)
        return readings

    def rows(self, folder: Path) -> Iterator[Row]:
        wanted = list(dict.fromkeys([*self._names, *self.columns]))
        channels = [column.channel for column in self.columns.values() if column.channel]
        with as_logs([*wanted, *channels]):
            table = self.table(folder, self.file, list(dict.fromkeys(["time_s", *wanted])))
        readings = self._readings(table)
        if not readings:
            names = ", ".join(self.COLUMNS)
            raise InputError(f"{table.path}: no header names its columns, such as {names}")
        for row in zip(*readings.values(), strict=True):
            values = [value if np.ndim(value) else value.item() for value in row]
            yield Row("primary", dict(zip(readings, values, strict=True)))
