"""A figure that has not yet been given axes, and the drawing that all experiments share."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from kelvinlab.analysis.arrays import Array
from kelvinlab.journal.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Names come from users, so a dollar sign in one is not the start of a formula.
STYLE: dict[Any, Any] = {
    "text.parse_math": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.alpha": 0.3,
    "axes.formatter.useoffset": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "lines.linewidth": 1.0,
    "legend.frameon": False,
    "legend.fontsize": "small",
}
_QUANTITY_OF_UNIT = {
    "cm⁻¹": "wavenumber",
    "nm": "wavelength",
    "µm": "wavelength",
    "kJ/mol": "enthalpy",
    "K": "temperature",
    "s": "time",
    "A": "current",
    "V": "voltage",
}


class Plot(NamedTuple):
    """One figure of an experiment, for a report or the live view.

    title, x_label, y_label: texts. An empty label leaves the one that `draw` has set.
    draw: is given matplotlib's axes. Whatever it gives a `label` goes into a legend.

        Plot("Drift", "time / s", "signal / V", lambda axes: axes.plot(seconds, volts))
    """

    title: str
    x_label: str
    y_label: str
    draw: Callable[["Axes"], object]

    def on(self, axes: "Axes", simulated: bool) -> None:
        """Draw it on these axes, with its labels."""
        self.draw(axes)
        for axis in (axes.xaxis, axes.yaxis):
            if axis.get_scale() == "log":  # its own labels are formulas, which the style turns off
                axis.set_major_formatter("{x:g}")
                low, high = sorted(axis.get_view_interval())
                axis.set_minor_formatter("{x:g}" if high < 10 * low else "")
        axes.set_xlabel(self.x_label or axes.get_xlabel())
        axes.set_ylabel(self.y_label or axes.get_ylabel())
        title = f"{self.title} (simulated)" if simulated else self.title
        axes.set_title(title, loc="left", fontsize="medium")
        labelled, _ = axes.get_legend_handles_labels()
        if labelled:
            axes.legend(loc="upper left", bbox_to_anchor=(1.0, 1.0))


def named(result: Result, suffix: str) -> list[str]:
    """The names that have a series `name.suffix`."""
    ending = f".{suffix}"
    return [name.removesuffix(ending) for name in result.series if name.endswith(ending)]


def curve(
    axes: "Axes", result: Result, x: Array, name: str, label: str | None = None, scale: float = 1.0
) -> None:
    """A series, in a band of two standard uncertainties if it has them."""
    y = result.series[name].values * scale
    (line,) = axes.plot(x, y, label=label)
    if f"{name}.u" in result.series:
        u = result.series[f"{name}.u"].values * scale
        axes.fill_between(x, y - 2 * u, y + 2 * u, color=line.get_color(), alpha=0.2, linewidth=0)


def _draw_residuals(at: Array, values: Array, axes: "Axes") -> None:
    axes.axhline(0.0, color="black", linewidth=0.8)
    axes.plot(at, values, ".", markersize=4)


def residuals(result: Result) -> list[Plot]:
    """A plot of each fit's residuals, for any experiment."""
    plots = []
    for name in named(result, "residuals_at"):
        at = result.series[f"{name}.residuals_at"]
        misfit = result.series[f"{name}.residuals"]
        x_label = "in the order taken"
        if at.unit:
            x_label = f"{_QUANTITY_OF_UNIT.get(at.unit, 'abscissa')} / {at.unit}"
        draw = partial(_draw_residuals, at.values, misfit.values)
        plots.append(Plot(f"Residuals of {name}", x_label, f"residual / {misfit.unit or 1}", draw))
    return plots
