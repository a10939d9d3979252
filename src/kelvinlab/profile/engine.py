"""bluesky's RunEngine, which here tells why it is interrupted, and runs nothing on a lab that is closed or unsafe."""

import asyncio
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from bluesky import RunEngine

from kelvinlab.errors import CLOSED, InputError
from kelvinlab.profile.custody import Custody

# bluesky never ends a loop's thread or closes its descriptors, so a closed engine hands its loop to the next.
_idle_loops: list[asyncio.AbstractEventLoop] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle_loops.clear)  # their threads are not forked


class Engine(RunEngine):
    """However a plan ends, it raises `UnsafeError` if a device could not be seen to be safe."""

    def __init__(self, custody: Custody, *arguments: Any, **options: Any) -> None:
        self.is_closed = False
        self.is_ending = False  # a signal is ending the process
        self.on_request: Callable[[str, bool], None] = lambda reason, ends_it: None
        self.on_state: Callable[[str, str], None] = lambda state, before: None
        self._custody = custody
        self._users_hook: Callable[[str, str], object] | None = None
        super().__init__(*arguments, loop=_idle_loops.pop() if _idle_loops else None, **options)

    def give_up_loop(self) -> None:
        """Once it is closed."""
        if self.state == "idle":
            _idle_loops.append(self.loop)

    @property
    def state_hook(self) -> Callable[[str, str], None]:
        """A user's own hook is called after ours, and cannot replace it."""

        def both(state: str, before: str, users: Any = self._users_hook) -> None:
            self.on_state(state, before)
            if users:
                users(state, before)

        return both if self._users_hook else self.on_state

    @state_hook.setter
    def state_hook(self, hook: Callable[[str, str], object] | None) -> None:
        self._users_hook = hook

    @contextmanager
    def _ending_safe(self) -> Iterator[None]:
        try:
            yield
        finally:
            if self.state == "idle":
                self._custody.require_safe()

    def __call__(self, *arguments: Any, **metadata: Any) -> Any:
        if self.is_closed or self.is_ending:
            raise InputError(CLOSED)
        if self.state == "idle":
            self._custody.try_again()
            self._custody.require_safe()
        with self._ending_safe():
            return super().__call__(*arguments, **metadata)

    def resume(self) -> Any:
        with self._ending_safe():
            return super().resume()

    def request_suspend(
        self, fut: Any, *, justification: str | None = None, **options: Any
    ) -> None:
        self.on_request(justification or "a suspender tripped", False)
        super().request_suspend(fut, justification=justification, **options)

    def abort(self, reason: str = "") -> Any:
        self.on_request(reason, True)
        with self._ending_safe():
            return super().abort(reason)

    def stop(self) -> Any:
        self.on_request("", True)
        with self._ending_safe():
            return super().stop()

    def halt(self) -> Any:
        self.on_request("", True)
        with self._ending_safe():
            return super().halt()
