"""A run's results as numbered revisions. A damaged or missing file renumbers none of the others."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from typing import Any

from kelvinlab.errors import InputError
from kelvinlab.history.differences import Documents, changes_between, shifts_between
from kelvinlab.history.early_inputs import early_inputs
from kelvinlab.journal.damage import DamagedFile
from kelvinlab.journal.entries import Entry
from kelvinlab.journal.inputs import Revised, UsedInput
from kelvinlab.journal.metadata import Start
from kelvinlab.journal.store import Newest, StoredRun


def _stated_number(entry: Entry) -> int:
    """As it says itself, or by the results that it knew of; 0 if it cannot be read."""
    try:
        number = entry.first().get("revision")
        return number or 1 + sum(label.endswith("result") for label in entry.earlier())
    except DamagedFile:
        return 0


def numbered(run: StoredRun) -> dict[int, Entry]:
    """All its results, oldest first."""
    entries = {}
    number = 0
    for entry in replace(run, entries=run.entries + run.later).entries_of("result"):
        number = max(number + 1, _stated_number(entry))
        entries[number] = entry
    return entries


def at_revision(run: StoredRun, revision: int | None) -> StoredRun:
    """The run as if this were its newest result. With None, the run as it is."""
    if revision is None:
        return run
    entries = numbered(run)
    newest = max(entries, default=1)
    is_a_number = isinstance(revision, int) and not isinstance(revision, bool)
    if not is_a_number or not 1 <= revision <= newest:
        has = f"revisions 1 to {newest}" if newest > 1 else "only revision 1"
        raise InputError(f"run {run.uid[:8]} has no revision {revision!r}; it has {has}")
    if not entries:
        return run
    if revision not in entries:
        raise DamagedFile(run.folder / f"{run.stem}.*.result", f"of revision {revision} is missing")
    if damage := entries[revision].damage():
        raise DamagedFile(damage.path, damage.problem)
    later = [entry.path.name for number, entry in entries.items() if number > revision]
    kept = [name for name in run.entries if name not in later]
    return replace(run, entries=kept, later=later, locked=False)


def _newest_sound(entries: Mapping[int, Entry]) -> tuple[int | None, Documents]:
    for number in reversed(list(entries)):
        with suppress(DamagedFile):
            return number, dict(entries[number])
    return None, {}


def revised_after(
    earlier: Mapping[int, Entry], documents: Documents, start: Start, reason: str | None
) -> Revised:
    """How a result differs from the earlier ones."""
    previous, before = _newest_sound(earlier)
    changes = changes_between(before, documents, start)
    since_first = changes
    if previous not in (1, None):
        _, first = _newest_sound({1: earlier[1]} if 1 in earlier else {})
        since_first = changes_between(first, documents, start)
    made = datetime.fromtimestamp(documents["result"]["time"]).astimezone()
    return Revised(
        time=made.isoformat(timespec="seconds"),
        reason=reason,
        previous=previous,
        changes=changes,
        shifts=shifts_between(before, documents),
        changes_since_first=since_first,
    )


def _numbers_of(run: StoredRun, newest: Newest) -> tuple[int, int]:
    """The revision of the result that is shown, and that of the last."""
    stored = newest.documents.get("result", {})
    if len(run.entries_of("result")) == 1 and not run.later and "inputs" in stored:
        return stored.get("revision", 1), stored.get("revision", 1)
    numbers = list(numbered(run)) or [1]
    passed_over = len(run.later) + (len(newest.damage) if stored else 0)
    return numbers[-1 - passed_over], numbers[-1]


def inputs_of(newest: Newest, start: Start) -> list[UsedInput]:
    """An earlier release did not store them, and they take long to work out."""
    stored = newest.documents.get("result", {})
    if stored.get("inputs") is not None:
        return stored["inputs"]
    return early_inputs(newest.documents, start) if stored.get("results") else []


def revision_fields(run: StoredRun, newest: Newest, start: Start) -> dict[str, Any]:
    """Those of a `Result`. What an earlier release did not store is worked out."""
    stored = newest.documents.get("result", {})
    revision, revisions = _numbers_of(run, newest)
    revised = stored.get("revised")
    if stored and revision > 1 and not revised:
        earlier = {number: entry for number, entry in numbered(run).items() if number < revision}
        revised = revised_after(earlier, newest.documents, start, None)
    return {
        "revision": revision,
        "revisions": revisions,
        "revised": revised,
        "version": stored.get("version"),
    }
