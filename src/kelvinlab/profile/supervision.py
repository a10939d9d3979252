"""What every plan gets, a user's own too.

It is held for a hazard, put right after a pause, and left safe if it fails.

On resuming, bluesky repeats the messages since the last checkpoint. So each checkpoint is followed
by a message of ours, which comes first in that replay. It waits for any hazard to clear, and sets
again all that the plan had set.
"""

import asyncio
import threading
from collections.abc import Callable

from bluesky.utils import Msg

from kelvinlab.devices.clock import Clock
from kelvinlab.devices.instrument import Instrument
from kelvinlab.errors import DeviceError
from kelvinlab.journal.encoding import fitted
from kelvinlab.plans.baseline import closes_with_success
from kelvinlab.plans.parameters import Messages
from kelvinlab.plans.steps import LAST_LOOK
from kelvinlab.profile.custody import Custody
from kelvinlab.profile.engine import Engine
from kelvinlab.profile.set_points import SetPoints
from kelvinlab.profile.suspenders import Guard
from kelvinlab.profile.watch import Watch

_RECOVER = "kelvinlab_recover"
_CHECKPOINTS = {
    "checkpoint",
    "stage",
    "unstage",
    "rewindable",
    "monitor",
    "unmonitor",
    "subscribe",
    "unsubscribe",
}
_ENDINGS = {
    "aborting": ("abort", "aborted"),
    "stopping": ("stop", "stopped early"),
    "halting": ("halt", "halted"),
}
_GLANCE_S = 0.02
_VIRTUAL_STEP_S = 12.0  # for each glance, since nothing else would move a virtual clock


def _claims_success(message: Msg) -> bool:
    return message is LAST_LOOK or closes_with_success(message)


