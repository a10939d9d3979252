"""The RunEngine's first subscriber: the journal, then whatever may fail without costing data."""

import logging
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from event_model import compose_descriptor

from kelvinlab.analysis.outcome import Outcome
from kelvinlab.callbacks.analysis import Analysis
from kelvinlab.devices.signals import data_key
from kelvinlab.devices.sim.truth import Spread, Truth
from kelvinlab.devices.sim.world import World
from kelvinlab.errors import explain
from kelvinlab.experiments.registry import Registry
from kelvinlab.history.results import Tally, summarise
from kelvinlab.journal.result import Result
from kelvinlab.journal.store import Journal
from kelvinlab.journal.streams import INTERRUPTIONS

Subscriber = Callable[[str, Any], object]
Viewer = Callable[[Mapping[str, Any], Analysis | None], Subscriber]

_PARENTS = ("run_start", "descriptor", "resource", "stream_resource")
_log = logging.getLogger("kelvinlab")


class _Truth:
    """Asks the simulated world what each result should be. No analysis ever sees the answers."""

    def __init__(self, truth: Truth, world: World, start: Mapping[str, Any]) -> None:
        self._ask = lambda data: truth(world, start["settings"], data)
        self._answers: defaultdict[str, list[tuple[int, float]]] = defaultdict(list)

    def __call__(self, name: str, document: Any) -> None:
        if name != "event":
            return
        data = document["data"]
        if "first_visit" in data:  # a view that is taken again
            for answers in self._answers.values():
                answers[:] = [
                    one
                    for one in answers
                    if not data["first_visit"] <= one[0] <= data["last_visit"]
                ]
            return
        for key, value in self._ask(data).items():
            self._answers[key].append((data.get("visit", 0), value))

    def answers(self) -> dict[str, float]:
        found = {}
        for key, answers in self._answers.items():
            if values := [value for _, value in answers]:
                is_spread = isinstance(values[0], Spread)
                found[key] = float(
                    100 * np.std(values) / np.mean(values) if is_spread else np.mean(values)
                )
        return found


class _Recording:
    def __init__(self, recorder: "Recorder", start: Mapping[str, Any]) -> None:
        self.analysis = recorder.registry.analysis_of(start)
        self.tally = Tally()
        experiment = recorder.registry.experiment_of(start)
        self.truth = None
        if recorder.world and experiment and experiment.truth:
            self.truth = _Truth(experiment.truth, recorder.world, start)
        view = recorder.viewer(start, self.analysis) if recorder.viewer else None
        self.subscribers: list[Subscriber] = [
            s for s in (self.tally, self.analysis, self.truth, view) if s
        ]
        self.writer = recorder.journal.begin(start)
        self._start = start
        self._interruptions: Any = None

    def interrupt(self, kind: str, reason: str) -> None:
        """Not through the RunEngine, which would take the event back when it rewinds."""
        data = {"interruption": kind, "reason": reason}
        documents = []
        if self._interruptions is None:
            keys = {key: data_key("", "kelvinlab", "") for key in data}
            self._interruptions = compose_descriptor(
                start=self._start, streams={}, event_counters={}, name=INTERRUPTIONS, data_keys=keys
            )
            documents.append(("descriptor", self._interruptions.descriptor_doc))
        documents.append(
            ("event", self._interruptions.compose_event(data, dict.fromkeys(data, time.time())))
        )
        for name, document in documents:
            self.writer.write(name, document)
            self.tally(name, document)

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
                self.writer.run.add("result", self.analysis.entry(), after_stop=True)
            else:
                self.writer.run.add(
                    "end", {"end": {}}
                )  # or a cut file would pass for an interrupted run
            return summarise(self.writer.run, self.tally)
        finally:
            self.writer.close()


class Recorder:
    """Stores every run, analyses those of an experiment, and hands each result to `on_result`."""

    def __init__(self, journal: Journal, registry: Registry) -> None:
        self.registry = registry
        self.journal = journal
        self.world: World | None = None
        self.viewer: Viewer | None = None
        self.on_result: list[Callable[[Result], object]] = []
        self.last: Result | None = None
        self._owners: dict[str, _Recording] = {}
        self._writing = threading.RLock()

    def interrupt(self, kind: str, reason: str) -> None:
        """Note it in each run that is under way. This may come from any thread, and never raises."""
        with self._writing:
            for recording in dict.fromkeys(self._owners.values()):
                try:
                    recording.interrupt(kind, reason)
                except Exception as error:
                    _log.warning("the %s could not be recorded: %s", kind, explain(error))

    def estimate(self) -> Outcome | None:
        """Of the newest run that is under way."""
        recording = next(reversed(self._owners.values()), None)
        return recording.analysis.estimate() if recording and recording.analysis else None

    def __call__(self, name: str, document: Any) -> None:
        with self._writing:
            self._store(name, document)

    def _store(self, name: str, document: Any) -> None:
        if name == "start":
            self.last = None
            self._owners[document["uid"]] = _Recording(self, document)
            self._owners[document["uid"]].share(name, document)
            return
        parents = (self._owners.get(document.get(key, "")) for key in _PARENTS)
        if (recording := next(filter(None, parents), None)) is None:
            return  # of a run whose start could not be stored, and which has failed for that
        if name == "stop":
            self._owners = {
                uid: other for uid, other in self._owners.items() if other is not recording
            }
            self.last = recording.finish(document)
            for listener in self.on_result:
                try:
                    listener(self.last)
                except Exception as error:
                    _log.warning(
                        "the result is stored, but could not be passed on: %s", explain(error)
                    )
            return
        if name in _PARENTS:
            self._owners[document["uid"]] = recording
        recording.writer.write(name, document)
        recording.share(name, document)
