"""Reads a whole data folder for damage. It mends nothing."""

import json
import re
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path

from kelvinlab.callbacks.damage import RESTORE, DamagedFile
from kelvinlab.callbacks.journal import Journal
from kelvinlab.errors import InputError, KelvinlabError
from kelvinlab.history.bench_state import stored_state
from kelvinlab.history.journal_faults import journal_faults
from kelvinlab.history.locations import Location, journal_at
from kelvinlab.history.seen_files import vanished_runs
from kelvinlab.plans.specimens import FiredSpecimens
from kelvinlab.profile.ledger import FOLDER, Note

_REBUILD = "make the catalog again with: kelvinlab runs --rebuild"
_RESTART = "stop the queue if it runs, delete this file, and start the queue again"
_CURVE_KEY_LENGTH = 40


def _is_bench(path: Path) -> bool:
    return stored_state(path.parent) is not None


def _is_specimen(path: Path) -> bool:
    """Whether the id in it is still one that has been fired."""
    specimen_id = path.read_text(encoding="utf-8").partition("\n")[0]
    try:
        FiredSpecimens(path.parents[1]).require_unfired(specimen_id)
    except InputError:
        return True
    return False


def _is_note(path: Path) -> bool:
    return Note.read(path).instrument != ""


def _is_ledger(path: Path) -> bool:
    return all(isinstance(mark, str) for mark in json.loads(path.read_bytes())["runs"].values())


def _is_database(path: Path) -> bool:
    # One that nobody has open is read as it lies, so that no log is made beside it.
    mode = "mode=ro" if path.with_name(f"{path.name}-wal").exists() else "immutable=1"
    with closing(sqlite3.connect(f"{path.as_uri()}?{mode}", uri=True)) as database:
        return database.execute("PRAGMA quick_check").fetchall() == [("ok",)]


def _is_connection(path: Path) -> bool:
    return {"data", "lab", "seed", "address", "key"} <= set(json.loads(path.read_bytes()))


# The files outside the journal: where they are, how to tell a sound one, and the remedy.
_FILES: tuple[tuple[str, Callable[[Path], bool], str], ...] = (
    ("simulation.json", _is_bench, f"{RESTORE}, or delete it to start a new simulated bench"),
    ("fired/" + "[0-9a-f]" * 32, _is_specimen, f"{RESTORE}, and never delete it: it still marks a fired specimen"),
    (f"{FOLDER}/[!.]*.json", _is_note, "its device counts as not safe; run: kelvinlab safe"),
    ("catalog/ledger.json", _is_ledger, _REBUILD),
    ("catalog/*/*.db", _is_database, _REBUILD),
    ("shared-*/ledger.json", _is_ledger, "delete it, and the runs are sent to the server again"),
    ("queue/connection.json", _is_connection, _RESTART),
    ("queue/private.key", lambda path: len(path.read_text("ascii")) == _CURVE_KEY_LENGTH, _RESTART),
    ("queue/ramp_s.txt", lambda path: float(path.read_text("ascii")) >= 0, _RESTART),
)


def _damage_to(path: Path, is_sound: Callable[[Path], bool], remedy: str) -> DamagedFile | None:
    try:
        if path.is_file() and is_sound(path):
            return None
    except OSError as error:
        return DamagedFile.unreadable(path, error)
    except (KelvinlabError, ValueError, LookupError, TypeError, AttributeError, sqlite3.DatabaseError):
        pass
    return DamagedFile(path, "is damaged", remedy) if path.exists() else None


def _strays(data: Path) -> Iterator[DamagedFile]:
    """The top of the folder is the user's too, so only what looks like ours counts there."""
    found = [path for path in data.glob("fired/*") if not re.fullmatch("[0-9a-f]{32}", path.name)]
    found += [path for path in data.glob(f"{FOLDER}/[!.]*") if path.suffix != ".json"]
    for pattern in ("simulation?*.json", "*.run", "*.result", "*.withdrawal"):
        found += data.glob(pattern)
    for path in sorted(found):
        yield DamagedFile(path, "is a stray, which is not read", "move it out of the data folder")


def _vanished(journal: Journal) -> list[DamagedFile]:
    """Only the catalog remembers a run whose files have all gone."""
    path = journal.data / "catalog" / "ledger.json"
    if not path.exists() or _damage_to(path, _is_ledger, _REBUILD):
        return []
    ledger = json.loads(path.read_bytes())
    sound = set(ledger["runs"]) - set(ledger.get("damage", ()))
    return vanished_runs(sound, journal.runs(), journal)


def _faults(journal: Journal) -> Iterator[DamagedFile]:
    try:
        yield from journal_faults(journal)
        yield from _vanished(journal)
    except DamagedFile as unlisted:  # the journal's folder itself
        yield unlisted
    for pattern, is_sound, remedy in _FILES:
        for path in sorted(journal.data.glob(pattern)):
            if damage := _damage_to(path, is_sound, remedy):
                yield damage
    yield from _strays(journal.data)


def verify(*, data: Location = None) -> list[dict[str, str]]:
    """Read the whole data folder, and give each damaged, missing or stray `file` with its `problem` and `remedy`.

    The list is empty if all is well:

        for fault in kelvinlab.verify(data="kelvinlab-data"):
            print(fault["file"], fault["remedy"])
    """
    journal = journal_at(data)
    if not journal.data.is_dir():
        raise InputError(f"there is no data folder {journal.data}; name it with --data")
    return [{"file": str(one.path), "problem": one.problem, "remedy": one.remedy} for one in _faults(journal)]
