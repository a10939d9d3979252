"""The figures of the grating spectroradiometer's experiments."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from kelvinlab.callbacks.plot import Plot, curve, named
from kelvinlab.callbacks.sdwt.study import errors_plot
from kelvinlab.journal.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WAVELENGTH = "wavelength / nm"


class _Drawn(NamedTuple):
    """A series, its label in the legend, and the series of its wavelengths."""

    series: str
    label: str | None = None
    against: str = "wavelength"


def _curves(
    result: Result, title: str, y_label: str, drawn: Sequence[_Drawn], y_scale: str = "linear"
) -> list[Plot]:
    """One plot, or none if the result lacks these series."""
    if not drawn or any(one.series not in result.series for one in drawn):
        return []

    def draw(axes: "Axes") -> None:
        for one in drawn:
            curve(axes, result, result.series[one.against].values, one.series, one.label)
        axes.set_yscale(y_scale)

    return [Plot(title, _WAVELENGTH, y_label, draw)]


def _points(result: Result, title: str, y_label: str, drawn: _Drawn) -> Plot:
    """With bars of two standard uncertainties."""
    nm = result.series[drawn.against].values
    values = result.series[drawn.series].values
    u = result.series[f"{drawn.series}.u"].values

    def draw(axes: "Axes") -> None:
        axes.errorbar(nm, values, 2 * u, fmt="o", capsize=3)

    return Plot(title, _WAVELENGTH, y_label, draw)


def _flatness(result: Result, name: str) -> list[Plot]:
    drawn = [_Drawn(f"{name}.{state}", state) for state in ("uncorrected", "corrected")]
    return _curves(result, f"{name} at each wavelength", f"{name} / K", drawn)


def _repeats(result: Result) -> list[Plot]:
    drawn = [
        _Drawn(f"{view}.repeat_difference", view, against=f"{view}.repeat_wavelength")
        for view in named(result, "repeat_difference")
    ]
    return _curves(result, "The last sweep less the first", "difference / %", drawn)


def _errors_of_faults(result: Result) -> list[Plot]:
    drawn = [_Drawn(f"{fault}.error", fault.replace("_", " ")) for fault in named(result, "error")]
    plots = _curves(result, "Error that each fault would make in T2", "error / K", drawn)
    if "total.error" not in result.series:
        return plots
    names = {"T1": "total.T1_error", "T2": "total.error", "T90": "total.T90_error"}
    total_K = {name: result.series[series].values for name, series in names.items()}
    return [*plots, errors_plot("total", result.series["wavelength"].values, total_K)]


def _valley(result: Result) -> Plot:
    def draw(axes: "Axes") -> None:
        along_K = result.series["valley.along"].values
        across_mK = result.series["valley.across"].values
        chi_square = result.series["valley.chi_square"].values
        contours = axes.contour(along_K, across_mK, chi_square, levels=[1, 4, 9, 16], colors="C0")
        axes.clabel(contours, fmt="%g", fontsize="small")

    return Plot("Rise of χ² in its valley", "T2 / K", "T1 above the valley's floor / mK", draw)


def sdwt(result: Result) -> list[Plot]:
    """The sweeps, the paper's solution at each wavelength, and how well the fit holds."""
    sweeps = [_Drawn("low", "low"), _Drawn("high", "high")]
    return [
        *_curves(result, "The two sweeps", "signal", sweeps, y_scale="log"),
        *_flatness(result, "T1"),
        *_flatness(result, "T2"),
        *_errors_of_faults(result),
        *_curves(result, "Misfit of the ratios", "measured / fitted − 1", [_Drawn("misfit")]),
        _valley(result),
        *_repeats(result),
    ]


def its90(result: Result) -> list[Plot]:
    """T90 at each wavelength, as in Briaudeau 2020, figure 15."""
    return _flatness(result, "T90") + _repeats(result)


def pyrometry(result: Result) -> list[Plot]:
    """The source's spectrum beside the grey body that fits it."""
    drawn = [_Drawn("radiance", "measured"), _Drawn("grey_body", "grey body")]
    spectrum = _curves(result, "The source's spectrum", "radiance, in the standard's unit", drawn)
    noise = _curves(result, "Noise of that spectrum", "u of a point", [_Drawn("noise")])
    return spectrum + noise + _repeats(result)


def two_filters(result: Result) -> list[Plot]:
    """The filters, and where the two curves of Briaudeau 2020, figure 1, cross."""
    if "crossing.T2" not in result.series:
        return []

    def draw(axes: "Axes") -> None:
        axes.axhline(0.0, color="black", linewidth=0.8)
        curve(axes, result, result.series["crossing.T2"].values, "crossing.difference")
        axes.errorbar(result["T2"].value, 0.0, xerr=2 * result["T2"].u, fmt="o", label="T2 ± 2 u")

    drawn = [_Drawn(f"{name}.response", name) for name in ("first", "second")]
    crossing = Plot("Where the two ratios agree", "T2 / K", "T1, second less first / K", draw)
    return [*_curves(result, "The two filters", "response", drawn), crossing]


def response(result: Result) -> list[Plot]:
    """The relative response, as in Briaudeau 2020, figure 2."""
    relative = _curves(result, "Relative response", "response / its peak", [_Drawn("response")])
    return relative + _repeats(result)


def lines(result: Result) -> list[Plot]:
    """How much too high each argon line was read."""
    errors = _Drawn("line_error", against="lines")
    return [_points(result, "Error of the wavelength scale", "read − true / nm", errors)]


def stray_light(result: Result) -> list[Plot]:
    """The second order's share at each wavelength."""
    share = _Drawn("second_order_share")
    return [_points(result, "Response to the second order", "R(λ/2) / R(808 nm)", share)]
