"""Results across runs, as a table and as a plot."""

import io
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime, tzinfo
from typing import TYPE_CHECKING, Any

import tzlocal

from kelvinlab.callbacks.plot import STYLE
from kelvinlab.errors import InputError, unknown_name
from kelvinlab.history.search import runs
from kelvinlab.journal.campaign import CAMPAIGN
from kelvinlab.journal.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FACTS = ["uid", "time", "experiment", "sample", "status", "simulated"]


def _local_zone() -> tzinfo:
    """By its name, so that winter and summer times can share a column. Without one, UTC."""
    with warnings.catch_warnings(), suppress(Exception):
        warnings.simplefilter("ignore")
        return tzlocal.reload_localzone()
    return UTC


def _moment(run: Result) -> datetime:
    return datetime.fromisoformat(run.time).astimezone(UTC)


def _found(filters: Mapping[str, Any]) -> list[Result]:
    """A campaign would count its runs twice, so it is there only if campaigns are asked for."""
    found: list[Result] = runs(**filters)
    if filters.get("experiment") == CAMPAIGN:
        return found
    return [run for run in found if not run.campaign]


def _row(run: Result) -> dict[str, object]:
    row = {key: getattr(run, key) for key in _FACTS}
    row["time"] = _moment(run)
    for name, value in run.results.items():
        row[name] = value.value
        row[f"{name}.u"] = value.u
        row[f"{name}.doubtful"] = value.doubtful
    return row


def table(**filters: Any) -> Any:
    """Tabulate the results of many runs.

    filters: any argument of `runs`, such as `experiment`, `sample`, `since` or `data`.

    Returns a pandas DataFrame by uid, in the order of `time`, which has this computer's zone. Each
    result has the columns `NAME`, `NAME.u` and `NAME.doubtful`, and its unit in `attrs["units"]`.

        table = kelvinlab.table(sample="cavity 2")
        print(table["sample.temperature"].mean())
    """
    import pandas

    found = _found(filters)[::-1]
    frame = pandas.DataFrame(map(_row, found)) if found else pandas.DataFrame(columns=_FACTS)
    frame["time"] = pandas.to_datetime(frame["time"], utc=True).dt.tz_convert(_local_zone())
    frame = frame.set_index("uid").sort_values("time", kind="stable")
    frame.attrs["units"] = {name: one.unit for run in found for name, one in run.results.items()}
    return frame


def _draw_intervals(
    axes: "Axes", group: Sequence[Result], name: str, label: str, marker: str
) -> None:
    if not group:
        return
    times: Any = [_moment(run) for run in group]
    values = [run[name].value for run in group]
    half_widths = [run[name].interval95[1] - run[name].value for run in group]
    axes.errorbar(times, values, half_widths, fmt=marker, capsize=3, label=label)


def _ring_doubtful(axes: "Axes", doubtful: Sequence[Result], name: str) -> None:
    if not doubtful:
        return
    times: Any = [_moment(run) for run in doubtful]
    values = [run[name].value for run in doubtful]
    axes.plot(times, values, "o", markersize=13, fillstyle="none", color="C3", label="doubtful")


def draw_trend(axes: "Axes", having: Sequence[Result], name: str) -> None:
    """Of runs that all have this result."""
    from matplotlib import dates

    _draw_intervals(axes, [run for run in having if not run.simulated], name, "measured", "o")
    _draw_intervals(axes, [run for run in having if run.simulated], name, "simulated", "x")
    _ring_doubtful(axes, [run for run in having if run[name].doubtful], name)
    zone = _local_zone()
    axes.set_xlabel(f"time of measurement ({zone})")
    axes.set_ylabel(f"{name} / {having[0][name].unit or 1}")
    locator = dates.AutoDateLocator(zone, minticks=3, maxticks=7)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, zone))
    if len({run.time for run in having}) == 1:  # matplotlib would show four years
        moment = dates.date2num(_moment(having[0]))
        axes.set_xlim(moment - 0.5, moment + 0.5)
    axes.legend(title="with 95 % intervals", loc="lower right", bbox_to_anchor=(1.0, 1.0), ncols=3)


def runs_with_result(name: str, filters: Mapping[str, Any]) -> list[Result]:
    """Raises `InputError` if there is none, or if their units differ."""
    found = _found(filters)
    if not found:
        raise InputError(f"no run was found, so there is no trend of {name}")
    having = [run for run in found if name in run.results]
    if not having:
        known = {other for run in found for other in run.results}
        raise InputError(unknown_name("result", name, known))
    units = sorted({run[name].unit or "1" for run in having})
    if len(units) > 1:
        raise InputError(f"{name} is in {' and in '.join(units)}; name one experiment")
    return having


def trend(name: str, axes: "Axes | None" = None, **filters: Any) -> "Axes":
    """Plot one result against the time of measurement, with its 95 % intervals.

    name: the result's. Runs that lack it are left out, and doubtful ones are ringed.
    axes: matplotlib's, to draw on; by default those of a new figure.
    filters: any argument of `runs`, such as `experiment`, `sample`, `since` or `data`.

    Returns the axes.

        kelvinlab.trend("sample.temperature", sample="cavity 2").figure.savefig("trend.png")
    """
    from matplotlib import pyplot

    having = runs_with_result(name, filters)
    with pyplot.rc_context(STYLE):
        if axes is None:
            _, axes = pyplot.subplots(layout="constrained")
        draw_trend(axes, having, name)
    return axes


def trend_picture(having: Sequence[Result], name: str, kind: str) -> bytes:
    """The plot as a file's content. `kind` is "png", "svg" or "pdf"."""
    import matplotlib
    from matplotlib.figure import Figure

    drawing = io.BytesIO()
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure((7.0, 3.4), layout="constrained")
        draw_trend(figure.subplots(), having, name)
        figure.savefig(drawing, format=kind, dpi=150)
    return drawing.getvalue()
