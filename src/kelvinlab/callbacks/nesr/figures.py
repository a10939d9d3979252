"""The figures of NESR, and of the sphere's characterisation."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from kelvinlab.analysis.nesr.model import COMPONENT_NAMES, RADIANCE
from kelvinlab.callbacks.plot import Plot, curve, named
from kelvinlab.journal.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WAVELENGTH = "wavelength / µm"
_RADIANCE = f"radiance / {RADIANCE}"
_NESR = f"NESR / {RADIANCE}"
_COLOURS = 10  # that matplotlib goes through before it repeats

# For each component that is drawn as a line: its series along x and y, and the label of x.
_COMPONENT_LINES = {
    "u2": ("angle", "response", "mirror angle / °"),
    "u3": ("angle", "response", "mirror angle / °"),
    "u8": ("time", "departure", "time / s"),
    "u9": ("time", "departure", "time / s"),
    "u11": ("angle", "departure", "viewing angle / °"),
}


def nesr(result: Result) -> list[Plot]:
    """The spectra of a measurement of NESR and, if it has further levels, the linearity."""
    plots = [Plot("Radiance of the source", _WAVELENGTH, _RADIANCE, partial(_radiances, result))]
    if "nesr" in result.results:
        plots.append(Plot("NESR", _WAVELENGTH, _NESR, partial(_nesr_and_its_mean, result)))
        draw = partial(_uncertainties, result)
        plots.append(Plot("Uncertainty of NESR", _WAVELENGTH, f"u / {RADIANCE}", draw))
        draw = partial(_spectrum, result, "snr")
        plots.append(Plot("Signal-to-noise ratio", _WAVELENGTH, "step / noise", draw))
    if "linearity_error" in result.results:
        draw = partial(_nesr_of_levels, result)
        plots.append(Plot("NESR against radiance", _RADIANCE, _NESR, draw))
        draw = partial(_departures_of_levels, result)
        title = "Departure from a straight line"
        plots.append(Plot(title, _RADIANCE, "share of the span / %", draw))
    return plots


def _radiances(result: Result, axes: "Axes") -> None:
    wavelength_um = result.series["wavelength"].values
    for level in named(result, "radiance.spectrum"):
        curve(axes, result, wavelength_um, f"{level}.radiance.spectrum", level)


def _spectrum(result: Result, name: str, axes: "Axes") -> None:
    curve(axes, result, result.series["wavelength"].values, f"{name}.spectrum")


def _nesr_and_its_mean(result: Result, axes: "Axes") -> None:
    curve(axes, result, result.series["wavelength"].values, "nesr.spectrum", "NESR ± 2 u")
    if "nesr_mean" in result.results:
        first_um, last_um = result.series["nesr_mean.band"].values
        label = f"mean, {first_um:.3g} to {last_um:.3g} µm"
        axes.hlines(
            result["nesr_mean"].value, first_um, last_um, colors="black", label=label, zorder=3
        )


def _uncertainties(result: Result, axes: "Axes") -> None:
    wavelength_um = result.series["wavelength"].values
    labels = {"nesr.spectrum.u": "whole budget", "nesr_u_eq11.spectrum": "Huang, Eq 11"}
    for name, label in labels.items():
        if name in result.series:
            axes.semilogy(wavelength_um, result.series[name].values, label=label)


def _nesr_of_levels(result: Result, axes: "Axes") -> None:
    levels = [
        name for name in named(result, "radiance.spectrum") if f"{name}.nesr" in result.results
    ]
    radiances = [result[f"{level}.radiance"].value for level in levels]
    values = [result[f"{level}.nesr"].value for level in levels]
    bars = [2 * result[f"{level}.nesr"].u for level in levels]
    axes.errorbar(radiances, values, bars, fmt="o", capsize=3)


def _departures_of_levels(result: Result, axes: "Axes") -> None:
    radiances = result.series["level_radiance"].values
    departures = result.series["level_departure"].values
    bars = 2 * result.series["level_departure.u"].values
    axes.errorbar(radiances, departures, bars, fmt="o", capsize=3)


def sphere(result: Result) -> list[Plot]:
    """The components against wavelength, and the readings behind each that was measured."""
    plots = []
    if "wavelength" in result.series:
        draw = partial(_components, result)
        plots.append(Plot("Components", _WAVELENGTH, "relative uncertainty / %", draw))
    for key, (x, y, x_label) in _COMPONENT_LINES.items():
        if key in result.results:
            draw = partial(_line, result, f"{key}.{x}", f"{key}.{y}")
            plots.append(Plot(f"{key}: {COMPONENT_NAMES[key]}", x_label, "departure / %", draw))
    if "u10" in result.results:
        draw = partial(_port, result)
        plots.append(Plot(f"u10: {COMPONENT_NAMES['u10']}", "x / mm", "y / mm", draw))
    return plots


def _components(result: Result, axes: "Axes") -> None:
    wavelength_um = result.series["wavelength"].values
    for number, key in enumerate(named(result, "spectrum")):
        percent = result.series[f"{key}.spectrum"].values
        if key == "combined":
            axes.semilogy(wavelength_um, percent, label=key, color="black", linewidth=2)
        else:
            style = "-" if number < _COLOURS else "--"
            axes.semilogy(wavelength_um, percent, label=key, linestyle=style)


def _line(result: Result, x: str, y: str, axes: "Axes") -> None:
    axes.plot(result.series[x].values, result.series[y].values, "o-", markersize=3)


def _port(result: Result, axes: "Axes") -> None:
    departures = result.series["u10.departure"].values
    reach = np.abs(departures).max()
    spots = axes.scatter(
        result.series["u10.x"].values,
        result.series["u10.y"].values,
        s=160,
        c=departures,
        cmap="RdBu_r",
        vmin=-reach,
        vmax=reach,
        edgecolors="grey",
    )
    axes.set_aspect("equal")
    axes.margins(0.1)
    axes.figure.colorbar(spots, ax=axes, label="departure / %")
