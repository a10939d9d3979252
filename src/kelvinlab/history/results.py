"""A run's state and newest result, read from the journal."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from kelvinlab.analysis.outcome import Series
from kelvinlab.callbacks.journal import Journal, StoredRun
from kelvinlab.callbacks.result import Result, checks_of, tables_of, values_of
from kelvinlab.callbacks.streams import INTERRUPTIONS, NOT_READINGS
from kelvinlab.errors import StorageError
from kelvinlab.history.calibrations import withdrawals
from kelvinlab.history.locations import Location, journal_at

_STATUS = {"success": "success", "abort": "aborted", "fail": "failed"}


class Tally:
    """The start, the stop, the interruptions and the number of events of a run, from its documents."""

    def __init__(self) -> None:
        self.start: Mapping[str, Any] = {}
        self.stop: Mapping[str, Any] | None = None
        self.events = 0
        self.interruptions: list[Mapping[str, Any]] = []
        self._counted: set[str] = set()
        self._of_interruptions: set[str] = set()

    def __call__(self, name: str, document: Any) -> None:
        if name == "start":
            self.start = document
        elif name == "stop":
            self.stop = document
        elif name == "descriptor" and document.get("name") == INTERRUPTIONS:
            self._of_interruptions.add(document["uid"])
        elif name == "event" and document["descriptor"] in self._of_interruptions:
            self.interruptions.append(document["data"] | {"time": document["time"]})
        elif name == "descriptor" and document.get("name") not in NOT_READINGS:
            self._counted.add(document["uid"])
        elif name in ("event", "event_page") and document["descriptor"] in self._counted:
            self.events += 1 if name == "event" else len(document["seq_num"])


def _interruptions(tally: Tally) -> list[str]:
    """As warnings."""
    warnings = []
    for one in tally.interruptions:
        when = datetime.fromtimestamp(one["time"]).strftime("%H:%M:%S")
        if one["interruption"] == "pause":
            warnings.append(f"the run was paused at {when}")
        elif one["interruption"] == "suspension":
            warnings.append(f"the run was suspended at {when}: {one['reason']}")
        elif one["interruption"] == "unsafe":
            warnings.append(f"at {when}, {one['reason']}")
    return warnings


def _why_cut_short(tally: Tally) -> str | None:
    endings = (one["reason"] for one in tally.interruptions if one["interruption"] in ("abort", "stop", "halt"))
    return next(endings, None)


def _flagged(run: StoredRun, stored: Mapping[str, Any]) -> tuple[list[dict[str, Any]], list[str]]:
    """The calibrations behind a result as they stand today, and a warning for each that has been withdrawn."""
    chain = stored.get("calibrations", [])
    reasons = withdrawals(Journal(run.folder.parent)) if chain or stored.get("calibration") else {}
    flags = {
        f"this result rests on {link['experiment']} {link['uid'][:8]}, which has been withdrawn "
        f"({reasons[link['uid']]}); reanalyze it": None
        for link in chain
        if link["uid"] in reasons
    }
    own = [f"this calibration has been withdrawn ({reasons[run.uid]})"] if run.uid in reasons else []
    return [{"doubtful": False} | link | {"withdrawn": link["uid"] in reasons} for link in chain], own + list(flags)


def summarise(run: StoredRun, tally: Tally, running: bool = False, damage: str | None = None) -> Result:
    """The run with its newest result."""
    entries = run.entries_of("result")
    entry = dict(entries[-1]) if entries else {}
    stored = entry.get("result", {})
    error, stop = stored.get("error"), tally.stop
    status = "running" if running else "interrupted" if stop is None else _STATUS[stop["exit_status"]]
    if status == "success" and "settings" in tally.start and "experiment" in tally.start and (error or not stored):
        status, error = (
            "analysis-failed",
            error or "the process ended before it stored a result; reanalyze this run",
        )
    elif stop and status == "aborted":
        error = _why_cut_short(tally) or stop.get("reason") or None
    elif stop and status == "failed":
        error = stop.get("reason") or None
    chain, flags = _flagged(run, stored)
    return Result.of(
        tally.start,
        status,
        tally.events,
        results=values_of(stored.get("results", {})),
        tables=tables_of(stored.get("tables", {})),
        truth=run.newest("truth"),
        calibrations=chain,
        warnings=flags + _interruptions(tally) + stored.get("warnings", []),
        checks=checks_of(stored),
        assumptions=stored.get("assumptions", []),
        error=damage or error,
        settings=stored.get("settings") or tally.start.get("settings") or {},
        series={name: Series(**series) for name, series in entry.get("series", {}).items()},
    )


def read_result(run: StoredRun) -> Result:
    running, tally, damage = run.is_running(), Tally(), None
    if run.locked and not running:  # it may have finished since the folder was listed
        run = Journal(run.folder.parent).find(run.uid)
    try:
        for document in run.documents():
            tally(*document)
    except StorageError as error:
        damage = str(error)
    if not tally.start:
        raise StorageError(damage or f"{run.path} is damaged: it has no start document")
    return summarise(run, tally, running, damage)


def show(uid: str = "last", *, data: Location = None) -> Result:
    """A run's newest result, with its budgets and spectra. `uid` may be a unique prefix, or "last"."""
    return read_result(journal_at(data).find(uid))
