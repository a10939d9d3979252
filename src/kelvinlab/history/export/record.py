"""A run as a record with plain files, which an import turns into the same result."""

import logging
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from kelvinlab.errors import InputError
from kelvinlab.experiments.experiment import Experiment
from kelvinlab.experiments.registry import Registry
from kelvinlab.formats.records.general import UNDECLARED
from kelvinlab.formats.records.origin import (
    ORIGIN_FILE,
    RunOrigin,
    fingerprints,
    origin_text,
    read_origin,
    samples,
)
from kelvinlab.formats.records.record import Keys, Row
from kelvinlab.history.export.own_layout import in_own_layout
from kelvinlab.history.export.record_files import RecordFolder
from kelvinlab.history.export.record_sheets import Sheet, sheets_of
from kelvinlab.history.export.record_text import record_text
from kelvinlab.history.results import Tally, reasons_withdrawn
from kelvinlab.journal.digests import sha256_of
from kelvinlab.journal.metadata import (
    CERTIFY_FOR,
    SAID_OF_A_RUN,
    SET_ASIDE,
    Start,
    measured_at,
    users_metadata,
)
from kelvinlab.journal.result import Result
from kelvinlab.journal.store import StoredRun
from kelvinlab.journal.streams import BASELINE, INTERRUPTIONS, NOT_READINGS, RETAKES, Event, Events
from kelvinlab.settings.calibrations import Calibration, lineage
from kelvinlab.settings.model import parse

RECORD_FILE = "record.toml"
_FACTS = ("constants_of", "equipment", "instruments", "lab", "plan_args")
_log = logging.getLogger("kelvinlab")


@dataclass(frozen=True)
class _Documents:
    """A run's start and stop, its own events, and its interruptions."""

    start: Start
    stop: Mapping[str, Any] | None
    events: list[Event]
    interruptions: list[Event]

    @classmethod
    def of(cls, run: StoredRun) -> "_Documents":
        """A damaged run is refused, since its copy would look whole."""
        tally = Tally()
        reader = Events()
        events = []
        for name, document in run.documents():
            tally(name, document)
            events += reader.own_in(name, document)
        own = [event for event in events if event.stream != INTERRUPTIONS]
        interruptions = [event for event in events if event.stream == INTERRUPTIONS]
        return cls(tally.start, tally.stop, own, interruptions)

    @property
    def ending(self) -> dict[str, str]:
        if self.stop is None:
            return {"exit_status": "abort", "reason": "its process died before it finished"}
        return {"exit_status": self.stop["exit_status"], "reason": self.stop.get("reason") or ""}


def _require_a_record(result: Result, documents: _Documents) -> None:
    run = f"run {result.uid[:8]}"
    if result.status == "running":
        raise InputError(f"{run} is still running; export it when it has ended")
    if result.campaign:
        raise InputError(
            f"{run} is a campaign, with no readings of its own; export its runs as records: "
            + " ".join(one.uid[:8] for one in result.campaign.runs)
        )
    if "settings" not in documents.start or "experiment" not in documents.start:
        raise InputError(
            f"{run} is a plain {result.experiment}, with no experiment to import it; "
            "--format csv or nexus writes its readings"
        )
    has_readings = any(event.stream not in NOT_READINGS for event in documents.events)
    if not has_readings and not result.results:
        raise InputError(f"{run} is {result.status}, and has no readings to export")


def _stated(settings: Start, unstated: Collection[str], experiment: Experiment | None) -> Keys:
    """What a record left out stays out, since an analysis names some defaults as assumptions."""
    stated = dict(settings)
    fields = experiment.callback.Settings.model_fields if experiment and experiment.callback else {}
    for key, field in fields.items():
        if key in unstated and key in stated and not field.is_required():
            default = field.get_default(call_default_factory=True)
            if to_jsonable_python(default, exclude_none=True) == stated[key]:
                del stated[key]
    return stated


def _labels(start: Start, result: Result) -> dict[str, object]:
    labels: dict[str, object] = {"experiment": start["experiment"]}
    said = {key: getattr(result, key) for key in SAID_OF_A_RUN}
    labels |= {key: text for key, text in said.items() if text is not None}
    labels["measured"] = measured_at(start)
    labels["simulated"] = bool(start.get("simulated"))
    if "device" in start and "device" not in start["settings"]:
        labels["device"] = start["device"]
    return labels


def _facts(start: Start) -> dict[str, Any]:
    facts = {key: start[key] for key in _FACTS if key in start}
    said = {key: one for key, one in users_metadata(start).items() if key not in SAID_OF_A_RUN}
    return facts | {SET_ASIDE: said} if said else facts


def _labels_to_compare(start: Start, result: Result) -> dict[str, object]:
    written = _labels(start, result)
    labels = {key: written.get(key) for key in SAID_OF_A_RUN}
    if "device" in written:
        labels["device"] = written["device"]
    return labels | {"measured": measured_at(start).timestamp()}


def _changes(result: Result) -> list[str]:
    """A changed result does not become a first one by way of an export."""
    if result.revision == 1:
        return result.copy_changes
    return [*result.copy_changes, f"as in revision {result.revision} of {result.uid[:8]}"]


