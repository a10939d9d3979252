"""What every instrument shares: commands that are noted, a watch, and a confirmed safe step.

A subclass with a safe state says how to reach it (`_go_safe`), how to see that it has not
(`_danger`), and what to do `by_hand` then. It starts whatever leaves that state through `command`.
"""

import math
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, ClassVar

from ophyd.status import StatusBase
from pydantic import PositiveFloat

from kelvinlab.devices.clock import Clock
from kelvinlab.devices.performer import Performer, cause_of
from kelvinlab.devices.signals import named
from kelvinlab.errors import NOT_SAFE, DeviceError
from kelvinlab.settings.model import Model

_LOOK_EVERY_S = 0.05
_ACT_EVERY_S = 1.0
_LONGEST_EXCHANGE_S = 30.0


class HasSafeState(Model):
    """`confirm_s` is how long the safe step is tried and read back before it counts as failed."""

    confirm_s: PositiveFloat = 5.0


class Instrument(Performer):
    """A device of a lab. One with a safe state is watched while it is out of it."""

    by_hand = ""  # what to do if the safe step fails; empty if there is no safe state
    is_noted: ClassVar[bool] = True  # on disk, before it leaves its safe state
    made_safe: ClassVar[str] = "made safe"  # what its safe step is called in a message
    is_urgent: ClassVar[bool] = False  # it may not stay on for a moment without its plan

    def __init__(self, config: Any, clock: Clock, *, name: str) -> None:
        super().__init__(config, clock, name=name)
        self.is_energised = False  # it has been commanded, and not seen to be safe since
        self.is_settled = False  # its last command has finished
        self.is_moved = False  # by the plan that is running
        self.is_borrowed = False  # that plan has asked for its set point, to put it back
        self.is_owed = False  # unstaged while borrowed, and neither put back nor made safe since
        self.is_in_a_ramp = False
        self.is_ramping_down = False
        self.is_making_safe = False
        self.problem: str | None = None  # why its last safe step was not confirmed
        self.before_energising: Callable[[Instrument], None] = lambda device: None
        self.after_safe_step: Callable[[Instrument], None] = lambda device: None
        self.hurry = threading.Event()  # once set, the safe step does not ramp
        self._has_its_target = threading.Event()  # its last command has been sent, ramp and all
        self._has_its_target.set()

    # Commands

    def command(self, steps: Iterable[float]) -> StatusBase:
        """As `perform`, for an action that leaves the safe state."""
        self.is_moved = True
        self.is_owed = False
        has_its_target = threading.Event()
        self._has_its_target = has_its_target
        return self.perform(self._energising(steps, has_its_target))

    def _energising(
        self, steps: Iterable[float], has_its_target: threading.Event
    ) -> Iterator[float]:
        try:
            self._leave_safe_state()
            self.is_in_a_ramp = False
            for seconds in steps:
                if not self.is_in_a_ramp:
                    has_its_target.set()
                yield seconds
                self.is_in_a_ramp = False
        finally:
            has_its_target.set()
        self.is_settled = self.is_energised

    def _leave_safe_state(self) -> None:
        self.is_settled = False
        if self.problem:
            self._take_safe_step()
        if self.problem:
            raise DeviceError("it takes no command until it is seen to be safe")
        if not self.is_energised:
            self.before_energising(self)
            self.is_energised = True

    @property
    def awaits_its_target(self) -> bool:
        """Whether a part of its last command, such as the rest of a ramp, is still to be sent."""
        return not (self._has_its_target.is_set() or self._cancelled.is_set())

    def ramp(self, start: float, end: float, move: Callable[[float], None]) -> Iterator[float]:
        """The steps between two values at its `ramp_per_s`. The last move is the caller's."""
        steps = math.ceil(abs(end - start) / self.config.ramp_per_s / self.config.poll_s)
        for step in range(1, steps):
            move(start + (end - start) * step / steps)
            self.is_in_a_ramp = True
            yield self.config.poll_s

    def way_back(self, value: Any) -> Sequence[Any]:
        """What to `set`, in turn, to be sure of this value again after a pause."""
        return [value]

    # The watch

    def _fault(self, is_relied_on: bool) -> str | None:
        """What is wrong with its read-back. If it `is_relied_on`, it must be where it was set."""
        return None

    def look(self, is_in_use: bool) -> str | None:
        """Its fault, if it has one. In the middle of a step, the step looks and this does not."""
        if not self._turn.acquire(blocking=False):
            return None
        try:
            if not self.is_energised or self.problem or self.is_manual:
                return None
            is_relied_on = is_in_use and self.is_moved and self.is_settled
            fault = self._fault(is_relied_on)
        except Exception as error:
            fault = cause_of(error)
        finally:
            self._turn.release()
        return named(self.name, fault) if fault else None

    # The safe step

    def _ramp_down(self) -> Iterable[float]:
        """Steps towards the safe state that spare the equipment."""
        return ()

    def _go_safe(self) -> None:
        """Command the safe state. This may be repeated."""

    def _danger(self) -> str | None:
        """What it reads, unless that shows the safe state."""
        return None

    def _needs_longer(self, waited_s: float) -> bool:
        return waited_s < self.config.confirm_s

    def _gently(self) -> None:
        self.is_ramping_down = True
        try:
            for seconds in self._ramp_down():
                self.clock.wait(seconds, self.hurry)
                if self.hurry.is_set():
                    return
        except Exception:
            return  # the safe state matters more, and that step tells of any failure that lasts
        finally:
            self.is_ramping_down = False

    def _tell_operator(self) -> str | None:
        """A part of the role may still be a real instrument, which can fail."""
        try:
            self._go_safe()
        except Exception as error:
            return cause_of(error)
        finally:
            self._if_offered("remind_operator")
        return None

    def _reach_safe_state(self) -> str | None:
        """Act and read back, again and again. Returns what still speaks against the safe state."""
        if self.is_manual:
            return self._tell_operator()
        self._gently()
        began = self.clock.now()
        acted = -math.inf
        attempts = 0
        while True:
            try:
                if self.clock.now() - acted >= _ACT_EVERY_S:
                    attempts += 1
                    self._go_safe()
                    acted = self.clock.now()
                danger = self._danger()
            except Exception as error:
                danger = cause_of(error).removeprefix(f"{self.name}: ")
                acted = -math.inf
            if danger is None:
                return None
            if attempts > 1 and not self._needs_longer(self.clock.now() - began):
                return danger
            self.clock.wait(_LOOK_EVERY_S, threading.Event())

    def make_safe_at_start(self) -> None:
        """For a role that is made safe at every start, whatever state it is found in."""
        self.make_safe()

    def make_safe(self) -> None:
        """Cancel or wait out what is in flight, act, and read back.

        It never raises: `problem` tells of a failure.
        """
        self.cancel()
        if not self.by_hand or self._is_detached:
            return
        while not self._turn.acquire(timeout=_LONGEST_EXCHANGE_S):
            if not self.is_making_safe:
                self._conclude("a command to it has not returned")
                return
        try:
            self._take_safe_step()
        finally:
            self._turn.release()

    def _take_safe_step(self) -> None:
        """For one who has the turn already, as a step of an action does."""
        self.is_making_safe = True
        try:
            self._conclude(self._reach_safe_state())
        finally:
            self.is_making_safe = False

    def _conclude(self, danger: str | None) -> None:
        self.is_energised = danger is not None
        self.is_settled = False
        if danger:
            self.problem = f"{self.name} {NOT_SAFE}: {danger.rstrip('.?')}. By hand: {self.by_hand}"
        else:
            self.problem = None
        self.after_safe_step(self)

    def leave(self) -> None:
        """Make it safe if it has been commanded, unless that has just failed."""
        self.cancel()  # after which no command begins, though one may be in its first step
        patience_s = _LONGEST_EXCHANGE_S if self.by_hand else 0.0
        if self._turn.acquire(timeout=patience_s):
            self._turn.release()
        if self.is_energised and not self.problem:
            self.make_safe()

    def forget_plan(self) -> None:
        """What the last plan did to it is no concern of the next."""
        self.is_moved = False
        self.is_borrowed = False
        self.is_owed = False

    # What the RunEngine calls

    def stop(self, *, success: bool = False) -> None:
        """Stop waiting. The RunEngine calls this at a pause, and repeats the action on resuming."""
        self.cancel()

    def unstage(self) -> list[object]:
        """Make it safe if the plan has moved it, unless the plan means to put it back."""
        self.cancel()
        if self.is_moved and self.is_borrowed:
            self.is_owed = True
        elif self.is_moved:
            self.leave()
            self.is_moved = False
        return super().unstage()
