"""An ophyd-async device with the blocking methods of ophyd, so that one adapter serves both."""

import asyncio
import inspect
import os
import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import cache
from typing import Any

from ophyd.status import StatusBase

_SPARE_S = 1.0  # so that the device's own time-out, which names the signal, comes first


@cache
def own_loop() -> asyncio.AbstractEventLoop:
    """A loop apart from the RunEngine's. That one calls a back end, and would wait for itself."""
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, daemon=True, name="kelvinlab-adapters").start()
    return loop


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=own_loop.cache_clear)  # its thread is not forked


class Blocking:
    """Each call is made in `loop`, which must be running in another thread."""

    connected = True  # a call to one that is not fails by itself

    def __init__(self, device: Any, loop: asyncio.AbstractEventLoop, timeout_s: float) -> None:
        self._device = device
        self._loop = loop
        self._timeout_s = timeout_s
        self._move: StatusBase | None = None

    def _begin(self, call: Callable[[], object]) -> Future[Any]:
        async def work() -> object:
            answer = call()
            return await answer if inspect.isawaitable(answer) else answer

        return asyncio.run_coroutine_threadsafe(work(), self._loop)

    def _answer(self, call: Callable[[], object]) -> Any:
        return self._begin(call).result(self._timeout_s + _SPARE_S)

    def _status(self, call: Callable[[], object]) -> StatusBase:
        status = StatusBase()

        def finish(future: Future[Any]) -> None:
            try:
                future.result()
            except Exception as error:
                status.set_exception(error)
            else:
                status.set_finished()

        self._begin(call).add_done_callback(finish)
        return status

    @property
    def hints(self) -> dict[str, Any]:
        return getattr(self._device, "hints", {})

    @property
    def moving(self) -> bool:
        return self._move is not None and not self._move.done

    def wait_for_connection(self, timeout: float) -> None:
        self._answer(lambda: self._device.connect(timeout=timeout))

    def describe(self) -> dict[str, Any]:
        return self._answer(self._device.describe)

    def read(self) -> dict[str, Any]:
        return self._answer(self._device.read)

    def set(self, value: object) -> StatusBase:
        self._move = self._status(lambda: self._device.set(value))
        return self._move

    def trigger(self) -> StatusBase | None:
        return self._status(self._device.trigger) if hasattr(self._device, "trigger") else None

    def stop(self, *, success: bool) -> None:
        self._answer(lambda: self._device.stop(success=success))

    def destroy(self) -> None:
        """ophyd-async has no way to disconnect."""
