"""kelvinlab as a process of its own."""

import subprocess
import sys
import time

KELVINLAB = [sys.executable, "-m", "kelvinlab"]


def spawn(*arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*KELVINLAB, *map(str, arguments)], **pipes | options)


def eventually(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.1)
    return value


def events_stored(data):
    """In the newest run."""
    from kelvinlab.journal.store import Journal

    runs = Journal(data).runs()
    return sum(name == "event" for name, _ in runs[-1].documents()) if runs else 0
