"""The figures of pulse heating and of its calibrations."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from kelvinlab.callbacks.plot import Plot, curve
from kelvinlab.journal.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TIME, ENTHALPY, KELVIN = "time / µs", "enthalpy / kJ/mol", "temperature / K"


def _lines(result: Result, x: str, labels: dict[str, str | None], axes: "Axes") -> None:
    for name in (name for name in labels if name in result.series):
        curve(axes, result, result.series[x].values, name, labels[name])


def _plot(
    result: Result, title: str, x: str, x_label: str, y_label: str, **labels: str | None
) -> Plot:
    """Of series against one other; `hot_n=…` stands for the series `hot.n`."""
    dotted = {
        name if name in result.series else name.replace("_", ".", 1): label
        for name, label in labels.items()
    }
    return Plot(title, x_label, y_label, partial(_lines, result, x, dotted))


def _discharge(result: Result) -> Plot:
    def draw(axes: "Axes") -> None:
        for name in ("current", "voltage"):
            values, unit = result.series[name].values, result.series[name].unit
            peak = np.abs(values).max()
            axes.plot(
                result.series["time"].values, values / peak, label=f"{name}, peak {peak:.0f} {unit}"
            )

    return Plot("Discharge", TIME, "share of the peak", draw)


def shot(result: Result) -> list[Plot]:
    def melting(axes: "Axes") -> None:
        x, phase = result.series["hot.enthalpy"].values, result.series["hot.phase"].values
        y = result.series.get("hot.temperature", result.series["hot.radiance_temperature"]).values
        for number, name in enumerate(("not fitted", "solid", "plateau", "liquid")):
            axes.plot(
                x[phase == number],
                y[phase == number],
                ".",
                color=f"C{number - 1}" if number else "grey",
                label=name,
            )
        for name in (
            name for name in ("enthalpy_melt_start", "enthalpy_melt_end") if name in result.results
        ):
            axes.axvline(result[name].value, color="black", linestyle=":")

    def function(column: str, axes: "Axes") -> None:
        for name, table in result.tables.items():
            if name.partition(".")[2] == column:
                values, u = table.quantity.value, table.quantity.u
                axes.plot(table.temperature_K, values, label=name.partition(".")[0])
                axes.fill_between(table.temperature_K, values - 2 * u, values + 2 * u, alpha=0.2)

    plots = [
        _discharge(result),
        _plot(
            result,
            "Resistivity",
            "electrical.enthalpy",
            ENTHALPY,
            "resistivity / µΩ cm",
            electrical_resistivity=None,
        ),
    ]
    if "hot.time" in result.series:
        kind = "temperature" if "hot.temperature" in result.series else "radiance temperature"
        plots += [
            _plot(
                result,
                "Temperature",
                "hot.time",
                TIME,
                KELVIN,
                hot_radiance_temperature="radiance",
                hot_temperature="true",
            ),
            Plot("Melting", ENTHALPY, f"{kind} / K", melting),
        ]
    if "hot.n" in result.series:
        plots += [
            _plot(
                result,
                "Emittance",
                "hot.time",
                TIME,
                "normal spectral emittance",
                hot_emittance=None,
            ),
            _plot(result, "Optical constants", "hot.time", TIME, "n, k", hot_n="n", hot_k="k"),
        ]
    for column, unit in {
        name.partition(".")[2]: table.unit for name, table in result.tables.items()
    }.items():
        title = column.replace("_", " ")
        plots.append(
            Plot(f"Fitted {title}", KELVIN, f"{title} / {unit}", partial(function, column))
        )
    return plots


def coil(result: Result) -> list[Plot]:
    def trials(axes: "Axes") -> None:
        axes.plot(
            result.series["trial_angle"].values,
            result.series["trial_phase"].values,
            "o",
            label="trials",
        )
        axes.axvline(result["coil_deg"].value, color="black", linestyle="--", label="in phase")

    return [Plot("Tuning", "coil angle / °", "lead of the voltage / °", trials), _discharge(result)]


def preheat(result: Result) -> list[Plot]:
    return [
        _plot(
            result,
            "Temperature",
            "time",
            "time / ms",
            KELVIN,
            trace_radiance_temperature="radiance",
            trace_temperature="true",
        ),
        _plot(
            result,
            "Emittance",
            "time",
            "time / ms",
            "normal spectral emittance",
            trace_emittance=None,
        ),
    ]


def lamp(result: Result) -> list[Plot]:
    def draw(name: str, axes: "Axes") -> None:
        axes.plot(result.series["certificate_current"].values, result.series[name].values, "o-")

    return [
        Plot(
            "The lamp's certificate",
            "current / A",
            "radiance temperature / K",
            partial(draw, "certificate_temperature"),
        ),
        Plot(
            "Certificate less its quadratic",
            "current / A",
            "residual / K",
            partial(draw, "certificate_residual"),
        ),
    ]


def effective_wavelength(result: Result) -> list[Plot]:
    return [
        _plot(
            result,
            "The pyrometer's pass band",
            "sweep",
            "wavelength / nm",
            "relative transmittance",
            transmittance=None,
        ),
        _plot(
            result,
            "Effective wavelength",
            "temperature",
            KELVIN,
            "wavelength / nm",
            limiting_wavelength="limiting",
            mean_wavelength="mean",
        ),
    ]


def _points_and_lines(
    x: np.ndarray, points: np.ndarray, lines: np.ndarray, names: list[str], axes: "Axes"
) -> None:
    for column, name in enumerate(names):
        axes.plot(x, points[:, column], ".", color=f"C{column}", label=name)
        axes.plot(x, lines[:, column], color=f"C{column}", alpha=0.6)


def matrix(result: Result) -> list[Plot]:
    signals, fitted = (result.series[name].values for name in ("signals", "fitted_signals"))

    def projections(axes: "Axes") -> None:
        angles = (result.series[f"projection_{name}"].values for name in ("azimuth", "ellipticity"))
        for number, (azimuth, ellipticity) in enumerate(zip(*angles, strict=True)):
            axes.plot(azimuth, ellipticity, "o", label=f"i{number}")
        axes.set(xlim=(-90, 90), ylim=(-45, 45))

    draw = partial(
        _points_and_lines, np.arange(1, len(signals) + 1), signals, fitted, ["i0", "i1", "i2", "i3"]
    )
    return [
        Plot("Signals, and the matrix's for ideal states", "state", "signal / reference", draw),
        Plot("The state that each detector favours", "azimuth / °", "ellipticity / °", projections),
    ]


def verification(result: Result) -> list[Plot]:
    values = (result.series[name].values for name in ("retarder", "measured", "predicted"))
    angle, measured, predicted = values
    draw = partial(_points_and_lines, angle, measured, predicted, ["s1", "s2", "s3"])
    return [
        Plot("Measured and predicted states", "retarder / °", "normalised Stokes parameter", draw)
    ]


def prism(result: Result) -> list[Plot]:
    def draw(axes: "Axes") -> None:
        x, y, u = (
            result.series[name].values for name in ("signal", "n_by_signal", "n_by_signal.u")
        )
        axes.errorbar(x, y, 2 * u, fmt="o", capsize=3, label="each filter")
        axes.axhline(
            result.settings["prism_index"], color="black", linestyle="--", label="the glass's own"
        )

    return [Plot("The prism's index", "mean signal / V", "n", draw)]
