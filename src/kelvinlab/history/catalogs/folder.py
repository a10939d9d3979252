"""Where a data folder's own catalog is kept. It does not load tiled."""

import os
import shutil
from pathlib import Path

from filelock import FileLock

from kelvinlab.history.index.database import in_the_cache
from kelvinlab.journal.store import Journal, writing


def _can_hold(folder: Path) -> bool:
    if set("?#%") & set(str(folder)):  # tiled would read these as the marks of an address
        return False
    needed = [folder.parent, folder, folder.with_suffix(".lock")]
    return all(os.access(path, os.W_OK) for path in needed if path.exists())


def own_folder(journal: Journal, name: str) -> Path:
    """In the data folder if it can be, and otherwise in the user's cache folder."""
    folder = journal.data / name
    return folder if _can_hold(folder) else in_the_cache(journal.data) / name


def lock_on(folder: Path) -> FileLock:
    """It keeps two followers apart, and outlasts the folder."""
    with writing(folder):
        folder.parent.mkdir(parents=True, exist_ok=True)
    return FileLock(folder.with_suffix(".lock"))


def discard_catalog(journal: Journal) -> None:
    """It is made again when it is next used."""
    folder = own_folder(journal, "catalog")
    if folder.exists():
        with lock_on(folder):
            shutil.rmtree(folder, ignore_errors=True)
