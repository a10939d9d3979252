"""A device whose actions take turns, on the lab's clock, through a back end."""

import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, ClassVar, NoReturn

from ophyd import Device
from ophyd.status import StatusBase

from kelvinlab.devices.clock import Clock
from kelvinlab.devices.signals import named
from kelvinlab.errors import CLOSED, DeviceError, InputError, KelvinlabError, Stopped
from kelvinlab.user_code import located


class _Closed:
    """Stands for the back end once its session has ended."""

    def __getattr__(self, name: str) -> NoReturn:
        raise InputError(CLOSED)


def cause_of(error: Exception) -> str:
    """Why a back end failed, in words. A bug in a plug-in's device gets its file and line."""
    if isinstance(error, OSError | KelvinlabError):
        return str(error)
    return located(error)


class Performer(Device):
    """Making one touches no hardware, so that parameters can be checked without it.

    A subclass declares the types of its `config` and of its `backend`, which is a `Protocol`.
    """

    Config: ClassVar[Any]  # the model of its keys in lab.toml
    optional_methods: ClassVar[tuple[str, ...]] = ()  # those of the protocol that it can do without

    def __init__(self, config: Any, clock: Clock, *, name: str) -> None:
        super().__init__(name=name, labels={"instruments"})
        self.config = config
        self.clock = clock
        self.backend: Any = None
        self._cancelled = threading.Event()
        # Held for each step of an action, and for the whole safe step.
        self._turn = threading.RLock()

    # The back end

    @classmethod
    def unused_methods(cls, keys: Mapping[str, object]) -> tuple[str, ...]:
        """Those of the protocol that its back end need not have, given its keys in lab.toml."""
        return cls.optional_methods

    def detach(self) -> None:
        """From now on it refuses everything."""
        self.cancel()
        self.backend = _Closed()

    @property
    def _is_detached(self) -> bool:
        return isinstance(self.backend, _Closed)

    def offered(self, method: str) -> Callable[..., Any] | None:
        """One of the back end's optional methods, if it has it."""
        found = getattr(self.backend, method, None)
        return found if callable(found) else None

    def _if_offered(self, method: str, *arguments: object) -> Any:
        """What an optional method returns, or None."""
        found = self.offered(method)
        return found(*arguments) if found else None

    @property
    def is_manual(self) -> bool:
        """Whether an operator works it, or a part of it."""
        return self.offered("await_operator") is not None

    # Actions

    def perform(self, steps: Iterable[float]) -> StatusBase:
        """Start an action in place of any that is under way. Each step is a wait in seconds."""
        if self._is_detached:
            raise InputError(CLOSED)
        self._cancelled.set()
        cancelled = threading.Event()
        self._cancelled = cancelled
        return self.clock.perform(self._in_turn(iter(steps), cancelled), cancelled)

    def _in_turn(self, steps: Iterator[float], cancelled: threading.Event) -> Iterator[float]:
        """No step begins once the action is cancelled, and none is overtaken by a safe step."""
        try:
            while True:
                with self._turn:
                    seconds = None if cancelled.is_set() else next(steps, None)
                    if seconds is None:
                        return
                    self._if_offered("await_operator")
                yield seconds
        except Stopped:
            raise
        except Exception as error:
            # Once it is cancelled, a failure that lasts is met by the safe step or by the repeat.
            if not cancelled.is_set():
                raise DeviceError(named(self.name, cause_of(error))) from None

    def cancel(self) -> None:
        """The action that is under way takes no further step. This sends nothing, nor waits."""
        self._cancelled.set()
        if not self._is_detached:
            self._if_offered("stop_waiting")

    def require_within(self, value: float, low: float, high: float, units: str) -> None:
        """Refuse a value that is beyond these limits."""
        if not low <= value <= high:
            raise InputError(
                f"{self.name}: {value:g} {units} is beyond its limits, {low:g} to {high:g} {units}"
            )

    def until(self, done: Callable[[], bool], failure: Callable[[], str]) -> Iterable[float]:
        """Steps that poll until `done`, and fail with a reason after the configured time-out."""
        deadline = self.clock.now() + self.config.timeout_s
        while not done():
            if self.clock.now() > deadline:
                raise DeviceError(f"{failure()}, after {self.config.timeout_s:g} s")
            yield self.config.poll_s
