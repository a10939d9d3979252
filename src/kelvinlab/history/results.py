"""A run's state and newest result, read from the journal."""

import hashlib
import logging
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from datetime import datetime
from typing import Any, NamedTuple

from kelvinlab.analysis.checks.findings import Check
from kelvinlab.analysis.outcome import Series
from kelvinlab.history.campaign_state import changes_since
from kelvinlab.history.certificates.listing import certificates_of
from kelvinlab.history.locations import Location, journal_at
from kelvinlab.history.revisions import at_revision, inputs_of, revision_fields
from kelvinlab.history.withdrawals import reasons_in
from kelvinlab.journal.amendments import labels_of
from kelvinlab.journal.campaign import Campaign
from kelvinlab.journal.certificates.issues import damage_to_issues
from kelvinlab.journal.damage import RESTORE, DamagedFile
from kelvinlab.journal.metadata import Start, is_imported
from kelvinlab.journal.packing import pack
from kelvinlab.journal.result import DAMAGE, Result, checks_of, damage_in, tables_of, values_of
from kelvinlab.journal.store import Journal, Newest, StoredRun
from kelvinlab.journal.streams import INTERRUPTIONS, holds_readings

_log = logging.getLogger("kelvinlab")
_NO_RESULT = (
    "its result is missing, or the process ended before it stored a result; reanalyze this run"
)


class Interruption(NamedTuple):
    kind: str
    reason: str
    time: float


class Tally:
    """A subscriber that keeps a run's start, stop and interruptions, and counts its events."""

    def __init__(self) -> None:
        self.start: Start = {}
        self.stop: Mapping[str, Any] | None = None
        self.events = 0
        self.last_time = 0.0  # of its newest document
        self.interruptions: list[Interruption] = []
        self._counted: set[str] = set()
        self._of_interruptions: set[str] = set()
        self._of_an_import = hashlib.sha256()

    @property
    def readings(self) -> str | None:
        """A digest that two imports share if they hold the same readings. None for other runs."""
        if not is_imported(self.start):
            return None
        digest = self._of_an_import.copy()
        if not self.events:  # such as a certificate, which is all settings
            stated = [self.start.get("device"), self.start.get("settings")]
            digest.update(pack("stated", stated))
        digest.update(pack("experiment", self.start.get("experiment")))
        return digest.hexdigest()[:32]

    def __call__(self, name: str, document: Any) -> None:
        if name in ("start", "event"):
            self.last_time = document["time"]
        if name == "start":
            self.start = document
        elif name == "stop":
            self.stop = document
        elif name == "descriptor" and document.get("name") == INTERRUPTIONS:
            self._of_interruptions.add(document["uid"])
        elif name == "descriptor" and holds_readings(document):
            self._counted.add(document["uid"])
        elif name == "event" and document["descriptor"] in self._of_interruptions:
            data = document["data"]
            kind = data.get("interruption", "")
            self.interruptions.append(Interruption(kind, data.get("reason", ""), document["time"]))
        elif name == "event" and document["descriptor"] in self._counted:
            self.events += 1
            if is_imported(self.start):
                self._of_an_import.update(pack("readings", document["data"]))
        elif name == "event_page" and document["descriptor"] in self._counted:
            self.events += len(document["seq_num"])


def _needs_a_result(run: StoredRun, tally: Tally) -> bool:
    """Whether it is an experiment's run that went well. One with no callback has an `end`."""
    if tally.stop is None or tally.stop["exit_status"] != "success":
        return False
    return "settings" in tally.start and "experiment" in tally.start and not run.entries_of("end")


def _interruption_warnings(tally: Tally) -> list[str]:
    warnings = []
    for kind, reason, time in tally.interruptions:
        when = datetime.fromtimestamp(time).strftime("%H:%M:%S")
        if kind == "pause":
            warnings.append(f"the run was paused at {when}")
        elif kind == "suspension":
            warnings.append(f"the run was suspended at {when}: {reason}")
        elif kind == "unsafe":
            warnings.append(f"at {when}, {reason}")
    return warnings


def _why_cut_short(tally: Tally) -> str | None:
    for interruption in tally.interruptions:
        if interruption.kind in ("abort", "stop", "halt"):
            return interruption.reason
    return None


def reasons_withdrawn(
    run: StoredRun, start: Start, chain: Sequence[Mapping[str, Any]]
) -> dict[str, str]:
    """By uid, of the run and of its lineage."""
    itself = {"uid": run.uid, "copy_of": start.get("copy_of") if "device" in start else None}
    uids = {link.get(key) for link in (itself, *chain) for key in ("uid", "copy_of")}
    others = run.others([str(uid) for uid in uids - {None, run.uid}])
    reasons = reasons_in([run, *others], start)
    found = {link["uid"]: reasons.for_link(link) for link in (itself, *chain)}
    return {uid: reason for uid, reason in found.items() if reason is not None}


def _withdrawal_warnings(
    run: StoredRun, chain: Sequence[Mapping[str, Any]], reasons: Mapping[str, str]
) -> list[str]:
    warnings = []
    if run.uid in reasons:
        warnings.append(f"this calibration has been withdrawn ({reasons[run.uid]})")
    for link in chain:
        if link["uid"] in reasons:
            warnings.append(
                f"this result rests on {link['experiment']} {link['uid'][:8]}, "
                f"which has been withdrawn ({reasons[link['uid']]}); reanalyze it"
            )
    return list(dict.fromkeys(warnings))


