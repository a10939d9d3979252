"""Follows a measurement from outside, by reading its journal as it grows."""

import logging
import time
from collections.abc import Iterator
from contextlib import closing
from typing import TextIO

from kelvinlab.callbacks.live import LiveView
from kelvinlab.callbacks.live_figures import LiveFigures
from kelvinlab.experiments.registry import Registry
from kelvinlab.history.results import read_result
from kelvinlab.journal.damage import DamagedFile
from kelvinlab.journal.packing import Reader
from kelvinlab.journal.result import Result
from kelvinlab.journal.store import Journal, StoredRun

_POLL_S = 0.1
_log = logging.getLogger("kelvinlab")


def _follow(run: StoredRun, table: TextIO, figures: LiveFigures, registry: Registry) -> None:
    reader = Reader(run.path)
    start = run.start()
    analysis = registry.analysis_of(start)
    running = True
    with closing(LiveView(start, analysis, table=table, publish=figures.publish)) as view:
        while running:
            running = run.is_running()
            for name, document in reader:
                if analysis:
                    analysis(name, document)
                view(name, document)
            figures.refresh()
            time.sleep(_POLL_S)


def watch(journal: Journal, table: TextIO, registry: Registry) -> Iterator[Result]:
    """Show each run that is under way or begins from now on, and yield its result."""
    figures = LiveFigures(registry.figures_of)
    seen = {run.uid for run in journal.runs() if not run.is_running()}
    while True:
        for run in (run for run in journal.runs() if run.uid not in seen):
            seen.add(run.uid)
            try:
                _follow(run, table, figures, registry)
                result = read_result(journal.find(run.uid))
            except DamagedFile as damage:
                _log.warning("%s", damage)
                continue
            figures.publish(result)
            yield result
        figures.refresh()
        time.sleep(2 * _POLL_S)
