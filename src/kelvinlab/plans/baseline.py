"""Ambient readings at both ends of every run, beside any baseline of the user's own."""

from collections.abc import Hashable, Sequence
from typing import Any
from uuid import uuid4

import bluesky.plan_stubs as bps
import bluesky.preprocessors as bpp
from bluesky.protocols import Readable, Triggerable
from bluesky.utils import Msg

from kelvinlab.journal.streams import BASELINE, users_name
from kelvinlab.plans.ownership import into_stream, marked, stream_of
from kelvinlab.plans.parameters import Messages

# What bluesky's other wrappers may put between a run's opening and the user's baseline.
_SETTING_UP = ("declare_stream", "kickoff", "monitor", "subscribe", "wait")


def closes_with_success(message: Msg) -> bool:
    """Whether this message closes a run that has gone well."""
    return message.command == "close_run" and message.kwargs.get("exit_status") in (None, "success")


def _is_part_of(readable: Any, device: Readable) -> bool:
    """Whether one event could not hold both, since their keys would clash."""
    return readable is not device and f"{readable.name}_".startswith(f"{device.name}_")


class _Baselines:
    """Of the runs of one plan, by their keys.

    A stream must read the same devices each time. So the first reading waits for the plan's next
    step: if that declares a baseline, as `baseline_wrapper` does, the room joins it.
    """

    def __init__(self, devices: Sequence[Readable]) -> None:
        self._devices = devices
        self._unread: list[Hashable] = []
        self._joining: dict[Hashable, list[Readable]] = {}  # what the user's baseline lacks

    def _read_alone(self, run: Hashable) -> Messages:
        reading = bps.trigger_and_read(self._devices, name=BASELINE)
        if run is not None:
            reading = bpp.set_run_key_wrapper(reading, run)
        yield from bpp.msg_mutator(reading, marked)

    def _can_join(self, message: Msg) -> bool:
        if message.command != "declare_stream" or stream_of(message) != BASELINE:
            return False
        return not any(_is_part_of(one, device) for one in message.args for device in self._devices)

    def _settle_first_reading(self, message: Msg) -> Messages:
        if message.run in self._unread and self._can_join(message):
            self._unread.remove(message.run)
            self._joining[message.run] = [one for one in self._devices if one not in message.args]
        elif message.command == "close_run" and not closes_with_success(message):
            self._unread.clear()
        elif message.command not in _SETTING_UP:
            while self._unread:
                yield from self._read_alone(self._unread.pop(0))

    def _join(self, message: Msg) -> Messages:
        run = message.run
        devices = self._joining[run]
        if message.command == "declare_stream":
            return (yield message._replace(args=(*message.args, *devices)))
        group = uuid4()
        for device in devices:
            if isinstance(device, Triggerable):
                yield Msg("trigger", device, group=group, run=run)
        yield Msg("wait", group=group, run=run)
        reply = yield message
        try:
            for device in devices:
                yield Msg("read", device, run=run)
        except Exception:
            yield Msg("drop", run=run)
            raise
        return reply

    def pass_on(self, message: Msg) -> Messages:
        """One message of the plan, with whatever goes before or after it."""
        if self._unread:
            yield from self._settle_first_reading(message)
        is_joined = message.run in self._joining
        if stream_of(message) == BASELINE:
            if is_joined and message.command != "monitor":
                return (yield from self._join(message))
            return (yield into_stream(message, users_name(BASELINE)))
        if closes_with_success(message) and not is_joined:
            yield from self._read_alone(message.run)
        reply = yield message
        if message.command == "open_run":
            self._joining.pop(message.run, None)
            self._unread.append(message.run)
        return reply


def with_baseline(plan: Messages, devices: Sequence[Readable]) -> Messages:
    """As bluesky's `baseline_wrapper`, which keeps every message and so grows with the run.

    A run that is being aborted gets no closing reading of its own, which could only fail in place
    of the real cause.
    """
    baselines = _Baselines(devices)
    reply = None
    error: BaseException | None = None
    while True:
        try:
            message = plan.throw(error) if error else plan.send(reply)
        except StopIteration as end:
            return end.value
        try:
            reply = yield from baselines.pass_on(message)
            error = None
        except GeneratorExit:
            plan.close()
            raise
        except BaseException as thrown:
            error = thrown
