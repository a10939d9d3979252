"""The index's file: where it is kept, its tables, and what to do when it cannot be used."""

import hashlib
import logging
import os
import sqlite3
import weakref
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from platformdirs import user_cache_path

from kelvinlab.version import __version__

INDEX_FILE = "index.sqlite"

_TABLES = """
-- `turn` rises whenever a run's files are found to have changed. `folder` is the folder's stamp.
CREATE TABLE IF NOT EXISTS state (id INTEGER PRIMARY KEY, turn INTEGER, folder TEXT);
INSERT OR IGNORE INTO state VALUES (1, 0, NULL);

-- A row for each uid among the folder's names. One that has only strays or a lock has no stem.
-- `depth` says how far the run has been read, and `stamp` what its files were like then.
CREATE TABLE IF NOT EXISTS runs (
    id INTEGER PRIMARY KEY, uid TEXT UNIQUE, stem TEXT, names BLOB, has_documents, is_withdrawn,
    depth INTEGER, stamp INTEGER, is_lost
);
CREATE INDEX IF NOT EXISTS runs_in_order ON runs (stem);
CREATE INDEX IF NOT EXISTS runs_unread ON runs (depth);
CREATE INDEX IF NOT EXISTS runs_withdrawn ON runs (id) WHERE is_withdrawn;
CREATE INDEX IF NOT EXISTS runs_lost ON runs (id) WHERE is_lost;

-- Sound runs whose files have all gone.
CREATE TABLE IF NOT EXISTS vanished (uid TEXT PRIMARY KEY);

CREATE TABLE IF NOT EXISTS summaries (
    id INTEGER PRIMARY KEY REFERENCES runs ON DELETE CASCADE,
    stem TEXT, status TEXT, experiment TEXT, sample TEXT, words TEXT, measured_at REAL, is_hidden,
    readings TEXT, zone TEXT, damage TEXT, mark TEXT
);
CREATE INDEX IF NOT EXISTS summaries_in_order ON summaries (stem);
CREATE INDEX IF NOT EXISTS summaries_by_status ON summaries (status);
CREATE INDEX IF NOT EXISTS summaries_by_experiment ON summaries (experiment, stem);
CREATE INDEX IF NOT EXISTS summaries_of_imports ON summaries (readings) WHERE readings NOT NULL;
CREATE INDEX IF NOT EXISTS summaries_in_a_zone ON summaries (zone) WHERE zone NOT NULL;
CREATE INDEX IF NOT EXISTS summaries_damaged ON summaries (id) WHERE damage NOT NULL;

-- Apart from the summaries, so that a search does not read past them.
CREATE TABLE IF NOT EXISTS bodies (
    id INTEGER PRIMARY KEY REFERENCES runs ON DELETE CASCADE, body BLOB, stop TEXT
);

CREATE TABLE IF NOT EXISTS numbers (
    id INTEGER REFERENCES runs ON DELETE CASCADE, name TEXT, value REAL, u REAL,
    PRIMARY KEY (id, name)
) WITHOUT ROWID;

-- The other runs on which a summary depends. One that is not `is_used` is the original of a copy.
CREATE TABLE IF NOT EXISTS links (
    id INTEGER REFERENCES runs ON DELETE CASCADE, uid TEXT, is_used, PRIMARY KEY (id, uid)
) WITHOUT ROWID;
CREATE INDEX IF NOT EXISTS links_by_uid ON links (uid);

-- A row for each value that a calibration gives.
CREATE TABLE IF NOT EXISTS calibrated (
    id INTEGER REFERENCES runs ON DELETE CASCADE, name TEXT, device TEXT, experiment TEXT,
    is_simulated, is_copy, valid_from REAL, valid_until REAL, PRIMARY KEY (id, name)
) WITHOUT ROWID;
CREATE INDEX IF NOT EXISTS calibrated_by_name ON calibrated (name);
CREATE INDEX IF NOT EXISTS calibrated_copies ON calibrated (valid_from) WHERE is_copy;
"""
# Another release may word a summary differently, so it makes its own index.
_LAYOUT = zlib.crc32(f"{_TABLES} {__version__}".encode()) // 2
_PATIENCE_S = 10.0  # for another process's write
_NO_DAMAGE = ("BUSY", "LOCKED", "READONLY", "CANTOPEN", "FULL", "IOERR", "PERM")
_Answer = TypeVar("_Answer")
_log = logging.getLogger("kelvinlab")


