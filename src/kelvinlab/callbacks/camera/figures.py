"""The figures of a camera's experiments."""

from typing import TYPE_CHECKING

import numpy as np

from kelvinlab.analysis.camera.band import BAND_RADIANCE
from kelvinlab.analysis.camera.blackbody import POINTS
from kelvinlab.callbacks.plot import Plot
from kelvinlab.journal.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RADIANCE = f"band radiance / {BAND_RADIANCE}"


def _image(
    result: Result, title: str, name: str, region: str = "region", bad: str = ""
) -> list[Plot]:
    def draw(axes: "Axes") -> None:
        series = result.series[name]
        low, high = np.nanquantile(series.values, [0.005, 0.995])
        picture = axes.imshow(
            series.values, vmin=low, vmax=high, cmap="inferno", interpolation="nearest"
        )
        axes.figure.colorbar(picture, ax=axes, label=series.unit)
        if region in result.series:
            axes.contour(result.series[region].values, [0.5], colors="cyan", linewidths=0.8)
        if bad:
            axes.plot(*np.nonzero(result.series[bad].values)[::-1], "x", color="lime", markersize=4)
        axes.grid(False)

    return [Plot(title, "column", "row", draw)] if name in result.series else []


def _lines(result: Result) -> list[Plot]:
    prefixes = [
        name.removesuffix("steps.gray") for name in result.series if name.endswith("steps.gray")
    ]

    def draw(axes: "Axes", residuals: bool) -> None:
        for prefix in prefixes:
            radiance, gray, left = (
                result.series[f"{prefix}steps.{n}"].values for n in ("radiance", "gray", "residual")
            )
            (points,) = axes.plot(
                radiance, left if residuals else gray, "o", label=prefix.rstrip(".") or None
            )
            axes.plot(radiance, 0 * left if residuals else gray - left, color=points.get_color())

    return [
        Plot(
            "The calibration and its fit", _RADIANCE, "gray level", lambda axes: draw(axes, False)
        ),
        Plot("What the fit leaves", _RADIANCE, "residual / gray", lambda axes: draw(axes, True)),
    ] * bool(prefixes)


def _band(result: Result) -> list[Plot]:
    wavelength, response = (
        result.series[f"band.{name}"].values for name in ("wavelength", "response")
    )
    return [
        Plot(
            "Spectral response",
            "wavelength / µm",
            "response",
            lambda axes: axes.plot(wavelength, response),
        )
    ]


def calibration(result: Result) -> list[Plot]:
    pixel = "pixel." if "pixel.bad" in result.series else "housing1.pixel."
    return [
        *_lines(result),
        *_image(
            result,
            "Each pixel's gain; the region, and bad pixels",
            f"{pixel}gray_gain",
            f"{pixel}region",
            f"{pixel}bad",
        ),
        *_image(result, "Noise-equivalent temperature difference", f"{pixel}netd", ""),
        *_band(result),
    ]


def thermogram(result: Result) -> list[Plot]:
    images = (
        _image(result, f"{name.capitalize()}, and the region", f"image.{name}")
        for name in ("temperature", "radiance")
    )
    return [plot for plots in images for plot in plots] + _lines(result)


def transmittance(result: Result) -> list[Plot]:
    series = {
        name.removeprefix("visits."): s.values
        for name, s in result.series.items()
        if name.startswith("visits.")
    }

    def visits(axes: "Axes") -> None:
        for view, chosen in (("high", series["is_high"] > 0), ("low", series["is_high"] == 0)):
            axes.plot(series["time"][chosen], series["deviation"][chosen], "o-", label=view)

    def air(axes: "Axes") -> None:
        axes.plot(series["time"], series["air_temperature"], "o-")

    return [
        *_image(result, "High less low, and the region", "step"),
        *[Plot("Drift from visit to visit", "time / h", "level less its mean / gray", visits)]
        * ("time" in series),
        *[Plot("The air", "time / h", "temperature / K", air)]
        * ({"time", "air_temperature"} <= set(series)),
        *_lines(result),
        *_band(result),
    ]


def check(result: Result) -> list[Plot]:
    def draw(axes: "Axes", by: str) -> None:
        for view in ("low", "high"):
            places = POINTS if by == "point" else result.series[f"{view}.setting"].values
            axes.plot(
                places,
                result.series[f"{view}.by_{by}"].values,
                "o" + "-" * (by == "setting"),
                label=view,
            )

    return [
        Plot(
            "Inherent error",
            "the thermometer's emissivity",
            "reference less blackbody / K",
            lambda a: draw(a, "setting"),
        ),
        Plot(
            "Non-uniformity", "point", "reading less the mean / K", lambda axes: draw(axes, "point")
        ),
    ]
