"""A queue's files, and the processes that they record. Only the user can read them."""

import json
import os
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from filelock import FileLock

from kelvinlab.errors import InputError, KelvinlabError, optional_import
from kelvinlab.journal.store import writing
from kelvinlab.profile.queue.wording import start_command

psutil = optional_import("psutil", "queue")

TOKEN = "KELVINLAB_QUEUE"  # in the environment of the manager and all that it starts
PAUSED = "paused.txt"  # while it is there, the steward starts no item


def _alive(process: Any) -> bool:
    with suppress(psutil.Error):
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    return False


def _end(found: list[Any], patience_s: float) -> list[Any]:
    """Ask these processes to end, and then kill them. Returns those that there were."""
    processes = list(filter(None, found))
    for signal, wait_s in (("terminate", patience_s), ("kill", 10.0)):
        for process in processes:
            with suppress(psutil.Error):
                getattr(process, signal)()
        deadline = time.monotonic() + wait_s
        while any(map(_alive, processes)) and time.monotonic() < deadline:
            time.sleep(0.05)
    return processes


class QueueFolder:
    """The folder `queue` of a data folder."""

    def __init__(self, data: Path) -> None:
        self.data = data
        self.path = data / "queue"
        self.log = self.path / "queue.log"
        self._locks: dict[str, FileLock] = {}

    def lock(self, name: str) -> FileLock:
        """Whoever holds it may take it again."""
        if name not in self._locks:
            with writing(self.path):
                self.path.mkdir(parents=True, exist_ok=True)
                self.path.chmod(0o700)
            self._locks[name] = FileLock(self.path / f"{name}.lock")
        return self._locks[name]

    def items_lock(self) -> FileLock:
        """For any change to the items, or to whether they run."""
        return self.lock("items")

    def write(self, name: str, text: str) -> Path:
        draft = self.path / f".{name}"
        with writing(self.path / name):
            private = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600)
            with os.fdopen(private, "w", encoding="utf-8") as file:
                file.write(text)
            return draft.replace(self.path / name)

    def read(self, name: str) -> str:
        with suppress(FileNotFoundError):
            return (self.path / name).read_text(encoding="utf-8")
        return ""

    @property
    def connection(self) -> dict[str, Any]:
        """Empty if no queue was started here; a copy of another folder's is not this folder's."""
        stored = json.loads(self.read("connection.json") or "{}")
        return stored if stored.get("data") == str(self.data) else {}

    def record(self, role: str, pid: int) -> None:
        self.write(f"{role}.pid", f"{pid} {psutil.Process(pid).create_time()}")

    def process(self, role: str) -> Any:
        """The recorded process, if it still runs. A later one may have got the same id."""
        with suppress(ValueError, psutil.Error):
            pid, began = self.read(f"{role}.pid").split()
            process = psutil.Process(int(pid))
            is_the_same = abs(process.create_time() - float(began)) < 2
            if self.connection and is_the_same and _alive(process):
                return process
        return None

    @property
    def missing(self) -> list[str]:
        return [role for role in ("redis", "manager", "worker") if self.process(role) is None]

    @property
    def has_died(self) -> bool:
        """Whether it is down without having been stopped."""
        return bool(self.missing and self.connection and self.read("manager.pid"))

    def cause_of_death(self) -> str:
        """With the remedy."""
        lacking = ", no ".join(self.missing)
        start = start_command(self.connection.get("lab"))
        return f"it has no {lacking}; {start} brings back its waiting items"

    def require_running(self) -> None:
        """Raise unless all of it is."""
        if self.has_died:
            raise KelvinlabError(f"the queue has died: {self.cause_of_death()}")
        if self.missing:
            raise InputError(
                f"no queue is running in {self.data}; start one with: kelvinlab queue start"
            )

    @property
    def patience_s(self) -> float:
        """How long the worker may take to make the devices safe, with the lab's slowest ramp."""
        return 120.0 + float(self.read("ramp_s.txt") or 0.0)

    def _descendants(self) -> list[Any]:
        token = self.connection.get("token")
        everything = psutil.process_iter(["environ"]) if token else ()
        return [
            process for process in everything if (process.info["environ"] or {}).get(TOKEN) == token
        ]

    def end_steward(self) -> None:
        """Before the rest, or it would take a stop for a death."""
        _end([self.process("steward")], 5.0)

    def end_processes(self) -> None:
        """The worker with patience, since it makes the devices safe; Redis last."""
        self.end_steward()
        ended = _end([self.process("worker")], self.patience_s)
        ended += _end(self._descendants(), 0.0)
        ended += _end([self.process("redis")], 10.0)
        psutil.wait_procs(ended, timeout=3)  # until the system has cleared them from its table
