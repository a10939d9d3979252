"""One process at a time drives an instrument, whichever lab.toml or data folder names it."""

import hashlib
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from kelvinlab.errors import InputError

# Another process holds a lock for less than this when it only asks whether it is taken.
_A_GLANCE_S = 0.3
_held_here: set[str] = set()


def digest(text: str) -> str:
    """Short, and fit for the name of a file."""
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]


def _lock(instrument: str, wait_s: float) -> FileLock:
    # Two users must meet at the same lock, so it is in the folder for all, where there is one.
    folder = Path("/tmp") if Path("/tmp").is_dir() else Path(tempfile.gettempdir())
    return FileLock(
        folder / f"kelvinlab-{digest(instrument)}.lock",
        timeout=wait_s,
        mode=0o666,
        thread_local=False,
    )


def is_driven(instrument: str) -> bool:
    """Whether any process, this one too, holds its lock."""
    try:
        with _lock(instrument, 0.0):
            return False
    except (Timeout, PermissionError):
        return True


@contextmanager
def driving(instrument: str, what: str) -> Iterator[None]:
    """Hold its lock, or raise `InputError`. `what` names it for the user."""
    if instrument in _held_here:
        raise InputError(
            f"this process is already driving {what}; "
            "go on with that lab, or call its close() first"
        )
    lock = _lock(instrument, _A_GLANCE_S)
    try:
        lock.acquire()
    except (Timeout, PermissionError):
        raise InputError(
            f"another kelvinlab process is driving {what}; "
            "close that console or stop that queue first"
        ) from None
    _held_here.add(instrument)
    try:
        yield
    finally:
        _held_here.discard(instrument)
        lock.release()
