"""What has been energised and not seen to be safe, kept on disk so that no crash forgets it.

Each note is a file in the data folder. The user's own state folder says which data folders have notes for a lab.toml,
so that they are found from any other.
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
    """`instrument` is None for one that is worked by hand. `problem` says why its safe step was not confirmed."""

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
        return self.path.name.partition(".")[0]

    @property
    def warning(self) -> str | None:
        """None while its own session is running and all is well."""
        if (
            self.problem
            or self.instrument is None
            or is_driven(self.instrument)
            or not self.path.exists()
        ):
            return self.problem
        return f"{self.role} MAY STILL BE ON: the process that drove it ended before making it safe"

    def strike_out(self) -> None:
        with writing(self.path):
            self.path.unlink(missing_ok=True)


class Ledger:
    def __init__(self, data: Path, lab: Path | None) -> None:
        self._folder, self._lab = data / FOLDER, lab and lab.resolve()
        self._key = digest(str(self._lab))
        self._pointer = user_state_path("kelvinlab") / f"{self._key}.json"

    def _other_folders(self) -> list[Path]:
        with suppress(OSError, ValueError, TypeError):
            return [
                folder
                for folder in map(Path, json.loads(self._pointer.read_bytes()))
                if folder != self._folder
            ]
        return []

    def _in(self, folder: Path, pattern: str) -> list[Path]:
        with suppress(OSError):
            return sorted(folder.glob(pattern))
        return []

    def notes(self) -> list[Note]:
        """All of this data folder's, and this lab's in any other."""
        elsewhere = [
            path
            for folder in self._other_folders()
            for path in self._in(folder, f"*.{self._key}.json")
        ]
        return [Note.read(path) for path in [*self._in(self._folder, "[!.]*.json"), *elsewhere]]

    def notes_on(self, role: str, instrument: str | None) -> list[Note]:
        """By the lab's file or by the instrument, since either may have been renamed."""
        return [
            note
            for note in self.notes()
            if note.path.name == self._name(role)
            or (instrument and (note.role, note.instrument) == (role, instrument))
        ]

    def warnings(self) -> list[str]:
        return [warning for note in self.notes() if (warning := note.warning)]

    def _name(self, role: str) -> str:
        return f"{role}.{self._key}.json"

    def write(self, role: str, instrument: str | None, problem: str | None = None) -> None:
        with writing(self._folder):
            self._folder.mkdir(parents=True, exist_ok=True)
        note = {"version": 1, "lab": str(self._lab), "instrument": instrument, "problem": problem}
        write_whole(self._folder / self._name(role), json.dumps(note).encode())
        in_use = [
            folder for folder in self._other_folders() if self._in(folder, f"*.{self._key}.json")
        ]
        folders = json.dumps([str(folder) for folder in [self._folder, *in_use]]).encode()
        with suppress(OSError, StorageError):  # the note itself is what counts
            if not self._pointer.exists() or self._pointer.read_bytes() != folders:
                self._pointer.parent.mkdir(parents=True, exist_ok=True)
                write_whole(self._pointer, folders)