def _status_and_error(
    run: StoredRun, tally: Tally, newest: Newest, running: bool
) -> tuple[str, str | None]:
    error = newest.documents.get("result", {}).get("error")
    if newest.damage and not newest.documents:
        error = str(newest.damage[0])
    if running:
        return "running", error
    if tally.stop is None:
        return "interrupted", error
    if _needs_a_result(run, tally) and (error or not newest.documents):
        return "analysis-failed", error or _NO_RESULT
    reason = tally.stop.get("reason") or None
    if tally.stop["exit_status"] == "abort":
        return "aborted", _why_cut_short(tally) or reason
    if tally.stop["exit_status"] == "fail":
        return "failed", reason
    return "success", error


def _all_doubtful(result: Result) -> Result:
    values = {name: replace(value, doubtful=True) for name, value in result.results.items()}
    tables = {name: replace(table, doubtful=True) for name, table in result.tables.items()}
    return replace(result, results=values, tables=tables)


def _with_damage(result: Result, newest: Newest, others: Sequence[DamagedFile]) -> Result:
    """Each damaged file is a failed check. A result that stands in for a lost one is doubtful."""
    checks = [Check(DAMAGE, "failed", str(damage)) for damage in others]
    of_results = list(newest.damage)
    if of_results and newest.documents:
        message = f"this is an earlier result, since the newest is lost: {of_results.pop(0)}"
        checks.append(Check(DAMAGE, "failed", message, [*result.results, *result.tables]))
        result = _all_doubtful(result)
    checks += [Check(DAMAGE, "failed", str(damage)) for damage in of_results]
    return replace(
        result,
        checks=result.checks + [asdict(check) for check in checks],
        warnings=[check.message for check in checks] + result.warnings,
    )


def summarise(
    run: StoredRun,
    tally: Tally,
    running: bool = False,
    damage: DamagedFile | None = None,
    *,
    for_a_list: bool = False,
) -> Result:
    """The run with its newest sound result. `damage` is that of its documents.

    One that is `for_a_list` has no inputs or series.
    """
    newest = run.newest_sound("result")
    truth = run.newest_sound("truth")
    stored = newest.documents.get("result", {})
    series = {} if for_a_list else newest.documents.get("series", {})
    status, error = _status_and_error(run, tally, newest, running)
    chain = stored.get("calibrations", [])
    withdrawn = reasons_withdrawn(run, tally.start, chain)
    warnings = _withdrawal_warnings(run, chain, withdrawn) + _interruption_warnings(tally)
    campaign = Campaign.from_stored(stored["campaign"]) if "campaign" in stored else None
    warnings += changes_since(run, campaign)
    labels = labels_of(run, tally.start)
    result = Result.of(
        tally.start,
        status,
        tally.events,
        results=values_of(stored.get("results", {})),
        tables=tables_of(stored.get("tables", {})),
        series={name: Series(**one) for name, one in series.items()},
        truth=truth.documents.get("truth"),
        calibrations=[
            {"doubtful": False, **link, "withdrawn": link["uid"] in withdrawn} for link in chain
        ],
        warnings=warnings + stored.get("warnings", []),
        checks=checks_of(stored),
        campaign=campaign,
        assumptions=stored.get("assumptions", []),
        error=str(damage) if damage else error,
        settings=stored.get("settings") or tally.start.get("settings") or {},
        inputs=[] if for_a_list else inputs_of(newest, tally.start),
        model=stored.get("model", ""),
        certificates=certificates_of(run),
        **revision_fields(run, newest, tally.start),
        **labels.for_a_result(),
    )
    beside = truth.damage + labels.damage + damage_to_issues(run)
    return _with_damage(result, newest, [damage, *beside] if damage else beside)


def series_of(run: StoredRun) -> dict[str, Series]:
    """The arrays of its newest sound result."""
    stored = run.newest_sound("result").documents.get("series", {})
    return {name: Series(**one) for name, one in stored.items()}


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
    if damage is None and _needs_a_result(run, tally):
        remedy = f"{RESTORE}, or make it again with: kelvinlab reanalyze {run.uid[:8]}"
        return DamagedFile(run.folder / f"{run.stem}.*.result", "is missing", remedy)
    return damage


def read_whole(run: StoredRun, *, for_a_list: bool = False) -> tuple[Result, Tally]:
    """Raises `DamagedFile` only if not even the run's start can be read."""
    running = run.is_running()
    tally, damage = tally_of(run)
    if damage and not tally.start:
        raise damage
    if run.locked and tally.stop and not running:  # it has ended since the folder was listed
        run = Journal(run.folder.parent).find(run.uid)
    return summarise(run, tally, running, damage, for_a_list=for_a_list), tally


def read_result(run: StoredRun) -> Result:
    """As `read_whole`, for the result alone."""
    return read_whole(run)[0]


def read_for_file(run: StoredRun) -> Result:
    """For a report or an export, whose maker may never read the warnings in it."""
    result = read_result(run)
    for message in damage_in(result):
        _log.warning("%s", message)
    return result


def show(uid: str = "last", *, revision: int | None = None, data: Location = None) -> Result:
    """Read a run's newest result. It loads no plug-in, and needs no lab.toml.

    uid: the run's uid, a unique prefix of it, or "last".
    revision: an earlier result instead; the run's first is 1.
    data: the data folder; by default `KELVINLAB_DATA`, or else `./kelvinlab-data`.

    Returns a `Result`, with its budgets and series. Raises `InputError` if no one run matches.

        result = kelvinlab.show("last")
        print(result.status, result.results)
    """
    return read_result(at_revision(journal_at(data).find(uid), revision))
