"""What has been energised and not seen to be safe, kept on disk so that no crash forgets it.

Each note is a file in the data folder. The user's own state folder says which data folders have
notes for a lab.toml, so that they are found from any other.
"""

import json
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from platformdirs import user_state_path

from kelvinlab.errors import StorageError
from kelvinlab.journal.store import write_whole, writing
from kelvinlab.profile.locks import digest, is_driven

FOLDER = "energised"


@dataclass(frozen=True)
class Note:
    """That a device has left its safe state.

    `instrument` is None for one that is worked by hand. `problem` says why its safe step was not
    confirmed.
    """

    path: Path
    instrument: str | None
    problem: str | None

    @classmethod
    def read(cls, path: Path) -> "Note":
        """A damaged note still counts, since its name tells the role and the lab."""
        try:
            stored = json.loads(path.read_bytes())
            return cls(path, stored["instrument"], stored["problem"])
        except (OSError, ValueError, KeyError, TypeError):
            return cls(path, "", None)

    @property
    def role(self) -> str:
        """The name of its device."""
        return self.path.name.rsplit(".", 2)[0]

    @property
    def warning(self) -> str | None:
        """None while its own session is running and all is well."""
        if self.problem or self.instrument is None:
            return self.problem
        # In this order, since a session strikes its note out and then lets go of the instrument.
        if is_driven(self.instrument) or not self.path.exists():
            return None
        return f"{self.role} MAY STILL BE ON: the process that drove it ended before making it safe"

    def strike_out(self) -> None:
        """Once its device has been seen to be safe."""
        with writing(self.path):
            self.path.unlink(missing_ok=True)


def _files_in(folder: Path, pattern: str) -> list[Path]:
    try:
        return sorted(folder.glob(pattern))
    except OSError:
        return []


class Ledger:
    """The notes of one data folder, and of one lab.toml."""

    def __init__(self, data: Path, lab: Path | None) -> None:
        self._folder = data / FOLDER
        self._lab = lab.resolve() if lab else None
        self._key = digest(str(self._lab))
        self._pointer = user_state_path("kelvinlab") / f"{self._key}.json"

    def _other_folders(self) -> list[Path]:
        try:
            folders = [Path(folder) for folder in json.loads(self._pointer.read_bytes())]
        except (OSError, ValueError, TypeError):
            return []
        return [folder for folder in folders if folder != self._folder]

    def _this_labs_in(self, folder: Path) -> list[Path]:
        return _files_in(folder, f"*.{self._key}.json")

    def notes(self) -> list[Note]:
        """All of this data folder's, and this lab's in any other."""
        paths = _files_in(self._folder, "[!.]*.json")
        for folder in self._other_folders():
            paths += self._this_labs_in(folder)
        return [Note.read(path) for path in paths]

    def notes_on(self, role: str, instrument: str | None) -> list[Note]:
        """By the lab's file or by the instrument, since either may have been renamed."""
        found = []
        for note in self.notes():
            is_of_this_lab = note.path.name == self._name(role)
            is_on_this_instrument = instrument and note.instrument == instrument
            if is_of_this_lab or (note.role == role and is_on_this_instrument):
                found.append(note)
        return found

    def warnings(self) -> list[str]:
        """Of each device that is not known to be safe, and that no session is looking after."""
        warnings = [note.warning for note in self.notes()]
        return [warning for warning in warnings if warning]

    def _name(self, role: str) -> str:
        return f"{role}.{self._key}.json"

    def write(self, role: str, instrument: str | None, problem: str | None = None) -> None:
        """Note that a device may be on. Raises `StorageError` if that cannot be done."""
        with writing(self._folder):
            self._folder.mkdir(parents=True, exist_ok=True)
        note = {"version": 1, "lab": str(self._lab), "instrument": instrument, "problem": problem}
        write_whole(self._folder / self._name(role), json.dumps(note).encode())
        self._point_here()

    def _point_here(self) -> None:
        in_use = [folder for folder in self._other_folders() if self._this_labs_in(folder)]
        folders = json.dumps([str(folder) for folder in [self._folder, *in_use]]).encode()
        with suppress(OSError, StorageError):  # the note itself is what counts
            if not self._pointer.exists() or self._pointer.read_bytes() != folders:
                self._pointer.parent.mkdir(parents=True, exist_ok=True)
                write_whole(self._pointer, folders)
