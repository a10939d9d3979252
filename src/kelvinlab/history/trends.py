"""Results across runs, as a table and as a plot."""

from datetime import datetime
from typing import Any

from kelvinlab.callbacks.plot import STYLE
from kelvinlab.errors import InputError, unknown_name
from kelvinlab.history.search import runs


def table(**filters: Any) -> Any:
    """A pandas table of what `runs` finds, oldest first. A result gives `NAME`, `NAME.u` and `NAME.doubtful`."""
    import pandas

    facts, rows, units = ["uid", "time", "experiment", "sample", "status", "simulated"], [], {}
    for run in reversed(runs(**filters)):
        rows.append({key: getattr(run, key) for key in facts} | {"time": _local(run.time)})
        for name, value in run.results.items():
            rows[-1] |= {
                name: value.value,
                f"{name}.u": value.u,
                f"{name}.doubtful": value.doubtful,
            }
            units[name] = value.unit
    frame = (
        pandas.DataFrame(rows, columns=None if rows else facts)
        .set_index("uid")
        .sort_values("time", kind="stable")
    )
    frame.attrs["units"] = units
    return frame


def _local(time: str) -> datetime:
    return datetime.fromisoformat(time).astimezone().replace(tzinfo=None)


def trend(name: str, axes: Any = None, **filters: Any) -> Any:
    """Plot one result against the time of measurement, with its 95 % intervals, and return the axes."""
    from matplotlib import dates, pyplot

    found = runs(**filters)
    if not (having := [run for run in found if name in run.results]):
        raise InputError(
            unknown_name("result", name, {name for run in found for name in run.results})
        )
    with pyplot.rc_context(STYLE):
        axes = axes or pyplot.subplots(layout="constrained")[1]
        for simulated, label, marker in ((False, "measured", "o"), (True, "simulated", "x")):
            if group := [run for run in having if run.simulated == simulated]:
                values = [run[name] for run in group]
                widths = [value.interval95[1] - value.value for value in values]
                times = [_local(run.time) for run in group]
                axes.errorbar(
                    times,
                    [value.value for value in values],
                    widths,
                    fmt=marker,
                    capsize=3,
                    label=label,
                )
        if doubtful := [run for run in having if run[name].doubtful]:
            points = [_local(run.time) for run in doubtful], [run[name].value for run in doubtful]
            axes.plot(*points, "o", markersize=13, fillstyle="none", color="C3", label="doubtful")
        axes.set(xlabel="time of measurement", ylabel=f"{name} / {having[0][name].unit or 1}")
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(axes.xaxis.get_major_locator()))
        axes.legend(title="with 95 % intervals")
    return axes
