"""Follows a measurement from outside, by reading its journal as it grows."""

import logging
import time
from collections.abc import Iterator
from contextlib import closing
from typing import TextIO

from kelvinlab.callbacks.analysis import Analysis
from kelvinlab.callbacks.live import LiveView
from kelvinlab.callbacks.live_figures import LiveFigures
from kelvinlab.experiments.registry import Registry
from kelvinlab.history.results import read_result
from kelvinlab.journal.damage import DamagedFile
from kelvinlab.journal.display import printable
from kelvinlab.journal.metadata import Start
from kelvinlab.journal.packing import Reader
from kelvinlab.journal.result import Result
from kelvinlab.journal.store import Journal, StoredRun
from kelvinlab.user_code import located

_POLL_S = 0.1
_log = logging.getLogger("kelvinlab")


def _analysis_of(start: Start, registry: Registry) -> Analysis | None:
    try:
        return registry.analysis_of(start)
    except (Exception, SystemExit) as error:
        _log.warning("this run is shown without its estimate: %s", printable(located(error)))
        return None


def _follow(run: StoredRun, table: TextIO, figures: LiveFigures, registry: Registry) -> None:
    reader = Reader(run.path)
    start = run.start()
    analysis = _analysis_of(start, registry)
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


def _result_at_its_end(
    run: StoredRun, table: TextIO, figures: LiveFigures, registry: Registry
) -> Result:
    try:
        _follow(run, table, figures, registry)
    except (DamagedFile, OSError):
        raise
    except Exception as error:
        _log.warning("waiting for this run's result, unseen: %s", printable(located(error)))
        while run.is_running():
            time.sleep(_POLL_S)
    return read_result(run)


def watch(journal: Journal, table: TextIO, registry: Registry) -> Iterator[Result]:
    """Show each run that is under way or begins from now on, and yield its result."""
    figures = LiveFigures(registry.figures_of)
    seen = {run.uid for run in journal.runs() if not run.is_running()}
    while True:
        for run in journal.runs():
            if run.uid in seen:
                continue
            seen.add(run.uid)
            try:
                result = _result_at_its_end(run, table, figures, registry)
            except DamagedFile as damage:
                _log.warning("%s", damage)
                continue
            figures.publish(result)
            yield result
        figures.refresh()
        time.sleep(2 * _POLL_S)
