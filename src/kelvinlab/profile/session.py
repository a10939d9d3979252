"""A laboratory ready to measure: its devices, a RunEngine, and the plans bound to them."""

import sys
import threading
import time
import warnings
from collections.abc import Callable, Mapping
from contextlib import ExitStack, nullcontext, redirect_stdout, suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Self

from bluesky.utils import DuringTask

from kelvinlab.devices.ambient import Ambient
from kelvinlab.devices.clock import Clock, VirtualClock
from kelvinlab.errors import InputError, KelvinlabError, PluginError
from kelvinlab.experiments.experiment import Experiment
from kelvinlab.experiments.registry import Registry
from kelvinlab.history.locations import Location, journal_at, lab_at
from kelvinlab.plans.lab import Lab
from kelvinlab.plans.parameters import Messages, Plan
from kelvinlab.profile.bench import Bench, give_troubles
from kelvinlab.profile.binding import bind, stated
from kelvinlab.profile.custody import Custody
from kelvinlab.profile.driver_mistakes import with_driver_mistakes
from kelvinlab.profile.engine import Engine
from kelvinlab.profile.equipment import equipment_of
from kelvinlab.profile.lab_file import LabFile, load_lab
from kelvinlab.profile.needs import constants_of, ids_in
from kelvinlab.profile.recorder import Recorder
from kelvinlab.profile.rescue import Rescue
from kelvinlab.profile.supervision import Supervisor
from kelvinlab.profile.suspenders import Guard
from kelvinlab.profile.watch import Watch
from kelvinlab.profile.withheld import devices_for
from kelvinlab.user_code import located, place_of

_ENDING_S = 15.0


def _begin_and_drop(make_plan: Callable[[], Messages]) -> None:
    """Run a plan up to its first message, before which it checks its parameters."""
    # Standard output is for results, and bluesky warns of each step that is dropped.
    with redirect_stdout(sys.stderr), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "(?s).*was never iterated", RuntimeWarning)
        plan = make_plan()
        next(plan)
        with suppress(RuntimeError):
            plan.close()
        del plan


