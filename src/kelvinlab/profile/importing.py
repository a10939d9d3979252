"""Users' files as a run: the same documents and the same callback as a measurement."""

import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any

from event_model import compose_run

from kelvinlab.devices.signals import data_key
from kelvinlab.errors import InputError, PluginError
from kelvinlab.experiments.registry import Registry
from kelvinlab.formats.files import within_memory
from kelvinlab.formats.records.record import Record, Row
from kelvinlab.formats.remarks import keeping_remarks
from kelvinlab.formats.text import locate
from kelvinlab.history.locations import Location, journal_at, lab_at
from kelvinlab.history.results import Tally, summarise
from kelvinlab.journal.digests import sha256_of
from kelvinlab.journal.packing import Document
from kelvinlab.journal.result import Result
from kelvinlab.journal.store import Journal
from kelvinlab.profile.record_start import read_record, start_of
from kelvinlab.settings.shared import MAX_EVENTS
from kelvinlab.user_code import located, place_of


def _rows(record: Record, path: Path, start: Mapping[str, Any]) -> list[Row]:
    rows = list(islice(record.rows(path.parent), MAX_EVENTS + 1))
    if len(rows) > MAX_EVENTS:
        limit = f"a run may have at most {MAX_EVENTS:,} events"
        raise InputError(f"{path}: {limit}, and the rows of {', '.join(start['files'])} make more")
    if not rows or any(row.stream == "primary" for row in rows):
        return rows
    # databroker's table() fails on a run that has no primary stream.
    first = rows[0].stream
    return [Row("primary", row.data) if row.stream == first else row for row in rows]


def _documents(record: Record, path: Path, start: dict[str, Any]) -> Iterator[Document]:
    run = compose_run(metadata=start)
    yield "start", run.start_doc
    streams = {}
    for stream, data in _rows(record, path, start):
        if stream not in streams:
            keys = {key: data_key(data[key], f"file:{key}", record.units_of(key)) for key in data}
            streams[stream] = run.compose_descriptor(stream, keys)
            yield "descriptor", streams[stream].descriptor_doc
        times = dict.fromkeys(data, time.time())
        yield "event", streams[stream].compose_event(data, times, validate=False)
    yield "stop", run.compose_stop()


@dataclass(frozen=True)
class Prepared:
    """A record that has been read and analysed, and is not yet stored."""

    documents: list[Document]
    entry: Mapping[str, Any]

    def store(self, journal: Journal) -> Result:
        """Write it to the journal, as a run with its result."""
        tally = Tally()
        writer = journal.begin(self.documents[0][1])
        try:
            for name, document in self.documents:
                tally(name, document)
                if name != "start":
                    writer.write(name, document)
            writer.run.add("result", self.entry)
        finally:
            writer.close()
        return summarise(writer.run, tally)


def _read(path: Path, journal: Journal, registry: Registry) -> list[Document]:
    read = read_record(path, registry)
    try:
        record = read.record.completed(path.parent)
        return list(_documents(record, path, start_of(read, record, journal)))
    except InputError as error:
        is_of_the_record = str(error).startswith(("columns", "name the"))
        raise InputError(f"{path}: {error}" if is_of_the_record else str(error)) from None
    except Exception as error:
        if place_of(error) is None or isinstance(error, MemoryError):
            raise
        raise PluginError(f"{path} could not be read: {located(error)}") from error


def _digests(record: Path, files: Sequence[str]) -> list[list[str | None]]:
    """Pairs of a name and a SHA-256, since a start document's keys cannot have a dot."""
    paths = {record.name: record} | {name: locate(record.parent, name) for name in files}
    return [[name, sha256_of(path)] for name, path in paths.items()]


def prepare(path: Path, journal: Journal, registry: Registry) -> Prepared:
    """Raises `InputError` for anything wrong in the record or its files."""
    with keeping_remarks() as remarks, within_memory(path):
        documents = _read(path, journal, registry)
    if remarks:
        documents[0][1]["file_notes"] = remarks
    documents[0][1]["file_sha256"] = _digests(path, documents[0][1]["files"])
    analysis = registry.analysis_of(documents[0][1])
    assert analysis is not None
    for document in documents:
        analysis(*document)
    try:
        return Prepared(documents, analysis.entry(strict=True))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def import_record(
    record: str | PathLike[str], *, data: Location = None, lab: Location = None
) -> Result:
    """Analyse and store the files that a TOML record describes, and return the result.

    record: the record's path (docs/records.md).
    data: the data folder.
    lab: the lab.toml whose plug-ins and constants the record may need.

    Bad input raises `InputError`, and stores nothing.

        result = kelvinlab.import_record("measurement/record.toml")
    """
    journal = journal_at(data)
    return prepare(Path(record), journal, Registry(lab_at(lab))).store(journal)
