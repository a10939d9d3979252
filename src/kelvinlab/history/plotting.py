"""A result's figures, as matplotlib's own."""

import logging

import matplotlib
from matplotlib.figure import Figure

from kelvinlab.callbacks.live_figures import has_screen, in_notebook
from kelvinlab.callbacks.plot import STYLE
from kelvinlab.errors import InputError
from kelvinlab.experiments.registry import Registry
from kelvinlab.history.locations import Location, lab_at
from kelvinlab.history.used_labs import registry_that_knows
from kelvinlab.journal.result import Result

_INCHES = (8.0, 3.2)


def _new_figure() -> Figure:
    """pyplot shows its figures, and keeps them until they are closed, so it needs a screen."""
    if not (has_screen() or in_notebook()):
        return Figure(_INCHES, layout="constrained")
    from matplotlib import pyplot

    return pyplot.figure(figsize=_INCHES, layout="constrained")


def figures_of(result: Result, lab: Location) -> list[Figure]:
    """As its report has them."""
    if any(value.is_from_a_search for value in result.results.values()):
        raise InputError(f"a row of a search has no arrays; plot show({result.uid[:8]!r}) instead")
    registry = None if lab else registry_that_knows(result.experiment)
    registry = registry or Registry(lab_at(lab))
    if result.plugin and not result.campaign and not registry.find(result.experiment):
        message = "any figures of %s's own are left out; name its lab.toml, as in plot(lab=...)"
        logging.getLogger("kelvinlab").warning(message, result.experiment)
    figures = []
    with matplotlib.rc_context(STYLE):
        for plot in registry.figures_of(result):
            figures.append(_new_figure())
            plot.on(figures[-1].subplots(), result.simulated)
    return figures
