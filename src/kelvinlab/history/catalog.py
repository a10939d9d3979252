"""The tiled catalog, which follows the journal and can always be made again from it."""

import hashlib
import json
import logging
import shutil
import socket
import threading
from collections import ChainMap
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urlsplit
from uuid import uuid4

from bluesky_tiled_plugins.exporters import json_seq_exporter
from filelock import FileLock
from platformdirs import user_cache_path
from tiled.catalog import from_uri
from tiled.client import Context, from_context
from tiled.client import from_uri as connect
from tiled.client.container import DEFAULT_STRUCTURE_CLIENT_DISPATCH
from tiled.media_type_registration import default_serialization_registry
from tiled.queries import Contains
from tiled.server.app import build_app
from tqdm import tqdm

from kelvinlab.errors import InputError, KelvinlabError, StorageError, explain
from kelvinlab.history import tiled_runs
from kelvinlab.history.locations import Location, journal_at, server_of
from kelvinlab.history.seen_files import SeenFiles, vanished_runs
from kelvinlab.journal.store import Journal, StoredRun, write_whole, writing

_T = TypeVar("_T")
_RUNNING = "running"
_NO_ENTRY = "finished"
_STALE = "stale"
_MOST_WARNINGS = 5
_log = logging.getLogger("kelvinlab")


class _OwnClients(ChainMap[str, Any]):
    """tiled's table of client classes. Opening databroker's view would otherwise change it for every client."""

    def __init__(self, *maps: Any) -> None:
        super().__init__(*maps or ({}, DEFAULT_STRUCTURE_CLIENT_DISPATCH["numpy"]))

    def set(self, key: str, make: Callable[[], Any]) -> None:
        self[key] = make()


