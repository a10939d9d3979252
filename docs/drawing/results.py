"""The product's own plots, of simulated runs with seed 1."""

import tempfile
from dataclasses import dataclass
from functools import cache

from matplotlib.figure import Figure

import kelvinlab
from kelvinlab.experiments.registry import Registry


@cache
def _last_result(steps: tuple[str, ...]) -> kelvinlab.Result:
    with tempfile.TemporaryDirectory() as data:
        for step in steps:
            result = kelvinlab.run(step, seed=1, data=data)
    return result


def side_by_side(
    result: kelvinlab.Result, titles: tuple[str, ...], inches: tuple[float, float]
) -> Figure:
    plots = {plot.title: plot for plot in Registry().figures_of(result)}
    figure = Figure(inches, dpi=80, layout="constrained")
    (row,) = figure.subplots(1, len(titles), squeeze=False)
    for axes, title in zip(row, titles, strict=True):
        plots[title].on(axes, simulated=result.simulated)
    return figure


@dataclass(frozen=True)
class Plots:
    """Plots of a result, side by side.

    steps: the experiments to run. The last one's result is drawn.
    titles: those of its plots to draw.
    """

    steps: tuple[str, ...]
    titles: tuple[str, ...]
    inches: tuple[float, float] = (8, 3)

    def __call__(self) -> Figure:
        return side_by_side(_last_result(self.steps), self.titles, self.inches)
