"""The specimens that have been fired, kept on disk so that no restart forgets one."""

import hashlib
import os
import tomllib
from pathlib import Path

from kelvinlab.errors import InputError
from kelvinlab.journal.store import sync_folder, writing

# Ends a note whose id is spelt as it was typed. In a note without it, 1.1 may stand for 1.10.
_AS_TYPED = "\nas typed\n"


def _as_a_number(specimen_id: str) -> str:
    """The id as a note without that ending has it: as Python writes the number that TOML reads."""
    try:
        return str(tomllib.loads(f"id = {specimen_id}")["id"])
    except (ValueError, RecursionError):
        return specimen_id


class FiredSpecimens:
    """A note in the data folder for each. Ids that differ only in case are one specimen."""

    def __init__(self, data: Path) -> None:
        self._folder = data / "fired"

    def _path(self, specimen_id: str) -> Path:
        spelling = specimen_id.strip().casefold()
        digest = hashlib.sha256(spelling.encode(errors="replace")).hexdigest()
        return self._folder / digest[:32]

    def _refusal(self, specimen_id: str, noted_as: str = "") -> InputError:
        noted = f", and was noted as {noted_as!r}" if noted_as else ""
        remedy = "mount a new wire, and give it a new id"
        return InputError(f"specimen {specimen_id!r} has already been fired{noted}; {remedy}")

    def _may_be_respelt(self, noted_as: str) -> bool:
        path = self._path(noted_as)
        try:
            note = path.read_text("utf-8", "replace")
        except OSError:
            return path.exists()
        return not note.endswith(_AS_TYPED)

    def require_unfired(self, specimen_id: str) -> None:
        """Raise if it has been fired, or may have been under another spelling."""
        if self._path(specimen_id).exists():
            raise self._refusal(specimen_id)
        number = _as_a_number(specimen_id)
        if self._may_be_respelt(number):
            raise self._refusal(specimen_id, number)

    def claim(self, specimen_id: str) -> None:
        """Record it as fired, before it is. Of two processes that try at once, one fails."""
        with writing(self._folder):
            self._folder.mkdir(parents=True, exist_ok=True)
            try:
                with self._path(specimen_id).open("x", encoding="utf-8", errors="replace") as file:
                    file.write(specimen_id + _AS_TYPED)
                    file.flush()
                    os.fsync(file.fileno())
            except FileExistsError:
                raise self._refusal(specimen_id) from None
            sync_folder(self._folder)
            sync_folder(self._folder.parent)
