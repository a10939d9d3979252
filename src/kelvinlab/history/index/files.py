"""The index's list of each run's files, and how it learns that they have changed.

A new, renamed or deleted file changes the folder's own times, so a large folder is listed only
then. A file that is changed in place does not, so the files that matter most are looked at.
"""

import os
import sqlite3
import time
import zlib
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from sqlite3 import Connection
from typing import TypeVar

from kelvinlab.history.index.database import IndexDatabase, has_an_index, transaction
from kelvinlab.journal.listing import listing_of, names_in, uid_in
from kelvinlab.journal.store import Journal, StoredRun

UNREAD = 0
CLASSIFIED = 1  # what it calibrates is known
SUMMARISED = 2

_ALWAYS_CHECKED = 1000  # of the newest runs
_SETTLED_S = 3.0  # some file systems keep times to two seconds
_AFFECTS_OTHERS = (".run", ".result", ".withdrawal")
_Answer = TypeVar("_Answer")


def _split(names: bytes) -> list[str]:
    return os.fsdecode(names).split("/") if names else []


def turn_of(connection: Connection) -> int:
    """What was read at one turn may be written only at the same turn."""
    return connection.execute("SELECT turn FROM state").fetchone()[0]


class Listed(Journal):
    """The journal as the index has it, without a look at the folder."""

    def __init__(self, data: Path, connection: Connection) -> None:
        super().__init__(data)
        self._connection = connection

    def run_from(self, names: bytes) -> StoredRun:
        """From a row's `names`."""
        (files,) = listing_of(_split(names)).runs
        return self._stored(files)

    def where(self, condition: str, *values: object) -> list[StoredRun]:
        """The runs that meet a condition in SQL."""
        query = f"SELECT names FROM runs WHERE stem NOT NULL AND {condition}"
        return [self.run_from(names) for (names,) in self._connection.execute(query, values)]

    def count(self) -> int:
        return self._connection.execute("SELECT count(stem) FROM runs").fetchone()[0]

    def runs_with(self, uids: Collection[str]) -> list[StoredRun]:
        return [run for uid in set(uids) for run in self.where("uid = ?", uid)]

    def runs_named(self, uid: str) -> list[StoredRun]:
        if uid == "last":
            return self.where("TRUE ORDER BY stem DESC LIMIT 1")
        if not uid or not uid.isascii():
            return []
        return self.where("uid >= ? AND uid < ?", uid.lower(), f"{uid.lower()}~")


def stamp_of(run: StoredRun) -> int:
    """It changes when any of the run's files is written to, or removed."""
    facts = []
    for name in (f"{run.stem}.run", *run.entries):
        with suppress(OSError):
            status = os.stat(f"{run.folder}/{name}")  # noqa: PTH116 (speed)
            facts.append((status.st_size, status.st_mtime_ns))
    return zlib.crc32(str(facts).encode())


def _folder_stamp(folder: Path) -> str | None:
    """None while a further change might leave it the same, as on Windows with FAT it may always."""
    try:
        status = folder.stat()
    except OSError:
        return None
    if os.name != "posix" or abs(time.time() - status.st_ctime) < _SETTLED_S:
        return None
    return f"{status.st_ino} {status.st_mtime_ns} {status.st_ctime_ns}"


def _unread_dependents(connection: Connection, uid: str) -> None:
    dependents = "SELECT id FROM links WHERE uid = ?"
    connection.execute(
        f"UPDATE runs SET depth = min(depth, ?) WHERE id IN ({dependents})", (CLASSIFIED, uid)
    )


def _forget(connection: Connection, uid: str) -> None:
    """A damaged run was moved out, as its warning said. A sound one is missed."""
    connection.execute(
        "INSERT OR IGNORE INTO vanished SELECT uid FROM runs LEFT JOIN summaries USING (id) "
        "WHERE uid = ? AND runs.stem NOT NULL AND damage IS NULL AND is_lost IS NOT 1",
        (uid,),
    )
    connection.execute("DELETE FROM runs WHERE uid = ?", (uid,))


