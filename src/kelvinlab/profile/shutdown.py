"""A plan's clean-up does not run when a signal ends the process, so these handlers abort the plan first."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

_ENDING = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


def _handle(numbers: list[int], handler: Callable[[int, Any], None]) -> ExitStack:
    """Closing the stack puts the old handlers back. A signal that is ignored, as under nohup, stays ignored."""
    restore = ExitStack()
    for number in numbers if threading.current_thread() is threading.main_thread() else ():
        if number == signal.SIGTERM or signal.getsignal(number) != signal.SIG_IGN:
            restore.callback(signal.signal, number, signal.signal(number, handler))
    return restore


def _abort(engine: Any, number: int) -> None:
    engine.context_managers = []  # they install signal handlers, which only the main thread may
    with suppress(Exception):  # it may have ended, or be ending, by itself
        engine.abort(f"aborted by {signal.Signals(number).name}")


@contextmanager
def aborting_on_signals(engine: Any) -> Iterator[None]:
    """For a single run, whose caller then reports it."""

    def handler(number: int, frame: Any) -> None:
        if engine.state == "idle":
            raise SystemExit(128 + number)
        threading.Thread(target=_abort, args=[engine, number]).start()

    engine.context_managers = []
    with _handle([signal.SIGINT, *_ENDING], handler):
        yield


def exit_safely_on_signals(engine: Any, close: Callable[[], None]) -> None:
    """For a process that would otherwise live on: a console or the queue's worker."""

    def end(number: int) -> None:
        try:
            _abort(engine, number)
            while engine.state not in ("idle", "panicked"):
                time.sleep(0.05)
            close()
        finally:
            os._exit(128 + number)

    _handle(_ENDING, lambda number, frame: threading.Thread(target=end, args=[number]).start())
