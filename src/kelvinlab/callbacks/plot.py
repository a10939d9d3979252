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
_AXES = {"cm⁻¹": "wavenumber", "nm": "wavelength", "µm": "wavelength", "kJ/mol": "enthalpy"}


class Plot(NamedTuple):
    title: str
    x_label: str
    y_label: str
    draw: Callable[["Axes"], object]

    def on(self, axes: "Axes", simulated: bool) -> None:
        self.draw(axes)
        for axis in (axes.xaxis, axes.yaxis):
            if axis.get_scale() == "log":  # its own labels are formulas, which the style turns off
                axis.set_major_formatter("{x:g}")
                low, high = sorted(axis.get_view_interval())
                axis.set_minor_formatter("{x:g}" if high < 10 * low else "")
        axes.set_xlabel(self.x_label or axes.get_xlabel())
        axes.set_ylabel(self.y_label or axes.get_ylabel())
        axes.set_title(self.title + " (simulated)" * simulated, loc="left", fontsize="medium")
        if axes.get_legend_handles_labels()[0]:
            axes.legend(loc="upper left", bbox_to_anchor=(1.0, 1.0))


def named(result: Result, suffix: str) -> list[str]:
    """The names that have a series `name.suffix`."""
    return [
        name.removesuffix(f".{suffix}") for name in result.series if name.endswith(f".{suffix}")
    ]


def curve(
    axes: "Axes", result: Result, x: Array, name: str, label: str | None = None, scale: float = 1.0
) -> None:
    """A series, in a band of two standard uncertainties if it has them."""
    y = result.series[name].values * scale
    (line,) = axes.plot(x, y, label=label)
    if f"{name}.u" in result.series:
        u = result.series[f"{name}.u"].values * scale
        axes.fill_between(x, y - 2 * u, y + 2 * u, color=line.get_color(), alpha=0.2, linewidth=0)


def residuals(result: Result) -> list[Plot]:
    """A plot of each fit's residuals, for any experiment."""

    def draw(name: str, axes: "Axes") -> None:
        at, values = (
            result.series[f"{name}.{key}"].values for key in ("residuals_at", "residuals")
        )
        axes.axhline(0.0, color="black", linewidth=0.8)
        axes.plot(at, values, ".", markersize=4)

    plots = []
    for name in named(result, "residuals"):
        at_unit, unit = (
            result.series[f"{name}.{key}"].unit for key in ("residuals_at", "residuals")
        )
        x_label = f"{_AXES[at_unit]} / {at_unit}" if at_unit else "in the order taken"
        plots.append(
            Plot(f"Residuals of {name}", x_label, f"residual / {unit or 1}", partial(draw, name))
        )
    return plots