class Catalog:
    """A follower of one journal. Its ledger notes each run that is written, with the run's newest entry."""

    def __init__(self, journal: Journal, folder: Path) -> None:
        self.journal = journal
        self.folder = folder
        self.client: Any = None
        self._mutex = threading.RLock()

    def _connect(self, ledger: dict[str, Any]) -> None:
        """Make `client` work, emptying the ledger's `runs` if the catalog does not hold them."""
        raise NotImplementedError

    def _drop(self, uid: str) -> None:
        """For a damaged run that has left the journal. A group's server keeps its copy."""

    def _save(self, ledger: dict[str, Any]) -> None:
        write_whole(self.folder / "ledger.json", json.dumps(ledger).encode())

    @contextmanager
    def _locked(self) -> Iterator[None]:
        with writing(self.folder):
            self.journal.data.mkdir(parents=True, exist_ok=True)
            self.folder.mkdir(parents=True, exist_ok=True)
        with self._mutex, FileLock(self.journal.data / f"{self.folder.name}.lock"):
            yield

    def catch_up(self, *, rebuild: bool = False, attended: bool = False) -> Any:
        """Write whatever the catalog lacks, and return its client. If `attended`, show progress and name damage."""
        with self._locked():
            ledger: dict[str, Any] = {"runs": {}}
            with suppress(OSError, ValueError, TypeError):
                ledger |= {} if rebuild else json.loads((self.folder / "ledger.json").read_bytes())
            self._connect(ledger)
            done = ledger["runs"]
            runs = self.journal.runs()
            seen = SeenFiles(ledger)
            self._mark_stale(runs, done, seen, attended)
            behind = [run for run in runs if done.get(run.uid) != _newest_entry(run)]
            behind = [
                run for run in behind if not (done.get(run.uid) == _RUNNING and run.is_running())
            ]
            for run in tqdm(
                behind,
                "cataloguing",
                disable=None if attended and behind else True,
                leave=False,
                delay=1,
            ):
                done[run.uid] = self._write(run, done.get(run.uid, _RUNNING) != _RUNNING, seen)
                self._save(ledger)
            if seen.has_changed:
                self._save(ledger)
            if attended:
                _warn_of([*seen.warnings(), *map(str, vanished_runs(done, runs, self.journal))])
            return self.client

    def _mark_stale(
        self, runs: list[StoredRun], done: dict[str, str], seen: SeenFiles, attended: bool
    ) -> None:
        """Each run whose files have been damaged, mended or removed since, and all that rests on a withdrawal."""
        for uid in seen.damaged() - {
            run.uid for run in runs
        }:  # it has been moved out, as its warning said
            self._drop(uid)
            seen.forget(uid)
            done.pop(uid, None)
        for run in runs:
            mark = done.get(run.uid)
            if mark == _newest_entry(run) and seen.differs(run, attended):
                done[run.uid] = _STALE
            if done.get(run.uid) == _newest_entry(run):
                continue
            if run.entries_of("withdrawal") or str(mark).endswith("withdrawal"):
                done |= {
                    uid: _STALE
                    for uid in self.client.search(Contains("stop.uses", run.uid))
                    if uid in done
                }

    def _write(self, run: StoredRun, has_documents: bool, seen: SeenFiles) -> str:
        if run.is_running():
            tiled_runs.write_heading(self.client, run)
            return _RUNNING
        if run.locked:  # it has ended since the folder was listed, and its entries with it
            run = self.journal.find(run.uid)
        if (result := seen.read(run)) is None:
            return _newest_entry(run)  # what the catalog has of it may be all that is left
        if not has_documents or seen.is_partial(run) or not tiled_runs.holds(self.client, run.uid):
            self._write_documents(run)
            seen.note_copied(run)
        tiled_runs.write_result(self.client, result)
        return _newest_entry(run)

    def _write_documents(self, run: StoredRun) -> None:
        """A run whose data tiled refuses twice is listed without them, and does not hold up the runs after it."""
        for attempt in (1, 2):
            try:
                return tiled_runs.write_documents(self.client, run)
            except Exception as error:
                tiled_runs.write_heading(
                    self.client, run
                )  # fails too if the catalog, and not the run, is at fault
                if attempt == 2:
                    note = f"the data of run {run.uid[:8]} are in the journal only: {explain(error)[:200]}"
                    tiled_runs.write_heading(self.client, run, note)
                    _log.warning(note)
        return None

    def ask(self, question: Callable[[Any], _T], *, rebuild: bool = False) -> _T:
        """Catch up, and put a question to the client."""
        return question(self.catch_up(rebuild=rebuild, attended=True))


def _warn_of(damage: list[str]) -> None:
    for message in damage[:_MOST_WARNINGS]:
        _log.warning("%s", message)
    if len(damage) > _MOST_WARNINGS:
        _log.warning("and %d more; kelvinlab verify lists them", len(damage) - _MOST_WARNINGS)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def _newest_entry(run: StoredRun) -> str:
    return run.entries[-1].partition(".")[2] if run.entries else _NO_ENTRY


