"""Correcting what is said of a run, by adding an entry."""

import logging
import time
from typing import Any

from kelvinlab.errors import InputError
from kelvinlab.history.locations import Location, journal_at
from kelvinlab.history.results import read_result
from kelvinlab.journal.amendments import AMENDMENT, RunLabels, labels_of
from kelvinlab.journal.result import Result
from kelvinlab.settings.model import Model, parse

_log = logging.getLogger("kelvinlab")


class _Amendment(Model):
    sample: str | None = None
    operator: str | None = None
    note: str | None = None
    hidden: bool | None = None


def _changes(asked: _Amendment, labels: RunLabels) -> dict[str, Any]:
    """Without what is so already. An empty sample or operator takes the old one away."""
    given = asked.model_dump(exclude_none=True)
    if not given:
        raise InputError("amend needs a sample, an operator or a note, or to hide or unhide")
    if asked.note is not None and not asked.note.strip():
        raise InputError("the note is empty; a note is added to the run's own, and replaces none")
    wanted = {key: None if value == "" else value for key, value in given.items()}
    return {key: new for key, new in wanted.items() if key == "note" or new != getattr(labels, key)}


def _tell_what_stays(result: Result, changes: dict[str, Any], calibrates: bool) -> None:
    uid = result.uid[:8]
    if changes.get("hidden") and calibrates:
        _log.warning("a hidden calibration is still used; to end that: kelvinlab withdraw %s", uid)
    if changes.keys() & {"sample", "operator"}:
        for issued in result.certificates:
            if issued["state"] != "replaced":
                _log.warning("certificate %s stays as it was issued", issued["number"])


def amend(
    uid: str,
    *,
    sample: str | None = None,
    operator: str | None = None,
    note: str | None = None,
    hidden: bool | None = None,
    data: Location = None,
) -> Result:
    """Correct or annotate a run. What was stored stays, and the result lists each amendment.

    uid: the run's uid, a unique prefix of it, or "last".
    sample, operator: the right name. An empty text takes the name away.
    note: it is added to the run's note.
    hidden: whether searches leave the run out. `runs(all=True)` and `show` still find it.
    data: the data folder; by default `KELVINLAB_DATA`, or else `./kelvinlab-data`.

    Returns the run's `Result`, as it now stands.

        kelvinlab.amend("last", sample="cavity 2", note="the lid was off")
    """
    given = {"sample": sample, "operator": operator, "note": note, "hidden": hidden}
    asked = parse(_Amendment, given, "amend")
    run = journal_at(data).find(uid)
    start = run.start()
    changes = _changes(asked, labels_of(run, start))
    if changes:
        run.add(AMENDMENT, {AMENDMENT: {"time": time.time(), **changes}})
    else:
        _log.warning("run %s is so already, and nothing was added", run.uid[:8])
    result = read_result(run)
    _tell_what_stays(result, changes, calibrates="device" in start and "settings" in start)
    return result
