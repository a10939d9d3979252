"""Users' files as a run: the same documents and the same callback as a measurement."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from event_model import compose_run
from pydantic import TypeAdapter

from kelvinlab.callbacks.journal import Journal
from kelvinlab.callbacks.packing import Document
from kelvinlab.callbacks.result import Result
from kelvinlab.devices.signals import data_key
from kelvinlab.errors import InputError
from kelvinlab.experiments import EXPERIMENTS, lookup
from kelvinlab.formats.records.record import Record
from kelvinlab.formats.text import read_toml
from kelvinlab.history.locations import Location, journal_at
from kelvinlab.history.results import Tally, summarise
from kelvinlab.settings.model import parse

_UNITS = {"time_s": "s", "wavenumber": "cm⁻¹", "wavelength": "µm"}


def _documents(record: Record, path: Path) -> Iterator[Document]:
    facts = record.model_dump(mode="json", include=set(Record.model_fields), exclude_none=True)
    experiment = lookup(record.experiment)
    # The settings' own serialiser leaves out what the record adds to them, at every depth.
    settings = TypeAdapter[Any](experiment.callback.Settings).dump_python(record, mode="json", exclude_none=True)
    origin = {
        "experiment": experiment.name,
        "plan_name": "import",
        "record": path.name,
        "files": record.files(),
    }
    run = compose_run(metadata=facts | origin | {"settings": settings})
    yield "start", run.start_doc
    streams = {}
    for stream, data in record.rows(path.parent):
        if stream not in streams:
            keys = {key: data_key(value, f"file:{key}", _UNITS.get(key, "")) for key, value in data.items()}
            streams[stream] = run.compose_descriptor(stream, keys)
            yield "descriptor", streams[stream].descriptor_doc
        yield "event", streams[stream].compose_event(data, dict.fromkeys(data, time.time()), validate=False)
    yield "stop", run.compose_stop()


@dataclass(frozen=True)
class Prepared:
    """A record that has been read and analysed, and is not yet stored."""

    documents: list[Document]
    entry: Mapping[str, Any]

    def store(self, journal: Journal) -> Result:
        tally, writer = Tally(), journal.begin(self.documents[0][1])
        try:
            for name, document in self.documents:
                tally(name, document)
                if name != "start":
                    writer.write(name, document)
            writer.run.add("result", self.entry)
        finally:
            writer.close()
        return summarise(writer.run, tally)


def prepare(path: Path) -> Prepared:
    """Raises `InputError` for anything wrong in the record or its files."""
    table = read_toml(path)
    importable = [name for name, experiment in EXPERIMENTS.items() if experiment.record]
    if not isinstance(name := table.get("experiment"), str):
        raise InputError(f'{path}: a record needs a line such as experiment = "{importable[0]}"')
    try:
        experiment = lookup(name)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if experiment.record is None:
        raise InputError(f"{path}: {name} cannot be imported; these can: {', '.join(importable)}")
    documents = list(_documents(parse(experiment.record, table, str(path)), path))
    analysis = experiment.callback(documents[0][1])
    for document in documents:
        analysis(*document)
    try:
        return Prepared(documents, analysis.entry(strict=True))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def import_record(record: str | PathLike[str], *, data: Location = None) -> Result:
    """Analyse and store the files that a TOML record describes."""
    return prepare(Path(record)).store(journal_at(data))
