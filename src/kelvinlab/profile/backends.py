"""Real back ends: made from lab.toml, and driven by one process and one thread at a time."""

import hashlib
import json
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from kelvinlab.errors import InputError
from kelvinlab.profile.lab_file import DeviceEntry, LabFile


class _OneAtATime:
    """The RunEngine, a settling loop and the suspenders' watch may all talk to one instrument."""

    def __init__(self, backend: Any) -> None:
        self._backend, self._lock = backend, threading.RLock()

    def __getattr__(self, name: str) -> Any:
        attribute = getattr(self._backend, name)

        def call(*arguments: Any, **options: Any) -> Any:
            with self._lock:
                return attribute(*arguments, **options)

        return call if callable(attribute) else attribute


def real_backend(entry: DeviceEntry) -> Any:
    module, colon, name = entry.driver.partition(":")
    if not colon:
        raise InputError(f'driver {entry.driver!r} is neither "simulated" nor "package.module:Class"')
    return _OneAtATime(getattr(import_module(module), name)(**entry.options))


@contextmanager
def exclusive_use(file: LabFile) -> Iterator[None]:
    """Locks each instrument by its driver and options, whichever lab.toml or data folder names it."""
    connections = {json.dumps([e.driver, e.options], sort_keys=True, default=str): r for r, e in file.devices.items()}
    # Not the user's own temporary folder, where there is one for all: two users must meet at the same lock.
    folder = Path("/tmp") if Path("/tmp").is_dir() else Path(tempfile.gettempdir())
    with ExitStack() as locks:
        for connection, role in sorted(connections.items()):
            path = folder / f"kelvinlab-{hashlib.sha256(connection.encode()).hexdigest()[:16]}.lock"
            try:
                locks.enter_context(FileLock(path, timeout=0, mode=0o666, thread_local=False))
            except (Timeout, PermissionError):
                raise InputError(
                    f"another kelvinlab process is driving the {role} of {file.name}; "
                    "close that console or stop that queue first"
                ) from None
        yield
