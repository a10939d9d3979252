"""A laboratory's own class as a back end."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from kelvinlab.devices.drivers.driver import Driver
from kelvinlab.devices.drivers.recipe import Recipe
from kelvinlab.errors import DeviceError, Overload, Stopped
from kelvinlab.user_code import located


@contextmanager
def locating() -> Iterator[None]:
    """Whatever a laboratory's code raises becomes a `DeviceError` with its file and line.

    So does `sys.exit`, which would otherwise end a thread, and its safe step, in silence.
    """
    try:
        yield
    except (Overload, Stopped):  # these tell the device what to do next
        raise
    except (Exception, SystemExit) as error:
        raise DeviceError(located(error)) from error


class UsersOwn(Driver):
    """The RunEngine, a settling loop and the watch may all call it, so they take turns."""

    def __init__(self, recipe: Recipe) -> None:
        self._recipe = recipe
        self._lock = threading.RLock()
        self._backend: Any = None

    def mistakes(self) -> list[str]:
        return self._recipe.mistakes()

    def lacks(self, method: str) -> str | None:
        if self._backend is not None:
            return None if hasattr(self._backend, method) else f"has no {method}"
        found = getattr(self._recipe.target, method, None)
        if found is None:
            return f"has no {method}"
        return None if callable(found) else f"must have {method} as a method, not as a value"

    def open(self) -> None:
        with locating():
            self._backend = self._recipe.make()

    def identity(self) -> str:
        if not hasattr(self._backend, "identity"):
            return self._recipe.kind.__name__
        with locating():
            return str(self._backend.identity())

    def __getattr__(self, name: str) -> Callable[..., Any]:
        attribute = getattr(self._backend, name)

        def call(*arguments: object, **options: object) -> Any:
            with self._lock, locating():
                return attribute(*arguments, **options)

        return call if callable(attribute) else attribute
