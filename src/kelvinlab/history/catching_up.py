"""How a tiled catalog follows the journal, from which it can always be made again."""

import json
import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from filelock import FileLock
from tiled.queries import Contains
from tqdm import tqdm

from kelvinlab.errors import explain
from kelvinlab.history import tiled_runs
from kelvinlab.history.seen_files import SeenFiles, vanished_runs
from kelvinlab.journal.store import Journal, StoredRun, write_whole, writing

# As JSON. Its `runs` has a mark for each uid: the newest entry that is written, or a word below.
CatalogLedger = dict[str, Any]
_RUNNING = "running"
_NO_ENTRY = "finished"
_STALE = "stale"

_Answer = TypeVar("_Answer")
_MOST_WARNINGS = 5
_log = logging.getLogger("kelvinlab")


def _newest_entry(run: StoredRun) -> str:
    """With the count of several results, which a catalog from before revisions lacks."""
    newest = run.entries[-1].partition(".")[2] if run.entries else _NO_ENTRY
    results = sum(name.endswith(".result") for name in run.entries)
    return f"{results} results, {newest}" if results > 1 else newest


def _is_behind(run: StoredRun, mark: str | None) -> bool:
    if mark == _RUNNING:
        return not run.is_running()
    return mark != _newest_entry(run)


def _warn_of(damage: list[str]) -> None:
    for message in damage[:_MOST_WARNINGS]:
        _log.warning("%s", message)
    if len(damage) > _MOST_WARNINGS:
        _log.warning("and %d more; kelvinlab verify lists them", len(damage) - _MOST_WARNINGS)


class Catalog:
    """A follower of one journal. Its ledger, in `folder`, notes each run that is written."""

    def __init__(self, journal: Journal, folder: Path) -> None:
        self.journal = journal
        self.folder = folder
        self.client: Any = None
        self._mutex = threading.RLock()

    def _connect(self, ledger: CatalogLedger) -> None:
        """Make `client` work, emptying the ledger's `runs` if the catalog does not hold them."""
        raise NotImplementedError

    def _drop(self, uid: str) -> None:
        """For a damaged run that has left the journal. A group's server keeps its copy."""

    def _load(self, rebuild: bool) -> CatalogLedger:
        ledger: CatalogLedger = {"runs": {}}
        if not rebuild:
            with suppress(OSError, ValueError, TypeError):
                ledger |= json.loads((self.folder / "ledger.json").read_bytes())
        return ledger

    def _save(self, ledger: CatalogLedger) -> None:
        write_whole(self.folder / "ledger.json", json.dumps(ledger).encode())

    @contextmanager
    def _locked(self) -> Iterator[None]:
        with writing(self.folder):
            self.journal.data.mkdir(parents=True, exist_ok=True)
            self.folder.mkdir(parents=True, exist_ok=True)
        with self._mutex, FileLock(self.journal.data / f"{self.folder.name}.lock"):
            yield

    def catch_up(self, *, rebuild: bool = False, attended: bool = False) -> Any:
        """Write whatever the catalog lacks, and return its client.

        If `attended`, show progress and name damage.
        """
        with self._locked():
            ledger = self._load(rebuild)
            self._connect(ledger)
            marks = ledger["runs"]
            runs = self.journal.runs()
            seen = SeenFiles(ledger)
            self._drop_removed(runs, marks, seen)
            self._mark_stale(runs, marks, seen, attended)
            behind = [run for run in runs if _is_behind(run, marks.get(run.uid))]
            is_quiet = None if attended and behind else True  # None leaves it to the terminal
            for run in tqdm(behind, "cataloguing", disable=is_quiet, leave=False, delay=1):
                has_documents = marks.get(run.uid) not in (None, _RUNNING)
                marks[run.uid] = self._write(run, has_documents, seen)
                self._save(ledger)
            if seen.has_changed:
                self._save(ledger)
            if attended:
                vanished = vanished_runs(marks, runs, self.journal)
                _warn_of([*seen.warnings(), *map(str, vanished)])
            return self.client

    def _drop_removed(self, runs: list[StoredRun], marks: dict[str, str], seen: SeenFiles) -> None:
        """Each damaged run that has been moved out, as its warning said."""
        present = {run.uid for run in runs}
        for uid in seen.damaged() - present:
            self._drop(uid)
            seen.forget(uid)
            marks.pop(uid, None)

    def _mark_stale(
        self, runs: list[StoredRun], marks: dict[str, str], seen: SeenFiles, attended: bool
    ) -> None:
        """Each run whose files have been damaged or mended, and all that uses a changed run."""
        for run in runs:
            mark = marks.get(run.uid)
            if mark == _newest_entry(run):
                if not seen.differs(run, attended):
                    continue
                marks[run.uid] = _STALE
            is_revised = len(run.entries_of("result")) > 1  # a campaign may have taken the last
            if is_revised or run.entries_of("withdrawal") or str(mark).endswith("withdrawal"):
                resting = self.client.search(Contains("stop.uses", run.uid))
                marks |= {uid: _STALE for uid in resting if uid in marks}

    def _write(self, run: StoredRun, has_documents: bool, seen: SeenFiles) -> str:
        """Returns its mark."""
        if run.is_running():
            tiled_runs.write_heading(self.client, run)
            return _RUNNING
        if run.locked:  # it has ended since the folder was listed, and its entries with it
            run = self.journal.find(run.uid)
        result = seen.read(run)
        if result is None:
            return _newest_entry(run)  # what the catalog has of it may be all that is left
        if not has_documents or seen.is_partial(run) or not tiled_runs.holds(self.client, run.uid):
            self._write_documents(run)
            seen.note_copied(run)
        tiled_runs.write_result(self.client, result)
        return _newest_entry(run)

    def _write_documents(self, run: StoredRun) -> None:
        """A run whose data tiled refuses twice is listed without them, and holds no other up."""
        for _ in range(2):
            try:
                tiled_runs.write_documents(self.client, run)
                return
            except Exception as error:
                cause = explain(error)[:200]
                # This fails too if the catalog, and not the run, is at fault.
                tiled_runs.write_heading(self.client, run)
        note = f"the data of run {run.uid[:8]} are in the journal only: {cause}"
        tiled_runs.write_heading(self.client, run, note)
        _log.warning(note)

    def ask(self, question: Callable[[Any], _Answer], *, rebuild: bool = False) -> _Answer:
        """Catch up, and put a question to the client."""
        return question(self.catch_up(rebuild=rebuild, attended=True))
