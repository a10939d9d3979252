"""A folder into which a vendor's program saves each scan or frame."""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

from pydantic import Field, PositiveFloat

from kelvinlab.analysis.arrays import Array
from kelvinlab.devices.drivers.driver import Driver, Place
from kelvinlab.errors import DeviceError, InputError, Stopped
from kelvinlab.settings.model import Model

_UNFINISHED = (".*", "~*", "*.tmp", "*.part", "*.partial")


class FolderOptions(Model):
    """`command` is a program and its arguments, run with no shell. A file is whole once unchanged for `quiet_s`."""

    folder: str
    pattern: str = "*"
    command: list[str] = Field(default_factory=list)
    channel: str | None = None
    quiet_s: PositiveFloat = 1.0
    timeout_s: PositiveFloat = 600.0


def _is_being_written(path: Path) -> bool:
    """Linux grants no read lease on a file that is open for writing. Elsewhere, only the quiet time tells."""
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError), path.open("rb") as file:
            fcntl.fcntl(
                file, fcntl.F_SETSIG, signal.SIGURG
            )  # a broken lease would otherwise end this process
            try:
                fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
            except BlockingIOError:
                return True
    return False


class WatchedFolder(Driver):
    """Only a file that is begun after the trigger counts, since an earlier one shows an earlier scene."""

    Options = FolderOptions

    def __init__(self, options: Any, place: Place) -> None:
        super().__init__(options, place)
        self._folder = place.folder / Path(options.folder).expanduser()
        self._stopped = threading.Event()
        self._process: subprocess.Popen[bytes] | None = None
        self._housing_K: float | None = None

    def identity(self) -> str:
        if not self._folder.is_dir():
            raise DeviceError(f"{self._folder} is not a folder")
        return f"the folder {self._folder}, with {len(self._files())} files"

    def _files(self) -> dict[Path, tuple[int, int]]:
        found = {}
        for entry in os.scandir(self._folder):
            name = entry.name.lower()
            if fnmatch(name, self.options.pattern.lower()) and not any(
                fnmatch(name, p) for p in _UNFINISHED
            ):
                with suppress(OSError):
                    if entry.is_file():
                        found[Path(entry.path)] = entry.stat().st_mtime_ns, entry.stat().st_size
        return found

    def start_scan(self) -> None:
        self._stopped, self._before = threading.Event(), self._files()
        newest = sorted(self._before, key=self._before.__getitem__)[-3:]
        self._under_way = {path for path in newest if _is_being_written(path)}
        if self.options.command:
            try:
                self._process = subprocess.Popen(
                    self.options.command, cwd=self.place.folder, stdin=subprocess.DEVNULL, stdout=2
                )
            except OSError as error:
                raise DeviceError(
                    f"cannot run {self.options.command[0]}: {error.strerror}"
                ) from None

    def stop_waiting(self) -> None:
        self._stopped.set()
        if (process := self._process) and process.poll() is None:
            process.terminate()

    def _is_whole(self, path: Path, quiet_s: float) -> bool:
        """Text that ends in mid-line may end in mid-number, so it is given longer."""
        with path.open("rb") as file:
            is_text = b"\0" not in file.read(4096)
            file.seek(max(file.seek(0, os.SEEK_END) - 1, 0))
            patience = 5 if is_text and file.read(1) not in b"\r\n" else 1
        return quiet_s >= patience * self.options.quiet_s and not _is_being_written(path)

    def _next_file(self, read: Any) -> Any:
        """What `read` makes of the first new file that it accepts. One that it refuses may yet grow."""
        options, stopped, process = self.options, self._stopped, self._process
        deadline, why = (
            time.monotonic() + options.timeout_s,
            f"no new file appeared in {self._folder}",
        )
        seen: dict[Path, tuple[tuple[int, int], float]] = {}
        while time.monotonic() < deadline:
            if stopped.wait(min(options.quiet_s / 4, 0.25)):
                raise Stopped("it was stopped")
            if process and process.poll():
                raise DeviceError(f"{options.command[0]} ended with code {process.returncode}")
            for path, state in sorted(self._files().items(), key=lambda item: item[1]):
                if state == self._before.get(path) or path in self._under_way:
                    continue
                if path not in seen or seen[path][0] != state:
                    seen[path], why = (state, time.monotonic()), f"{path} was never finished"
                try:
                    if self._is_whole(path, time.monotonic() - seen[path][1]):
                        return read(path)
                except (InputError, OSError) as error:
                    seen[path], why = (state, time.monotonic()), str(error)
        self.stop_waiting()
        raise DeviceError(f"{why}; it gave up after {options.timeout_s:g} s")

    def _scan(self, path: Path) -> tuple[Array | None, Array]:
        axis, rows = self.place.files.scans(
            path, self.options.channel, self.place.config.sample_spacing_cm
        )
        if rows.shape[1] != self.place.config.points:
            raise InputError(
                f"{path} has {rows.shape[1]} points, and lab.toml says {self.place.config.points}"
            )
        return axis, rows.mean(axis=0)

    def interferogram(self) -> Array:
        return self._next_file(self._scan)[1]

    def spectrum(self) -> tuple[Array, Array]:
        return self._next_file(self._scan)

    def _frame(self, path: Path) -> Array:
        frames, facts = self.place.files.frames(path)
        if frames.shape[1:] != (wanted := (self.place.config.rows, self.place.config.columns)):
            raise InputError(f"{path} has frames of {frames.shape[1:]}, and lab.toml says {wanted}")
        self._housing_K = facts.get("housing_K")
        return frames.mean(axis=0, dtype=float).astype("f4")

    def frame(self) -> Array:
        self.start_scan()
        return self._next_file(self._frame)

    def housing_K(self) -> float | None:
        return self._housing_K
