"""The figures of the grating spectroradiometer's experiments."""

from typing import TYPE_CHECKING

from kelvinlab.callbacks.plot import Plot, curve, named
from kelvinlab.journal.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

WAVELENGTH = "wavelength / nm"


def _curves(
    result: Result, title: str, y_label: str, labels: dict[str, str | None], log: bool = False
) -> list[Plot]:
    """Nothing, if the result has none of these series."""

    def draw(axes: "Axes") -> None:
        for name, label in labels.items():
            grid = (
                name.replace("difference", "wavelength")
                if name.endswith("difference")
                else "wavelength"
            )
            curve(axes, result, result.series[grid].values, name, label)
        axes.set_yscale("log" if log else "linear")

    return (
        [Plot(title, WAVELENGTH, y_label, draw)]
        if labels and set(labels) <= set(result.series)
        else []
    )


def _flatness(result: Result, name: str) -> list[Plot]:
    labels: dict[str, str | None] = {
        f"{name}.{state}": state for state in ("uncorrected", "corrected")
    }
    return _curves(result, f"{name} at each wavelength", f"{name} / K", labels)


def _repeats(result: Result) -> list[Plot]:
    labels: dict[str, str | None] = {
        f"{view}.repeat_difference": view for view in named(result, "repeat_difference")
    }
    return _curves(result, "The last sweep less the first", "difference / %", labels)


def sdwt(result: Result) -> list[Plot]:
    def valley(axes: "Axes") -> None:
        grids = (
            result.series[f"valley.{name}"].values for name in ("along", "across", "chi_square")
        )
        axes.clabel(
            axes.contour(*grids, levels=[1, 4, 9, 16], colors="C0"), fmt="%g", fontsize="small"
        )

    errors: dict[str, str | None] = {
        f"{name}.error": name.replace("_", " ") for name in named(result, "error")
    }
    return [
        *_curves(result, "The two sweeps", "signal", {"low": "low", "high": "high"}, log=True),
        *_flatness(result, "T1"),
        *_flatness(result, "T2"),
        *_curves(result, "Error that each fault would make in T2", "error / K", errors),
        *_curves(result, "Misfit of the ratios", "measured / fitted − 1", {"misfit": None}),
        Plot("Rise of χ² in its valley", "T2 / K", "T1 above the valley's floor / mK", valley),
        *_repeats(result),
    ]


def its90(result: Result) -> list[Plot]:
    return _flatness(result, "T90") + _repeats(result)


def pyrometry(result: Result) -> list[Plot]:
    labels: dict[str, str | None] = {"radiance": "measured", "grey_body": "grey body"}
    return _curves(
        result, "The source's spectrum", "radiance, in the lamp's unit", labels
    ) + _repeats(result)


def response(result: Result) -> list[Plot]:
    return _curves(
        result, "Relative response", "response / its peak", {"response": None}
    ) + _repeats(result)


def _points(result: Result, title: str, y_label: str, x: str, y: str) -> list[Plot]:
    values = [result.series[name].values for name in (x, y, f"{y}.u")]
    return [
        Plot(
            title,
            WAVELENGTH,
            y_label,
            lambda axes: axes.errorbar(values[0], values[1], 2 * values[2], fmt="o", capsize=3),
        )
    ]


def lines(result: Result) -> list[Plot]:
    return _points(
        result, "Error of the wavelength scale", "read − true / nm", "lines", "line_error"
    )


def stray_light(result: Result) -> list[Plot]:
    return _points(
        result,
        "Response to the second order",
        "R(λ/2) / R(808 nm)",
        "wavelength",
        "second_order_share",
    )
