"""The record of a declared experiment: one table, whose columns are the readings."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Self

import numpy as np
from pydantic import PrivateAttr

from kelvinlab.analysis.arrays import Array
from kelvinlab.errors import InputError, unknown_name
from kelvinlab.formats.column_units import as_in_name
from kelvinlab.formats.headings import key_of, split_bracket
from kelvinlab.formats.records.record import OneFileRecord, Row
from kelvinlab.formats.remarks import remark
from kelvinlab.formats.table import Table, TableColumn
from kelvinlab.formats.tables.logs import as_logs
from kelvinlab.settings.constants import DeviceFacts, SettingsWithConstants
from kelvinlab.settings.units import base_of, converted, known_unit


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


def _in_units(table: Table, column: TableColumn, units: str) -> Array:
    """In the device's units. `renamed` has taken a prefix off a signal that had one."""
    held_in = known_unit(column.unit) if column.has_a_sure_unit else ""
    wanted = known_unit(units)
    values = column.numbers()
    if not held_in or not wanted:
        return values
    if as_in_name(np.ones(1), held_in, column.name) != 1.0:
        held_in = base_of(held_in) or ""
    try:
        return converted(values, held_in, wanted)
    except InputError as error:
        raise InputError(f"{table.path}: {column.name}: {error}") from None


def _with_gaps(column: TableColumn) -> Array:
    """A column that is no device's may go unused, so a bad cell in it is only a warning."""
    if column.fault or column.gap:
        remark(f"{column.fault or column.gap}; that reading of {column.label!r} is NaN")
    return column.values


def _channels(table: Table, name: str) -> list[TableColumn]:
    """Such as "spectrum 1" and "spectrum 2", of a device that reads several numbers at once."""
    numbered = re.compile(rf"{re.escape(key_of(name))}_?\d+")
    return [one for one in table.columns if numbered.fullmatch(key_of(split_bracket(one.name)[0]))]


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
        return self._devices[name].units if name in self._devices else super().units_of(name)

    def _of_device(self, table: Table, column: TableColumn) -> Array:
        device = self._devices.get(column.name, DeviceFacts())
        if device.positions:
            return _positions(table, column, device.positions)
        if column.is_text and not device.units:
            return np.array([word for _, word in _words(table, column)])
        mapping = self.columns.get(column.name)
        if mapping and mapping.scale is not None and not mapping.unit:
            return column.numbers()
        return _in_units(table, column, device.units)

    def _readings(self, table: Table) -> dict[str, Array]:
        readings = {}
        taken = []
        for name in self.COLUMNS:
            column = table.find(name)
            channels = _channels(table, name)
            if column is not None:
                readings[name] = self._of_device(table, column)
                taken.append(column)
            elif len(channels) > 1:
                readings[name] = np.column_stack([one.numbers() for one in channels])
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
        wanted = list(dict.fromkeys([*self.COLUMNS, *self.columns]))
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
