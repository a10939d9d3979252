"""The figures of a shot. The numbers of figures are those of Boboridis 2001."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from kelvinlab.analysis.pulse.phases import PHASES
from kelvinlab.analysis.pulse.traces import DETECTORS
from kelvinlab.callbacks.plot import Plot
from kelvinlab.callbacks.pulse.figures import EMITTANCE, KELVIN, MICROSECONDS, curves, discharge
from kelvinlab.journal.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ENTHALPY = "enthalpy / kJ/mol"
_RESISTIVITY = "resistivity / µΩ cm"
_AT_CONSTANT = "hot.temperature_at_constant_emittance"


def _ends_of_melting_kJ(result: Result) -> list[float]:
    names = ("enthalpy_melt_start", "enthalpy_melt_end")
    return [result[name].value for name in names if name in result.results]


def _mark(places: list[float], axes: "Axes") -> None:
    for number, place in enumerate(places):
        axes.axvline(place, color="black", linestyle=":", label=None if number else "melting")


def _in_time(result: Result, time: str, labels: Mapping[str, str | None], axes: "Axes") -> None:
    """With the start and the end of melting."""
    curves(result, time, labels, axes)
    if ends_kJ := _ends_of_melting_kJ(result):
        series = result.series
        _mark(
            list(np.interp(ends_kJ, series["hot.enthalpy"].values, series["hot.time"].values)), axes
        )


def _by_phase(result: Result, x: str, y: str, axes: "Axes") -> None:
    colours = ("grey", "C0", "C1", "C2")
    for number, label in enumerate(("not fitted", *PHASES)):
        own = result.series["hot.phase"].values == number
        if own.any():
            points = (result.series[x].values[own], result.series[y].values[own])
            axes.plot(*points, ".", color=colours[number], label=label)


def _melting(result: Result) -> Plot:
    kind = "temperature" if "hot.temperature" in result.series else "radiance_temperature"

    def draw(axes: "Axes") -> None:
        _by_phase(result, "hot.enthalpy", f"hot.{kind}", axes)
        _mark(_ends_of_melting_kJ(result), axes)
        for name, value in result.results.items():
            if name.startswith("transition") and name.endswith(".temperature"):
                axes.axhline(value.value, color="C3", linestyle=":", label=name.partition(".")[0])

    return Plot("Melting", _ENTHALPY, f"{kind.replace('_', ' ')} / K", draw)


def _constant_emittance(result: Result) -> Plot:
    """Fig 6.9."""

    def draw(axes: "Axes") -> None:
        series = result.series
        error_K = series[_AT_CONSTANT].values - series["hot.temperature"].values
        axes.plot(series["hot.time"].values, error_K)
        _in_time(result, "hot.time", {}, axes)

    return Plot("If the emittance were held at its melting value", MICROSECONDS, "error / K", draw)


def _polarimetry(result: Result) -> list[Plot]:
    """Figs 6.2, 6.3, 6.8 and 6.10."""
    in_time = partial(_in_time, result, "hot.time")
    emittance = partial(in_time, {"hot.emittance": None})
    constants = partial(in_time, {"hot.n": "n", "hot.k": "k"})
    polarisation = partial(in_time, {"hot.polarisation": None})
    against_K = partial(_by_phase, result, "hot.temperature", "hot.emittance")
    return [
        Plot("Emittance", MICROSECONDS, EMITTANCE, emittance),
        Plot("Optical constants", MICROSECONDS, "n, k", constants),
        Plot("Degree of polarisation", MICROSECONDS, "degree of polarisation", polarisation),
        Plot("Emittance against temperature", KELVIN, EMITTANCE, against_K),
    ]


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
        y_label = f"{words} / {table.unit}" if table.unit else words
        plots[column] = Plot(f"Fitted {words}", KELVIN, y_label, partial(draw, column))
    return list(plots.values())


def shot(result: Result) -> list[Plot]:
    """Those that the shot's channels allow."""
    series = result.series
    resistivity = partial(curves, result, "electrical.enthalpy", {"electrical.resistivity": None})
    plots = [discharge(result), Plot("Resistivity", _ENTHALPY, _RESISTIVITY, resistivity)]
    if "hot.time" in series:
        labels = {"hot.radiance_temperature": "radiance", "hot.temperature": "true"}
        temperatures = partial(_in_time, result, "hot.time", labels)
        plots.append(Plot("Temperature", MICROSECONDS, KELVIN, temperatures))
        plots.append(_melting(result))
    if "hot.n" in series:
        plots += _polarimetry(result)
    if DETECTORS[0] in series:
        signals = partial(_in_time, result, "time", {name: name for name in DETECTORS})
        plots.append(Plot("The polarimeter's four signals", MICROSECONDS, "signal / V", signals))
    if _AT_CONSTANT in series:
        plots.append(_constant_emittance(result))
    return plots + _fitted_properties(result)
