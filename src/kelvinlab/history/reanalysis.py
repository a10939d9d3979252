"""Replays stored documents through their experiment's callback, here or on a Dask cluster."""

import io
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

from tqdm import tqdm

from kelvinlab.errors import AnalysisError, InputError, explain, optional_import
from kelvinlab.experiments.registry import Registry
from kelvinlab.history.calibrations import Library
from kelvinlab.history.locations import Location, journal_at, lab_at
from kelvinlab.history.results import read_result
from kelvinlab.journal.packing import Reader
from kelvinlab.journal.result import Result
from kelvinlab.journal.store import Journal, StoredRun
from kelvinlab.settings.calibrations import Calibration, constants_in
from kelvinlab.settings.model import Model, OneOrMore, overridden, parse

Entry = dict[str, Any]


class _Named(Model):
    calibrations: OneOrMore[str]


@dataclass(frozen=True)
class Job:
    """All that a worker needs. With `content`, it needs no access to `path`."""

    path: Path
    changes_to_start: Mapping[str, Any]
    lab: Path | None
    content: bytes | None = None
    has_finished: bool = False

    def replay(self) -> Entry:
        content = self.content
        reader = Reader(self.path, None if content is None else lambda: io.BytesIO(content))
        documents = iter(reader)
        analysis = Registry(self.lab).analysis_of(next(documents)[1] | self.changes_to_start)
        assert analysis is not None
        for document in documents:
            analysis(*document)
        if self.has_finished and not reader.has_stopped:
            raise reader.cut_short()
        entry = analysis.entry(strict=True)
        if entry["result"]["error"]:
            raise AnalysisError(entry["result"]["error"])
        return entry


def _prepare(
    run: StoredRun, changes: Mapping[str, Any], keep: bool, library: Library, registry: Registry
) -> Job:
    if run.is_running():
        raise InputError("it is still running")
    start = run.start()
    experiment = registry.experiment_of(start)
    original = registry.analysis_of(start)
    if experiment is None or original is None:
        raise InputError("it is not the run of an experiment, so it has no analysis")
    sound = run.newest_sound("result")
    previous = sound.documents
    first = original.stated_settings()
    newest = previous.get("result", {}).get("settings") or first
    changes = dict(changes)
    named = parse(_Named, {"calibrations": changes.pop("calibrations", [])}, "").calibrations
    changed_start = start | {"settings": overridden(newest if keep else first, changes)}
    settings = type(original)(changed_start).stated_settings()
    dropped = [
        k
        for k, value in newest.items()
        if value != first.get(k) == settings.get(k) and k not in changes
    ]
    notes = []
    if dropped:
        notes.append(
            f"the previous result's change to {', '.join(dropped)} is not applied here; --keep builds on it"
        )
    if sound.damage and len(run.entries_of("result")) > 1:
        notes.append(
            "the previous result is damaged, so any change that it made is not applied here"
        )

    # A setting that the user changes takes the place of the calibration that gave that value.
    stated = {part for key in changes for part in key.split(".")}
    used = (
        [Calibration(**c) for c in previous.get("calibrations", {}).get("used", ())]
        if previous
        else original.calibrations
    )
    used = [
        c.model_copy(update={"values": {k: v for k, v in c.values.items() if k not in stated}})
        for c in used
    ]
    wanted = [*experiment.values_used(), *constants_in(start)]
    renewed, lapses = library.renew(used, named, wanted, start)
    notes += lapses or ([] if named else start.get("calibration_notes", []))
    calibrations = [calibration.model_dump() for calibration in renewed]
    changed = {"settings": settings, "calibrations": calibrations, "calibration_notes": notes}
    return Job(run.path, changed, registry.lab, has_finished=run.has_finished())


def _attempt(job: Job) -> Entry | Exception:
    try:
        return job.replay()
    except Exception as error:
        return error


@contextmanager
def _cluster(scheduler: str) -> Iterator[Any]:
    distributed = optional_import("distributed", "cluster")
    try:
        if scheduler == "local":
            client = distributed.Client(
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                set_as_default=False,
            )
        else:
            client = distributed.Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {scheduler!r}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=30)
        except TimeoutError:
            raise InputError(f"the Dask scheduler at {scheduler!r} has no workers") from None
        yield client