class Supervisor:
    """A preprocessor. `record` is told the kind of each interruption, and its reason."""

    def __init__(
        self,
        engine: Engine,
        custody: Custody,
        guard: Guard,
        watch: Watch,
        clock: Clock,
        record: Callable[[str, str], None],
    ) -> None:
        self._engine = engine
        self._custody = custody
        self._guard = guard
        self._watch = watch
        self._clock = clock
        self._record = record
        self._reset()
        engine.register_command(_RECOVER, self._recover)
        engine.on_request = self._on_request
        engine.on_state = self._on_state
        guard.on_poll = self._on_hazard
        watch.on_fault = self._on_fault
        watch.is_in_use = self._is_measuring

    def _reset(self) -> None:
        self._set_points = SetPoints()
        self._reason = ""  # of the interruption that was last asked for
        self._ending = ""  # why it was cut short, if it was
        self._fault: str | None = None
        self._is_awaited = False  # an interruption has been asked for, and has not landed
        self._is_disturbed = False  # it has been paused or suspended, and not yet put right
        self._is_held = False
        self._is_failing = False

    @property
    def _is_running(self) -> bool:
        return bool(self._engine.state == "running")

    def _is_measuring(self) -> bool:
        return self._is_running and not (self._is_disturbed or self._is_failing)

    def _cancel_actions(self) -> None:
        for device in self._custody.devices.values():
            device.cancel()

    # Interruptions, which come from any thread

    def _on_request(self, reason: str, ends_it: bool) -> None:
        self._reason = reason
        if ends_it and self._is_running:
            self._is_awaited = True
            self._cancel_actions()

    def _on_state(self, state: str, before: str) -> None:
        if state not in ("pausing", "suspending", *_ENDINGS):
            return
        self._is_awaited = False
        self._custody.leave_urgent()
        reason = self._reason
        self._reason = ""
        if state in ("pausing", "suspending"):
            self._is_disturbed = True
            if state == "pausing":
                self._record("pause", "it was asked for")
            else:
                self._record("suspension", reason)
            return
        if not self._engine.resumable and (before == "pausing" or self._is_held):
            reason = f"{reason or 'it was paused'}, at a point from which it cannot be resumed"
        kind, usual = _ENDINGS[state]
        self._ending = reason or usual
        self._record(kind, self._ending)

    def _on_hazard(self, reason: str) -> None:
        if not reason:
            return
        if self._is_running and not (self._is_held or self._is_failing):
            self._is_held = True
            self._is_awaited = True
            self._engine.loop.call_soon_threadsafe(self._suspend, reason)
        self._custody.leave_urgent()

    def _suspend(self, reason: str) -> None:
        if self._is_running:
            self._engine.request_suspend(self._hold, justification=reason)
        else:
            self._is_held = False
            self._is_awaited = False

    def _on_fault(self, fault: str) -> None:
        """The plan fails at its next message. It may be asleep, so its devices do not wait."""
        if self._engine.state == "idle" or self._ending:
            return
        self._fault = self._fault or fault
        if not self._is_failing:  # else it may be cleaning up, and is told only if it goes on
            self._cancel_actions()
            self._leave_moved()

    def _leave_moved(self) -> None:
        devices = self._custody.devices.values()
        self._custody.leave(device for device in devices if device.is_moved or device.is_urgent)

    # In the RunEngine's loop

    async def _hold(self) -> None:
        self._is_held = True
        try:
            while not (self._guard.is_clear or self._fault or self._ending):
                if self._clock.instant:
                    self._clock.wait(_VIRTUAL_STEP_S, threading.Event())
                await asyncio.sleep(_GLANCE_S)
        finally:
            self._is_held = False

    async def _restore(self, device: Instrument, value: object) -> None:
        for step in device.way_back(value):
            status = device.set(step)
            while not status.done:
                await asyncio.sleep(_GLANCE_S)
            status.wait()

    async def _recover(self, message: Msg) -> None:
        if not self._is_disturbed or self._is_failing or self._ending:
            return
        self._guard.look_now()
        await self._hold()
        self._raise_fault()
        stale = self._set_points.to_restore().items()
        restoring = [asyncio.ensure_future(self._restore(device, value)) for device, value in stale]
        try:
            await asyncio.gather(*restoring)
        finally:
            for task in restoring:
                task.cancel()
        if not self._is_awaited:
            self._is_disturbed = False
            self._record("resumption", "")

    def _raise_fault(self) -> None:
        fault = self._fault
        self._fault = None
        if fault:
            raise DeviceError(fault)

    def _let_it_land(self) -> Messages:
        while self._is_awaited and self._is_running:
            yield Msg("sleep", None, _GLANCE_S)

    def _vouch(self) -> Messages:
        """A reading is saved only if the interlock is still closed; or else it is taken again."""
        while self._is_running and not self._is_failing:
            reason = self._guard.look_now()
            if not reason:
                return
            self._on_hazard(reason)
            yield from self._let_it_land()
            if self._is_disturbed:
                yield Msg(_RECOVER)

    def _shows_recovery(self, message: Msg) -> bool:
        """Whether a plan that has been thrown an error must have caught it, and be going on."""
        if message.command == "create":
            return bool(self._engine.resumable) and not self._ending
        return message.command in ("checkpoint", "open_run") or _claims_success(message)

    def _before(self, message: Msg) -> Messages:
        command = message.command
        if self._is_failing and self._shows_recovery(message):
            self._is_failing = False
        if self._is_awaited:
            yield from self._let_it_land()
        if self._is_disturbed:
            yield Msg(_RECOVER)
        if command == "checkpoint":
            self._watch.look_if_due()
        elif command == "save":
            yield from self._vouch()
        elif command == "open_run":
            self._custody.require_safe()
        elif _claims_success(message):
            self._watch.look_now()
        if not self._is_failing:
            self._raise_fault()

    def _pass_on(self, message: Msg) -> Messages:
        yield from self._before(message)
        self._set_points.note(message)
        is_closing = message.command == "close_run"
        if is_closing and self._ending and message.kwargs.get("exit_status") == "abort":
            message = message._replace(kwargs=message.kwargs | {"reason": self._ending})
        reply = yield message
        if message.command in _CHECKPOINTS:
            self._set_points.checkpoint()
            yield Msg(_RECOVER)
        return reply

    def _finish_ramps(self) -> Messages:
        """The RunEngine stops whatever a plan did not wait for, and would leave a ramp half way."""
        devices = self._custody.devices.values()
        while any(device.is_moved and device.awaits_its_target for device in devices):
            yield Msg("sleep", None, _GLANCE_S)

    def _relay(self, plan: Messages) -> Messages:
        if reason := self._guard.look_now():
            print(fitted(f"Waiting to begin, since {reason}."))
        while not self._guard.is_clear:
            yield Msg("wait_for", None, [self._hold])
        yield Msg(_RECOVER)
        reply = None
        error: BaseException | None = None
        while True:
            try:
                message = plan.throw(error) if error else plan.send(reply)
            except StopIteration as end:
                yield from self._finish_ramps()
                self._raise_fault()
                return end.value
            try:
                reply = yield from self._pass_on(message)
                error = None
            except GeneratorExit:
                plan.close()
                raise
            except BaseException as thrown:
                error = thrown
                self._is_failing = True
                self._custody.leave_urgent()

    def __call__(self, plan: Messages) -> Messages:
        self._reset()
        devices = self._custody.devices.values()
        for device in devices:
            device.forget_plan()
        is_whole = False
        try:
            answer = yield from self._relay(plan)
            is_whole = not self._ending
            return answer
        finally:
            self._is_failing = True
            if is_whole:
                self._custody.leave(device for device in devices if device.is_owed)
            else:
                self._leave_moved()
            for device in devices:
                device.forget_plan()
