"""bluesky's RunEngine, with what kelvinlab needs of it kept out of a user's way."""

import asyncio
import copy
import logging
import os
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from bluesky import RunEngine
from bluesky.preprocessors import msg_mutator
from bluesky.utils import Msg
from event_model import DocumentNames

from kelvinlab.devices.ambient import Ambient
from kelvinlab.errors import CLOSED, InputError
from kelvinlab.journal.display import printable
from kelvinlab.journal.packing import Document
from kelvinlab.plans.baseline import with_baseline
from kelvinlab.plans.parameters import Messages
from kelvinlab.profile.custody import Custody
from kelvinlab.profile.metadata import (
    FACTS,
    require_usable,
    start_metadata,
    storable,
    with_facts_apart,
)
from kelvinlab.profile.supplements import Supplements
from kelvinlab.profile.unrun import UnrunPlan
from kelvinlab.user_code import located

_NOT_IN_MD = ("simulated", "equipment")  # of the lab's facts; each start document has them
Subscriber = Callable[[str, Any], object]
_Normalizer = Callable[[Any], Mapping[str, Any]]
_StateHook = Callable[[str, str], object]

_MOST_COMPLAINTS = 5  # of subscribers that fail, in one run
_log = logging.getLogger("kelvinlab")

# bluesky never ends a loop's thread or closes its descriptors, so a closed engine hands its loop
# to the next.
_idle_loops: list[asyncio.AbstractEventLoop] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle_loops.clear)  # their threads are not forked


class Engine(RunEngine):
    """It tells why it is interrupted, and runs nothing on a lab that is closed or unsafe.

    However a plan ends, it raises `UnsafeError` if a device could not be seen to be safe.

    `subscribe`, `preprocessors`, `state_hook` and `md_normalizer` are wholly the user's.
    `own_subscribers` get each document first, and `own_preprocessors` wrap all that a user adds.
    """

    def __init__(
        self,
        custody: Custody,
        ambient: Sequence[Ambient],
        of_the_lab: Mapping[str, Any],
        **options: Any,
    ) -> None:
        """`ambient` is read at both ends of each run, and `of_the_lab` is in each start."""
        self.is_closed = False
        self.is_ending = False  # a signal is ending the process
        self.on_request: Callable[[str, bool], None] = lambda reason, ends_it: None
        self.on_state: Callable[[str, str], None] = lambda state, before: None
        self.own_subscribers: list[Subscriber] = []
        self.own_preprocessors: list[Callable[[Messages], Messages]] = []
        self._custody = custody
        self._ambient = ambient
        self._of_the_lab = of_the_lab
        self._supplements = Supplements(custody.devices, [device.name for device in ambient])
        self._users_hook: _StateHook | None = None
        self._users_normalizer: _Normalizer | None = None
        self._is_normalizing = False
        self._unannounced: deque[Document] = deque()
        self._complaints: set[str] = set()
        lasting = {key: value for key, value in of_the_lab.items() if key not in _NOT_IN_MD}
        loop = _idle_loops.pop() if _idle_loops else None
        super().__init__(copy.deepcopy(lasting), loop=loop, **options)
        self.ignore_callback_exceptions = True

    def give_up_loop(self) -> None:
        """Once it is closed."""
        if self.state == "idle":
            _idle_loops.append(self.loop)

    # A user's hooks, beside ours

    @property
    def state_hook(self) -> _StateHook:
        """A user's own hook is called after ours, and cannot replace it."""
        users_hook = self._users_hook
        if users_hook is None:
            return self.on_state

        def both(state: str, before: str) -> None:
            self.on_state(state, before)
            users_hook(state, before)

        return both

    @state_hook.setter
    def state_hook(self, hook: _StateHook | None) -> None:
        self._users_hook = hook

    @property
    def md_normalizer(self) -> _Normalizer:
        """A user's own is called before ours, and cannot replace it."""
        users_normalizer = self._users_normalizer or dict

        def both(merged: Mapping[str, Any]) -> Mapping[str, Any]:
            if self._is_normalizing:
                return users_normalizer(merged)  # a user's new normalizer has called the old
            said = dict(merged)
            facts = {FACTS: said.pop(FACTS)} if FACTS in said else {}
            self._is_normalizing = True
            try:
                said = dict(users_normalizer(said))
            finally:
                self._is_normalizing = False
            return start_metadata(said | facts, self._of_the_lab)

        return both

    @md_normalizer.setter
    def md_normalizer(self, normalizer: _Normalizer | None) -> None:
        self._users_normalizer = normalizer

    # Documents

    def announce_later(self, name: str, document: Any) -> None:
        """Give the user's subscribers a document that was stored from another thread."""
        self._unannounced.append((name, document))

    def emit_sync(self, name: DocumentNames, document: Any) -> None:
        document = self._supplements.marked_document(name.name, document)
        own_copy = document
        if name is DocumentNames.start:
            own_copy = copy.deepcopy(document)  # ours keep it, and a user's may change it
            self._complaints.clear()
        for subscriber in self.own_subscribers:
            subscriber(name.name, own_copy)
        while self._unannounced:
            self._announce(*self._unannounced.popleft())
        self._announce(name.name, document)

    def _announce(self, name: str, document: Any) -> None:
        failures = self.dispatcher.cb_registry.process(DocumentNames[name], name, document)
        for error, _ in failures:
            cause = printable(located(error))
            if cause not in self._complaints and len(self._complaints) < _MOST_COMPLAINTS:
                self._complaints.add(cause)
                _log.warning("a subscriber has failed, and the run goes on: %s", cause)

    # Plans

    def _sorted(self, message: Msg) -> Msg:
        return with_facts_apart(self._supplements.sorted_message(message))

    def _with_own_steps(self, plan: Messages) -> Messages:
        if self._ambient:
            plan = with_baseline(plan, self._ambient)
        plan = msg_mutator(plan, self._sorted)
        for preprocessor in self.own_preprocessors:
            plan = preprocessor(plan)
        return plan

    @contextmanager
    def _own_steps_outermost(self) -> Iterator[None]:
        users = self.preprocessors
        self.preprocessors: Sequence[Any] = [*users, self._with_own_steps]
        try:
            yield
        finally:
            self.preprocessors = users

    @contextmanager
    def _ending_safe(self) -> Iterator[None]:
        try:
            yield
        finally:
            if self.state == "idle":
                self._custody.require_safe()

    def __call__(self, /, *arguments: Any, **metadata: Any) -> Any:
        if self.is_closed or self.is_ending:
            raise InputError(CLOSED)
        if self.state == "idle":
            self._custody.try_again()
            self._custody.require_safe()
        require_usable(self.md)
        # bluesky records the type of what it is given.
        arguments = tuple(iter(one) if isinstance(one, UnrunPlan) else one for one in arguments)
        with self._ending_safe(), self._own_steps_outermost():
            return super().__call__(*arguments, **storable(metadata))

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
