"""The RunEngine's first subscriber: the journal, then whatever may fail without costing data."""

import logging
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from kelvinlab.analysis.scans import Moments
from kelvinlab.callbacks.analysis import Analysis
from kelvinlab.callbacks.journal import Journal
from kelvinlab.callbacks.result import Result
from kelvinlab.devices.sim.truth import Spread
from kelvinlab.devices.sim.world import World
from kelvinlab.errors import explain
from kelvinlab.experiments import analysis_of, lookup
from kelvinlab.history.results import Tally, summarise

Subscriber = Callable[[str, Any], object]
Viewer = Callable[[Mapping[str, Any], Analysis | None], Subscriber]

_PARENTS = ("run_start", "descriptor", "resource", "stream_resource")
_log = logging.getLogger("kelvinlab")


class _Truth:
    """Asks the simulated world what each result should be. No analysis ever sees the answers."""

    def __init__(self, world: World, start: Mapping[str, Any]) -> None:
        self._ask = lambda data: lookup(start["experiment"]).truth(world, start["settings"], data)
        self._is_spread: dict[str, bool] = {}
        self._answers: defaultdict[str, Moments] = defaultdict(Moments)

    def __call__(self, name: str, document: Any) -> None:
        if name == "event":
            for key, value in self._ask(document["data"]).items():
                self._answers[key].add(value)
                self._is_spread[key] = isinstance(value, Spread)

    def answers(self) -> dict[str, float]:
        return {
            key: float(100 * np.sqrt(m.variance * (1 - 1 / m.count)) / m.mean if self._is_spread[key] else m.mean)
            for key, m in self._answers.items()
        }


class _Recording:
    def __init__(self, recorder: "Recorder", start: Mapping[str, Any]) -> None:
        self.analysis, self.tally = analysis_of(start), Tally()
        self.truth = _Truth(recorder.world, start) if recorder.world and self.analysis else None
        view = recorder.viewer(start, self.analysis) if recorder.viewer else None
        self.subscribers: list[Subscriber] = [s for s in (self.tally, self.analysis, self.truth, view) if s]
        self.writer = recorder.journal.begin(start)

    def share(self, name: str, document: Any) -> None:
        for subscriber in list(self.subscribers):
            try:
                subscriber(name, document)
            except Exception as error:
                self.subscribers.remove(subscriber)
                _log.warning("a live view has stopped; the run goes on: %s", explain(error))

    def finish(self, stop: Mapping[str, Any]) -> Result:
        try:
            self.share("stop", stop)
            self.writer.write("stop", stop)
            if self.truth:
                self.writer.run.add("truth", {"truth": self.truth.answers()})
            if self.analysis:
                self.writer.run.add("result", self.analysis.entry())
            return summarise(self.writer.run, self.tally)
        finally:
            self.writer.close()


class Recorder:
    """Stores every run, analyses those of an experiment, and hands each result to `on_result`."""

    def __init__(self, journal: Journal) -> None:
        self.journal = journal
        self.world: World | None = None
        self.viewer: Viewer | None = None
        self.on_result: list[Callable[[Result], object]] = []
        self.last: Result | None = None
        self._owners: dict[str, _Recording] = {}

    def __call__(self, name: str, document: Any) -> None:
        if name == "start":
            self.last = None
            self._owners[document["uid"]] = _Recording(self, document)
            self._owners[document["uid"]].share(name, document)
            return
        parents = (self._owners.get(document.get(key, "")) for key in _PARENTS)
        if (recording := next(filter(None, parents), None)) is None:
            return  # of a run whose start could not be stored, and which has failed for that
        if name == "stop":
            self._owners = {uid: other for uid, other in self._owners.items() if other is not recording}
            self.last = recording.finish(document)
            for listener in self.on_result:
                try:
                    listener(self.last)
                except Exception as error:
                    _log.warning("the result is stored, but could not be passed on: %s", explain(error))
            return
        if name in _PARENTS:
            self._owners[document["uid"]] = recording
        recording.writer.write(name, document)
        recording.share(name, document)
