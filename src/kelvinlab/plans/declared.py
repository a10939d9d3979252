"""Makes a run of a laboratory's own steps."""

from collections.abc import Generator, Sequence
from typing import Any

from bluesky.utils import Msg

from kelvinlab.devices.signals import TypedSignal
from kelvinlab.errors import InputError, KelvinlabError, PluginError, unknown_name
from kelvinlab.plans.lab import Lab
from kelvinlab.plans.parameters import Messages, Plan
from kelvinlab.plans.steps import measurement, wait_until
from kelvinlab.settings.shared import MAX_EVENTS, Settings
from kelvinlab.user_code import defined_at, located

_TIME = "time_s"


class _NoSuchDevice(InputError, AttributeError):
    """An AttributeError, so that `hasattr` works."""


class NamedDevices:
    """The `lab` of a declared plan: its devices as `lab.lockin`, or as `lab["lockin"]`."""

    def __init__(self, devices: dict[str, Any]) -> None:
        vars(self).update(devices)

    def __getitem__(self, name: str) -> Any:
        if name not in vars(self):
            unknown = unknown_name("device", str(name), vars(self))
            raise _NoSuchDevice(f"{unknown} A plan has those that it lists in devices=[...]")
        return vars(self)[name]

    __getattr__ = __getitem__


class _Relay:
    """Passes a laboratory's messages on, within one run that is not the plan's own.

    Each primary reading gets the lab's time, and is followed by a checkpoint, so that a pause
    repeats none.
    """

    def __init__(self, lab: Lab, staged: Sequence[object]) -> None:
        self._lab = lab
        self._staged = staged
        self._time = TypedSignal(name=_TIME, units="s")
        self._is_timed = _TIME not in lab.devices
        self._stream: str | None = None  # of the reading that is being taken
        self._events = 0

    def _is_done_already(self, message: Msg) -> bool:
        """bluesky's own plans, such as `scan`, open a run and stage their devices."""
        if message.command in ("stage", "unstage"):
            return any(message.obj is device for device in self._staged)
        return message.command in ("open_run", "close_run")

    def _save(self, message: Msg) -> Messages:
        self._events += 1
        if self._events > MAX_EVENTS:
            raise KelvinlabError(f"a plan may have at most {MAX_EVENTS:,} events")
        if self._stream == "primary" and self._is_timed:
            yield Msg("read", self._time)
        self._stream = None
        reply = yield message
        yield Msg("checkpoint")
        return reply

    def _pass_on(self, message: object) -> Messages:
        if not isinstance(message, Msg):
            mistake = TypeError("a plan's step is written with `yield from`, and not with `yield`")
            if hasattr(message, "throw"):
                message.throw(mistake)  # or bluesky would warn of the same, with a long traceback
            raise mistake
        if self._is_done_already(message):
            return []
        if message.command == "save":
            return (yield from self._save(message))
        if message.command == "sleep" and self._lab.is_virtual and not self._stream:
            return (yield from wait_until(self._lab, self._lab.clock.now() + message.args[0]))
        if message.command in ("create", "drop"):
            self._stream = message.kwargs.get("name")
        is_declared = message.command == "declare_stream" and not self._events
        if is_declared or getattr(message.obj, "name", None) == _TIME:
            self._is_timed = False
        return (yield message)

    def run(self, steps: Messages, first: object) -> Messages:
        """From the first message, which has been taken from `steps`."""
        began = self._lab.clock.now()
        self._time.source = lambda: self._lab.clock.now() - began
        message = first
        while True:
            error = None
            reply = None
            try:
                reply = yield from self._pass_on(message)
            except GeneratorExit:
                steps.close()
                raise
            except BaseException as thrown:
                error = thrown
            try:
                message = steps.throw(error) if error else steps.send(reply)
            except StopIteration:
                return


def _begun(plan: Plan, devices: NamedDevices, parameters: dict[str, Any]) -> tuple[Messages, Any]:
    """The steps and their first message. What comes before that may refuse the parameters."""
    steps = plan(devices, **parameters)
    if not isinstance(steps, Generator):
        raise PluginError(f"{defined_at(plan)}: a plan takes each step with `yield from`")
    try:
        return steps, next(steps)
    except StopIteration:
        raise PluginError(f"{defined_at(plan)}: with these parameters it takes no step") from None


def declared_run(
    plan: Plan, lab: Lab, names: Sequence[str], settings: Settings, parameters: dict[str, Any]
) -> Messages:
    """One run of `plan`, with the devices of these names."""
    devices = lab.need(*names)
    named = NamedDevices(dict(zip(names, devices, strict=True)))
    begun = None
    try:
        begun = _begun(plan, named, parameters)
    except (ValueError, SystemExit) as refusal:
        raise InputError(located(refusal)) from None
    except Exception:
        pass  # it may have asked a device, and none is connected while parameters are checked

    def procedure() -> Messages:
        steps, first = begun or _begun(plan, named, parameters)
        yield from _Relay(lab, devices).run(steps, first)

    return (yield from measurement(devices, settings, None, procedure))