class Session:
    """Making one reads lab.toml, and stores nothing.

    Entering it connects. Leaving it makes safe what it has commanded.
    """

    def __init__(
        self,
        data: Location = None,
        lab: Location = None,
        seed: int | None = None,
        *,
        search: bool = True,
        unattended: bool = False,
        experiment: str | None = None,
        registry: Registry | None = None,
        file: LabFile | None = None,
    ) -> None:
        """Without `search`, no `lab` means the simulated one, and none is looked for.

        When `unattended`, a plan that needs an operator is refused.
        With an `experiment`, the simulated lab has only the bench that it needs.
        A `file` takes the place of any lab.toml.
        """
        self.journal = journal_at(data)
        path = lab_at(lab) if lab or search else None
        experiments = [experiment] if experiment else []
        self.file = file or load_lab(path, *experiments, registry=registry, to_drive=True)
        self.registry = self.file.registry
        clock = Clock()
        self.bench: Bench | None = None
        if self.file.is_virtual:
            clock = VirtualClock(clock.now(), self.file.speed)
            self.bench = Bench(self.journal.data, clock, seed)
        elif seed is not None:
            raise InputError(
                f"a seed chooses a simulated bench, but {self.file.path} describes real devices"
            )
        devices = self.file.make_devices(clock)
        self.recorder = Recorder(self.journal, self.registry)
        self.lab = self._lab_of(devices, clock, unattended)
        ambient = [role for role, device in devices.items() if isinstance(device, Ambient)]
        self._ambient = self.lab.need(*ambient)
        self.custody = Custody(self.file, devices, self.journal.data)
        self.RE: Any = None
        self.is_ended_by = ""  # a signal that came while devices were being made safe
        self._exit = ExitStack()
        self._afterwards = ExitStack()
        self._closing = threading.RLock()

    def _lab_of(self, devices: Mapping[str, object], clock: Clock, unattended: bool) -> Lab:
        entries = self.file.devices
        by_hand = [role for role, entry in entries.items() if entry.is_manual]
        return Lab(
            devices=devices,
            configs={role: entry.config for role, entry in entries.items()},
            clock=clock,
            simulated=self.file.simulated,
            data=self.journal.data,
            by_hand=by_hand,
            out_of_reach=by_hand if unattended else (),
            estimate=self.recorder.estimate,
            constants={role: constants_of(entry) for role, entry in entries.items()},
            ids=ids_in(self.file),
        )

    @classmethod
    def to_drive(
        cls,
        data: Location,
        lab: Location,
        seed: int | None,
        *,
        unattended: bool = False,
        experiment: str | None = None,
        parameters: Mapping[str, Any] | None = None,
    ) -> Self:
        """For a command that is about to drive instruments.

        What must be safe at every start is made so, even if lab.toml is wrong, and before any
        plug-in is imported. If `parameters` can be refused without one, nothing is touched.
        """
        make = partial(cls, data, lab, seed, unattended=unattended, experiment=experiment)
        rescue = Rescue(data, lab)
        if rescue.must_come_first:
            if experiment and parameters is not None:
                _check_without_plugins(make, rescue.own_registry, experiment, parameters)
            rescue.take()
        try:
            session = make(registry=rescue.registry)
            if experiment:
                session.registry.find(experiment)  # its family's plans may fail to load
        except Exception as error:
            rescue.take()
            wrong = with_driver_mistakes(error)
            rescue.require_safe(also=wrong)
            raise wrong from (error.__cause__ if wrong is error else error)
        rescue.require_safe()
        session.custody.rescued = rescue.rescued
        return session

    def _now(self) -> float:
        if self.bench:
            self.bench.catch_up()
        return self.lab.clock.now()

    def _bound(self, experiment: Experiment) -> Plan:
        lab = replace(self.lab, devices=devices_for(experiment, self.file, self.lab.devices))
        return bind(experiment, lab, self.file, self.journal, self._now)

    @cached_property
    def plans(self) -> dict[str, Plan]:
        """Of every experiment that can be loaded, by its name in the console."""
        return {one.plan_name: self._bound(one) for one in self.registry.runnable().values()}

    def plan(self, name: str, parameters: Mapping[str, Any]) -> Messages:
        """One experiment's messages."""
        return self._bound(self.registry.lookup(name))(**parameters)

    def check(self, name: str, parameters: Mapping[str, Any]) -> dict[str, Any]:
        """Raise what the plan would raise before it moves anything; this needs no connection.

        Returns the parameters that were given, as the plan takes them.
        Any that must be fixed now are among them.
        """
        try:
            _begin_and_drop(partial(self.plan, name, parameters))
        except (Exception, SystemExit) as error:
            if isinstance(error, KelvinlabError) or place_of(error) is None:
                raise
            raise PluginError(located(error)) from error
        return self.as_stated(name, parameters)

    def as_stated(self, name: str, parameters: Mapping[str, Any]) -> dict[str, Any]:
        """What `check` returns, without the plan's own checks."""
        experiment = self.registry.lookup(name)
        return stated(experiment, parameters) | experiment.fixed(self.lab, parameters)

    def open(self, during_task: Any = None) -> Self:
        """Connect the devices, and make the RunEngine."""
        try:
            self._connect()
        except BaseException:
            self.custody.release()
            raise
        of_the_lab: dict[str, Any] = {"lab": self.file.name, "simulated": self.file.simulated}
        of_the_lab["equipment"] = equipment_of(self.file, self.file.devices)
        if self.file.real_devices:
            of_the_lab["instruments"] = self.custody.identities
        self.RE = Engine(
            self.custody,
            self._ambient,
            of_the_lab,
            scan_id_source=lambda md: self.journal.count() + 1,
            during_task=during_task or DuringTask(),
        )
        self.on_close(self.RE.give_up_loop)
        self._connect_others()
        self.RE.own_subscribers.append(self.recorder)
        self.recorder.on_own_document = self.RE.announce_later
        if self.bench:
            self.RE.own_subscribers.append(self.bench)
        self._supervise()
        return self

    def _connect(self) -> None:
        self.custody.start()
        if self.bench is None:
            return
        world = self.bench.build(self.lab.configs)
        self.recorder.world = world
        self.custody.start_simulated(world)
        give_troubles(world, self.file)

    def _connect_others(self) -> None:
        """Those that are used as they are, which may need the RunEngine's loop."""
        try:
            self.custody.start_others(self.RE.loop)
        except BaseException:
            self.RE.is_closed = True
            with self._afterwards:
                self.custody.release()
            raise
        if self.custody.identities:
            self.RE.md["instruments"] = dict(self.custody.identities)

    def _supervise(self) -> None:
        world = self.recorder.world
        clock = self.lab.clock
        record = self.recorder.interrupt
        self.guard = Guard(self._ambient)
        watch = Watch(self.custody, clock, world.aside if world else nullcontext)
        self._exit.callback(self.guard.stop)
        self._exit.callback(watch.stop)
        self.RE.own_preprocessors.append(
            Supervisor(self.RE, self.custody, self.guard, watch, clock, record)
        )
        self.custody.on_problem = lambda problem: record("unsafe", problem)

    def on_close(self, action: Callable[[], object]) -> None:
        """To be done once the devices are safe."""
        self._afterwards.callback(action)

    def close(self) -> None:
        """End any plan, make safe what was commanded, and let other processes have the devices.

        Raises `UnsafeError` if one could not be seen to be safe.
        """
        with self._closing:
            if self.RE.is_closed:
                return
            self.RE.is_closed = True
            with self._afterwards:
                try:
                    self._end_plan()
                finally:
                    self._exit.close()
                    self.custody.close()
            self.custody.require_safe()

    def _end_plan(self) -> None:
        if self.RE.state not in ("paused", "running"):
            return
        with suppress(Exception):  # whatever is unsafe is tried again, and raised then
            self.RE.abort("the session ended")
        deadline = time.monotonic() + _ENDING_S
        while self.RE.state != "idle" and time.monotonic() < deadline:
            time.sleep(0.02)

    def __enter__(self) -> Self:
        return self.open()

    def __exit__(self, *exception: object) -> None:
        self.close()


def _check_without_plugins(
    make: Callable[..., Session], registry: Registry, name: str, parameters: Mapping[str, Any]
) -> None:
    """Refuse wrong parameters before a safe step, if that can be done with no plug-in."""
    try:
        session = make(registry=registry)
        registry.lookup(name)
    except Exception:
        return
    if any(entry.role.safe_at_start for entry in session.file.devices.values()):
        session.check(name, parameters)
