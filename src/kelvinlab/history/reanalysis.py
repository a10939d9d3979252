"""Replays stored documents through their experiment's callback, and stores the new results."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from tqdm import tqdm

from kelvinlab.errors import InputError
from kelvinlab.experiments.registry import Registry
from kelvinlab.history.campaign_state import is_a_campaign
from kelvinlab.history.cluster import on_cluster
from kelvinlab.history.library import Library
from kelvinlab.history.locations import Location, journal_at, lab_at
from kelvinlab.history.replay import Entry, Job, attempt
from kelvinlab.history.results import read_result
from kelvinlab.history.revising import AlreadySo, job_for
from kelvinlab.history.revisions import numbered, revised_after
from kelvinlab.journal.result import Result
from kelvinlab.journal.store import Journal, StoredRun
from kelvinlab.user_code import located

# By each run's place among those that were asked for.
_Outcomes = dict[int, Result | Exception]


@dataclass(frozen=True)
class Request:
    """What is to change, whether that builds on the newest result, and where it is computed."""

    changes: Mapping[str, Any]
    keep: bool
    scheduler: str | None
    registry: Registry
    reason: str | None = None


def _done(jobs: Mapping[int, Job], request: Request) -> Iterator[tuple[int, Entry | Exception]]:
    if request.scheduler and jobs:
        yield from on_cluster(jobs, request.scheduler)
        return
    for number, job in jobs.items():
        yield number, attempt(job, request.registry)


def _store(run: StoredRun, entry: Entry, reason: str | None) -> None:
    earlier = numbered(run)
    result = entry["result"]
    result["revision"] = max(earlier, default=0) + 1
    result["revised"] = revised_after(earlier, entry, run.start(), (reason or "").strip() or None)
    run.add("result", entry)


def _reanalyze(runs: Mapping[int, StoredRun], request: Request, library: Library) -> _Outcomes:
    jobs = {}
    outcomes: _Outcomes = {}
    for number, run in runs.items():
        try:
            jobs[number] = job_for(run, request.changes, request.keep, library, request.registry)
        except Exception as error:
            outcomes[number] = error
    done = _done(jobs, request)
    for number, entry in tqdm(done, "re-analysing", len(jobs), leave=False, disable=None, delay=1):
        if isinstance(entry, Exception):
            outcomes[number] = entry
        else:
            _store(runs[number], entry, request.reason)
            outcomes[number] = read_result(runs[number])
    return outcomes


def _in_order(journal: Journal, runs: Mapping[int, StoredRun], request: Request) -> _Outcomes:
    """Unsound calibrations go first, oldest first, so that what rests on them gets the new ones.

    Campaigns go last, for the same reason.
    """
    library = Library(journal)
    calibrations = filter(None, (library.newest_of(run.uid) for run in runs.values()))
    unsound = {one.uid for one in calibrations if not library.is_sound(one)}
    first = [number for number, run in runs.items() if run.uid in unsound]
    outcomes: _Outcomes = {}
    for number in sorted(first, key=lambda number: runs[number].stem):
        outcomes |= _reanalyze({number: runs[number]}, replace(request, scheduler=None), library)
        library = Library(journal)
    others = {number: run for number, run in runs.items() if number not in first}
    campaigns = {number: run for number, run in others.items() if is_a_campaign(run)}
    measured = {number: run for number, run in others.items() if number not in campaigns}
    outcomes |= _reanalyze(measured, request, library)
    return outcomes | _reanalyze(campaigns, request, library)


def _as_a_result(journal: Journal, uid: str, outcome: Result | Exception) -> Result:
    if isinstance(outcome, Result):
        return outcome
    message = f"not re-analysed: {located(outcome)}"
    try:
        stored = read_result(journal.find(uid))
    except Exception:
        return Result(uid, "", "analysis-failed", False, 0, "", error=message)
    if isinstance(outcome, AlreadySo):  # it is as the others of its batch were asked to be
        return replace(stored, warnings=[message, *stored.warnings])
    return replace(
        stored,
        status="analysis-failed",
        error=message,
        results={},
        series={},
        tables={},
        warnings=[],
        checks=[],
        assumptions=[],
        inputs=[],
        revised=None,
    )


def reanalyze_all(journal: Journal, uids: Sequence[str], request: Request) -> list[Result]:
    """A result for each uid. Raises `InputError` only if that is what each run has met."""
    runs = {}
    outcomes: _Outcomes = {}
    for number, uid in enumerate(uids):
        try:
            runs[number] = journal.find(uid)
        except InputError as error:
            outcomes[number] = error
    places: dict[str, int] = {}  # a run that is named twice gets one new revision
    for number, run in runs.items():
        places.setdefault(run.uid, number)
    outcomes |= _in_order(journal, {number: runs[number] for number in places.values()}, request)
    outcomes |= {number: outcomes[places[run.uid]] for number, run in runs.items()}
    if outcomes and all(isinstance(outcome, InputError) for outcome in outcomes.values()):
        raise InputError(f"{uids[0]}: {outcomes[0]}")
    return [_as_a_result(journal, uid, outcomes[number]) for number, uid in enumerate(uids)]


def reanalyze(
    uids: str | Sequence[str],
    *,
    scheduler: str | None = None,
    keep: bool = False,
    reason: str | None = None,
    data: Location = None,
    lab: Location = None,
    **settings: Any,
) -> list[Result]:
    """Add a result to each run, from its stored documents, and return the new results.

    uids: one run or several, each as a uid, a unique prefix or "last".
    scheduler: the address of a Dask scheduler, or "local" for this machine's cores.
    keep: start from the newest result's settings and calibrations, and not from the run's own.
    reason: why, which is kept and shown with the new result.
    data, lab: the data folder, and the lab.toml that lists the runs' plug-ins.
    settings: what to change. `calibrations` names those to use. A key that would change
        nothing is refused.

    A run that fails is returned as `analysis-failed`. It keeps its earlier results, and does not
    stop the rest.

        (result,) = kelvinlab.reanalyze("last", monte_carlo_draws=100_000)
    """
    request = Request(
        settings, keep, scheduler, Registry(lab_at(lab)), None if reason is None else str(reason)
    )
    return reanalyze_all(journal_at(data), [uids] if isinstance(uids, str) else uids, request)
