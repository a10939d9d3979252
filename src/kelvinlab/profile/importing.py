"""Users' files as a run: the same documents and the same callback as a measurement."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any

from event_model import ComposeDescriptorBundle, compose_run

from kelvinlab.devices.signals import data_key
from kelvinlab.errors import InputError, PluginError
from kelvinlab.experiments.registry import Registry
from kelvinlab.formats.files import within_memory
from kelvinlab.formats.records.origin import RunOrigin
from kelvinlab.formats.records.readings import ROOM
from kelvinlab.formats.records.record import Record, Row
from kelvinlab.formats.records.stream_table import StreamTable
from kelvinlab.formats.remarks import keeping_remarks
from kelvinlab.history.index.searching import RunIndex
from kelvinlab.history.locations import Location, journal_at, lab_at
from kelvinlab.history.results import Tally, summarise
from kelvinlab.journal.packing import Document
from kelvinlab.journal.result import Result
from kelvinlab.journal.store import Journal
from kelvinlab.journal.streams import INTERRUPTIONS, PRIMARY, RETAKES
from kelvinlab.profile.copies import Exported, tell_of_its_place
from kelvinlab.profile.record_start import ReadRecord, read_record, settings_of, start_of
from kelvinlab.settings.shared import MAX_EVENTS
from kelvinlab.user_code import located, place_of


def _rows(record: Record, path: Path) -> list[Row]:
    rows = list(islice(record.rows(path.parent), MAX_EVENTS + 1))
    if len(rows) > MAX_EVENTS:
        limit = f"a run may have at most {MAX_EVENTS:,} events"
        raise InputError(f"{path}: {limit}, and the rows of {', '.join(record.files())} make more")
    return rows


def _with_a_primary_stream(rows: list[Row]) -> list[Row]:
    """databroker's table() fails on a run that has none."""
    if not rows or any(row.stream == PRIMARY for row in rows):
        return rows
    first = rows[0].stream
    return [Row(PRIMARY, row.data) if row.stream == first else row for row in rows]


class _Composer:
    """The documents of an import's run."""

    def __init__(self, start: dict[str, Any]) -> None:
        self._run = compose_run(metadata=start)
        self._streams: dict[str, ComposeDescriptorBundle] = {}
        self.documents: list[Document] = [("start", self._run.start_doc)]

    def add(self, row: Row, units_of: Callable[[str], str], when: float | None = None) -> None:
        stream, data = row
        if stream not in self._streams:
            keys = {key: data_key(data[key], f"file:{key}", units_of(key)) for key in data}
            self._streams[stream] = self._run.compose_descriptor(stream, keys)
            self.documents.append(("descriptor", self._streams[stream].descriptor_doc))
        when = when or time.time()
        compose = self._streams[stream].compose_event
        event = compose(data, dict.fromkeys(data, when), time=when, validate=False)
        self.documents.append(("event", event))

    def add_room(self, record: Record, folder: Path) -> None:
        table = StreamTable(ROOM, {}, record)
        for event in table.events(folder, record.room_file) if record.room_file else ():
            self.add(Row(ROOM.name, event.data), lambda key: table.units.get(key, ""))

    def end(self, copied: RunOrigin | None) -> None:
        """A copy ends as its original did."""
        for when, data in copied.interruptions if copied else ():
            self.add(Row(INTERRUPTIONS, data), lambda key: "", when)
        ending: Any = copied.ending if copied else {}
        self.documents.append(("stop", self._run.compose_stop(**ending)))


def _naming_any_earlier_import(
    entry: Mapping[str, Any], tally: Tally, journal: Journal
) -> Mapping[str, Any]:
    earlier = RunIndex(journal).first_with(tally.readings) if tally.readings else None
    if earlier is None:
        return entry
    warning = (
        f"the same {'readings' if tally.events else 'values'} were imported before, as run "
        f"{earlier[:8]}; this is no new measurement, so do not combine the two"
    )
    result = entry["result"]
    return {**entry, "result": result | {"warnings": [*result["warnings"], warning]}}