def _on_cluster(jobs: Mapping[int, Job], scheduler: str) -> Iterator[tuple[int, Entry | Exception]]:
    """Only a few runs for each worker are in flight, so that memory does not grow with their number."""
    with _cluster(scheduler) as client:
        waiting = iter(jobs.items())
        numbers = {}
        finished = optional_import("distributed", "cluster").as_completed(loop=client.loop)

        def submit(count: int) -> None:
            for number, job in islice(waiting, count):
                packed = client.scatter([job.path.read_bytes()], hash=False)[0]
                finished.add(future := client.submit(_attempt_with, job, packed, pure=False))
                numbers[future.key] = number

        submit(2 * sum(client.nthreads().values()))
        for future in finished:
            yield (
                numbers[future.key],
                future.result() if future.status == "finished" else _failure_of(future),
            )
            submit(1)


def _attempt_with(job: Job, content: bytes) -> Entry | Exception:
    return _attempt(replace(job, content=content))


def _failure_of(future: Any) -> Exception:
    return (
        future.exception()
        if future.status == "error"
        else AnalysisError("the cluster lost this run's data")
    )


def _failed(journal: Journal, uid: str, error: Exception) -> Result:
    message = f"not re-analysed: {explain(error)}"
    try:
        stored = read_result(journal.find(uid))
    except Exception:
        return Result(uid, "", "analysis-failed", False, 0, "", error=message)
    nothing: dict[str, Any] = {
        "results": {},
        "series": {},
        "tables": {},
        "warnings": [],
        "checks": [],
        "assumptions": [],
    }
    return replace(stored, status="analysis-failed", error=message, **nothing)


def reanalyze(
    uids: str | Sequence[str],
    *,
    scheduler: str | None = None,
    keep: bool = False,
    data: Location = None,
    lab: Location = None,
    **settings: Any,
) -> list[Result]:
    """Add a result to each run, from its own settings with these changes; with `keep`, from its newest result's.

    A run that fails is returned as `analysis-failed`; it keeps its earlier results and does not stop the rest.
    """
    return reanalyze_all(
        journal_at(data),
        [uids] if isinstance(uids, str) else uids,
        settings,
        scheduler,
        keep,
        Registry(lab_at(lab)),
    )


def _reanalyze(
    runs: Mapping[int, StoredRun],
    changes: Mapping[str, Any],
    scheduler: str | None,
    keep: bool,
    library: Library,
    registry: Registry,
) -> dict[int, Result | Exception]:
    jobs = {}
    outcomes = dict[int, Result | Exception]()
    for number, run in runs.items():
        try:
            jobs[number] = _prepare(run, changes, keep, library, registry)
        except Exception as error:
            outcomes[number] = error
    done = (
        _on_cluster(jobs, scheduler)
        if scheduler and jobs
        else ((n, _attempt(job)) for n, job in jobs.items())
    )
    for number, entry in tqdm(done, "re-analysing", len(jobs), leave=False, disable=None, delay=1):
        if not isinstance(entry, Exception):
            runs[number].add("result", entry)
        outcomes[number] = entry if isinstance(entry, Exception) else read_result(runs[number])
    return outcomes


def reanalyze_all(
    journal: Journal,
    uids: Sequence[str],
    changes: Mapping[str, Any],
    scheduler: str | None,
    keep: bool,
    registry: Registry,
) -> list[Result]:
    runs = {}
    outcomes = dict[int, Result | Exception]()
    for number, uid in enumerate(uids):
        try:
            runs[number] = journal.find(uid)
        except InputError as error:
            outcomes[number] = error
    # Calibrations that others here rest on go first, oldest first, so that those others get their new results.
    library = Library(journal)
    unsound = {
        calibration.uid for calibration in library.calibrations if not library.is_sound(calibration)
    }
    first = sorted(
        (number for number in runs if runs[number].uid in unsound),
        key=lambda number: runs[number].stem,
    )
    for number in first:
        outcomes |= _reanalyze(
            {number: runs.pop(number)}, changes, None, keep, Library(journal), registry
        )
    outcomes |= _reanalyze(
        runs, changes, scheduler, keep, Library(journal) if first else library, registry
    )
    if outcomes and all(isinstance(outcome, InputError) for outcome in outcomes.values()):
        raise InputError(f"{uids[0]}: {outcomes[0]}")
    ordered = ((uid, outcomes[number]) for number, uid in enumerate(uids))
    return [
        outcome if isinstance(outcome, Result) else _failed(journal, uid, outcome)
        for uid, outcome in ordered
    ]
