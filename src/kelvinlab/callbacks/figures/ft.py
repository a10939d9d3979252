"""The figures of Fourier-transform thermometry."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from kelvinlab.callbacks.figures.plot import Plot, curve, named
from kelvinlab.callbacks.result import Result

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
        Plot("Spectra", WAVENUMBER, "signal / arbitrary units", partial(_spectra, result, "signal")),
        Plot("Radiance", WAVENUMBER, "radiance / W m⁻² sr⁻¹ cm", partial(_spectra, result, "radiance")),
    ]
    for name in named(result, "used"):
        if f"{name}.emissivity" in result.results:
            draw = partial(_against_wavenumber, result, name, "spectral_emissivity", "emissivity")
            plots.append(Plot(f"Emissivity of {name}", WAVENUMBER, "emissivity", draw))
        else:
            draw = partial(_against_wavenumber, result, name, "spectral_temperature", "temperature")
            plots.append(Plot(f"Temperature of {name}", WAVENUMBER, "temperature / K", draw))
    return plots
