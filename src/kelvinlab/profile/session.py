"""A laboratory ready to measure: its devices, a RunEngine, and the plans bound to them."""

import inspect
import logging
import signal
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from typing import Any, Self

import bluesky.preprocessors as bpp
from bluesky import RunEngine
from bluesky.utils import DuringTask

from kelvinlab.callbacks.live import LiveView
from kelvinlab.callbacks.result import Result
from kelvinlab.devices.clock import Clock, VirtualClock
from kelvinlab.errors import InputError, KelvinlabError, explain
from kelvinlab.experiments import EXPERIMENTS, Experiment, lookup
from kelvinlab.history.results import Location, journal_at
from kelvinlab.plans.baseline import with_baseline
from kelvinlab.plans.lab import Lab
from kelvinlab.plans.parameters import Messages, Plan, checked
from kelvinlab.profile.bench import Bench
from kelvinlab.profile.lab_file import DeviceEntry, load_lab
from kelvinlab.profile.recorder import Recorder
from kelvinlab.profile.roles import ROLES

_log = logging.getLogger("kelvinlab")


def _real_backend(entry: DeviceEntry) -> Any:
    module, colon, name = entry.driver.partition(":")
    if not colon:
        raise InputError(f'driver {entry.driver!r} is neither "simulated" nor "package.module:Class"')
    return getattr(import_module(module), name)(**entry.options)


class Session:
    """Making one reads lab.toml and stores nothing. Entering it connects; leaving it makes the devices safe."""

    def __init__(self, data: Location = None, lab: Location = None, seed: int | None = None) -> None:
        self.journal, self.file = journal_at(data), load_lab(lab)
        clock, self.bench = Clock(), None
        if self.file.is_virtual:
            clock = VirtualClock(clock.now(), self.file.speed)
            self.bench = Bench(self.journal.data, clock, seed)
        elif seed is not None:
            raise InputError(f"a seed chooses a simulated bench, but {self.file.path} describes real devices")
        configs = {role: entry.config for role, entry in self.file.devices.items()}
        devices = {role: ROLES[role].device(config, clock, name=role) for role, config in configs.items()}
        self.lab = Lab(devices, configs, clock, self.file.simulated)
        self.plans = {experiment.plan.__name__: self._bind(experiment) for experiment in EXPERIMENTS.values()}
        self.recorder = Recorder(self.journal)
        self.RE: Any = None
        self._exit = ExitStack()

    def _bind(self, experiment: Experiment) -> Plan:
        def plan(*, sample: str | None = None, **given: Any) -> Messages:
            parameters = checked(experiment.plan, given, experiment.name)
            notes = {"experiment": experiment.name, "plan_name": plan.__name__, "plan_args": parameters}
            notes |= {} if sample is None else {"sample": str(sample)}
            return (yield from bpp.inject_md_wrapper(experiment.plan(self.lab, **parameters), notes))

        own = [p.replace(annotation=p.empty) for p in inspect.signature(experiment.plan).parameters.values()][1:]
        sample = inspect.Parameter("sample", inspect.Parameter.KEYWORD_ONLY, default=None)
        plan.__name__ = plan.__qualname__ = experiment.plan.__name__
        plan.__doc__ = experiment.plan.__doc__
        plan.__signature__ = inspect.Signature([*own, sample])  # type: ignore[attr-defined]
        plan.__annotations__ = {}
        return plan

    def plan(self, name: str, parameters: Mapping[str, Any]) -> Messages:
        return self.plans[lookup(name).plan.__name__](**parameters)

    def check(self, name: str, parameters: Mapping[str, Any]) -> None:
        """Raise what the plan would raise before it first moves anything. This needs no connection."""
        next(plan := self.plan(name, parameters))
        with suppress(RuntimeError):
            plan.close()

    def __enter__(self) -> Self:
        try:
            self._connect()
        except BaseException:
            self._exit.close()
            raise
        scan_id = lambda md: len(self.journal.runs()) + 1  # noqa: E731
        self.RE = RunEngine({"lab": self.file.name}, scan_id_source=scan_id, during_task=DuringTask())
        self.RE.subscribe(self.recorder)
        if self.bench:
            self.RE.subscribe(self.bench)
        if ambient := [self.lab.devices[role] for role in ("room",) if role in self.lab.devices]:
            self.RE.preprocessors.append(lambda plan: with_baseline(plan, ambient))
        self.RE.md_normalizer = lambda md: {
            **md,
            "simulated": self.file.simulated or bool(md.get("simulated")),
        }
        return self

    def _connect(self) -> None:
        world = self.recorder.world = self.bench.build(self.lab.configs) if self.bench else None
        for role, device in self.lab.devices.items():
            try:
                if world:
                    world.parts[role] = ROLES[role].simulator(world, role)
                device.attach(world.parts[role] if world else _real_backend(self.file.devices[role]))
            except Exception as error:
                raise InputError(f"device {role!r} could not be started: {explain(error)}") from None
            self._exit.callback(_make_safe, device)

    def __exit__(self, *exception: object) -> None:
        try:
            if self.RE.state == "paused":
                self.RE.abort("the session ended")
        finally:
            self._exit.close()

    @contextmanager
    def aborting_on(self, *signals: signal.Signals) -> Iterator[None]:
        """A plan's clean-up does not run when a signal ends the process, so these abort the plan first."""

        def abort(number: int, frame: object) -> None:
            if self.RE.state == "idle":
                raise SystemExit(128 + number)
            if self.RE.state in ("running", "suspending"):
                threading.Thread(target=self.RE.abort, args=[f"aborted by {signal.Signals(number).name}"]).start()

        with ExitStack() as restore:
            for number in signals if threading.current_thread() is threading.main_thread() else ():
                restore.callback(signal.signal, number, signal.signal(number, abort))
            yield


def _make_safe(device: Any) -> None:
    try:
        device.stop()
        device.make_safe()
    except Exception as error:
        _log.error("%s could not be made safe; check it by hand: %s", device.name, explain(error))


def measure(session: Session, name: str, parameters: Mapping[str, Any], *, progress: bool) -> Result:
    """Run one experiment from start-up to stored result. Ctrl-C aborts it."""
    session.check(name, parameters)
    with session, session.aborting_on(signal.SIGINT, signal.SIGTERM):
        session.recorder.viewer = LiveView if progress else None
        session.RE.context_managers = []
        try:
            session.RE(session.plan(name, parameters))
        except Exception as error:
            if session.recorder.last is None:
                raise KelvinlabError(explain(error)) from error
    assert session.recorder.last is not None
    return session.recorder.last


def run(
    experiment: str,
    /,
    *,
    data: Location = None,
    lab: Location = None,
    seed: int | None = None,
    **parameters: Any,
) -> Result:
    """Measure, analyse and store. Look at the result's `status`: a run that fails is returned too."""
    return measure(Session(data, lab, seed), experiment, parameters, progress=False)
