"""Keeps the catalog up to date from a process of its own, where it cannot slow a measurement."""

import os
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

from kelvinlab.history.locations import server_of

_POLL_S = 2.0
_LONGEST_POLL_S = 5.0
_BUSY_SHARE = 0.1  # of the time, where a folder is so large that a pass takes long
_LAST_PASS_S = 30.0


class Follower:
    """The process that follows one data folder."""

    def __init__(self, data: Path, lab: Path | None) -> None:
        self.is_shared = lab is not None and server_of(lab) is not None
        self._arguments = [str(data), str(lab or os.devnull)]
        self._process: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        """Start it, unless it is running. It ends by itself if this process dies."""
        if self._process is None or self._process.poll() is not None:
            self._process = subprocess.Popen(
                [sys.executable, "-m", __name__, *self._arguments],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,  # out of reach of the Ctrl-C that pauses a plan
            )

    def close(self) -> None:
        """A shared server is given time to get the last run. An end at any moment loses nothing."""
        if process := self._process:
            with suppress(subprocess.TimeoutExpired):
                process.communicate(timeout=_LAST_PASS_S if self.is_shared else 0.01)
            process.kill()
            process.wait()


def _follow(data: str, lab: str) -> None:
    orphaned = threading.Event()

    def await_parent() -> None:
        os.read(0, 1)
        orphaned.set()

    threading.Thread(target=await_parent, daemon=True).start()
    from kelvinlab.history.catalog import catalogs_at

    catalogs = catalogs_at(data, None if lab == os.devnull else lab)
    is_last_pass = False
    busy_s = 0.0
    while not is_last_pass:
        is_last_pass = orphaned.wait(min(max(_POLL_S, busy_s / _BUSY_SHARE), _LONGEST_POLL_S))
        began = time.process_time()
        for catalog in catalogs[:1] if is_last_pass else catalogs:
            # A search reports the cause; here the next pass simply tries again.
            with suppress(Exception):
                catalog.catch_up()
        busy_s = time.process_time() - began


if __name__ == "__main__":
    if hasattr(os, "nice"):
        os.nice(5)
    os.environ.pop("KELVINLAB_LAB", None)
    _follow(*sys.argv[1:])
