"""Results across runs, as a table and as a plot."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Any

from kelvinlab.callbacks.plot import STYLE
from kelvinlab.errors import InputError, unknown_name
from kelvinlab.history.search import runs
from kelvinlab.journal.campaign import CAMPAIGN
from kelvinlab.journal.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FACTS = ["uid", "time", "experiment", "sample", "status", "simulated"]


def _local_time(run: Result) -> datetime:
    return datetime.fromisoformat(run.time).astimezone().replace(tzinfo=None)


def _found(filters: Mapping[str, Any]) -> list[Result]:
    """A campaign would count its runs twice, so it is there only if campaigns are asked for."""
    found = runs(**filters)
    if filters.get("experiment") == CAMPAIGN:
        return found
    return [run for run in found if not run.campaign]


def _row(run: Result) -> dict[str, object]:
    row = {key: getattr(run, key) for key in _FACTS}
    row["time"] = _local_time(run)
    for name, value in run.results.items():
        row[name] = value.value
        row[f"{name}.u"] = value.u
        row[f"{name}.doubtful"] = value.doubtful
    return row


def table(**filters: Any) -> Any:
    """Tabulate the results of many runs.

    filters: any argument of `runs`, such as `experiment`, `sample`, `since` or `data`.

    Returns a pandas DataFrame by uid, oldest first. Each result has the columns `NAME`, `NAME.u`
    and `NAME.doubtful`, and its unit in `attrs["units"]`.

        table = kelvinlab.table(sample="cavity 2")
        print(table["sample.temperature"].mean())
    """
    import pandas

    found = _found(filters)[::-1]
    frame = pandas.DataFrame(map(_row, found)) if found else pandas.DataFrame(columns=_FACTS)
    frame = frame.set_index("uid").sort_values("time", kind="stable")
    frame.attrs["units"] = {name: one.unit for run in found for name, one in run.results.items()}
    return frame


def _draw_intervals(
    axes: "Axes", group: Sequence[Result], name: str, label: str, marker: str
) -> None:
    if not group:
        return
    times: Any = [_local_time(run) for run in group]
    values = [run[name].value for run in group]
    half_widths = [run[name].interval95[1] - run[name].value for run in group]
    axes.errorbar(times, values, half_widths, fmt=marker, capsize=3, label=label)


def _ring_doubtful(axes: "Axes", doubtful: Sequence[Result], name: str) -> None:
    if not doubtful:
        return
    times: Any = [_local_time(run) for run in doubtful]
    values = [run[name].value for run in doubtful]
    axes.plot(times, values, "o", markersize=13, fillstyle="none", color="C3", label="doubtful")


def trend(name: str, axes: "Axes | None" = None, **filters: Any) -> "Axes":
    """Plot one result against the time of measurement, with its 95 % intervals.

    name: the result's. Runs that lack it are left out, and doubtful ones are ringed.
    axes: matplotlib's, to draw on; by default those of a new figure.
    filters: any argument of `runs`, such as `experiment`, `sample`, `since` or `data`.

    Returns the axes.

        kelvinlab.trend("sample.temperature", sample="cavity 2").figure.savefig("trend.png")
    """
    from matplotlib import dates, pyplot

    found = _found(filters)
    having = [run for run in found if name in run.results]
    if not having:
        known = {other for run in found for other in run.results}
        raise InputError(unknown_name("result", name, known))
    with pyplot.rc_context(STYLE):
        if axes is None:
            _, axes = pyplot.subplots(layout="constrained")
        _draw_intervals(axes, [run for run in having if not run.simulated], name, "measured", "o")
        _draw_intervals(axes, [run for run in having if run.simulated], name, "simulated", "x")
        _ring_doubtful(axes, [run for run in having if run[name].doubtful], name)
        axes.set(xlabel="time of measurement", ylabel=f"{name} / {having[0][name].unit or 1}")
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(axes.xaxis.get_major_locator()))
        axes.legend(title="with 95 % intervals")
    return axes
