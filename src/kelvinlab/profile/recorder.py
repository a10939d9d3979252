"""The RunEngine's first subscriber: the journal, then whatever may fail without costing data."""

import logging
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from event_model import compose_descriptor

from kelvinlab.analysis.outcome import Outcome
from kelvinlab.callbacks.analysis import Analysis
from kelvinlab.devices.signals import data_key
from kelvinlab.devices.sim.world import World
from kelvinlab.errors import explain
from kelvinlab.experiments.registry import Registry
from kelvinlab.history.results import Tally, summarise
from kelvinlab.journal.metadata import Start
from kelvinlab.journal.packing import Document
from kelvinlab.journal.result import Result, result_entry
from kelvinlab.journal.store import Journal
from kelvinlab.journal.streams import INTERRUPTIONS
from kelvinlab.profile.engine import Subscriber
from kelvinlab.profile.true_values import TrueValues
from kelvinlab.settings.calibrations import Calibration, lineage
from kelvinlab.user_code import located

Viewer = Callable[[Start, Analysis | None], Subscriber]

# The keys by which a document names its parent. The last three are kinds of document too.
_PARENTS = ("run_start", "descriptor", "resource", "stream_resource")
_FAULTS = (Exception, SystemExit)  # a plug-in may call sys.exit
_log = logging.getLogger("kelvinlab")


def _failed_entry(start: Start, error: str) -> dict[str, Any]:
    """A result that holds only why there is none, and what a re-analysis will need."""
    used = start.get("calibrations", [])
    entry = result_entry(start["uid"], start.get("settings", {}), Outcome(), error)
    entry["result"]["calibrations"] = lineage([Calibration(**one) for one in used])
    return entry | {"calibrations": {"used": used}}


class _Recording:
    """One run that is under way. Its analysis, its truth and its view may be a plug-in's code."""

    def __init__(self, recorder: "Recorder", start: Start) -> None:
        self.analysis: Analysis | None = None
        self._truth: TrueValues | None = None
        self._view: Subscriber | None = None
        self._failure: str | None = None
        self._tally = Tally()
        self._start = start
        self._interruptions: Any = None
        with self._analysing():
            self.analysis = recorder.registry.analysis_of(start)
            experiment = recorder.registry.experiment_of(start)
            if recorder.world and experiment and experiment.truth:
                self._truth = TrueValues(experiment.truth, recorder.world, start["settings"])
        with self._viewing():
            if recorder.viewer:
                self._view = recorder.viewer(start, self.analysis)
        self.writer = recorder.journal.begin(start)

    @contextmanager
    def _analysing(self) -> Iterator[None]:
        try:
            yield
        except _FAULTS as error:
            self.analysis = None
            self._failure = self._failure or f"the analysis failed with {located(error)}"

    @contextmanager
    def _asking_for_truth(self) -> Iterator[None]:
        """The analysis goes on, since the plan may be steering by its estimate."""
        try:
            yield
        except _FAULTS as error:
            self._truth = None
            self._failure = self._failure or f"the simulated truth failed with {located(error)}"

    @contextmanager
    def _viewing(self) -> Iterator[None]:
        try:
            yield
        except _FAULTS as error:
            self._view = None
            _log.warning("a live view has stopped; the run goes on: %s", located(error))

    def interrupt(self, kind: str, reason: str) -> Iterator[Document]:
        """Stores it, and yields each document once that is stored.

        Not through the RunEngine, which would take the event back when it rewinds.
        """
        data = {"interruption": kind, "reason": reason}
        documents = []
        if self._interruptions is None:
            keys = {key: data_key("", "kelvinlab", "") for key in data}
            self._interruptions = compose_descriptor(
                start=self._start, streams={}, event_counters={}, name=INTERRUPTIONS, data_keys=keys
            )
            documents.append(("descriptor", self._interruptions.descriptor_doc))
        timestamps = dict.fromkeys(data, time.time())
        documents.append(("event", self._interruptions.compose_event(data, timestamps)))
        for name, document in documents:
            self.writer.write(name, document)
            self._tally(name, document)
            yield name, document

    def share(self, name: str, document: Any) -> None:
        self._tally(name, document)
        if self.analysis:
            with self._analysing():
                self.analysis(name, document)
        if self._truth:
            with self._asking_for_truth():
                self._truth(name, document)
        if self._view:
            with self._viewing():
                self._view(name, document)

    def _store_truth(self) -> None:
        averages = None
        if self._truth:
            with self._asking_for_truth():
                averages = self._truth.averages()
        if averages is not None:
            self.writer.run.add("truth", {"truth": averages})

    def _store_result(self) -> None:
        entry = None
        if self.analysis and not self._failure:
            with self._analysing():
                entry = self.analysis.entry()
        if self._failure:
            entry = _failed_entry(self._start, self._failure)
        if entry:
            self.writer.run.add("result", entry, after_stop=True)
        else:  # without this, a cut file would pass for an interrupted run
            self.writer.run.add("end", {"end": {}})

    def finish(self, stop: Mapping[str, Any]) -> Result:
        try:
            self.share("stop", stop)
            self.writer.write("stop", stop)
            self._store_truth()
            self._store_result()
            return summarise(self.writer.run, self._tally)
        finally:
            self.writer.close()


class Recorder:
    """Stores every run, analyses those of an experiment, and hands each result to `on_result`.

    `on_own_document` gets each document that is made here, and not by the RunEngine.
    """

    def __init__(self, journal: Journal, registry: Registry) -> None:
        self.registry = registry
        self.journal = journal
        self.world: World | None = None
        self.viewer: Viewer | None = None
        self.on_result: list[Callable[[Result], object]] = []
        self.on_own_document: Subscriber = lambda name, document: None
        self.last: Result | None = None
        self._owners: dict[str, _Recording] = {}  # by the uid of each document that has children
        self._writing = threading.RLock()

    def interrupt(self, kind: str, reason: str) -> None:
        """Note it in each run that is under way. It may come from any thread, and never raises."""
        with self._writing:
            for recording in dict.fromkeys(self._owners.values()):
                try:
                    for name, document in recording.interrupt(kind, reason):
                        self.on_own_document(name, document)
                except Exception as error:
                    _log.warning("the %s could not be recorded: %s", kind, explain(error))

    def estimate(self) -> Outcome | None:
        """Of the newest run that is under way."""
        recording = next(reversed(self._owners.values()), None)
        if recording is None or recording.analysis is None:
            return None
        return recording.analysis.estimate()

    def __call__(self, name: str, document: Any) -> None:
        with self._writing:
            if name == "start":
                self._begin(document)
                return
            recording = self._owner_of(document)
            if recording is None:
                return  # of a run whose start could not be stored, and which has failed for that
            if name == "stop":
                self._finish(recording, document)
                return
            if name in _PARENTS:
                self._owners[document["uid"]] = recording
            recording.writer.write(name, document)
            recording.share(name, document)

    def _begin(self, start: Start) -> None:
        self.last = None
        recording = _Recording(self, start)
        self._owners[start["uid"]] = recording
        recording.share("start", start)

    def _owner_of(self, document: Mapping[str, Any]) -> _Recording | None:
        for key in _PARENTS:
            if document.get(key) in self._owners:
                return self._owners[document[key]]
        return None

    def _finish(self, recording: _Recording, stop: Mapping[str, Any]) -> None:
        self._owners = {uid: other for uid, other in self._owners.items() if other is not recording}
        self.last = recording.finish(stop)
        for listener in self.on_result:
            try:
                listener(self.last)
            except Exception as error:
                _log.warning("the result is stored, but could not be passed on: %s", explain(error))
