"""The journal: the record of everything measured and concluded. Nothing in it is ever rewritten.

A run is `<time>_<uid>.run`. Each later entry about it, such as a result, is a file beside that.
"""

import os
import threading
import time
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from kelvinlab.errors import InputError, StorageError
from kelvinlab.journal.damage import DamagedFile
from kelvinlab.journal.entries import Entry, label_of
from kelvinlab.journal.listing import Files, list_folder, new_stem
from kelvinlab.journal.packing import HEADER, Document, Reader, pack
from kelvinlab.journal.streams import Event, Events

_SYNC_PERIOD_S = 0.5
_MISSED_IF_GONE = ("result", "withdrawal", "amendment")  # each later entry names them


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turns a failure of the disk into a message."""
    try:
        yield
    except OSError as error:
        cause = error.strerror or error
        raise StorageError(
            f"cannot write to {path}: {cause}; what was already stored is unharmed"
        ) from None


def sync_folder(folder: Path) -> None:
    """So that a new name in it outlasts a power cut."""
    with suppress(OSError):  # Windows cannot open a folder, and needs no such sync
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def write_whole(path: Path, content: bytes) -> None:
    """Write a file that a reader sees complete or not at all."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.{threading.get_ident()}")
    with writing(path):
        try:
            with draft.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
        sync_folder(path.parent)


@dataclass(frozen=True)
class Newest:
    """The documents of the newest sound entry of a kind, if any, and the damage in later ones."""

    documents: dict[str, Any]
    damage: list[DamagedFile]


@dataclass
class StoredRun:
    """The files of one run. `entries` names those beside its documents, oldest first.

    Where an earlier revision is being read, the results that follow it are in `later` instead.
    """

    folder: Path
    stem: str
    entries: list[str] = field(default_factory=list)
    locked: bool = False
    has_documents: bool = True
    later: list[str] = field(default_factory=list)
    journal: "Journal | None" = field(default=None, compare=False, repr=False)

    @property
    def uid(self) -> str:
        return self.stem.partition("_")[2]

    @property
    def path(self) -> Path:
        return self.folder / f"{self.stem}.run"

    @property
    def lock_path(self) -> Path:
        return self.folder / f"{self.stem}.lock"

    def others(self, uids: Collection[str]) -> list["StoredRun"]:
        """The runs of its journal that have these uids."""
        journal = self.journal or Journal(self.folder.parent)
        return journal.runs_with(uids) if uids else []

    def documents(self) -> Iterator[Document]:
        """Raises `DamagedFile` once it has given all that precede any damage."""
        reader = Reader(self.path)
        documents = iter(reader)
        first = next(documents, None)
        if first is None:
            raise reader.cut_short()  # a run's file is made with its start in it
        name, start = first
        if name != "start" or start["uid"] != self.uid:
            raise DamagedFile(self.path, "is damaged: it does not hold the run in its name")
        yield first
        yield from documents
        if not reader.has_stopped and self.has_finished():
            raise reader.cut_short()

    def events(self) -> Iterator[Event]:
        """All that precede any damage, which the run's result names."""
        events = Events()
        with suppress(StorageError):
            for name, document in self.documents():
                yield from events.all_in(name, document)

    def start(self) -> dict[str, Any]:
        """Its start document."""
        return next(self.documents())[1]

    def has_finished(self) -> bool:
        """Whether its entries show that it had a stop document."""
        return any(entry.shows_a_stop() for entry in self.entries_of())

    def is_running(self) -> bool:
        """Whether a living process is still writing it."""
        if not self.locked or not self.lock_path.exists():
            return False
        try:
            with FileLock(self.lock_path, timeout=0.05, poll_interval=0.01):
                return False
        except Timeout:
            return True
        except OSError:  # a read-only copy of the folder
            return False

    def entries_of(self, kind: str = "") -> list[Entry]:
        """Those of one kind, or of all, oldest first."""
        return [Entry(self.folder / name, self.uid) for name in self.entries if name.endswith(kind)]

    def newest(self, kind: str) -> Any:
        """The first document of the newest entry of a kind, or None."""
        entries = self.entries_of(kind)
        return entries[-1].first() if entries else None

    def newest_sound(self, kind: str) -> Newest:
        """The newest entry of a kind that can be read whole."""
        passed_over: list[DamagedFile] = []
        for entry in reversed(self.entries_of(kind)):
            try:
                return Newest(dict(entry), passed_over)
            except DamagedFile as damage:
                passed_over.append(damage)
        return Newest({}, passed_over)

    def add(self, kind: str, documents: Mapping[str, Any], *, after_stop: bool = False) -> None:
        """`after_stop` is for the process that has just written the run's stop document."""
        number = time.time_ns()
        if self.entries:  # the clock may have been set back
            newest = int(self.entries[-1].split(".")[1])
            number = max(number, newest + 1)
        name = f"{self.stem}.{number:020d}.{kind}"
        revisions = [entry for other in _MISSED_IF_GONE for entry in self.entries_of(other)]
        earlier = [label_of(entry.path.name) for entry in revisions if not entry.damage()]
        entry = Entry(self.folder / name, self.uid)
        write_whole(entry.path, entry.packed(documents, earlier, after_stop))
        self.entries.append(name)


