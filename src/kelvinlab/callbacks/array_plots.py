"""A plot of each array among a run's results, for an experiment that has no figure of its own."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from kelvinlab.callbacks.plot import Plot, curve
from kelvinlab.journal.contents import array_results
from kelvinlab.journal.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PLOTS = 12
_MOST_MARKED_POINTS = 60


def _is_an_axis(result: Result, name: str) -> bool:
    """Whether it is exact, and rises or falls all the way."""
    values = result.series[name].values
    if values.ndim != 1 or f"{name}.u" in result.series:
        return False
    steps = np.diff(values)
    return bool(np.all(steps > 0) or np.all(steps < 0))


def _label(result: Result, name: str) -> str:
    unit = result.series[name].unit
    return f"{name} / {unit}" if unit else name


def _draw(result: Result, name: str, axis: str | None, axes: "Axes") -> None:
    values = result.series[name].values
    if values.ndim == 2:
        axes.figure.colorbar(axes.imshow(values), label=_label(result, name))
        return
    x = result.series[axis].values if axis else np.arange(len(values))
    curve(axes, result, x, name)
    if len(values) <= _MOST_MARKED_POINTS:
        axes.lines[-1].set_marker(".")


def array_plots(result: Result) -> list[Plot]:
    """Each against the first exact array of its length that rises or falls, if there is one."""
    names = list(array_results(result))
    axes: dict[tuple[int, ...], str] = {}
    for name in names:
        if _is_an_axis(result, name):
            axes.setdefault(result.series[name].values.shape, name)
    plots = []
    for name in names:
        shape = result.series[name].values.shape
        axis = axes.get(shape)
        if name == axis or len(shape) > 2:
            continue
        labels = ("column", "row")
        if len(shape) == 1:
            labels = (_label(result, axis) if axis else "point", _label(result, name))
        plots.append(Plot(name, *labels, partial(_draw, result, name, axis)))
    return plots[:_MOST_PLOTS]
