"""A result as one self-contained page."""

import base64
import io
import warnings
from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path
from textwrap import shorten
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from kelvinlab.callbacks.plot import STYLE, Plot
from kelvinlab.experiments.registry import Registry
from kelvinlab.history.locations import Location, journal_at, lab_at
from kelvinlab.history.output import output_file
from kelvinlab.history.results import read_for_file
from kelvinlab.journal.presentation import templates
from kelvinlab.settings.quantity import LAB_SOURCE
from kelvinlab.version import __version__


def _image(plot: Plot, simulated: bool) -> str:
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", "Glyph .* missing"
        )  # the page's own text still shows the name
        figure = Figure(figsize=(8.0, 2.9), layout="constrained")
        drawing = io.BytesIO()
        plot.on(figure.subplots(), simulated)
        figure.savefig(drawing, format="svg", metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(drawing.getvalue()).decode()


def _rows(key: str, value: Any) -> Iterator[tuple[str, str]]:
    """Nested settings under the dotted keys that `reanalyze` takes."""
    if isinstance(value, Mapping) and "value" in value:
        source = (
            LAB_SOURCE if str(value.get("source")).startswith(LAB_SOURCE) else value.get("source")
        )
        notes = "".join(
            f", {name} {note}"
            for name, note in (("dof", value.get("dof")), ("from", source))
            if note
        )
        shape = (
            f", {value['distribution']}" if value.get("distribution", "normal") != "normal" else ""
        )
        yield (
            key,
            f"{value['value']}"
            + (f" ± {value['u']}" if value.get("u") is not None else "")
            + shape
            + notes,
        )
    elif isinstance(value, Mapping):
        for name, item in value.items():
            yield from _rows(f"{key}.{name}".lstrip("."), item)
    elif (
        isinstance(value, list)
        and value
        and all(isinstance(item, Mapping) and "name" in item for item in value)
    ):
        for item in value:
            yield from _rows(
                f"{key}.{item['name']}", {k: v for k, v in item.items() if k != "name"}
            )
    elif value is not None:
        yield key, shorten(str(value), 400)


def report(
    uid: str, output: str | PathLike[str], *, data: Location = None, lab: Location = None
) -> Path:
    """Write a run's result, budgets, figures, settings and warnings to an HTML file that needs no network."""
    journal = journal_at(data)
    path = Path(output)
    run = journal.find(uid)
    result = read_for_file(run)
    start = run.start()
    facts = {key: start.get(key) for key in ("lab", "operator", "note", "record")} | {
        "plan": start.get("plan_args")
    }
    page = (
        templates()
        .get_template("report.html")
        .render(
            result=result,
            figures=[
                (plot.title, _image(plot, result.simulated))
                for plot in Registry(lab_at(lab)).figures_of(result)
            ],
            settings=[*_rows("", facts), *_rows("", result.settings)],
            version=__version__,
        )
    )
    with output_file(path, journal) as draft:
        draft.write_text(page, encoding="utf-8", errors="replace")
    return path
