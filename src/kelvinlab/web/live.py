"""What is running now, with its estimate and its figures, read from the journal as it grows."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from starlette.requests import Request
from starlette.responses import Response

from kelvinlab.callbacks.analysis import Analysis
from kelvinlab.history.filters import RunFilters
from kelvinlab.history.index.searching import RunIndex
from kelvinlab.history.report import Gallery
from kelvinlab.history.report_inputs import value_in_words
from kelvinlab.history.results import Tally
from kelvinlab.journal.amendments import labels_of
from kelvinlab.journal.packing import Reader
from kelvinlab.journal.result import Result, judged
from kelvinlab.journal.store import StoredRun
from kelvinlab.journal.streams import Event, Events, holds_readings
from kelvinlab.user_code import located
from kelvinlab.web.rendering import DRAWING, Site

_BUSY_SHARE = 0.2  # of the time, at most, goes to estimates and figures, however many are looking
_MOST_READINGS = 12


@dataclass
class RunSoFar:
    """`readings` are the newest event's numbers and texts, each with its name."""

    result: Result
    planned: int | None
    readings: list[tuple[str, str]]
    silent_s: float
    held_by: str | None
    figures: list[Any] = field(default_factory=list)
    lapses: list[str] = field(default_factory=list)


def _readings(event: Event | None) -> list[tuple[str, str]]:
    cells = []
    for key, value in event.data.items() if event else ():
        if event and isinstance(value, int | float | str):
            unit = event.descriptor["data_keys"][key].get("units") or ""
            cells.append((key, f"{value_in_words(value, 7)} {unit}".strip()))
    return cells[:_MOST_READINGS]


class _Following:
    """One run. Its analysis may be a plug-in's code, and the page goes on without it."""

    def __init__(self, site: Site, run: StoredRun) -> None:
        self._site = site
        self._reader = Reader(run.path)
        self._tally = Tally()
        self._events = Events()
        self._newest: Event | None = None
        self._lapses: list[str] = []
        self._analysis: Analysis | None = None
        self._shown: RunSoFar | None = None
        self._next_look = 0.0
        with self._analysing():
            self._analysis = site.registry.analysis_of(run.start())

    @contextmanager
    def _analysing(self) -> Iterator[None]:
        try:
            yield
        except (Exception, SystemExit) as error:
            self._analysis = None
            self._lapses.append(f"this run is shown without its estimate: {located(error)}")

    def _read_on(self) -> None:
        for name, document in self._reader:
            self._tally(name, document)
            for event in self._events.all_in(name, document):
                if holds_readings(event.descriptor):
                    self._newest = event
            if self._analysis:
                with self._analysing():
                    self._analysis(name, document)

    def _estimate(self, run: StoredRun) -> Result:
        fields = labels_of(run, self._tally.start).for_a_result()
        with self._analysing():
            if self._analysis and (outcome := self._analysis.estimate()):
                fields |= {**judged(outcome, outcome.checks()), "series": outcome.series}
        return Result.of(self._tally.start, "running", self._tally.events, **fields)

    def _held_by(self) -> str | None:
        for kind, reason, _ in self._tally.interruptions[-1:]:
            if kind in ("pause", "suspension"):
                return "paused" if kind == "pause" else f"suspended: {reason}"
        return None

    def so_far(self, run: StoredRun) -> RunSoFar:
        if self._shown and time.monotonic() < self._next_look:
            return self._shown
        self._read_on()
        began = time.monotonic()
        result = self._estimate(run)
        gallery = Gallery(result.simulated)
        with DRAWING:
            figures = gallery.draw(lambda: self._site.registry.figures_of(result))
        planned = self._tally.start.get("num_points")
        self._shown = RunSoFar(
            result=result,
            planned=max(planned, result.events) if isinstance(planned, int) else None,
            readings=_readings(self._newest),
            silent_s=time.time() - self._tally.last_time,
            held_by=self._held_by(),
            figures=figures,
            lapses=self._lapses + gallery.lapses,
        )
        self._next_look = began + (time.monotonic() - began) / _BUSY_SHARE
        return self._shown


class LivePage:
    """It keeps its place in each run from one request to the next."""

    def __init__(self) -> None:
        self._followed: dict[str, _Following] = {}
        self._mutex = threading.Lock()

    def __call__(self, site: Site, request: Request) -> Response:
        index = RunIndex(site.journal)
        with self._mutex:
            running = index.running()
            self._followed = {
                run.uid: self._followed.get(run.uid) or _Following(site, run) for run in running
            }
            shown = [self._followed[run.uid].so_far(run) for run in running]
        return site.page("live", running=shown, runs=index.find(RunFilters(), limit=3))
