"""A laboratory ready to measure: its devices, a RunEngine, and the plans bound to them."""

import logging
import sys
from collections.abc import Callable, Mapping
from contextlib import ExitStack, redirect_stdout, suppress
from typing import Any, Self

from bluesky import RunEngine
from bluesky.utils import DuringTask

from kelvinlab.callbacks.live import LiveView
from kelvinlab.callbacks.result import Result
from kelvinlab.devices.ambient import Ambient
from kelvinlab.devices.clock import Clock, VirtualClock
from kelvinlab.errors import InputError, KelvinlabError, explain
from kelvinlab.experiments import EXPERIMENTS, lookup
from kelvinlab.history.locations import Location, journal_at, lab_at
from kelvinlab.plans.baseline import with_baseline
from kelvinlab.plans.lab import Lab
from kelvinlab.plans.parameters import Messages
from kelvinlab.plans.specimens import FiredSpecimens
from kelvinlab.profile.backends import Backend, connections
from kelvinlab.profile.bench import Bench, give_troubles
from kelvinlab.profile.binding import bind, stated
from kelvinlab.profile.lab_file import load_lab
from kelvinlab.profile.recorder import Recorder
from kelvinlab.profile.roles import ROLES
from kelvinlab.profile.shutdown import aborting_on_signals
from kelvinlab.profile.suspenders import Guard

_log = logging.getLogger("kelvinlab")


class Session:
    """Making one reads lab.toml and stores nothing. Entering it connects; leaving it makes the devices safe."""

    def __init__(
        self,
        data: Location = None,
        lab: Location = None,
        seed: int | None = None,
        *,
        search: bool = True,
        unattended: bool = False,
    ) -> None:
        """Without `search`, no `lab` means the simulated one, whatever the environment and this folder hold.

        When `unattended`, a plan that needs an operator is refused.
        """
        self.journal, self.file = journal_at(data), load_lab(lab_at(lab) if lab or search else None)
        clock, self.bench = Clock(), None
        if self.file.is_virtual:
            clock = VirtualClock(clock.now(), self.file.speed)
            self.bench = Bench(self.journal.data, clock, seed)
        elif seed is not None:
            raise InputError(f"a seed chooses a simulated bench, but {self.file.path} describes real devices")
        configs = {role: entry.config for role, entry in self.file.devices.items()}
        devices = {role: ROLES[role].device(config, clock, name=role) for role, config in configs.items()}
        by_hand = [role for role, entry in self.file.devices.items() if entry.is_manual and unattended]
        self.recorder, fired = Recorder(self.journal), FiredSpecimens(self.journal.data)
        self.lab = Lab(devices, configs, clock, self.file.simulated, fired, (), by_hand, self.recorder.estimate)
        ids = {role: entry.id or role for role, entry in self.file.devices.items()}
        self.plans = {
            row.plan.__name__: bind(row, self.lab, ids, self.journal, self._now) for row in EXPERIMENTS.values()
        }
        self._ambient = self.lab.need(*(role for role, device in devices.items() if isinstance(device, Ambient)))
        self.RE: Any = None
        self._exit, self._afterwards = ExitStack(), ExitStack()

    def _now(self) -> float:
        if self.bench:
            self.bench.catch_up()
        return self.lab.clock.now()

    def plan(self, name: str, parameters: Mapping[str, Any]) -> Messages:
        return self.plans[lookup(name).plan.__name__](**parameters)

    def check(self, name: str, parameters: Mapping[str, Any]) -> dict[str, Any]:
        """Raise what the plan would raise before it moves anything; this needs no connection.

        Returns the parameters that were given, as the plan takes them, with any that must be fixed now.
        """
        next(plan := self.plan(name, parameters))
        with suppress(RuntimeError):
            plan.close()
        return stated(lookup(name), parameters) | lookup(name).complete(self.lab, parameters)

    def open(self, during_task: Any = None) -> Self:
        """Connect the devices, and make the RunEngine."""
        try:
            self._connect()
        except BaseException:
            self._exit.close()
            raise
        self.RE = RunEngine(
            {"lab": self.file.name},
            scan_id_source=lambda md: len(self.journal.runs()) + 1,
            md_normalizer=lambda md: {**md, "simulated": self.file.simulated or bool(md.get("simulated"))},
            during_task=during_task or DuringTask(),
        )
        self.RE.subscribe(self.recorder)
        if self.bench:
            self.RE.subscribe(self.bench)
        if ambient := self._ambient:
            self.RE.preprocessors.append(lambda plan: with_baseline(plan, ambient))
        self.guard = Guard(self.RE, ambient, self.lab.clock)
        self._exit.callback(self.guard.stop)
        return self

    def _connect(self) -> None:
        world = self.recorder.world = self.bench.build(self.lab.configs) if self.bench else None
        links = {} if world else self._exit.enter_context(connections(self.file))
        for role, device in self.lab.devices.items():
            try:
                if world:
                    backend = world.parts[role] = ROLES[role].simulator(world, role)
                else:
                    backend = Backend(self.file, role, links)
                    self._exit.callback(backend.close)
                    backend.connect()
                device.attach(backend, ask=isinstance(device, Ambient) or not self.file.devices[role].is_manual)
            except Exception as error:
                raise InputError(f"device {role!r} could not be started: {explain(error)}") from None
            self._exit.callback(_make_safe, device)
        if world:
            give_troubles(world, self.file)

    def on_close(self, action: Callable[[], object]) -> None:
        """To be done once the devices are safe."""
        self._afterwards.callback(action)

    def close(self) -> None:
        """End a paused plan, make the devices safe, and let other processes have them."""
        with self._afterwards, self._exit:
            if self.RE.state == "paused":
                self.RE.abort("the session ended")

    def __enter__(self) -> Self:
        return self.open()

    def __exit__(self, *exception: object) -> None:
        self.close()


def _make_safe(device: Any) -> None:
    try:
        device.leave()
    except Exception as error:
        _log.error("%s could not be made safe; check it by hand: %s", device.name, explain(error))


def measure(session: Session, name: str, parameters: Mapping[str, Any], *, progress: bool) -> Result:
    """Run one experiment from start-up to stored result. Ctrl-C aborts it."""
    session.check(name, parameters)
    # bluesky prints its notices, and standard output is for results.
    with session, aborting_on_signals(session.RE), redirect_stdout(sys.stderr):
        session.recorder.viewer = LiveView if progress else None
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
