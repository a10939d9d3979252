"""How long an item should take: as long as it took before, or as a rehearsal does."""

import io
import logging
import statistics
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stdout, suppress
from dataclasses import replace
from typing import Any, NamedTuple

from bluesky.preprocessors import msg_mutator
from bluesky.utils import Msg

from kelvinlab.errors import KelvinlabError
from kelvinlab.experiments.experiment import Experiment
from kelvinlab.history.filters import RunFilters
from kelvinlab.history.index.searching import RunIndex
from kelvinlab.journal.metadata import outside_plugin
from kelvinlab.plans.parameters import describe
from kelvinlab.profile.device_entry import SIMULATED, Connection
from kelvinlab.profile.lab_file import LabFile, simulated_lab
from kelvinlab.profile.session import Session

_RECENT = 30  # runs of an experiment that are looked at
_REHEARSAL_S = 4.0  # after which the rest of a run is taken to go at the same pace
_ALL_REHEARSALS_S = 30.0
_BETWEEN_ITEMS_S = 1.0


class Duration(NamedTuple):
    """`basis` goes on from "going by"."""

    seconds: float
    basis: str


class _Enough(Exception):
    """Ends a rehearsal."""


@contextmanager
def _in_silence() -> Iterator[None]:
    before = logging.root.manager.disable
    logging.disable(logging.CRITICAL)
    try:
        with redirect_stdout(io.StringIO()):
            yield
    finally:
        logging.disable(before)


def _understudy(file: LabFile) -> LabFile:
    """The lab's own keys, such as its ramps and dwell times, with the simulator for each driver."""
    simulator = [Connection(driver=SIMULATED)]
    devices = {
        name: replace(entry, connections=simulator)
        for name, entry in file.devices.items()
        if entry.role.simulator
    }
    return replace(file, path=None, simulated=True, speed=None, devices=devices, troubles={})


def _rehearse(file: LabFile, name: str, parameters: Mapping[str, Any]) -> tuple[float, float]:
    """The lab's time and this computer's that a whole run takes, on a bench of its own."""
    assert not file.real_devices
    with tempfile.TemporaryDirectory() as folder, Session(folder, seed=0, file=file) as session:
        session.RE.context_managers = []
        clock = session.lab.clock
        lab_began = clock.now()
        began = time.monotonic()
        was_cut = False

        def until_enough(message: Msg) -> Msg:
            nonlocal was_cut
            is_late = time.monotonic() > began + _REHEARSAL_S
            if is_late and message.command == "checkpoint" and not was_cut:
                was_cut = True
                raise _Enough
            return message

        with suppress(_Enough):
            session.RE(msg_mutator(session.plan(name, parameters), until_enough))
        result = session.recorder.last
        assert result is not None
        planned = session.journal.find(result.uid).start()["num_points"] if was_cut else 0
        scale = max(planned / result.events, 1.0) if was_cut else 1.0
        return scale * (clock.now() - lab_began), scale * (time.monotonic() - began)


class Timekeeper:
    """For the items of one programme."""

    def __init__(self, index: RunIndex) -> None:
        self._index = index
        self._deadline = time.monotonic() + _ALL_REHEARSALS_S
        self._known: dict[str, Duration | None] = {}

    def _earlier(
        self, session: Session, experiment: Experiment, wanted: Mapping[str, Any]
    ) -> list[float]:
        """The seconds that this lab's runs took, of those that had these parameters."""
        took = []
        for listed in self._index.find(RunFilters(experiment=experiment.name), limit=_RECENT):
            with suppress(KelvinlabError, KeyError, TypeError):
                noted = self._index.noted(listed.uid)
                if not noted or not noted.stop or listed.status != "success":
                    continue
                start = noted.run.start()
                is_alike = all(start["plan_args"].get(key) == one for key, one in wanted.items())
                if is_alike and start["lab"] == session.file.name:
                    took.append(noted.stop["time"] - start["time"])
        return took

    def _rehearsed(
        self, session: Session, name: str, parameters: Mapping[str, Any]
    ) -> Duration | None:
        file = session.file
        if file.real_devices and outside_plugin(session.registry.origin(name)):
            return None  # its plan might reach an instrument by a way of its own
        for understudy in (lambda: _understudy(file), lambda: simulated_lab(file.registry, name)):
            if time.monotonic() > self._deadline:
                break
            with suppress(Exception), _in_silence():
                lab_s, own_s = _rehearse(understudy(), name, parameters)
                speed = file.speed if file.is_virtual else 1.0
                seconds = own_s + (lab_s / speed if speed else 0.0)
                return Duration(seconds, "a rehearsal on the simulated bench")
        return None

    def _duration(
        self,
        session: Session,
        experiment: Experiment,
        wanted: Mapping[str, Any],
        given: Mapping[str, Any],
    ) -> Duration | None:
        if took := self._earlier(session, experiment, wanted):
            return Duration(statistics.median(took), f"{len(took)} earlier run(s)")
        if rehearsed := self._rehearsed(session, experiment.name, given):
            return rehearsed
        if took := self._earlier(session, experiment, {}):
            return Duration(statistics.median(took), "earlier runs with other parameters")
        return None

    def duration(
        self, session: Session, experiment: Experiment, parameters: Mapping[str, Any]
    ) -> Duration | None:
        """Of one run. None if there is nothing to go by."""
        defaults = {one["name"]: one["default"] for one in describe(experiment.procedure)}
        own = {key: one for key, one in parameters.items() if key in defaults}
        wanted = {key: one for key, one in (defaults | own).items() if key != experiment.spends}
        key = f"{experiment.name} {wanted}"
        if key not in self._known:
            found = self._duration(session, experiment, wanted, own)
            self._known[key] = found and found._replace(seconds=found.seconds + _BETWEEN_ITEMS_S)
        return self._known[key]
