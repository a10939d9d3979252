"""Follows a measurement from outside, by reading its journal as it grows."""

import time
from collections.abc import Callable, Iterator
from typing import TextIO

from kelvinlab.callbacks.figures.live import LiveFigures
from kelvinlab.callbacks.journal import Journal, StoredRun
from kelvinlab.callbacks.live import LiveView
from kelvinlab.callbacks.packing import Reader
from kelvinlab.callbacks.result import Result
from kelvinlab.experiments import analysis_of, figures_of
from kelvinlab.history.results import read_result

_POLL_S = 0.1


def _follow(run: StoredRun, table: TextIO, figures: LiveFigures) -> None:
    reader, running = Reader(run.path), True
    subscribers: list[Callable[[str, object], None]] = []
    while running:
        running = run.is_running()
        for name, document in reader:
            if name == "start":
                analysis = analysis_of(document)
                view = LiveView(document, analysis, table=table, publish=figures.publish)
                subscribers = [analysis, view] if analysis else [view]
            for subscriber in subscribers:
                subscriber(name, document)
        figures.refresh()
        time.sleep(_POLL_S)
    view.close()


def watch(journal: Journal, table: TextIO) -> Iterator[Result]:
    """Show each run that is under way or begins from now on, and yield its result."""
    figures = LiveFigures(figures_of)
    seen = {run.uid for run in journal.runs() if not run.is_running()}
    while True:
        for run in (run for run in journal.runs() if run.uid not in seen):
            seen.add(run.uid)
            _follow(run, table, figures)
            figures.publish(result := read_result(journal.find(run.uid)))
            yield result
        figures.refresh()
        time.sleep(2 * _POLL_S)
