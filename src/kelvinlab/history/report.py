"""A result as one self-contained page."""

import base64
import io
import logging
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout, suppress
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
from matplotlib.figure import Figure

from kelvinlab.callbacks.array_plots import array_plots
from kelvinlab.callbacks.plot import STYLE, Plot, residuals
from kelvinlab.experiments.registry import Registry
from kelvinlab.history.locations import Location, journal_at, lab_at
from kelvinlab.history.output import output_file
from kelvinlab.history.reading_plots import reading_plots
from kelvinlab.history.readings import gathered, readings_among
from kelvinlab.history.report_facts import RoomReadings, file_cells, instrument_cells
from kelvinlab.history.report_inputs import input_cells, parameter_cells
from kelvinlab.history.report_tables import metadata_rows, readings_table
from kelvinlab.history.results import read_for_file
from kelvinlab.history.revisions import at_revision
from kelvinlab.journal.display import printable
from kelvinlab.journal.metadata import (
    SAID_OF_A_RUN,
    Start,
    is_imported,
    outside_plugin,
    users_metadata,
)
from kelvinlab.journal.presentation import templates
from kelvinlab.journal.result import Result
from kelvinlab.journal.store import StoredRun
from kelvinlab.plans.parameters import describe
from kelvinlab.user_code import located
from kelvinlab.version import __version__

_FIGURE_INCHES = (8.0, 2.9)
_log = logging.getLogger("kelvinlab")


class _Picture(NamedTuple):
    title: str
    address: str


def _drawn(plot: Plot, simulated: bool) -> _Picture:
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        # The page's own text still shows a name that the font lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=_FIGURE_INCHES, layout="constrained")
        drawing = io.BytesIO()
        plot.on(figure.subplots(), simulated)
        figure.savefig(drawing, format="svg", metadata={"Date": None})
    encoded = base64.b64encode(drawing.getvalue()).decode()
    return _Picture(plot.title, f"data:image/svg+xml;base64,{encoded}")


class Gallery:
    """Draws what can be drawn. `lapses` says why anything else is not on the page."""

    def __init__(self, simulated: bool) -> None:
        self._simulated = simulated
        self.lapses: list[str] = []

    def note(self, lapse: str) -> None:
        self.lapses.append(lapse)
        _log.warning("%s", printable(lapse))

    @contextmanager
    def trying(self, otherwise: str) -> Iterator[None]:
        """Around what may be a plug-in's code. Standard output is for results."""
        try:
            with redirect_stdout(sys.stderr):
                yield
        except (Exception, SystemExit) as error:
            self.note(f"{otherwise}: {located(error)}")

    def draw(self, plots_of: Callable[[], list[Plot]]) -> list[_Picture]:
        pictures = []
        with self.trying("the figures are left out"):
            for plot in plots_of():
                with self.trying(f"the figure {plot.title!r} is left out"):
                    pictures.append(_drawn(plot, self._simulated))
        return pictures


def _own_figures(result: Result, registry: Registry, gallery: Gallery) -> list[_Picture]:
    """None for an experiment that declares none, or whose plug-in cannot give them."""
    if not (result.results or result.series):
        return []
    if result.campaign:
        return gallery.draw(partial(registry.figures_of, result))
    with gallery.trying("the experiment's own figures are left out"):
        experiment = registry.find(result.experiment)
        if experiment is None and (result.plugin or registry.failures):
            causes = "; ".join(map(str, registry.failures))
            cause = causes or "no plug-in that is installed or in lab.toml has it now"
            gallery.note(f"any figures of {result.experiment}'s own are left out: {cause}")
        if experiment and experiment.figures:
            return gallery.draw(partial(registry.figures_of, result))
    return []


class _About(NamedTuple):
    """What today's code says of an experiment."""

    summary: str = ""
    model: str = ""
    parameters: Sequence[Mapping[str, Any]] = ()


def _about(start: Start, registry: Registry) -> _About:
    """The figures have already told of a plug-in that fails."""
    with suppress(Exception, SystemExit), redirect_stdout(sys.stderr):
        if experiment := registry.experiment_of(start):
            model = experiment.callback.model_in_words() if experiment.callback else ""
            if experiment.plan is None:
                return _About(model=model)
            return _About(experiment.summary, model, describe(experiment.plan))
    return _About()


def _method(result: Result, start: Start, registry: Registry) -> dict[str, Any]:
    about = _about(start, registry)
    has_results = bool(result.results or result.series)
    return {
        "about": about,
        "model": result.model or (about.model if has_results else ""),
        "inputs": [input_cells(used) for used in result.inputs],
        "parameters": parameter_cells(start, result.inputs, about.parameters),
    }


def _identification(start: Start) -> dict[str, Any]:
    said = users_metadata(start)
    shown_apart = [key for key in SAID_OF_A_RUN if isinstance(said.get(key), str)]
    others = {key: value for key, value in said.items() if key not in shown_apart}
    return {
        "lab": start.get("lab"),
        "record": start["record"] if is_imported(start) else None,
        "measured": start.get("measured"),
        "stored_at": start["time"],
        "written_at": time.time(),
        "version": __version__,
        "metadata": list(metadata_rows(others)),
    }


def report_parts(run: StoredRun, registry: Registry) -> dict[str, Any]:
    """All that the report's template shows."""
    result = read_for_file(run)
    start = run.start()
    gallery = Gallery(result.simulated)
    own_figures = _own_figures(result, registry, gallery)
    figures = own_figures or gallery.draw(lambda: array_plots(result) + residuals(result))
    room = RoomReadings()
    events = readings_among(room.noting(run.events()), added_only=bool(own_figures))
    streams = gathered(events, start["time"])
    analysis = run.newest_sound("result").documents.get("result", {})
    return dict(
        result=result,
        **_identification(start),
        **_method(result, start, registry),
        analysed_by=outside_plugin(analysis),
        calibrates=analysis.get("calibration"),
        instruments=instrument_cells(start, streams),
        conditions=room.cells(),
        figures=figures,
        reading_figures=gallery.draw(partial(reading_plots, streams, start)),
        readings=[readings_table(stream, not is_imported(start)) for stream in streams],
        lapses=gallery.lapses,
        files=file_cells(run, start, result.status == "running"),
    )


def report(
    uid: str,
    output: str | PathLike[str],
    *,
    revision: int | None = None,
    data: Location = None,
    lab: Location = None,
) -> Path:
    """Write a run as one HTML page that needs no network.

    It has the results with U and k, the method, the inputs and their origins, the instruments, the
    conditions, the checks, the figures, the budgets and the data files. A run with no figures of
    its own, such as a plain `scan`, has its readings in tables and plots.
    If a plug-in is gone or its figure fails, the page says so and has all the rest.

    uid: the run's uid, a unique prefix of it, or "last".
    output: the file to write. It is replaced only once the new one is whole.
    revision: an earlier result instead of the newest; the run's first is 1.
    data: the data folder; by default `KELVINLAB_DATA`, or else `./kelvinlab-data`.
    lab: the lab.toml that lists the run's plug-in; by default `KELVINLAB_LAB`, or `./lab.toml`.

    Returns the file's path.

        kelvinlab.report("last", "report.html")
    """
    journal = journal_at(data)
    path = Path(output)
    parts = report_parts(at_revision(journal.find(uid), revision), Registry(lab_at(lab)))
    page = templates().get_template("report.html").render(parts)
    with output_file(path, journal) as draft:
        draft.write_text(page, encoding="utf-8", errors="replace")
    return path
