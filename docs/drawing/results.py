"""The product's own plots, of simulated runs with seed 1."""

import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from matplotlib.figure import Figure

import kelvinlab
from kelvinlab.experiments.registry import Registry

_EXAMPLES = Path(__file__).parents[2] / "examples"


@cache
def _last_result(steps: tuple[str, ...]) -> kelvinlab.Result:
    with tempfile.TemporaryDirectory() as data:
        for step in steps:
            if step.endswith(".toml"):
                result = kelvinlab.import_record(_EXAMPLES / step, data=data)
            else:
                result = kelvinlab.run(step, seed=1, data=data)
    return result


@dataclass(frozen=True)
class Plots:
    """Plots of a result, side by side.

    steps: experiments to run, or records under examples/ to import. The last one's result is drawn.
    titles: those of its plots to draw.
    """

    steps: tuple[str, ...]
    titles: tuple[str, ...]
    inches: tuple[float, float] = (8, 3)

    def __call__(self) -> Figure:
        result = _last_result(self.steps)
        plots = {plot.title: plot for plot in Registry().figures_of(result)}
        figure = Figure(self.inches, dpi=80, layout="constrained")
        (row,) = figure.subplots(1, len(self.titles), squeeze=False)
        for axes, title in zip(row, self.titles, strict=True):
            plots[title].on(axes, simulated=result.simulated)
        return figure
