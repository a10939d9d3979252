"""A queue's files, and the processes that they record. Only the user can read them."""

import json
import os
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from kelvinlab.errors import optional_import

psutil = optional_import("psutil", "queue")

TOKEN = "KELVINLAB_QUEUE"  # in the environment of the manager and all that it starts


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

    def write(self, name: str, text: str) -> Path:
        draft = self.path / f".{name}"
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
    def patience_s(self) -> float:
        """How long the worker may take to make the devices safe, with the lab's slowest ramp."""
        return 120.0 + float(self.read("ramp_s.txt") or 0.0)

    def _descendants(self) -> list[Any]:
        token = self.connection.get("token")
        everything = psutil.process_iter(["environ"]) if token else ()
        return [
            process for process in everything if (process.info["environ"] or {}).get(TOKEN) == token
        ]

    def end_processes(self) -> None:
        """The worker first and with patience, since it makes the devices safe; Redis last."""
        ended = _end([self.process("worker")], self.patience_s)
        ended += _end(self._descendants(), 0.0)
        ended += _end([self.process("redis")], 10.0)
        psutil.wait_procs(ended, timeout=3)  # until the system has cleared them from its table
