"""The specimens that have been fired, kept on disk so that no restart forgets one."""

import hashlib
import os
from pathlib import Path

from kelvinlab.callbacks.journal import sync_folder, writing
from kelvinlab.errors import InputError


class FiredSpecimens:
    def __init__(self, data: Path) -> None:
        self._folder = data / "fired"

    def _path(self, specimen_id: str) -> Path:
        return self._folder / hashlib.sha256(specimen_id.strip().casefold().encode(errors="replace")).hexdigest()[:32]

    def _refusal(self, specimen_id: str) -> InputError:
        return InputError(f"specimen {specimen_id!r} has already been fired; mount a new wire, and give it a new id")

    def require_unfired(self, specimen_id: str) -> None:
        if self._path(specimen_id).exists():
            raise self._refusal(specimen_id)

    def claim(self, specimen_id: str) -> None:
        """Record it as fired, before it is. Of two processes that try at once, one fails."""
        with writing(self._folder):
            self._folder.mkdir(parents=True, exist_ok=True)
            try:
                with self._path(specimen_id).open("x", encoding="utf-8", errors="replace") as file:
                    file.write(specimen_id)
                    file.flush()
                    os.fsync(file.fileno())
            except FileExistsError:
                raise self._refusal(specimen_id) from None
            sync_folder(self._folder)
            sync_folder(self._folder.parent)