class RunWriter:
    """Gives each document to the operating system at once; syncs twice a second and at the stop."""

    def __init__(self, run: StoredRun, start: Mapping[str, Any]) -> None:
        self.run = run
        self._path = run.path
        self._lock = FileLock(run.lock_path, thread_local=False)
        self._closed = threading.Event()
        self._unsynced = False
        self._failure: OSError | None = None
        with writing(run.path):
            run.folder.mkdir(parents=True, exist_ok=True)
            self._lock.acquire()
        try:
            write_whole(run.path, HEADER + pack("start", start))
        except StorageError:
            self._unlock()
            raise
        self._file = run.path.open("ab", buffering=0)
        self._size = self._file.tell()
        self._syncer = threading.Thread(target=self._keep_synced, daemon=True)
        self._syncer.start()

    def _keep_synced(self) -> None:
        while not self._closed.wait(_SYNC_PERIOD_S):
            if self._unsynced:
                self._unsynced = False
                try:
                    os.fsync(self._file.fileno())
                except OSError as error:
                    self._failure = error

    def write(self, name: str, document: Mapping[str, Any]) -> None:
        packed = memoryview(pack(name, document))
        with writing(self._path):
            if failure := self._failure:
                self._failure = None
                raise failure
            try:
                written = 0
                while written < len(packed):
                    written += self._file.write(packed[written:]) or 0
            except OSError:
                # The stop document must not follow half of another.
                self._file.truncate(self._size)
                raise
            self._size += written
            self._unsynced = True
            if name == "stop":
                os.fsync(self._file.fileno())

    def _unlock(self) -> None:
        self._lock.release()
        with suppress(OSError):
            self.run.lock_path.unlink()

    def close(self) -> None:
        """The run counts as running until this, so that its result can be stored first."""
        self._closed.set()
        self._syncer.join()
        self._file.close()
        self._unlock()


class Journal:
    """The runs of one data folder."""

    def __init__(self, data: Path) -> None:
        self.data = data
        self.folder = data / "journal"

    def begin(self, start: Mapping[str, Any]) -> RunWriter:
        """Store a start document, and give the writer for the rest of its run."""
        stem = new_stem(self.folder, start["uid"])
        return RunWriter(StoredRun(self.folder, stem, journal=self), start)

    def _stored(self, files: Files) -> StoredRun:
        return StoredRun(
            self.folder, files.stem, files.entries, files.locked, files.has_documents, journal=self
        )

    def runs(self) -> list[StoredRun]:
        """Every run, oldest first, from one listing of the folder."""
        return [self._stored(files) for files in list_folder(self.folder).runs]

    def count(self) -> int:
        """How many runs it has."""
        return len(self.runs())

    def runs_with(self, uids: Collection[str]) -> list[StoredRun]:
        """Those that have one of these whole uids."""
        return [run for run in self.runs() if run.uid in uids]

    def runs_named(self, uid: str) -> list[StoredRun]:
        """All that a uid, a prefix of one, or `last` may mean."""
        if uid == "last":
            return self.runs()[-1:]
        return [run for run in self.runs() if uid and run.uid.startswith(uid.lower())]

    def find(self, uid: str) -> StoredRun:
        """By uid, by a unique prefix of one, or `last`."""
        matches = self.runs_named(uid)
        if not matches and not self.runs_named("last"):
            raise InputError(f"there are no runs in {self.data}; name the data folder with --data")
        if not matches:
            raise InputError(f"{uid!r} matches no run in {self.data}")
        if len(matches) > 1:
            raise InputError(f"{uid!r} matches {len(matches)} runs; give more of it")
        return matches[0]