class _OtherLayout(sqlite3.DatabaseError):
    """An index that another release has made."""


def in_the_cache(data: Path) -> Path:
    """The folder that stands in for a data folder to which this user cannot write."""
    digest = hashlib.sha256(os.fsencode(data)).hexdigest()[:12]
    return user_cache_path("kelvinlab") / f"data-{digest}"


def has_an_index(data: Path) -> bool:
    """Whether one has been made for this data folder."""
    return any(os.access(folder / INDEX_FILE, os.R_OK) for folder in (data, in_the_cache(data)))


@contextmanager
def transaction(connection: sqlite3.Connection) -> Iterator[None]:
    """All or nothing, and one writer at a time."""
    connection.execute("BEGIN IMMEDIATE")
    with connection:
        yield


def _prepare(connection: sqlite3.Connection) -> None:
    connection.execute("PRAGMA foreign_keys = ON")
    layout = connection.execute("PRAGMA user_version").fetchone()[0]
    if layout == 0:
        connection.executescript(
            f"BEGIN IMMEDIATE; {_TABLES} PRAGMA user_version = {_LAYOUT}; COMMIT;"
        )
    elif layout != _LAYOUT:
        raise _OtherLayout


def _is_damage(error: Exception) -> bool:
    """As against a full disk, a lock or a lack of permission."""
    name = getattr(error, "sqlite_errorname", "").removeprefix("SQLITE_")
    return not isinstance(error, OSError) and not name.startswith(_NO_DAMAGE)


class IndexDatabase:
    """In the data folder; failing that, in the user's cache folder; failing that, in memory.

    So no fault of the index stops a search or a measurement.
    """

    def __init__(self, data: Path, *, has_runs: bool, afresh: bool = False) -> None:
        folders = [data, in_the_cache(data)] if has_runs or has_an_index(data) else []
        # Each gets a second try: after damage, or after another process has replaced the file.
        self._places = [folder / INDEX_FILE for folder in folders for _ in range(2)]
        self._is_unwanted = set(self._places) if afresh else set()
        self._data = data
        self._connection: sqlite3.Connection | None = None

    def _file(self) -> Path | str:
        if not self._places:
            return ":memory:"
        path = self._places[0]
        if path.parent != self._data:
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        if path in self._is_unwanted:
            path.unlink(missing_ok=True)
            self._is_unwanted.remove(path)
        return path

    def _connected(self) -> sqlite3.Connection:
        if self._connection is None:
            self._connection = sqlite3.connect(
                self._file(), _PATIENCE_S, isolation_level=None, check_same_thread=False
            )
            weakref.finalize(self, self._connection.close)
            _prepare(self._connection)
        return self._connection

    def _move_on(self, error: Exception) -> None:
        with suppress(sqlite3.Error):
            if self._connection:
                self._connection.close()
        self._connection = None
        path = self._places.pop(0)
        if _is_damage(error):
            self._is_unwanted.add(path)
            if not isinstance(error, _OtherLayout) and os.access(path.parent, os.W_OK):
                _log.warning("%s is damaged, and is being made again from the journal", path)

    def use(self, work: Callable[[sqlite3.Connection], _Answer]) -> _Answer:
        """Do `work`, and do it again on another file if this one fails."""
        while True:
            try:
                return work(self._connected())
            except (sqlite3.Error, zlib.error, OSError) as error:
                if not self._places:
                    raise
                self._move_on(error)
