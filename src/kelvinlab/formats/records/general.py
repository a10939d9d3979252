"""The record that every experiment has: a table for each stream that it declares."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import ClassVar

from pydantic import Field, PrivateAttr

from kelvinlab.errors import InputError
from kelvinlab.formats.records.order import ORDER, TableEvent, add_visits, in_order, with_retakes
from kelvinlab.formats.records.readings import (
    MAIN_TABLE,
    ROW_NUMBER,
    TAKEN_AGAIN,
    VISIT,
    Stream,
    table_keys,
)
from kelvinlab.formats.records.record import Record, Row, require_few_lines
from kelvinlab.formats.records.stream_table import StreamTable
from kelvinlab.formats.text import locate
from kelvinlab.journal.streams import PRIMARY

UNDECLARED = (Stream(PRIMARY, ()),)


def _add_defaults(events: Sequence[TableEvent]) -> None:
    for number, event in enumerate(events):
        event.data.pop(ORDER, None)
        for reading in event.stream.readings:
            if reading.default is not None:
                default = float(number) if reading.default == ROW_NUMBER else reading.default
                event.data.setdefault(reading.key, default)


def _require_its_words(path: Path, stream: Stream, events: Sequence[Row], settings: object) -> None:
    for reading in stream.readings:
        needed = reading.needed_with(settings)
        present = {event.data.get(reading.key) for event in events} if needed else set()
        for word in needed:
            if word not in present:
                raise InputError(
                    f"{path}: no row has the {reading.name} {word!r}; "
                    f"rows are needed for {', '.join(needed)}"
                )


class ReadingsRecord(Record):
    """A subclass has its experiment's settings, its `STREAMS`, and a key for each one's table.

    `other_files` are the tables of any other streams, by name, which are taken as they stand.
    """

    STREAMS: ClassVar[Sequence[Stream]] = UNDECLARED
    MAY_STORE_A_FAILURE = False

    file: str | None = None
    retakes_file: str | None = None
    other_files: dict[str, str] = Field(default_factory=dict)

    _units: dict[str, str] = PrivateAttr(default_factory=dict)
    _files_of_arrays: list[str] = PrivateAttr(default_factory=list)

    def streams(self) -> Sequence[Stream]:
        return self.STREAMS

    @property
    def is_a_log(self) -> bool:
        """See `StreamTable`."""
        return False

    def _tables(self) -> dict[str, str]:
        """The file of each declared stream that has one, by its key."""
        if self.file and getattr(self, MAIN_TABLE):
            raise InputError(f"name the readings in either file or {MAIN_TABLE}, not in both")
        files = {key: getattr(self, key) for key in table_keys(self.STREAMS)}
        files[MAIN_TABLE] = files[MAIN_TABLE] or self.file
        return {key: file for key, file in files.items() if file}

    def files(self) -> list[str]:
        """Those that its tables name are among them once they have been read."""
        tables = [*self._tables().values(), *self.other_files.values(), self.retakes_file]
        return [*filter(None, tables), *self._files_of_arrays]

    def units_of(self, name: str) -> str:
        return self._units.get(name) or super().units_of(name)

    def _read(self, folder: Path, stream: Stream, file: str | None) -> list[TableEvent]:
        if file:
            require_few_lines(locate(folder, file))
        is_declared = stream in self.streams()
        mappings = self.columns if is_declared else {}
        table = StreamTable(stream, mappings, self, self.is_a_log and is_declared)
        events = table.events(folder, file)
        self._units.update(table.units)
        names = [Path(os.path.relpath(path, folder)).as_posix() for path in table.files]
        self._files_of_arrays.extend(names)
        return events

    def _retakes(self, folder: Path, events: Sequence[TableEvent]) -> list[TableEvent]:
        if not self.retakes_file:
            return []
        retakes = self._read(folder, TAKEN_AGAIN, self.retakes_file)
        visits = {event.data.get(VISIT) for event in events}
        for retake in retakes:
            for visit in {retake.data["first_visit"], retake.data["last_visit"]} - visits:
                raise InputError(
                    f"{locate(folder, self.retakes_file)}: no row of the readings has the visit "
                    f"{visit}; number them in a column {VISIT}"
                )
        return retakes

    def rows(self, folder: Path) -> Iterator[Row]:
        streams = table_keys(self.streams())
        files: dict[str, str | None] = dict(self._tables())
        if not files and not self.other_files:
            if not self.is_a_log:
                raise InputError(f'name the table of readings, as in {MAIN_TABLE} = "readings.csv"')
            files = {MAIN_TABLE: None}  # each column may have a file of its own
        tables = [self._read(folder, streams[key], file) for key, file in files.items()]
        for name, file in self.other_files.items():
            tables.append(self._read(folder, Stream(name, ()), file))
        events = in_order(tables)
        retakes = self._retakes(folder, events)
        add_visits(events, may_renumber=not (self.origin_file or retakes))
        _add_defaults(events)
        for event in with_retakes(events, retakes):
            yield Row(event.stream.name, event.data)

    def require_enough(self, folder: Path, rows: Sequence[Row]) -> None:
        if self.other_files:
            return
        files = self._tables()
        for key, stream in table_keys(self.streams()).items():
            own = [row for row in rows if row.stream == stream.name]
            if not own and not stream.optional:
                raise InputError(f"name the table in {key}, whose rows are each {stream.about}")
            if key not in files:
                continue
            path = locate(folder, files[key])
            if len(own) < stream.fewest:
                raise InputError(
                    f"{path}: {len(own)} readings are too few; at least {stream.fewest} are needed"
                )
            _require_its_words(path, stream, own, self)
