"""The figures of what prepares for a shot, and the parts that a shot's share with them."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.pulse.traces import DETECTORS
from kelvinlab.callbacks.plot import Plot, curve
from kelvinlab.journal.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MICROSECONDS = "time / µs"
_MILLISECONDS = "time / ms"
KELVIN = "temperature / K"
_WAVELENGTH = "wavelength / nm"
EMITTANCE = "normal spectral emittance"


def curves(result: Result, x: str, labels: Mapping[str, str | None], axes: "Axes") -> None:
    """Against the series `x`, each of the labelled series that the result has."""
    for name, label in labels.items():
        if name in result.series:
            curve(axes, result, result.series[x].values, name, label)


def discharge(result: Result) -> Plot:
    """Current and voltage against time."""

    def draw(axes: "Axes") -> None:
        time_us = result.series["time"].values
        for name in ("current", "voltage"):
            trace = result.series[name]
            peak = np.abs(trace.values).max()
            axes.plot(time_us, trace.values / peak, label=f"{name}, peak {peak:.0f} {trace.unit}")

    return Plot("Discharge", MICROSECONDS, "share of the peak", draw)


def coil(result: Result) -> list[Plot]:
    """The phase of each trial, and the last one's traces."""

    def trials(axes: "Axes") -> None:
        angle_deg = result.series["trial_angle"].values
        axes.plot(angle_deg, result.series["trial_phase"].values, "o", label="trials")
        axes.axvline(result["coil_deg"].value, color="black", linestyle="--", label="in phase")

    return [Plot("Tuning", "coil angle / °", "lead of the voltage / °", trials), discharge(result)]


def preheat(result: Result) -> list[Plot]:
    """As in Boboridis 2001, Figs 5.2, 5.4 and 5.6."""
    time_ms = result.series["time"].values
    true_K = result.series["trace.temperature"].values
    emittance = result.series["trace.emittance"].values
    last_glow_ms = time_ms[np.isfinite(true_K)].max(initial=time_ms[1])

    def while_hot(labels: Mapping[str, str | None], axes: "Axes") -> None:
        curves(result, "time", labels, axes)
        axes.set_xlim(0.0, last_glow_ms)

    def hysteresis(axes: "Axes") -> None:
        hottest = int(np.nanargmax(true_K))
        axes.plot(true_K[:hottest], emittance[:hottest], ".-", label="heating")
        axes.plot(true_K[hottest:], emittance[hottest:], ".-", label="holding and cooling")

    def before_and_after(axes: "Axes") -> None:
        cold = [result["emittance_before"], result["emittance_after"]]
        values = [one.value for one in cold]
        axes.errorbar(["before", "after"], values, [2 * one.u for one in cold], fmt="o", capsize=3)
        axes.margins(x=0.5)

    labels = {"trace.radiance_temperature": "radiance", "trace.temperature": "true"}
    plots = [
        Plot("Temperature", _MILLISECONDS, KELVIN, partial(while_hot, labels)),
        Plot("Emittance", _MILLISECONDS, EMITTANCE, partial(while_hot, {"trace.emittance": None})),
    ]
    if np.isfinite(true_K).any():
        plots.append(Plot("Emittance against temperature", KELVIN, EMITTANCE, hysteresis))
    if "emittance_change" in result.results:
        plots.append(Plot("The cold wire's emittance", "heating", EMITTANCE, before_and_after))
    return plots


def monitor(result: Result) -> list[Plot]:
    """What each step gives for the factor, and the last step's trace."""
    unit = result.series["applied"].unit
    (factor,) = result.results.values()

    def steps(axes: "Axes") -> None:
        applied = result.series["applied"].values
        band = 2 * result.series["ratio.u"].values
        ratio = result.series["ratio"].values
        axes.errorbar(applied, ratio, band, fmt="o", capsize=3, label="each step, with its noise")
        axes.axhline(factor.value, color="black", linestyle="--", label="the factor")
        axes.axhspan(*factor.interval95, color="black", alpha=0.1, label="its 95 % interval")

    trace = partial(curves, result, "time", {"last_step": None})
    return [
        Plot("The monitor's factor", f"standard / {unit}", "standard / recorded", steps),
        Plot("The last step", MICROSECONDS, f"recorded / {unit}", trace),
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
    band = partial(curves, result, "sweep", {"transmittance": None})
    labels = {"limiting_wavelength": "limiting", "mean_wavelength": "mean"}
    wavelengths = partial(curves, result, "temperature", labels)
    return [
        Plot("The pyrometer's pass band", _WAVELENGTH, "relative transmittance", band),
        Plot("Effective wavelength", KELVIN, _WAVELENGTH, wavelengths),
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
