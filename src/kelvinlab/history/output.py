"""A file that the user has asked for."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from kelvinlab.errors import InputError
from kelvinlab.journal.store import Journal


@contextmanager
def output_file(path: Path, journal: Journal) -> Iterator[Path]:
    """A draft to write, which takes the file's place only once it is whole."""
    if journal.folder in path.resolve().parents:
        raise InputError(f"{path}: nothing may be written inside the journal")
    if path.exists() and not path.is_file():
        raise InputError(f"cannot write {path}: name a file, not a folder or a device")
    draft = path.with_name(f".{path.name[:100]}.{os.getpid()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None
