"""The figures of `ft-thermometry`."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.ft.series import U_FROM
from kelvinlab.callbacks.plot import Plot, curve, named
from kelvinlab.journal.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WAVENUMBER = "wavenumber / cm⁻¹"
_SPAN_OF_U = 1e3  # below the total, as far as its causes are drawn
_MOST_CAUSES = 10  # that have a colour of their own


def _values(result: Result, name: str) -> Array:
    return result.series[name].values


def _spectra(result: Result, suffix: str, axes: "Axes") -> None:
    per_cm = _values(result, "wavenumber")
    for name in named(result, suffix):
        curve(axes, result, per_cm, f"{name}.{suffix}", name)


def _frame(result: Result, name: str, series: str, low: float, high: float, axes: "Axes") -> None:
    """From `low` to `high`, and as wide as the series' uncertainty fits in that."""
    axes.set_ylim(low, high)
    legible = _values(result, f"{name}.used") > 0
    if f"{series}.u" in result.series:
        legible |= _values(result, f"{series}.u") < (high - low) / 4
    legible_per_cm = _values(result, "wavenumber")[legible]
    axes.set_xlim(legible_per_cm[0], legible_per_cm[-1])


def _ratios(result: Result, axes: "Axes") -> None:
    """Dufour 1998, Fig 2."""
    per_cm = _values(result, "wavenumber")
    label = "by the contact thermometer"
    low = 0.0
    high = 1.0
    for name in named(result, "ratio"):
        curve(axes, result, per_cm, f"{name}.ratio", name)
        if f"{name}.ratio_by_contact" in result.series:
            expected = _values(result, f"{name}.ratio_by_contact")
            axes.plot(per_cm, expected, "--", color="black", linewidth=0.8, label=label)
            label = "_once"  # a legend leaves out what begins so
        used = _values(result, f"{name}.ratio")[_values(result, f"{name}.used") > 0]
        low = min(low, 1.2 * used.min())
        high = max(high, 1.2 * used.max())
    axes.set_ylim(low, high)


def _against_wavenumber(result: Result, name: str, quantity: str, axes: "Axes") -> None:
    """A spectral quantity over the whole band, on a scale that suits the points that were used."""
    series = f"{name}.spectral_{quantity}"
    per_cm = _values(result, "wavenumber")
    used = _values(result, f"{name}.used") > 0
    values = _values(result, series)
    curve(axes, result, per_cm, series, "each wavenumber, ± 2 u")
    axes.plot(per_cm[used], values[used], ".", markersize=3, color="C1", label="points used")
    if f"{name}.at_peak" in result.series:
        peak = _values(result, f"{name}.at_peak") > 0
        axes.plot(per_cm[peak], values[peak], ".", markersize=4, color="C3", label="at the peak")

    levels = [np.nanmin(values[used]), np.nanmax(values[used])]
    if estimate := result.results.get(f"{name}.{quantity}"):
        axes.axhline(estimate.value, color="black", linewidth=0.8, label=str(estimate))
        levels += [estimate.value - 2.5 * estimate.u, estimate.value + 2.5 * estimate.u]
    contact = result.results.get(f"{name}.contact_{quantity}")
    if contact:
        axes.axhline(contact.value, color="black", linestyle="--", label=f"contact, {contact}")
        levels.append(contact.value)
    margin = max(np.ptp(levels) / 4, 1e-6)
    _frame(result, name, series, min(levels) - margin, max(levels) + margin, axes)


def _causes(result: Result, name: str) -> dict[str, Array]:
    """Each one's part of the spectral temperature's u. The largest in the window comes first."""
    prefix = f"{name}.{U_FROM}"
    used = _values(result, f"{name}.used") > 0
    keys = [key for key in result.series if key.startswith(prefix)]
    keys.sort(key=lambda key: -np.median(_values(result, key)[used]))
    return {key.removeprefix(prefix).replace("_", " "): _values(result, key) for key in keys}


def _uncertainty(result: Result, name: str, axes: "Axes") -> None:
    """Dufour 1998, Figs 4 and 6."""
    per_cm = _values(result, "wavenumber")
    used = _values(result, f"{name}.used") > 0
    total_K = _values(result, f"{name}.spectral_temperature.u")
    axes.semilogy(per_cm, total_K, color="black", linewidth=1.5, label="combined")
    for cause, part_K in list(_causes(result, name).items())[:_MOST_CAUSES]:
        axes.semilogy(per_cm, part_K, label=cause)
    axes.axvspan(*per_cm[used][[0, -1]], color="0.5", alpha=0.15, linewidth=0, label="window")
    axes.set_ylim(total_K[used].min() / _SPAN_OF_U, 10 * total_K[used].max())


def _of_unknown(result: Result, name: str) -> list[Plot]:
    plots = []
    if f"{name}.emissivity" not in result.results:
        draw = partial(_against_wavenumber, result, name, "temperature")
        plots.append(Plot(f"Temperature of {name}", _WAVENUMBER, "temperature / K", draw))
    if f"{name}.spectral_emissivity" in result.series:
        draw = partial(_against_wavenumber, result, name, "emissivity")
        plots.append(Plot(f"Emissivity of {name}", _WAVENUMBER, "emissivity", draw))
    if _causes(result, name):
        title = f"Uncertainty of {name} at each wavenumber"
        draw = partial(_uncertainty, result, name)
        plots.append(Plot(title, _WAVENUMBER, "standard uncertainty / K", draw))
    return plots


def thermometry(result: Result) -> list[Plot]:
    """The signals, radiances and ratios, and each unknown's results by wavenumber."""
    signals = partial(_spectra, result, "signal")
    radiances = partial(_spectra, result, "radiance")
    plots = [
        Plot("Spectra", _WAVENUMBER, "signal / arbitrary units", signals),
        Plot("Radiance", _WAVENUMBER, "radiance / W m⁻² sr⁻¹ cm", radiances),
    ]
    if named(result, "ratio"):
        plots.append(Plot("Ratio to the references", _WAVENUMBER, "r", partial(_ratios, result)))
    for name in named(result, "used"):
        plots += _of_unknown(result, name)
    return plots