def _note_names(connection: Connection, uid: str, changed: set[str]) -> None:
    """Each of the `changed` names has come or gone."""
    row = connection.execute("SELECT names FROM runs WHERE uid = ?", (uid,)).fetchone()
    names = sorted(changed.symmetric_difference(_split(row[0]) if row else ()))
    packed = os.fsencode("/".join(names))
    if any(name.endswith(_AFFECTS_OTHERS) for name in changed):
        _unread_dependents(connection, uid)
    runs = listing_of(names).runs
    if not runs:
        _forget(connection, uid)
        if names:
            connection.execute("INSERT INTO runs (uid, names) VALUES (?, ?)", (uid, packed))
        return
    (files,) = runs
    is_withdrawn = any(name.endswith(".withdrawal") for name in files.entries)
    connection.execute("DELETE FROM vanished WHERE uid = ?", (uid,))
    connection.execute("INSERT OR IGNORE INTO runs (uid) VALUES (?)", (uid,))
    connection.execute(
        "UPDATE runs SET stem = ?, names = ?, has_documents = ?, is_withdrawn = ?, depth = ?, "
        "stamp = NULL WHERE uid = ?",
        (files.stem, packed, files.has_documents, is_withdrawn, UNREAD, uid),
    )


def _changed_names(connection: Connection, folder: Path) -> dict[str, set[str]]:
    """Those that have come or gone, by uid."""
    known = b"/".join(names for (names,) in connection.execute("SELECT names FROM runs"))
    changed = defaultdict(set)
    for name in set(names_in(folder)).symmetric_difference(_split(known)):
        if uid := uid_in(name):
            changed[uid].add(name)
    return changed


def _is_large(connection: Connection) -> bool:
    query = "SELECT id FROM runs LIMIT 1 OFFSET ?"
    return connection.execute(query, (_ALWAYS_CHECKED,)).fetchone() is not None


def follow_names(connection: Connection, folder: Path) -> None:
    """Note each file that has come or gone."""
    while True:
        turn, noted = connection.execute("SELECT turn, folder FROM state").fetchone()
        stamp = _folder_stamp(folder) if _is_large(connection) else None
        if stamp and stamp == noted:
            return
        changed = _changed_names(connection, folder)
        if not changed:
            with suppress(sqlite3.OperationalError):  # the index is right, even if read-only
                if stamp:
                    connection.execute("UPDATE state SET folder = ? WHERE turn = ?", (stamp, turn))
            return
        with transaction(connection):
            if turn_of(connection) != turn:
                continue  # another process has listed the folder meanwhile
            for uid in sorted(changed, key=lambda uid: min(changed[uid])):
                _note_names(connection, uid, changed[uid])
            connection.execute("UPDATE state SET turn = turn + 1, folder = ?", (stamp,))
            return


def follow_contents(connection: Connection, data: Path, ids: Iterable[int]) -> bool:
    """Note each of these runs whose files have been changed in place. Returns whether any was."""
    listed = Listed(data, connection)
    changed = []
    for id_ in ids:
        query = "SELECT names, stamp FROM runs WHERE id = ? AND stamp NOT NULL"
        for names, stamp in connection.execute(query, (id_,)).fetchall():
            run = listed.run_from(names)
            if stamp_of(run) != stamp:
                changed.append(run.uid)
    if changed:
        _mark_as_changed(connection, changed)
    return bool(changed)


def _mark_as_changed(connection: Connection, uids: Sequence[str]) -> None:
    with transaction(connection):
        for uid in uids:
            query = "UPDATE runs SET depth = ?, stamp = NULL WHERE uid = ?"
            connection.execute(query, (UNREAD, uid))
            _unread_dependents(connection, uid)
        connection.execute("UPDATE state SET turn = turn + 1")


def worth_a_look(connection: Connection) -> set[int]:
    """The newest runs, the withdrawn, and those that may have been caught half copied."""
    queries = (
        f"SELECT id FROM runs ORDER BY stem DESC LIMIT {_ALWAYS_CHECKED}",
        "SELECT id FROM runs WHERE is_withdrawn",
        "SELECT id FROM summaries WHERE status = 'interrupted'",
    )
    return {id_ for query in queries for (id_,) in connection.execute(query)}


class IndexedJournal(Journal):
    """It finds a run through the index, if the folder has one."""

    def _ask(self, question: Callable[[Journal], _Answer]) -> _Answer:
        def of_the_index(connection: Connection) -> _Answer:
            follow_names(connection, self.folder)
            return question(Listed(self.data, connection))

        if not has_an_index(self.data):
            return question(Journal(self.data))
        return IndexDatabase(self.data, has_runs=True).use(of_the_index)

    def _as_its_own(self, runs: list[StoredRun]) -> list[StoredRun]:
        return [replace(run, journal=self) for run in runs]

    def count(self) -> int:
        return self._ask(lambda journal: journal.count())

    def runs_with(self, uids: Collection[str]) -> list[StoredRun]:
        return self._as_its_own(self._ask(lambda journal: journal.runs_with(uids)))

    def runs_named(self, uid: str) -> list[StoredRun]:
        return self._as_its_own(self._ask(lambda journal: journal.runs_named(uid)))
