"""A file that the user has asked for."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from kelvinlab.errors import InputError
from kelvinlab.journal.store import Journal

# What kelvinlab keeps in a data folder, beside the journal. The rest of it is the user's too.
_OWN = (
    "simulation*.json",
    "certificates.json",
    "*.lock",
    "catalog",
    "index.sqlite*",
    "notify.log",
    "shared-*",
    "queue",
    "energised",
    "fired",
)


def _require_not_our_own(path: Path, journal: Journal) -> None:
    place = path.resolve()
    if place.is_relative_to(journal.folder.resolve()):
        raise InputError(f"{path}: nothing may be written inside the journal")
    data = journal.data.resolve()
    for top in (one for one in (place, *place.parents) if one.parent == data):
        if any(map(top.match, _OWN)):
            raise InputError(
                f"{path}: kelvinlab keeps {top.name} in its data folder; name another place"
            )


@contextmanager
def output_file(path: Path, journal: Journal) -> Iterator[Path]:
    """A draft to write, which takes the file's place only once it is whole."""
    try:
        _require_not_our_own(path, journal)
        if path.exists() and not path.is_file():
            raise InputError(f"cannot write {path}: name a file, not a folder or a device")
        draft = path.with_name(f".{path.name[:50]}.{os.getpid()}")
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None


def _require_a_free_folder(
    path: Path, journal: Journal, may_replace: Callable[[Path], bool]
) -> None:
    _require_not_our_own(path, journal)
    if path.exists() and not path.is_dir():
        raise InputError(f"cannot write {path}: name a folder, not a file")
    if path.exists() and any(path.iterdir()) and not may_replace(path):
        raise InputError(f"cannot write {path}: it holds other files; name a new or empty folder")


@contextmanager
def output_folder(
    path: Path, journal: Journal, may_replace: Callable[[Path], bool]
) -> Iterator[Path]:
    """An empty draft to fill, whose files move into the folder only once all are whole."""
    try:
        _require_a_free_folder(path, journal, may_replace)
        nearest = next(one for one in (path, *path.absolute().parents) if one.exists())
        with TemporaryDirectory(prefix=".draft-", dir=nearest) as name:
            draft = Path(name)
            yield draft
            path.mkdir(parents=True, exist_ok=True)
            for old in filter(Path.is_file, path.iterdir()):
                old.unlink()
            for file in draft.iterdir():
                file.replace(path / file.name)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None
