"""The figures of pulse heating and of its calibrations."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.pulse.phases import PHASES
from kelvinlab.analysis.pulse.traces import DETECTORS
from kelvinlab.callbacks.plot import Plot, curve
from kelvinlab.journal.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MICROSECONDS = "time / µs"
_MILLISECONDS = "time / ms"
_ENTHALPY = "enthalpy / kJ/mol"
_KELVIN = "temperature / K"
_WAVELENGTH = "wavelength / nm"
_EMITTANCE = "normal spectral emittance"


def _curves(result: Result, x: str, labels: Mapping[str, str | None], axes: "Axes") -> None:
    """Against the series `x`, each of the labelled series that the result has."""
    for name, label in labels.items():
        if name in result.series:
            curve(axes, result, result.series[x].values, name, label)


def _discharge(result: Result) -> Plot:
    def draw(axes: "Axes") -> None:
        time_us = result.series["time"].values
        for name in ("current", "voltage"):
            trace = result.series[name]
            peak = np.abs(trace.values).max()
            axes.plot(time_us, trace.values / peak, label=f"{name}, peak {peak:.0f} {trace.unit}")

    return Plot("Discharge", _MICROSECONDS, "share of the peak", draw)


def _melting(result: Result) -> Plot:
    kind = "temperature" if "hot.temperature" in result.series else "radiance_temperature"

    def draw(axes: "Axes") -> None:
        enthalpy_kJ = result.series["hot.enthalpy"].values
        temperature_K = result.series[f"hot.{kind}"].values
        colours = ("grey", "C0", "C1", "C2")
        for number, label in enumerate(("not fitted", *PHASES)):
            own = result.series["hot.phase"].values == number
            axes.plot(enthalpy_kJ[own], temperature_K[own], ".", color=colours[number], label=label)
        for name in ("enthalpy_melt_start", "enthalpy_melt_end"):
            if name in result.results:
                axes.axvline(result[name].value, color="black", linestyle=":")

    return Plot("Melting", _ENTHALPY, f"{kind.replace('_', ' ')} / K", draw)


def _fitted_properties(result: Result) -> list[Plot]:
    """One for each property that has tables, with a curve for each phase."""

    def draw(wanted: str, axes: "Axes") -> None:
        for name, table in result.tables.items():
            phase, _, column = name.partition(".")
            if column == wanted:
                values = table.quantity.value
                band = 2 * table.quantity.u
                axes.plot(table.temperature_K, values, label=phase)
                axes.fill_between(table.temperature_K, values - band, values + band, alpha=0.2)

    plots = {}
    for name, table in result.tables.items():
        _, _, column = name.partition(".")
        words = column.replace("_", " ")
        y_label = f"{words} / {table.unit}"
        plots[column] = Plot(f"Fitted {words}", _KELVIN, y_label, partial(draw, column))
    return list(plots.values())


def shot(result: Result) -> list[Plot]:
    """Those that the shot's channels allow."""
    resistivity = partial(_curves, result, "electrical.enthalpy", {"electrical.resistivity": None})
    plots = [_discharge(result), Plot("Resistivity", _ENTHALPY, "resistivity / µΩ cm", resistivity)]
    if "hot.time" in result.series:
        labels = {"hot.radiance_temperature": "radiance", "hot.temperature": "true"}
        temperatures = partial(_curves, result, "hot.time", labels)
        plots.append(Plot("Temperature", _MICROSECONDS, _KELVIN, temperatures))
        plots.append(_melting(result))
    if "hot.n" in result.series:
        emittance = partial(_curves, result, "hot.time", {"hot.emittance": None})
        constants = partial(_curves, result, "hot.time", {"hot.n": "n", "hot.k": "k"})
        plots.append(Plot("Emittance", _MICROSECONDS, _EMITTANCE, emittance))
        plots.append(Plot("Optical constants", _MICROSECONDS, "n, k", constants))
    return plots + _fitted_properties(result)


