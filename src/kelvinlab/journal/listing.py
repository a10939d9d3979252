"""The names in a journal's folder: which belong to a run, and which are strays."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path

from kelvinlab.journal.damage import DamagedFile
from kelvinlab.journal.entries import REMEDIES, label_of

_TIME = "%Y%m%dT%H%M%S-%f"
_STEM = r"[0-9]{8}T[0-9]{6}-[0-9]{6}_[0-9a-f]+(?:(?:-[0-9a-f]{4}){3}-[0-9a-f]{12})?"
_KIND = "|".join(REMEDIES)
_OWN = re.compile(rf"({_STEM})\.(run|lock|[0-9]{{20}}\.(?:{_KIND}))")
# With the words that a file manager, an editor or a sync client adds before or after the ending.
_COPY_OF_ENTRY = re.compile(rf"({_STEM}\.[0-9]{{20}}).*?(\.(?:{_KIND}))")
_COPY_OF_RUN = re.compile(rf"({_STEM}).*?(\.run)")


@dataclass(slots=True)
class Files:
    """Those of one run, by name. An entry that has only a copy is among them, and missing."""

    stem: str
    entries: list[str] = field(default_factory=list)
    has_documents: bool = False
    locked: bool = False


@dataclass(frozen=True)
class Listing:
    """`runs` are oldest first. `strays` has each other name, with any that it is a copy of."""

    runs: list[Files]
    strays: dict[str, str | None]


def names_in(folder: Path) -> list[str]:
    """In no order."""
    try:
        return os.listdir(folder)  # noqa: PTH208 (speed)
    except FileNotFoundError:
        return []
    except OSError as error:
        raise DamagedFile.unreadable(folder, error) from None


def list_folder(folder: Path) -> Listing:
    """It opens no file."""
    return listing_of(names_in(folder))


def listing_of(names: Iterable[str]) -> Listing:
    """Of a folder that has these names. Those of one uid do not depend on any others."""
    stems: dict[str, Files] = {}
    strays: dict[str, str | None] = {}
    for name in sorted(names):
        match = _OWN.fullmatch(name)
        if match is None:
            strays[name] = _original(name)
            continue
        stem, ending = match.groups()
        if stem not in stems:
            stems[stem] = Files(stem)
        files = stems[stem]
        if ending == "run":
            files.has_documents = True
        elif ending == "lock":
            files.locked = True
        else:
            files.entries.append(name)
    runs = [files for files in stems.values() if files.has_documents or files.entries]
    if len({_uid(files.stem) for files in runs}) < len(runs):
        runs = _one_for_each_uid(runs, strays)
    _expect_originals(runs, filter(None, strays.values()))
    return Listing(runs, strays)


def _uid(name: str) -> str:
    return name.partition(".")[0].partition("_")[2]


def _original(name: str) -> str | None:
    match = _COPY_OF_ENTRY.match(name) or _COPY_OF_RUN.match(name)
    return "".join(match.groups()) if match else None


def uid_in(name: str) -> str | None:
    """Of the run whose file this is, or is a copy of."""
    original = name if _OWN.fullmatch(name) else _original(name)
    return _uid(original) if original else None


def _adopt(files: Files, name: str) -> str:
    """Count an entry as the run's, unless it has that one already. Returns the name that counts."""
    for own in files.entries:
        if label_of(own) == label_of(name):
            return own
    files.entries = sorted([*files.entries, name], key=label_of)
    return name


def _one_for_each_uid(runs: list[Files], strays: dict[str, str | None]) -> list[Files]:
    """Of a run under several times, the fullest and then the earliest counts. The rest stray."""
    twins = defaultdict(list)
    for files in runs:
        twins[_uid(files.stem)].append(files)
    kept = []
    for group in twins.values():
        chosen = max(group, key=lambda files: (files.has_documents, len(files.entries)))
        for other in group:
            if other is not chosen and other.has_documents:
                strays[f"{other.stem}.run"] = f"{chosen.stem}.run"
            for name in other.entries:
                own = _adopt(chosen, name)
                if own != name:
                    strays[name] = own
        kept.append(chosen)
    return sorted(kept, key=lambda files: files.stem)


def _expect_originals(runs: list[Files], originals: Iterable[str]) -> None:
    """So that a withdrawal or a result that has been renamed is missed."""
    entries = [name for name in originals if not name.endswith(".run")]
    if not entries:
        return
    by_uid = {_uid(files.stem): files for files in runs}
    for name in entries:
        if _uid(name) in by_uid:
            _adopt(by_uid[_uid(name)], name)


def new_stem(folder: Path, uid: str) -> str:
    """The time is now or, if the clock has been set back, just after the newest run's."""
    moment = datetime.now(UTC)
    for name in filter(_OWN.fullmatch, sorted(names_in(folder), reverse=True)):
        with suppress(ValueError, OverflowError):
            newest = datetime.strptime(name.partition("_")[0], _TIME).replace(tzinfo=UTC)
            moment = max(moment, newest + timedelta(microseconds=1))
            break
    return f"{moment:{_TIME}}_{uid}"
