"""Handlers that abort the plan, since its clean-up does not run when a signal ends the process.

A signal always ends a run. A plan that does not end by itself is halted, and then left behind.
Only a ramp to a safe state is waited for, and a second signal cuts that short.
"""

import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from types import FrameType
from typing import Any, Protocol

from kelvinlab.errors import UnsafeError
from kelvinlab.profile.custody import Custody
from kelvinlab.profile.engine import Engine

_ENDING = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
_PATIENCE_S = 15.0
_log = logging.getLogger("kelvinlab")


class _Ending(Protocol):
    """What a signal needs of a session."""

    RE: Any  # an `Engine`, or None until the devices are connected
    custody: Custody
    is_ended_by: str

    def close(self) -> None: ...

    def on_close(self, action: Callable[[], object]) -> None: ...


_open_sessions: list[_Ending] = []


def _handle(numbers: list[int], handler: Callable[[int, FrameType | None], None]) -> ExitStack:
    """Closing the stack puts the old handlers back. An ignored signal, as under nohup, stays so."""
    restore = ExitStack()
    if threading.current_thread() is not threading.main_thread():
        return restore
    for number in numbers:
        if number == signal.SIGTERM or signal.getsignal(number) != signal.SIG_IGN:
            earlier = signal.signal(number, handler)
            restore.callback(signal.signal, number, earlier)
    return restore


def _in_background(work: Callable[..., object], *arguments: object) -> threading.Thread:
    def quietly() -> None:
        # The plan may have ended by itself, and what is unsafe has been logged.
        with suppress(Exception):
            work(*arguments)

    thread = threading.Thread(target=quietly, daemon=True)
    thread.start()
    return thread


def _abort(engine: Engine, number: int) -> None:
    engine.context_managers = []  # they install signal handlers, which only the main thread may
    with suppress(Exception):  # it may have ended, or be ending, by itself
        engine.abort(f"aborted by {signal.Signals(number).name}")


def _comes_about(
    condition: Callable[[], bool], custody: Custody, seconds: float = _PATIENCE_S
) -> bool:
    """Wait for it. The time begins again for as long as a device is being ramped down."""
    deadline = time.monotonic() + seconds
    is_told = False
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.05)
        if custody.is_ramping_down:
            deadline = time.monotonic() + seconds
            if not is_told:
                _log.warning("a device is being ramped down; a second signal cuts that short")
            is_told = True
    return condition()


def _end_plan(engine: Engine, custody: Custody, number: int) -> bool:
    """Returns whether it has ended. If not, the devices have been made safe behind its back."""

    def has_ended() -> bool:
        return engine.state in ("idle", "panicked")

    engine.is_ending = True
    _in_background(_abort, engine, number)
    if _comes_about(has_ended, custody):
        return True
    custody.refuse_commands()
    _in_background(engine.halt)
    leaving = _in_background(custody.leave)
    _comes_about(lambda: not leaving.is_alive(), custody, 5 * _PATIENCE_S)
    if _comes_about(has_ended, custody, _PATIENCE_S / 3):
        return True
    _log.critical("the plan would not end, so it has been left behind; run: kelvinlab safe")
    return False


def _exit(code: int) -> None:
    with suppress(Exception):
        sys.stdout.flush()
        sys.stderr.flush()
    os._exit(code)


@contextmanager
def aborting_on_signals(session: _Ending) -> Iterator[None]:
    """For a single run, from its start-up to its last safe step. Its caller then reports it."""
    signals = []

    def end(number: int) -> None:
        if not _end_plan(session.RE, session.custody, number):
            _exit(1)

    def handler(number: int, frame: FrameType | None) -> None:
        signals.append(number)
        if len(signals) > 1:
            session.custody.hurry()
        if session.RE is not None and session.RE.state != "idle":
            if len(signals) == 1:
                _in_background(end, number)
        elif not session.custody.is_making_safe:
            raise SystemExit(128 + number)
        else:
            session.is_ended_by = signal.Signals(number).name

    with _handle([signal.SIGINT, *_ENDING], handler):
        yield


def _close_safely(session: _Ending, number: int) -> bool:
    """Returns whether its plan has ended, and its devices are seen to be safe."""
    try:
        has_ended = _end_plan(session.RE, session.custody, number)
        if has_ended:
            session.close()
        session.custody.require_safe()
    except UnsafeError:
        return False
    return has_ended


def _close_all_and_exit(number: int) -> None:
    code = 128 + number
    try:
        for session in list(_open_sessions):
            session.RE.is_ending = True
        for session in list(_open_sessions):
            if not _close_safely(session, number):
                code = 1
    finally:
        _exit(code)


def exit_safely_on_signals(session: _Ending) -> None:
    """For a process that would live on: a console or the queue's worker. It may have several."""
    _open_sessions.append(session)
    session.on_close(lambda: _open_sessions.remove(session))
    signals = []
    hang_up = getattr(signal, "SIGHUP", None)

    def handler(number: int, frame: FrameType | None) -> None:
        signals.append(number)
        if len(signals) == 1:
            threading.Thread(target=_close_all_and_exit, args=[number]).start()
        elif number != hang_up:  # a terminal that closes may send that twice
            for one in _open_sessions:
                one.custody.hurry()

    _handle(_ENDING, handler)