def _origin(
    run: StoredRun, documents: _Documents, entry: Mapping[str, Any], result: Result
) -> RunOrigin:
    """As yet without the fingerprints and the files."""
    start = documents.start
    stored = entry["calibrations"]["used"] if "calibrations" in entry else start.get("calibrations")
    used = [Calibration(**one) for one in stored or ()]
    first_uid = start.get("copy_of", run.uid)
    withdrawn = reasons_withdrawn(run, start, lineage(used))
    if run.uid in withdrawn:
        withdrawn[first_uid] = withdrawn.pop(run.uid)
    notes = start.get("calibration_notes", [])
    return RunOrigin(
        uid=first_uid,
        experiment=start["experiment"],
        simulated=bool(start.get("simulated")),
        fingerprints={},
        clock_ahead_s=start.get("lab_time", start["time"]) - measured_at(start).timestamp(),
        calibrations=used,
        calibration_notes=[note for note in notes if note in result.warnings],
        file_notes=start.get("file_notes", []),
        withdrawn=withdrawn,
        ending=documents.ending,
        interruptions=[(event.time, dict(event.data)) for event in documents.interruptions],
        facts=_facts(start),
        settings=result.settings,
        labels=_labels_to_compare(start, result),
        changes=_changes(result),
    )


def _of_its_revision(result: Result) -> str:
    which = f"revision {result.revision} of {result.revisions}"
    return f"the record has the settings and calibrations of {which}"


def _title(result: Result) -> list[str]:
    mark = "SIMULATED: " if result.simulated else ""
    title = [f"{mark}{result.experiment} {result.uid[:8]}, as kelvinlab exported it."]
    if result.revisions > 1:
        title.append(f"{_of_its_revision(result).capitalize()}.")
    return [*title, f"To analyse it again: kelvinlab import {RECORD_FILE}"]


def _sheets(events: list[Event], experiment: Experiment | None, settings: Start) -> list[Sheet]:
    if experiment is None or experiment.callback is None:
        _log.warning("its plug-in is not loaded, so the readings are written as they were stored")
        return sheets_of(events, UNDECLARED, None)
    parsed = None
    if experiment.readings:
        parsed = parse(experiment.callback.Settings, settings, "its settings")
    return sheets_of(events, experiment.readings or UNDECLARED, parsed)


def _own_keys(
    documents: _Documents, experiment: Experiment | None, settings: Keys, folder: Path
) -> Keys | None:
    """An experiment's own layout has no room for all that a plan records."""
    was_measured = "plan_args" in documents.start
    if was_measured or experiment is None or experiment.record is None:
        return None
    rows = [Row(one.stream, dict(one.data)) for one in documents.events if one.stream != BASELINE]
    return in_own_layout(experiment.record, rows, settings, folder)


def _write_origin(
    origin: RunOrigin, events: list[Event], sheets: list[Sheet], settings: Start, folder: Path
) -> None:
    """It comes last, since it lists the other files."""
    left_out = {key for sheet in sheets for key in sheet.left_out}
    for key in sorted(left_out):
        _log.warning("%s is left out, since no table can hold it; NeXus does", key)
    readings = [event.data for event in events if event.stream not in (BASELINE, RETAKES)]
    written = [{key: data[key] for key in data.keys() - left_out} for data in readings]
    whole = {
        "fingerprints": fingerprints(written, settings),
        "samples": samples(written),
        "files": {path.name: sha256_of(path) for path in sorted(folder.iterdir())},
    }
    text = origin_text(origin.model_copy(update=whole))
    (folder / ORIGIN_FILE).write_text(text, encoding="utf-8")


def write(
    run: StoredRun, result: Result, entry: Mapping[str, Any], folder: Path, registry: Registry
) -> None:
    """Into an empty folder. `entry` is that of the result, whose settings the record gets."""
    documents = _Documents.of(run)
    _require_a_record(result, documents)
    start = documents.start
    experiment = registry.experiment_of(start)
    typed = entry.get("result", {}).get("typed", ())
    unstated = set(start.get("unstated", ())) - set(typed)
    keys = _stated(result.settings, unstated, experiment)
    own_keys = _own_keys(documents, experiment, keys, folder)
    events = documents.events
    if own_keys is not None:
        events = [event for event in events if event.stream == BASELINE]
    sheets = _sheets(events, experiment, result.settings)
    files = RecordFolder(folder)
    tables = [(sheet, files.write_sheet(sheet)) for sheet in sheets]
    origin = _origin(run, documents, entry, result)
    stated = (own_keys or keys) | start.get(CERTIFY_FOR, {})
    text = record_text(_title(result), _labels(start, result), origin, tables, stated)
    (folder / RECORD_FILE).write_text(text, encoding="utf-8")
    _write_origin(origin, documents.events, sheets, result.settings, folder)
    if result.revisions > 1:
        _log.warning("%s", _of_its_revision(result))


def is_an_untouched_export(folder: Path) -> bool:
    """Whether a folder holds only what an export wrote, so that nothing is lost in replacing it."""
    try:
        written = read_origin(folder / ORIGIN_FILE).files
    except InputError:
        return False
    others = [path for path in folder.iterdir() if path.name != ORIGIN_FILE]
    return all(path.is_file() and written.get(path.name) == sha256_of(path) for path in others)
