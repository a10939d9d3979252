"""A file of the data folder that is not as it was written."""

from pathlib import Path

from kelvinlab.errors import StorageError

RESTORE = "restore it from a backup"
MOVE_OUT = "move it out of the journal"


class DamagedFile(StorageError):
    """`problem` goes on from the file's name, as in "is cut short"."""

    def __init__(self, path: Path, problem: str, remedy: str = RESTORE) -> None:
        super().__init__(path, problem, remedy)  # so that it comes back whole from a cluster
        self.path = path
        self.problem = problem
        self.remedy = remedy

    def __str__(self) -> str:
        return f"{self.path} {self.problem}; {self.remedy}"

    @classmethod
    def unreadable(cls, path: Path, error: OSError) -> "DamagedFile":
        if isinstance(error, FileNotFoundError):
            return cls(path, "is missing")
        remedy = f"check its permissions and its disk, or {RESTORE}"
        return cls(path, f"cannot be read ({error.strerror or error})", remedy)