@dataclass(frozen=True)
class Prepared:
    """A record that has been read and analysed, and is not yet stored."""

    documents: list[Document]
    entry: Mapping[str, Any]
    withdrawal: str | None = None

    def store(self, journal: Journal) -> Result:
        """Write it to the journal, as a run with its result."""
        tally = Tally()
        for document in self.documents:
            tally(*document)
        entry = _naming_any_earlier_import(self.entry, tally, journal)
        writer = journal.begin(tally.start)
        try:
            for document in self.documents[1:]:
                writer.write(*document)
            writer.run.add("result", entry)
            if self.withdrawal is not None:
                withdrawal = {"reason": self.withdrawal, "time": time.time()}
                writer.run.add("withdrawal", {"withdrawal": withdrawal})
        finally:
            writer.close()
        if {"copy_of", "device"} <= tally.start.keys():
            tell_of_its_place(writer.run.uid, journal)
        return summarise(writer.run, tally)


def _documents(read: ReadRecord, journal: Journal) -> tuple[list[Document], RunOrigin | None]:
    """With the run that they copy, if they do."""
    folder = read.path.parent
    record = read.record.completed(folder)
    rows = _rows(record, read.path)
    events = [row.data for row in rows if row.stream != RETAKES]
    exported = Exported.of(record, read.path, events, settings_of(read, record))
    copied = exported.origin if exported and exported.is_a_copy else None
    if copied is None:
        record.require_enough(folder, rows)
    elif copied.simulated:  # whatever the record now says
        record = record.model_copy(update={"simulated": True})
    run = _Composer(start_of(read, record, journal, exported))
    for row in _with_a_primary_stream(rows):
        run.add(row, record.units_of)
    run.add_room(record, folder)
    run.end(copied)
    return run.documents, copied


def _read(read: ReadRecord, journal: Journal) -> tuple[list[Document], RunOrigin | None]:
    path = read.path
    try:
        return _documents(read, journal)
    except InputError as error:
        is_of_the_record = str(error).startswith(("columns", "name the"))
        raise InputError(f"{path}: {error}" if is_of_the_record else str(error)) from None
    except Exception as error:
        if place_of(error) is None or isinstance(error, MemoryError):
            raise
        raise PluginError(f"{path} could not be read: {located(error)}") from error


def _withdrawal(entry: Mapping[str, Any], copied: RunOrigin | None) -> str | None:
    """The reason, for the copy of a calibration that was not sound where it came from."""
    if copied is None or "calibration" not in entry["result"]:
        return None
    if copied.uid in copied.withdrawn:
        return copied.withdrawn[copied.uid]
    for link in entry["result"]["calibrations"]:
        if link["uid"] in copied.withdrawn:
            return f"it rests on {link['experiment']} {link['uid'][:8]}, which has been withdrawn"
    return None


def prepare(path: Path, journal: Journal, registry: Registry) -> Prepared:
    """Raises `InputError` for anything wrong in the record or its files."""
    with keeping_remarks() as remarks, within_memory(path):
        read = read_record(path, registry)
        documents, copied = _read(read, journal)
    start = documents[0][1]
    if notes := list(dict.fromkeys([*(copied.file_notes if copied else ()), *remarks])):
        start["file_notes"] = notes
    analysis = registry.analysis_of(start)
    assert analysis is not None
    for document in documents:
        analysis(*document)
    try:
        entry = analysis.entry(strict=True)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    failure = entry["result"]["error"]
    if failure and not (copied or read.record.MAY_STORE_A_FAILURE):
        whose = f"the readings in {start['files'][0]}" if start["files"] else "its values"
        raise InputError(f"{path}: {whose} give no result: {failure}")
    return Prepared(documents, entry, _withdrawal(entry, copied))


def import_record(
    record: str | PathLike[str], *, data: Location = None, lab: Location = None
) -> Result:
    """Analyse and store the files that a TOML record describes, and return the result.

    record: the path of a record (docs/how-to/records.md), or of a supplier's DCC.
    data: the data folder.
    lab: the lab.toml whose plug-ins and constants the record may need.

    Bad input raises `InputError`, and stores nothing.

        result = kelvinlab.import_record("measurement/record.toml")
    """
    journal = journal_at(data)
    return prepare(Path(record), journal, Registry(lab_at(lab))).store(journal)
