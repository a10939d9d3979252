"""The figures of the plans that characterise the spectrometer."""

from typing import TYPE_CHECKING

import numpy as np

from kelvinlab.analysis.ft.wavenumber_scale import relative_shift
from kelvinlab.callbacks.plot import Plot
from kelvinlab.journal.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WAVENUMBER = "wavenumber / cm⁻¹"
_BURST_POINTS = 121  # that are drawn around the centre burst


def stability(result: Result) -> list[Plot]:
    """The scatter of single scans (Dufour 1998, Fig 5), and the Allan deviation."""
    values = {name: series.values for name, series in result.series.items()}

    def interferogram(axes: "Axes") -> None:
        path_um = 1e4 * values["path_difference"]
        nearest = np.argsort(np.abs(path_um))[:_BURST_POINTS]
        burst = np.sort(nearest)
        axes.plot(path_um[burst], values["interferogram_scatter"][burst])

    def spectrum(axes: "Axes") -> None:
        axes.semilogy(values["wavenumber"], values["spectrum_scatter"])

    def allan(axes: "Axes") -> None:
        scans = values["scans_averaged"]
        axes.loglog(scans, 100 * values["allan_deviation"], "o", markersize=4, label="measured")
        axes.loglog(scans, 100 * values["allan_model"], label="noise and random walk")
        if "best_scans" in result.results:
            best = result["best_scans"].value
            axes.axvline(best, color="black", linestyle="--", label="best number of scans")

    return [
        Plot(
            "Scatter of single interferograms",
            "path difference / µm",
            "standard deviation / counts",
            interferogram,
        ),
        Plot("Scatter of single spectra", _WAVENUMBER, "standard deviation / %", spectrum),
        Plot("Allan deviation in the window", "scans averaged", "deviation / %", allan),
    ]


def wavenumber_calibration(result: Result) -> list[Plot]:
    """The lines that were used, and their shifts (Dufour 1998, Fig 7)."""
    values = {name: series.values for name, series in result.series.items()}

    def spectrum(axes: "Axes") -> None:
        at_lines = np.interp(values["line"], values["wavenumber"], values["spectrum"])
        axes.plot(values["wavenumber"], values["spectrum"])
        axes.plot(values["line"], at_lines, "v", label="lines used")

    def shifts(axes: "Axes") -> None:
        scale = result["wavenumber_scale"]
        ends_per_cm = np.array([0.0, values["line"].max()])
        axes.plot(values["line"], values["line_shift"], "o", markersize=4, label="lines")
        axes.plot(ends_per_cm, ends_per_cm * relative_shift(scale.value), label=f"scale {scale}")

    return [
        Plot("Absorption lines", _WAVENUMBER, "relative signal", spectrum),
        Plot("Shift of the lines", _WAVENUMBER, "true − apparent / cm⁻¹", shifts),
    ]


def linearity(result: Result) -> list[Plot]:
    """Each cycle's ratio of both apertures to the sum of the two."""

    def draw(axes: "Axes") -> None:
        ratios = result.series["cycle_ratio"].values
        axes.plot(np.arange(1, len(ratios) + 1), ratios, "o", markersize=4, label="each cycle")
        axes.axhline(result["sum_ratio"].value, color="C1", label=f"mean {result['sum_ratio']}")
        axes.axhline(1.0, color="black", linestyle="--", label="linear")

    return [Plot("Two-aperture test", "cycle", "both / (a + b)", draw)]
