"""The figures of Fourier-transform thermometry."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from kelvinlab.callbacks.plot import Plot, curve, named
from kelvinlab.journal.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

WAVENUMBER = "wavenumber / cm⁻¹"


def _spectra(result: Result, suffix: str, axes: "Axes") -> None:
    for name in named(result, suffix):
        curve(axes, result, result.series["wavenumber"].values, f"{name}.{suffix}", name)


def _against_wavenumber(result: Result, name: str, series: str, scalar: str, axes: "Axes") -> None:
    """A spectral quantity over the whole band, on a scale that suits the points that were averaged."""
    per_cm, used = result.series["wavenumber"].values, result.series[f"{name}.used"].values > 0
    values, estimate = result.series[f"{name}.{series}"].values, result[f"{name}.{scalar}"]
    curve(axes, result, per_cm, f"{name}.{series}", "each wavenumber, ± 2 u")
    axes.plot(per_cm[used], values[used], ".", markersize=3, color="C1", label="points used")
    axes.axhline(estimate.value, color="black", linewidth=0.8, label=str(estimate))
    reach = max(5 * estimate.u, 3 * np.nanmax(np.abs(values[used] - estimate.value)), 1e-6)
    axes.set_ylim(estimate.value - reach, estimate.value + reach)
    legible = per_cm[used | (result.series[f"{name}.{series}.u"].values < reach / 2)]
    axes.set_xlim(legible[0], legible[-1])


def thermometry(result: Result) -> list[Plot]:
    plots = [
        Plot(
            "Spectra", WAVENUMBER, "signal / arbitrary units", partial(_spectra, result, "signal")
        ),
        Plot(
            "Radiance",
            WAVENUMBER,
            "radiance / W m⁻² sr⁻¹ cm",
            partial(_spectra, result, "radiance"),
        ),
    ]
    for name in named(result, "used"):
        if f"{name}.emissivity" in result.results:
            draw = partial(_against_wavenumber, result, name, "spectral_emissivity", "emissivity")
            plots.append(Plot(f"Emissivity of {name}", WAVENUMBER, "emissivity", draw))
        else:
            draw = partial(_against_wavenumber, result, name, "spectral_temperature", "temperature")
            plots.append(Plot(f"Temperature of {name}", WAVENUMBER, "temperature / K", draw))
    return plots


def stability(result: Result) -> list[Plot]:
    values = {name: series.values for name, series in result.series.items()}

    def interferogram(axes: "Axes") -> None:
        near = np.argsort(np.abs(values["path_difference"]))[:121]
        axes.plot(
            1e4 * values["path_difference"][np.sort(near)],
            values["interferogram_scatter"][np.sort(near)],
        )

    def allan(axes: "Axes") -> None:
        axes.loglog(
            values["scans_averaged"],
            100 * values["allan_deviation"],
            "o",
            markersize=4,
            label="measured",
        )
        axes.loglog(
            values["scans_averaged"], 100 * values["allan_model"], label="noise and random walk"
        )
        if "best_scans" in result.results:
            axes.axvline(
                result["best_scans"].value,
                color="black",
                linestyle="--",
                label="best number of scans",
            )

    def spectrum(axes: "Axes") -> None:
        axes.semilogy(values["wavenumber"], values["spectrum_scatter"])

    return [
        Plot(
            "Scatter of single interferograms",
            "path difference / µm",
            "standard deviation / counts",
            interferogram,
        ),
        Plot("Scatter of single spectra", WAVENUMBER, "standard deviation / %", spectrum),
        Plot("Allan deviation in the window", "scans averaged", "deviation / %", allan),
    ]


def wavenumber_calibration(result: Result) -> list[Plot]:
    values = {name: series.values for name, series in result.series.items()}

    def spectrum(axes: "Axes") -> None:
        axes.plot(values["wavenumber"], values["spectrum"])
        axes.plot(
            values["line"],
            np.interp(values["line"], values["wavenumber"], values["spectrum"]),
            "v",
            label="lines used",
        )

    def shifts(axes: "Axes") -> None:
        ends = np.array([0.0, values["line"].max()])
        axes.plot(values["line"], values["line_shift"], "o", markersize=4, label="lines")
        axes.plot(
            ends,
            ends * (1 - 1 / result["wavenumber_scale"].value),
            label=f"scale {result['wavenumber_scale']}",
        )

    return [
        Plot("Absorption lines", WAVENUMBER, "relative signal", spectrum),
        Plot("Shift of the lines", WAVENUMBER, "true − apparent / cm⁻¹", shifts),
    ]


def linearity(result: Result) -> list[Plot]:
    def draw(axes: "Axes") -> None:
        ratios = result.series["cycle_ratio"].values
        axes.plot(np.arange(1, len(ratios) + 1), ratios, "o", markersize=4, label="each cycle")
        axes.axhline(result["sum_ratio"].value, color="C1", label=f"mean {result['sum_ratio']}")
        axes.axhline(1.0, color="black", linestyle="--", label="linear")

    return [Plot("Two-aperture test", "cycle", "both / (a + b)", draw)]
