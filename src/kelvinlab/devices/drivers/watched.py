"""A folder into which a vendor's program saves each scan or frame."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from fnmatch import fnmatch
from pathlib import Path
from typing import NamedTuple, TypeVar

from pydantic import Field, PositiveFloat

from kelvinlab.analysis.arrays import Array
from kelvinlab.devices.drivers.driver import Driver, Place
from kelvinlab.errors import DeviceError, InputError, Stopped
from kelvinlab.settings.model import Model

_UNFINISHED = (".*", "~*", "*.tmp", "*.part", "*.partial")
_NEWEST = 3  # files, that are tested at a trigger for being under way
_PATIENCE = 5  # times the quiet time, for text that ends in mid-line
_Content = TypeVar("_Content")


class FolderOptions(Model):
    """`command` is a program and its arguments, run with no shell at each trigger.

    A file is whole once it has been unchanged for `quiet_s`.
    """

    folder: str
    pattern: str = "*"
    command: list[str] = Field(default_factory=list)
    channel: str | None = None
    quiet_s: PositiveFloat = 1.0
    timeout_s: PositiveFloat = 600.0


class _FileState(NamedTuple):
    modified_ns: int
    size: int


class _Sighting(NamedTuple):
    """A new file's state, and since when on the monotonic clock it has been so."""

    state: _FileState
    since_s: float


def _is_being_written(path: Path) -> bool:
    """Linux grants no read lease on a file that is open for writing. Other systems cannot tell."""
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError), path.open("rb") as file:
            # The usual signal for a broken lease would end this process.
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
            try:
                fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
            except BlockingIOError:
                return True
    return False


def _ends_in_mid_line(path: Path) -> bool:
    with path.open("rb") as file:
        is_text = b"\0" not in file.read(4096)
        size = file.seek(0, os.SEEK_END)
        file.seek(max(size - 1, 0))
        return is_text and file.read(1) not in (b"", b"\r", b"\n")


def _oldest_first(files: dict[Path, _FileState]) -> list[Path]:
    return sorted(files, key=lambda path: files[path])


class WatchedFolder(Driver):
    """Only a file that is begun after the trigger counts: an earlier one shows an earlier scene."""

    Options = FolderOptions
    options: FolderOptions

    # As they were at the last trigger.
    _before: dict[Path, _FileState]
    _under_way: set[Path]

    def __init__(self, options: FolderOptions, place: Place) -> None:
        super().__init__(options, place)
        self._folder = place.folder / Path(options.folder).expanduser()
        self._stopped = threading.Event()
        self._process: subprocess.Popen[bytes] | None = None
        self._housing_K: float | None = None

    def identity(self) -> str:
        if not self._folder.is_dir():
            raise DeviceError(f"{self._folder} is not a folder")
        return f"the folder {self._folder}, with {len(self._files())} files"

    def _is_wanted(self, name: str) -> bool:
        name = name.lower()
        is_unfinished = any(fnmatch(name, pattern) for pattern in _UNFINISHED)
        return fnmatch(name, self.options.pattern.lower()) and not is_unfinished

    def _files(self) -> dict[Path, _FileState]:
        found = {}
        for entry in os.scandir(self._folder):
            with suppress(OSError):  # it may have gone since it was listed
                if self._is_wanted(entry.name) and entry.is_file():
                    status = entry.stat()
                    found[Path(entry.path)] = _FileState(status.st_mtime_ns, status.st_size)
        return found

    def _new_files(self) -> dict[Path, _FileState]:
        """Those that have been begun or changed since the trigger, with the oldest first."""
        files = self._files()
        changed = [path for path in _oldest_first(files) if files[path] != self._before.get(path)]
        return {path: files[path] for path in changed if path not in self._under_way}

    def _run_command(self) -> None:
        command = self.options.command
        try:
            # What it prints goes to standard error, so that it cannot spoil a command's JSON.
            self._process = subprocess.Popen(
                command, cwd=self.place.folder, stdin=subprocess.DEVNULL, stdout=2
            )
        except OSError as error:
            raise DeviceError(f"cannot run {command[0]}: {error.strerror}") from None

    def start_scan(self) -> None:
        self._stopped = threading.Event()
        self._before = self._files()
        newest = _oldest_first(self._before)[-_NEWEST:]
        self._under_way = {path for path in newest if _is_being_written(path)}
        if self.options.command:
            self._run_command()

    def stop_waiting(self) -> None:
        self._stopped.set()
        process = self._process
        if process and process.poll() is None:
            process.terminate()

    def _is_whole(self, path: Path, since_s: float) -> bool:
        """Text that ends in mid-line may end in mid-number, so it is given longer."""
        quiet_s = time.monotonic() - since_s
        patience = _PATIENCE if _ends_in_mid_line(path) else 1
        return quiet_s >= patience * self.options.quiet_s and not _is_being_written(path)

    def _next_file(self, read: Callable[[Path], _Content]) -> _Content:
        """What `read` makes of the first new file that it accepts. One that it refuses may grow."""
        options = self.options
        stopped = self._stopped  # those of this trigger, which a later one replaces
        process = self._process
        deadline = time.monotonic() + options.timeout_s
        why = f"no new file appeared in {self._folder}"
        seen: dict[Path, _Sighting] = {}
        while time.monotonic() < deadline:
            if stopped.wait(min(options.quiet_s / 4, 0.25)):
                raise Stopped("it was stopped")
            if process and process.poll():
                raise DeviceError(f"{options.command[0]} ended with code {process.returncode}")
            for path, state in self._new_files().items():
                if path not in seen or seen[path].state != state:
                    seen[path] = _Sighting(state, time.monotonic())
                    why = f"{path} was never finished"
                try:
                    if self._is_whole(path, seen[path].since_s):
                        return read(path)
                except (InputError, OSError) as error:
                    seen[path] = _Sighting(state, time.monotonic())
                    why = str(error)
        self.stop_waiting()
        raise DeviceError(f"{why}; it gave up after {options.timeout_s:g} s")

    def _scan(self, path: Path) -> tuple[Array | None, Array]:
        """The file's axis, which an interferogram may lack, and the mean of its scans."""
        config = self.place.config
        axis, rows = self.place.files.scans(path, self.options.channel, config.sample_spacing_cm)
        points = rows.shape[1]
        if points != config.points:
            raise InputError(f"{path} has {points} points, and lab.toml says {config.points}")
        return axis, rows.mean(axis=0)

    def interferogram(self) -> Array:
        _, values = self._next_file(self._scan)
        return values

    def spectrum(self) -> tuple[Array | None, Array]:
        return self._next_file(self._scan)

    def _frame(self, path: Path) -> Array:
        frames, facts = self.place.files.frames(path)
        wanted = (self.place.config.rows, self.place.config.columns)
        if frames.shape[1:] != wanted:
            raise InputError(f"{path} has frames of {frames.shape[1:]}, and lab.toml says {wanted}")
        self._housing_K = facts.get("housing_K")
        return frames.mean(axis=0, dtype=float).astype("f4")

    def frame(self) -> Array:
        self.start_scan()
        return self._next_file(self._frame)

    def housing_K(self) -> float | None:
        """As the file of the last frame gave it."""
        return self._housing_K
