"""A run's state and newest result, read from the journal."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from datetime import datetime
from typing import Any

from kelvinlab.analysis.checks.findings import Check
from kelvinlab.analysis.outcome import Series
from kelvinlab.history.locations import Location, journal_at
from kelvinlab.history.withdrawals import withdrawals
from kelvinlab.journal.damage import RESTORE, DamagedFile
from kelvinlab.journal.result import DAMAGE, Result, checks_of, damage_in, tables_of, values_of
from kelvinlab.journal.store import Journal, Newest, StoredRun
from kelvinlab.journal.streams import INTERRUPTIONS, NOT_READINGS

_log = logging.getLogger("kelvinlab")
_NO_RESULT = (
    "its result is missing, or the process ended before it stored a result; reanalyze this run"
)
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

    @property
    def needs_a_result(self) -> bool:
        """Whether it is an experiment's run that went well."""
        succeeded = self.stop is not None and self.stop["exit_status"] == "success"
        return succeeded and "settings" in self.start and "experiment" in self.start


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
    endings = (
        one["reason"]
        for one in tally.interruptions
        if one["interruption"] in ("abort", "stop", "halt")
    )
    return next(endings, None)


def _flagged(run: StoredRun, stored: Mapping[str, Any]) -> tuple[list[dict[str, Any]], list[str]]:
    """The calibrations behind a result as they stand today, and a warning for each that has been withdrawn."""
    chain = stored.get("calibrations", [])
    reasons = {}
    if chain or run.entries_of("withdrawal"):
        withdrawn = withdrawals(Journal(run.folder.parent).runs() if chain else [run])
        reasons = {uid: withdrawal.reason for uid, withdrawal in withdrawn.items()}
    flags = {
        f"this result rests on {link['experiment']} {link['uid'][:8]}, which has been withdrawn "
        f"({reasons[link['uid']]}); reanalyze it": None
        for link in chain
        if link["uid"] in reasons
    }
    own = (
        [f"this calibration has been withdrawn ({reasons[run.uid]})"] if run.uid in reasons else []
    )
    return [
        {"doubtful": False} | link | {"withdrawn": link["uid"] in reasons} for link in chain
    ], own + list(flags)


def _status(tally: Tally, newest: Newest, running: bool) -> tuple[str, str | None]:
    """And the error."""
    error = newest.documents.get("result", {}).get("error")
    if newest.damage and not newest.documents:
        error = str(newest.damage[0])
    if running:
        return "running", error
    if tally.stop is None:
        return "interrupted", error
    if tally.needs_a_result and (error or not newest.documents):
        return (
            "analysis-failed",
            error or _NO_RESULT,
        )
    status = _STATUS[tally.stop["exit_status"]]
    reason = tally.stop.get("reason") or None
    if status == "aborted":
        return status, _why_cut_short(tally) or reason
    return status, reason if status == "failed" else error


def _with_damage(result: Result, newest: Newest, others: Sequence[DamagedFile]) -> Result:
    """Each damaged file as a failed check. An earlier result that stands in for a lost one is doubtful."""
    checks = [Check(DAMAGE, "failed", str(damage)) for damage in (*others, *newest.damage)]
    if newest.damage and newest.documents:
        message = f"this is an earlier result, since the newest is lost: {newest.damage[0]}"
        checks[len(others)] = Check(DAMAGE, "failed", message, [*result.results, *result.tables])
        values = {name: replace(value, doubtful=True) for name, value in result.results.items()}
        tables = {name: replace(table, doubtful=True) for name, table in result.tables.items()}
        result = replace(result, results=values, tables=tables)
    return replace(
        result,
        checks=result.checks + [asdict(check) for check in checks],
        warnings=[check.message for check in checks] + result.warnings,
    )


def summarise(
    run: StoredRun, tally: Tally, running: bool = False, damage: DamagedFile | None = None
) -> Result:
    """The run with its newest sound result. `damage` is that of its documents."""
    newest = run.newest_sound("result")
    truth = run.newest_sound("truth")
    stored = newest.documents.get("result", {})
    status, error = _status(tally, newest, running)
    chain, flags = _flagged(run, stored)
    result = Result.of(
        tally.start,
        status,
        tally.events,
        results=values_of(stored.get("results", {})),
        tables=tables_of(stored.get("tables", {})),
        truth=truth.documents.get("truth"),
        calibrations=chain,
        warnings=flags + _interruptions(tally) + stored.get("warnings", []),
        checks=checks_of(stored),
        assumptions=stored.get("assumptions", []),
        error=str(damage) if damage else error,
        settings=stored.get("settings") or tally.start.get("settings") or {},
        series={
            name: Series(**series) for name, series in newest.documents.get("series", {}).items()
        },
    )
    return _with_damage(result, newest, [damage, *truth.damage] if damage else truth.damage)


def tally_of(run: StoredRun) -> tuple[Tally, DamagedFile | None]:
    """Of the documents that precede any damage."""
    tally = Tally()
    try:
        for document in run.documents():
            tally(*document)
    except DamagedFile as damage:
        return tally, damage
    return tally, None


def damage_to_result(run: StoredRun) -> DamagedFile | None:
    """For a run that has no result: why, unless it never had reason to have one."""
    tally, damage = tally_of(run)
    if damage is None and tally.needs_a_result:
        remedy = f"{RESTORE}, or make it again with: kelvinlab reanalyze {run.uid[:8]}"
        return DamagedFile(run.folder / f"{run.stem}.*.result", "is missing", remedy)
    return damage


def read_result(run: StoredRun) -> Result:
    """Raises `DamagedFile` only if not even the run's start can be read."""
    running = run.is_running()
    if run.locked and not running:  # it may have finished since the folder was listed
        run = Journal(run.folder.parent).find(run.uid)
    tally, damage = tally_of(run)
    if damage and not tally.start:
        raise damage
    return summarise(run, tally, running, damage)


def read_for_file(run: StoredRun) -> Result:
    """For a report or an export, whose maker may never read the warnings in it."""
    result = read_result(run)
    for message in damage_in(result):
        _log.warning("%s", message)
    return result


def show(uid: str = "last", *, data: Location = None) -> Result:
    """A run's newest result, with its budgets and spectra. `uid` may be a unique prefix, or "last"."""
    return read_result(journal_at(data).find(uid))
