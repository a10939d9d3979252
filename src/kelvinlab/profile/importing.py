"""Users' files as a run: the same documents and the same callback as a measurement."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any

from event_model import compose_run
from pydantic import TypeAdapter

from kelvinlab.devices.signals import data_key
from kelvinlab.errors import InputError
from kelvinlab.experiments.experiment import Experiment
from kelvinlab.experiments.registry import CERTIFICATE, Registry
from kelvinlab.formats.files import within_memory
from kelvinlab.formats.records.record import Record
from kelvinlab.formats.remarks import keeping_remarks
from kelvinlab.formats.toml import read_toml
from kelvinlab.history.calibrations import Library, lab_time
from kelvinlab.history.locations import Location, journal_at, lab_at
from kelvinlab.history.results import Tally, summarise
from kelvinlab.journal.packing import Document
from kelvinlab.journal.result import Result
from kelvinlab.journal.store import Journal
from kelvinlab.settings.model import parse
from kelvinlab.settings.plausibility import require_possible
from kelvinlab.settings.shared import MAX_EVENTS, seconds_at

_UNITS = {"time_s": "s", "wavenumber": "cm⁻¹", "wavelength": "µm"}


def _start(record: Record, experiment: Experiment, path: Path, journal: Journal) -> dict[str, Any]:
    assert experiment.callback is not None
    facts = record.model_dump(
        mode="json", include={*Record.model_fields, "device"}, exclude_none=True
    )
    files = list(
        dict.fromkeys(
            record.files() + [column.file for column in record.columns.values() if column.file]
        )
    )
    # The settings' own serialiser leaves out what the record adds to them, at every depth.
    settings = TypeAdapter[Any](experiment.callback.Settings).dump_python(
        record, mode="json", exclude_none=True
    )
    when = seconds_at(record.measured) if record.measured else lab_time(journal, record.simulated)
    used = []
    notes = list[str]()
    if record.calibrations:
        library = Library(journal)
        chosen, notes = library.named(
            record.calibrations, experiment.values_used(), record.simulated, when
        )
        used = [calibration.model_dump() for calibration in library.by_value(chosen)]
    origin: dict[str, Any] = {
        "experiment": experiment.name,
        "plan_name": "import",
        "record": path.name,
        "files": files,
        "lab_time": when,
    }
    origin["unstated"] = sorted(set(settings) - record.model_fields_set)
    return facts | origin | {"settings": settings, "calibrations": used, "calibration_notes": notes}


def _documents(record: Record, path: Path, start: dict[str, Any]) -> Iterator[Document]:
    run = compose_run(metadata=start)
    yield "start", run.start_doc
    streams = {}
    rows = list(islice(record.rows(path.parent), MAX_EVENTS + 1))
    if len(rows) > MAX_EVENTS:
        files = ", ".join(start["files"])
        raise InputError(
            f"{path}: a run may have at most {MAX_EVENTS:,} events, and the rows of {files} make more"
        )
    # databroker's table() fails on a run that has no primary stream.
    first = (
        "primary"
        if any(row.stream == "primary" for row in rows)
        else next((row.stream for row in rows), "")
    )
    for stream, data in rows:
        stream = "primary" if stream == first else stream
        if stream not in streams:
            keys = {
                key: data_key(value, f"file:{key}", _UNITS.get(key, ""))
                for key, value in data.items()
            }
            streams[stream] = run.compose_descriptor(stream, keys)
            yield "descriptor", streams[stream].descriptor_doc
        yield (
            "event",
            streams[stream].compose_event(data, dict.fromkeys(data, time.time()), validate=False),
        )
    yield "stop", run.compose_stop()


@dataclass(frozen=True)
class Prepared:
    """A record that has been read and analysed, and is not yet stored."""

    documents: list[Document]
    entry: Mapping[str, Any]

    def store(self, journal: Journal) -> Result:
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
    table = read_toml(path)
    if not isinstance(name := table.get("experiment"), str):
        raise InputError(
            f'{path}: a record needs a line such as experiment = "{registry.names()[0]}"'
        )
    experiment = registry.experiment_of({"experiment": name, "settings": table})
    if experiment is None or experiment.record is None:
        known = [name for name, one in registry.experiments().items() if one.record]
        raise InputError(
            f"{path}: {registry.unknown('kind of record', name, [*known, CERTIFICATE])}"
        )
    record = parse(experiment.record, table, str(path))
    require_possible(record, experiment.ranges, str(path))
    try:
        record = record.completed(path.parent)
        start = _start(record, experiment, path, journal) | registry.origin(experiment.name)
        return list(_documents(record, path, start))
    except InputError as error:
        raise InputError(
            f"{path}: {error}" if str(error).startswith(("columns", "name the")) else str(error)
        ) from None


def prepare(path: Path, journal: Journal, registry: Registry) -> Prepared:
    """Raises `InputError` for anything wrong in the record or its files."""
    with keeping_remarks() as remarks, within_memory(path):
        documents = _read(path, journal, registry)
    if remarks:
        documents[0][1]["file_notes"] = remarks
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
    """Analyse and store the files that a TOML record describes."""
    journal = journal_at(data)
    return prepare(Path(record), journal, Registry(lab_at(lab))).store(journal)
