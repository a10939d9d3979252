"""What has been changed in an exported record, which its import must use and must say."""

from collections.abc import Iterator, Mapping
from typing import Any

from kelvinlab.callbacks.analysis import Analysis
from kelvinlab.formats.records.origin import RunOrigin
from kelvinlab.formats.records.record import Record
from kelvinlab.formats.remarks import remark
from kelvinlab.journal.metadata import ORIGINS, SAID_OF_A_RUN, TYPED, Start, digests_in, measured_at
from kelvinlab.settings.leaves import dotted, leaves

_DRAWS = "monte_carlo_draws"  # it asks for a check, and changes no value


def _changed_files(origin: RunOrigin, start: Start) -> list[str]:
    written = set(origin.files.values())
    return [name for name, digest in digests_in(start).items() if digest not in written]


def _keyed(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {dotted(way): leaf for way, leaf in leaves(settings).items()}


def _stated_in(start: Start) -> dict[str, Any]:
    """The settings, less the defaults."""
    defaults = {key for key, kind, _ in start[ORIGINS] if kind == "default"}
    return {key: leaf for key, leaf in _keyed(start["settings"]).items() if key not in defaults}


def edited_keys(origin: RunOrigin, start: Start) -> list[str]:
    """The settings that have been changed, added or taken out since the export."""
    if not _changed_files(origin, start):
        return []
    then = _keyed(origin.settings)
    now = _keyed(start["settings"])
    keys = [key for key in then | _stated_in(start) if then.get(key) != now.get(key)]
    return [key for key in keys if key != _DRAWS]


def _edited_labels(origin: RunOrigin, start: Start) -> list[str]:
    now = {key: start.get(key) for key in (*SAID_OF_A_RUN, "device")}
    now["measured"] = measured_at(start).timestamp() if "measured" in start else None
    return [key for key, then in origin.labels.items() if now[key] != then]


def changes_of_a_copy(origin: RunOrigin, start: Start, record: Record) -> Iterator[str]:
    """How it differs from the first result of its original, in words."""
    yield from origin.changes
    files = _changed_files(origin, start)
    if not files:
        return
    keys = edited_keys(origin, start) + _edited_labels(origin, start)
    if record.calibrations:
        keys.append("calibrations")
    if keys:
        edited = f"{', '.join(keys)} changed after the export"
        remark(f"this is not the result of run {origin.uid[:8]}, but a copy with {edited}")
        yield edited
    if tables := [name for name in files if name != start["record"]]:
        yield f"{', '.join(tables)} saved again or edited after the export"


def with_edits_over_calibrations(
    origin: RunOrigin, start: Start, analysis: type[Analysis]
) -> list[dict[str, Any]]:
    """The start's calibrations. An edited key takes the place of a value that they carry."""
    stated = _stated_in(start)
    typed = {key: {"revision": 1} for key in edited_keys(origin, start) if key in stated}
    named = [one for one in start["calibrations"] if one["uid"] not in origin.carried_uids]
    carried = [one for one in start["calibrations"] if one["uid"] in origin.carried_uids]
    if not typed or not carried:
        return start["calibrations"]
    trial = analysis({**start, "uid": origin.uid, TYPED: typed, "calibrations": carried})
    return named + trial.input_log.stored_calibrations()["used"]
