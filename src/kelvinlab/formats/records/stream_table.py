"""One table of a record, as the events of the stream that an experiment has declared."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np

from kelvinlab.errors import InputError
from kelvinlab.formats.column_mapping import Column
from kelvinlab.formats.columns import read_columns
from kelvinlab.formats.headings import key_of, stem_and_unit
from kelvinlab.formats.records.order import TableEvent
from kelvinlab.formats.records.reading_columns import (
    ReadingTable,
    as_it_stands,
    with_gaps,
    words_of,
)
from kelvinlab.formats.records.reading_files import ArrayFiles, Held
from kelvinlab.formats.records.readings import TIME, TRACES, VISIT, Reading, Stream
from kelvinlab.formats.remarks import remark
from kelvinlab.formats.table import Table, TableColumn
from kelvinlab.formats.tables.logs import as_logs

IN_FILES = "file"  # in place of a unit: the column names the files of a reading's arrays
_HEADING = re.compile(r"(.+?) \((.+)\)")
_WHOLE_NUMBERS = (VISIT, "first_visit", "last_visit")


@dataclass
class StreamTable:
    """It reads one table, and keeps the `units` that it has met and the `files` that it names.

    is_a_log: it is a decorated experiment's, whose other columns keep their units in their names.
    """

    stream: Stream
    mappings: Mapping[str, Column]
    settings: object
    is_a_log: bool = False
    units: dict[str, str] = field(default_factory=dict)
    files: list[Path] = field(default_factory=list)
    _columns: dict[str, list[Any]] = field(default_factory=dict)
    _held: list[list[Held]] = field(default_factory=list)

    def _table(self, folder: Path, file: str | None) -> Table:
        wanted = self.stream.columns
        if self.is_a_log:
            wanted = list(dict.fromkeys([*wanted, *self.mappings]))
        channels = [column.channel for column in self.mappings.values() if column.channel]
        axis_first = list(dict.fromkeys([TIME, *wanted])) if self.is_a_log else wanted
        with as_logs([*wanted, *channels], or_any=not self.is_a_log):
            return read_columns(folder, file, self.mappings, axis_first or [""], wanted)

    def events(self, folder: Path, file: str | None) -> list[TableEvent]:
        """Without the readings that have defaults, or that are worked out from the others."""
        table = ReadingTable(self._table(folder, file), self.mappings, self.settings)
        taken = self._take_declared(table)
        for column in table.table.columns:
            if column not in taken and column.name:
                self._take_other(table.table, column)
        if not self._columns and not self._held:
            names = ", ".join(self.stream.columns)
            raise InputError(f"{table.table.path}: no header names its columns, such as {names}")
        return list(self._events(table.table))

    # The declared readings

    def _take_declared(self, table: ReadingTable) -> list[TableColumn]:
        found = {one.key: table.columns_for(one) for one in self.stream.in_table}
        self._require_one(table, [key for key in self.stream.one_of if found.get(key)])
        for reading in self.stream.in_table:
            if found[reading.key]:
                self._take(table, reading, found[reading.key])
            elif reading.is_required:
                raise table.missing([reading.name], reading.about)
        taken = [column for columns in found.values() for column in columns]
        if self.stream.traces:
            taken.append(self._take_traces(table))
        return taken

    def _require_one(self, table: ReadingTable, present: Sequence[str]) -> None:
        names = [one.name for one in self.stream.readings if one.key in self.stream.one_of]
        if names and not present:
            raise table.missing(names, "")
        if len(present) > 1:
            raise InputError(f"{table.table.path}: give only one of {' and '.join(names)}")

    def _files_in(self, table: Table, column: TableColumn) -> ArrayFiles:
        files = ArrayFiles(table.path, words_of(table, column))
        self.files += map(files.path, files.names)
        return files

    def _take(self, table: ReadingTable, reading: Reading, columns: list[TableColumn]) -> None:
        self.units[reading.key] = reading.unit
        if reading.axis:
            self.units[reading.axis.key] = reading.axis.unit
        if reading.kind == "scan":
            files = self._files_in(table.table, columns[0])
            self._held.append(files.scans(reading, self.mappings, self.settings))
        elif reading.kind == "frame":
            self._held.append(self._files_in(table.table, columns[0]).frames(reading))
        elif reading.key in _WHOLE_NUMBERS and reading.kind == "number":
            self._columns[reading.key] = _whole_numbers(table.table, columns[0])
        else:
            self._columns[reading.key] = table.values(reading, columns)

    def _take_traces(self, table: ReadingTable) -> TableColumn:
        column = table.table.find(TRACES)
        if column is None:
            raise table.missing([TRACES], "the file of each row's traces")
        files = self._files_in(table.table, column)
        self._held.append([[self._traces(files.path(name))] for _, name in files.cells])
        return column

    def _traces(self, path: Path) -> dict[str, Any]:
        names = [reading.name for reading in self.stream.traces]
        found = read_columns(path.parent, path.name, self.mappings, names)
        table = ReadingTable(found, self.mappings, self.settings)
        traces = {}
        for reading in self.stream.traces:
            if column := found.find(reading.name):
                traces[reading.key] = table.numbers(reading, column)
                self.units[reading.key] = reading.unit
            elif reading.is_required:
                raise table.missing([reading.name], reading.about)
        return traces

    # Any other column is a reading too

    def _take_other(self, table: Table, column: TableColumn) -> None:
        heading = _HEADING.fullmatch(column.name)
        key, unit = heading.groups() if heading else (column.name, "")
        key = re.sub(r"[./]", "_", key)  # no key of an event may have these
        if unit == IN_FILES:
            self._held.append(self._files_in(table, column).arrays(key))
        elif self.is_a_log:
            self._take_from_a_log(column)
        else:
            self._require_not_meant(table, column, key)
            self._columns[key] = as_it_stands(column)
            self.units[key] = unit

    def _take_from_a_log(self, column: TableColumn) -> None:
        key = column.name if column.name.isidentifier() else key_of(column.name)
        if key and column.is_text:
            self._columns[key] = [word for _, word in column.words] or column.values.tolist()
        elif key:
            self._columns[key] = with_gaps(column).tolist()

    def _require_not_meant(self, table: Table, column: TableColumn, key: str) -> None:
        """For a declared reading, which would then be silently missing or in the wrong unit."""
        absent = [one for one in self.stream.in_table if one.key not in self.units]
        stems = {stem_and_unit(one.name)[0]: one.name for one in absent}
        stem = stem_and_unit(column.name)[0]
        meant = next((one.name for one in self.stream.readings if key in one.keys), None)
        if meant := stems.get(stem, meant):
            raise InputError(
                f"{table.path}: the column {column.name!r} states no unit, or is misnamed; "
                f"name it {meant}, or say in [columns] what it is"
            )
        for nearest in get_close_matches(stem, stems, n=1, cutoff=0.75):
            remark(
                f"{table.path}: the column {column.name!r} is not used; "
                f"did you mean {stems[nearest]!r}?"
            )

    # Rows to events

    def _events(self, table: Table) -> Iterator[TableEvent]:
        for row in range(len(table.columns[0].values)):
            own = {key: values[row] for key, values in self._columns.items()}
            held = [of_column[row] for of_column in self._held]
            counts = sorted(set(map(len, held))) or [1]
            if len(counts) > 1:
                raise InputError(
                    f"{table.path}: the files of row {row + 1} hold {counts[0]} and "
                    f"{counts[-1]} scans; they must hold as many"
                )
            for number in range(counts[0]):
                arrays = {key: one for of in held for key, one in of[number].items()}
                yield TableEvent(self.stream, own | arrays, row if counts[0] > 1 else None)


def _whole_numbers(table: Table, column: TableColumn) -> list[int]:
    values = column.numbers()
    wrong = np.flatnonzero((values % 1 != 0) | (values < 0))
    if wrong.size:
        line, cell = words_of(table, column)[wrong[0]]
        raise InputError(
            f"{table.path}, line {line}: {column.name} must be a whole number from 0 up, not {cell}"
        )
    return list(map(int, values))