def coil(result: Result) -> list[Plot]:
    """The phase of each trial, and the last one's traces."""

    def trials(axes: "Axes") -> None:
        angle_deg = result.series["trial_angle"].values
        axes.plot(angle_deg, result.series["trial_phase"].values, "o", label="trials")
        axes.axvline(result["coil_deg"].value, color="black", linestyle="--", label="in phase")

    return [Plot("Tuning", "coil angle / °", "lead of the voltage / °", trials), _discharge(result)]


def preheat(result: Result) -> list[Plot]:
    """The wire's temperatures and its emittance against time."""
    labels = {"trace.radiance_temperature": "radiance", "trace.temperature": "true"}
    temperatures = partial(_curves, result, "time", labels)
    emittance = partial(_curves, result, "time", {"trace.emittance": None})
    return [
        Plot("Temperature", _MILLISECONDS, _KELVIN, temperatures),
        Plot("Emittance", _MILLISECONDS, _EMITTANCE, emittance),
    ]


def lamp(result: Result) -> list[Plot]:
    """As in Boboridis 2001, Fig 3.8."""

    def draw(name: str, axes: "Axes") -> None:
        axes.plot(result.series["certificate_current"].values, result.series[name].values, "o-")

    certified = partial(draw, "certificate_temperature")
    residuals = partial(draw, "certificate_residual")
    return [
        Plot("The lamp's certificate", "current / A", "radiance temperature / K", certified),
        Plot("Certificate less its quadratic", "current / A", "residual / K", residuals),
    ]


def effective_wavelength(result: Result) -> list[Plot]:
    """As in Boboridis 2001, Figs 3.9 and 3.11."""
    band = partial(_curves, result, "sweep", {"transmittance": None})
    labels = {"limiting_wavelength": "limiting", "mean_wavelength": "mean"}
    wavelengths = partial(_curves, result, "temperature", labels)
    return [
        Plot("The pyrometer's pass band", _WAVELENGTH, "relative transmittance", band),
        Plot("Effective wavelength", _KELVIN, _WAVELENGTH, wavelengths),
    ]


def _points_and_lines(
    x: Array, points: Array, lines: Array, names: Sequence[str], axes: "Axes"
) -> None:
    for column, name in enumerate(names):
        axes.plot(x, points[:, column], ".", color=f"C{column}", label=name)
        axes.plot(x, lines[:, column], color=f"C{column}", alpha=0.6)


def matrix(result: Result) -> list[Plot]:
    """The signals beside what the matrix gives, and its projection vectors."""
    signals = result.series["signals"].values
    fitted = result.series["fitted_signals"].values
    numbers = np.arange(1, len(signals) + 1)
    states = partial(_points_and_lines, numbers, signals, fitted, DETECTORS)

    def projections(axes: "Axes") -> None:
        azimuth_deg = result.series["projection_azimuth"].values
        ellipticity_deg = result.series["projection_ellipticity"].values
        for number, detector in enumerate(DETECTORS):
            axes.plot(azimuth_deg[number], ellipticity_deg[number], "o", label=detector)
        axes.set(xlim=(-90, 90), ylim=(-45, 45))

    return [
        Plot("Signals, and the matrix's for ideal states", "state", "signal / reference", states),
        Plot("The state that each detector favours", "azimuth / °", "ellipticity / °", projections),
    ]


def verification(result: Result) -> list[Plot]:
    """As in Boboridis 2001, Fig 3.18."""
    retarder_deg = result.series["retarder"].values
    measured = result.series["measured"].values
    predicted = result.series["predicted"].values
    draw = partial(_points_and_lines, retarder_deg, measured, predicted, ["s1", "s2", "s3"])
    y_label = "normalised Stokes parameter"
    return [Plot("Measured and predicted states", "retarder / °", y_label, draw)]


def prism(result: Result) -> list[Plot]:
    """The index that was measured through each filter."""

    def draw(axes: "Axes") -> None:
        signal_V = result.series["signal"].values
        index = result.series["n_by_signal"].values
        u = result.series["n_by_signal.u"].values
        axes.errorbar(signal_V, index, 2 * u, fmt="o", capsize=3, label="each filter")
        glass_index = result.settings["prism_index"]
        axes.axhline(glass_index, color="black", linestyle="--", label="the glass's own")

    return [Plot("The prism's index", "mean signal / V", "n", draw)]
