"""The figures of NESR, and of the sphere's characterisation."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from kelvinlab.analysis.nesr.analysis import RADIANCE
from kelvinlab.analysis.nesr.model import COMPONENT_NAMES
from kelvinlab.callbacks.plot import Plot, curve, named
from kelvinlab.journal.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

WAVELENGTH = "wavelength / µm"


def nesr(result: Result) -> list[Plot]:
    grid, levels = result.series["wavelength"].values, named(result, "radiance.spectrum")

    def radiances(axes: "Axes") -> None:
        for name in levels:
            curve(axes, result, grid, f"{name}.radiance.spectrum", name)

    def against_level(axes: "Axes") -> None:
        having = [name for name in levels if f"{name}.nesr" in result.results]
        x, y = ([result[f"{name}.{key}"] for name in having] for key in ("radiance", "nesr"))
        axes.errorbar(
            [v.value for v in x], [v.value for v in y], [2 * v.u for v in y], fmt="o", capsize=3
        )

    def linearity(axes: "Axes") -> None:
        x, y, u = (
            result.series[name].values
            for name in ("level_radiance", "level_departure", "level_departure.u")
        )
        axes.errorbar(x, y, 2 * u, fmt="o", capsize=3)

    plots = [Plot("Radiance of the source", WAVELENGTH, f"radiance / {RADIANCE}", radiances)]
    if "nesr" in result.results:
        plots += [
            Plot(
                "NESR",
                WAVELENGTH,
                f"NESR / {RADIANCE}",
                lambda axes: curve(axes, result, grid, "nesr.spectrum"),
            ),
            Plot(
                "Signal-to-noise ratio",
                WAVELENGTH,
                "step / noise",
                lambda axes: curve(axes, result, grid, "snr.spectrum"),
            ),
        ]
    if "linearity_error" in result.results:
        plots += [
            Plot(
                "NESR against radiance",
                f"radiance / {RADIANCE}",
                f"NESR / {RADIANCE}",
                against_level,
            ),
            Plot(
                "Departure from a straight line",
                f"radiance / {RADIANCE}",
                "share of the span / %",
                linearity,
            ),
        ]
    return plots


def sphere(result: Result) -> list[Plot]:
    values = {name: series.values for name, series in result.series.items()}

    def budget(axes: "Axes") -> None:
        for number, key in enumerate(named(result, "spectrum")):
            style = (
                {"color": "black", "linewidth": 2}
                if key == "combined"
                else {"linestyle": "-" if number < 10 else "--"}
            )
            axes.semilogy(values["wavelength"], values[f"{key}.spectrum"], label=key, **style)

    def points(x: str, y: str, axes: "Axes") -> None:
        axes.plot(values[x], values[y], "o-", markersize=3)

    def port(axes: "Axes") -> None:
        reach = np.abs(values["u10.departure"]).max()
        spots = axes.scatter(
            values["u10.x"],
            values["u10.y"],
            160,
            values["u10.departure"],
            cmap="RdBu_r",
            vmin=-reach,
            vmax=reach,
            edgecolors="grey",
        )
        axes.set_aspect("equal")
        axes.margins(0.1)
        axes.figure.colorbar(spots, ax=axes, label="departure / %")

    plots = [Plot("Components", WAVELENGTH, "relative uncertainty / %", budget)] * (
        "wavelength" in values
    )
    for key, x, y, x_label in (
        ("u2", "angle", "response", "mirror angle / °"),
        ("u3", "angle", "response", "mirror angle / °"),
        ("u8", "time", "departure", "time / s"),
        ("u9", "time", "departure", "time / s"),
        ("u11", "angle", "departure", "viewing angle / °"),
    ):
        if key in result.results:
            draw = partial(points, f"{key}.{x}", f"{key}.{y}")
            plots.append(Plot(f"{key}: {COMPONENT_NAMES[key]}", x_label, "departure / %", draw))
    return plots + [Plot(f"u10: {COMPONENT_NAMES['u10']}", "x / mm", "y / mm", port)] * (
        "u10" in result.results
    )
