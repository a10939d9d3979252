"""Reads a whole data folder for damage. It mends nothing."""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, suppress
from pathlib import Path

from kelvinlab.errors import InputError, KelvinlabError
from kelvinlab.experiments.family import KeptFile
from kelvinlab.experiments.registry import Registry
from kelvinlab.history.bench_state import stored_state
from kelvinlab.history.certificates.register import (
    REGISTER,
    REGISTER_REMEDY,
    missing_issues,
    read_register,
)
from kelvinlab.history.index.database import INDEX_FILE
from kelvinlab.history.index.searching import sound_runs_in, vanished
from kelvinlab.history.journal_faults import journal_faults
from kelvinlab.history.locations import Location, journal_at, lab_at
from kelvinlab.journal.damage import RESTORE, DamagedFile
from kelvinlab.journal.store import Journal
from kelvinlab.profile.ledger import FOLDER, Note

_REBUILD = "make it again with: kelvinlab runs --rebuild"
_RESTART = "stop the queue if it runs, delete this file, and start the queue again"
_CURVE_KEY_LENGTH = 40
_SIGNS_OF_DAMAGE = (
    KelvinlabError,
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
    sqlite3.DatabaseError,
)


def _is_bench(path: Path) -> bool:
    return stored_state(path.parent) is not None


def _is_note(path: Path) -> bool:
    return Note.read(path).instrument != ""


def _is_ledger(path: Path) -> bool:
    return all(isinstance(mark, str) for mark in json.loads(path.read_bytes())["runs"].values())


def _is_register(path: Path) -> bool:
    return bool(read_register(path))


def _only_to_read(path: Path) -> sqlite3.Connection:
    # One with a write-ahead log that nobody has open is read as it lies, so that no log is made.
    is_at_rest = path.suffix == ".db" and not path.with_name(f"{path.name}-wal").exists()
    return sqlite3.connect(
        f"{path.as_uri()}?{'immutable=1' if is_at_rest else 'mode=ro'}", uri=True
    )


def _is_database(path: Path) -> bool:
    if path.with_name(f"{path.name}-journal").exists():
        return True  # a write is under way, or will be undone by the next reader
    with closing(_only_to_read(path)) as database:
        return database.execute("PRAGMA quick_check").fetchall() == [("ok",)]


def _is_connection(path: Path) -> bool:
    return {"data", "lab", "seed", "address", "key"} <= set(json.loads(path.read_bytes()))


def _holds_items(path: Path) -> bool:
    return all("name" in item for item in json.loads(path.read_bytes())["items"])


def _is_curve_key(path: Path) -> bool:
    return len(path.read_text("ascii")) == _CURVE_KEY_LENGTH


def _is_duration(path: Path) -> bool:
    return float(path.read_text("ascii")) >= 0


# kelvinlab's own files outside the journal. A family adds its own.
_FILES = {
    "simulation.json": KeptFile(
        _is_bench, f"{RESTORE}, or delete it to start a new simulated bench"
    ),
    f"{FOLDER}/[!.]*.json": KeptFile(
        _is_note, "its device counts as not safe; run: kelvinlab safe"
    ),
    REGISTER: KeptFile(_is_register, REGISTER_REMEDY),
    INDEX_FILE: KeptFile(_is_database, _REBUILD),
    "catalog/ledger.json": KeptFile(_is_ledger, _REBUILD),
    "catalog/*/*.db": KeptFile(_is_database, _REBUILD),
    "shared-*/ledger.json": KeptFile(
        _is_ledger, "delete it, and the runs are sent to the server again"
    ),
    "queue/connection.json": KeptFile(_is_connection, _RESTART),
    "queue/held.json": KeptFile(
        _holds_items, f"{RESTORE}, or delete it and add the items that waited in it again"
    ),
    "queue/private.key": KeptFile(_is_curve_key, _RESTART),
    "queue/ramp_s.txt": KeptFile(_is_duration, _RESTART),
}


def _damage_to(path: Path, kept: KeptFile) -> DamagedFile | None:
    try:
        if path.is_file() and kept.is_sound(path):
            return None
    except OSError as error:
        return DamagedFile.unreadable(path, error)
    except _SIGNS_OF_DAMAGE:
        pass
    return DamagedFile(path, "is damaged", kept.remedy) if path.exists() else None


def _kept_by_families(data: Path, lab: Location) -> dict[str, KeptFile]:
    """A family is loaded only if a folder that it keeps files in is there."""
    kept = {}
    for family in Registry(lab_at(lab)).families:
        for pattern in family.files:
            if any(data.glob(str(Path(pattern).parent / "*"))):
                kept[pattern] = family.files[pattern]
    return kept


def _strays(data: Path, kept: Iterable[str]) -> Iterator[DamagedFile]:
    """The top of the folder is the user's too, so only what looks like ours counts there."""
    expected = {path for pattern in kept for path in data.glob(pattern)}
    folders = {Path(pattern).parent for pattern in kept} - {Path()}
    found = []
    for folder in folders:
        found += [path for path in data.glob(f"{folder}/*") if path not in expected]
    found += [path for path in data.glob(f"{FOLDER}/[!.]*") if path.suffix != ".json"]
    for pattern in ("simulation?*.json", "*.run", "*.result", "*.withdrawal", "*.certificate"):
        found += data.glob(pattern)
    for path in sorted(found):
        yield DamagedFile(path, "is a stray, which is not read", "move it out of the data folder")


def _vanished(journal: Journal) -> list[DamagedFile]:
    """Only the index remembers a run whose files have all gone."""
    path = journal.data / INDEX_FILE
    known: set[str] = set()
    with suppress(sqlite3.Error), closing(_only_to_read(path)) as index:
        known = sound_runs_in(index)
    return [vanished(uid, journal) for uid in sorted(known - {run.uid for run in journal.runs()})]


def _faults(journal: Journal, kept: Mapping[str, KeptFile]) -> Iterator[DamagedFile]:
    try:
        yield from journal_faults(journal)
        yield from _vanished(journal)
        yield from missing_issues(journal)
    except DamagedFile as unlisted:  # the journal's folder itself
        yield unlisted
    for pattern, kind in {**_FILES, **kept}.items():
        for path in sorted(journal.data.glob(pattern)):
            if damage := _damage_to(path, kind):
                yield damage
    yield from _strays(journal.data, kept)


def verify(*, data: Location = None, lab: Location = None) -> list[dict[str, str]]:
    """Read the whole data folder for damaged, missing and stray files. It mends nothing.

    data: the data folder; by default `KELVINLAB_DATA`, or else `./kelvinlab-data`.
    lab: a lab.toml, whose plug-ins may keep files there; by default as for `run`.

    Returns a dict for each fault, with its `file`, `problem` and `remedy`; none if all is well.

        for fault in kelvinlab.verify(data="kelvinlab-data"):
            print(fault["file"], fault["remedy"])
    """
    journal = Journal(journal_at(data).data)  # which leaves the index as it is
    if not journal.data.is_dir():
        raise InputError(f"there is no data folder {journal.data}; name it with --data")
    faults = _faults(journal, _kept_by_families(journal.data, lab))
    return [{"file": str(one.path), "problem": one.problem, "remedy": one.remedy} for one in faults]