class EmbeddedCatalog(Catalog):
    """On SQLite, in this process, with no socket.

    Each build has a folder of its own, because tiled keeps connections by address for as long as it runs.
    """

    def __init__(self, journal: Journal) -> None:
        folder = journal.data / "catalog"
        if set("?#%") & set(str(folder)):  # tiled would read these as the marks of an address
            folder = user_cache_path("kelvinlab") / f"catalog-{_digest(str(folder))}"
        super().__init__(journal, folder)
        self.build = self.folder / "none"

    def application(self, **options: Any) -> Any:
        """A tiled server for the current build."""
        logging.getLogger("tiled.server.app").setLevel(logging.CRITICAL)
        default_serialization_registry.register(
            "BlueskyRun", "application/json-seq", json_seq_exporter
        )
        tree = from_uri(
            f"sqlite:///{self.build / 'catalog.db'}",
            specs=[{"name": "CatalogOfBlueskyRuns", "version": "3.0"}],
            writable_storage=[str(self.build / "arrays"), f"sqlite:///{self.build / 'tables.db'}"],
            init_if_not_exists=True,
        )
        return build_app(tree, **options)

    def refresh(self) -> None:
        """Catch up and let go, so that a server in this process can have the build."""
        self.ask(len)
        self.client.context.close()
        self.client = None

    def _drop(self, uid: str) -> None:
        tiled_runs.delete(self.client, uid)

    def _is_whole(self, build: Path) -> bool:
        """Asset addresses are absolute, so a catalog that has been moved is not whole either."""

        def is_database(path: Path) -> bool:
            with suppress(OSError), path.open("rb") as file:
                return file.read(15) in (b"SQLite format 3", b"")
            return False

        return (
            build.parent == self.folder
            and (build / "arrays").is_dir()
            and all(map(is_database, (build / "catalog.db", build / "tables.db")))
        )

    def _connect(self, ledger: dict[str, Any]) -> None:
        build = Path(ledger.get("build", ""))
        if not self._is_whole(build):
            build = self.folder / uuid4().hex[:8]
            shutil.rmtree(self.folder, ignore_errors=True)
            with writing(build):
                (build / "arrays").mkdir(parents=True)
                (build / "tables.db").touch()
            ledger |= {"build": str(build), "runs": {}}
        if build != self.build or self.client is None:
            self.build = build
            self.client = None
            self.client = from_context(Context.from_app(self.application()), _OwnClients())
            self._save(ledger)

    def ask(self, question: Callable[[Any], _T], *, rebuild: bool = False) -> _T:
        try:
            return super().ask(question, rebuild=rebuild)
        except KelvinlabError:
            raise
        except Exception as error:
            if rebuild:
                raise StorageError(
                    f"the catalog in {self.folder} cannot be built: {explain(error)}"
                ) from error
        _log.warning("the catalog cannot be used as it is, and is being rebuilt from the journal")
        return self.ask(question, rebuild=True)


class SharedCatalog(Catalog):
    """A tiled server that a group writes to."""

    def __init__(self, journal: Journal, address: str, key: str) -> None:
        super().__init__(journal, journal.data / f"shared-{_digest(address)}")
        self.address = address
        self._key = key

    def _connect(self, ledger: dict[str, Any]) -> None:
        place = urlsplit(
            self.address
        )  # tiled's client would retry a dead server for most of a minute
        socket.create_connection(
            (place.hostname, place.port or {"http": 80, "https": 443}[place.scheme]), 3
        ).close()
        self.client = self.client or connect(self.address, _OwnClients(), api_key=self._key)
        if ledger["runs"] and not tiled_runs.holds(self.client, next(iter(ledger["runs"]))):
            ledger["runs"] = {}  # the server has been set up afresh


@cache
def _catalog(data: Path, server: tuple[str, str] | None) -> Catalog:
    return SharedCatalog(Journal(data), *server) if server else EmbeddedCatalog(Journal(data))


def catalogs_at(data: Location, lab: Location) -> list[Catalog]:
    """The shared catalog, if the lab names one, and the folder's own."""
    folder = journal_at(data).data
    server = server_of(lab)
    return (
        [_catalog(folder, server), _catalog(folder, None)] if server else [_catalog(folder, None)]
    )


def ask(question: Callable[[Any], _T], data: Location, lab: Location, rebuild: bool = False) -> _T:
    """Put a question to the shared catalog; without one, or while it is down, to the folder's own."""
    *shared, own = catalogs_at(data, lab)
    for server in shared:
        try:
            return server.ask(question, rebuild=rebuild)
        except InputError:
            raise
        except Exception as error:
            _log.warning(
                "the shared catalog cannot be used (%s); showing this folder's runs only",
                explain(error)[:200],
            )
    return own.ask(question, rebuild=rebuild)


def catalog(*, data: Location = None, lab: Location = None) -> Any:
    """A tiled client, brought up to date."""
    return ask(lambda client: client, data, lab)
