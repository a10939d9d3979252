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


def _image(result: Result, title: str, name: str, region: str = "", bad: str = "") -> list[Plot]:
    """A map, if the result has it, with the outline of a region and a cross on each bad pixel."""
    if name not in result.series:
        return []

    def draw(axes: "Axes") -> None:
        image = result.series[name]
        low, high = np.nanquantile(image.values, [0.005, 0.995])
        picture = axes.imshow(
            image.values, vmin=low, vmax=high, cmap="inferno", interpolation="nearest"
        )
        axes.figure.colorbar(picture, ax=axes, label=image.unit)
        if region in result.series:
            axes.contour(result.series[region].values, [0.5], colors="cyan", linewidths=0.8)
        if bad:
            rows, columns = np.nonzero(result.series[bad].values)
            axes.plot(columns, rows, "x", color="lime", markersize=4)
        axes.grid(False)

    return [Plot(title, "column", "row", draw)]


def _lines(result: Result) -> list[Plot]:
    """The steps of a calibration, if the run has any, for each temperature of the housing."""
    series = result.series
    prefixes = [name.removesuffix("steps.gray") for name in series if name.endswith("steps.gray")]
    if not prefixes:
        return []

    def draw(axes: "Axes", name: str) -> None:
        for prefix in prefixes:
            radiance = series[f"{prefix}steps.radiance"].values
            values = series[f"{prefix}steps.{name}"].values
            fitted = values - series[f"{prefix}steps.residual"].values
            (points,) = axes.plot(radiance, values, "o", label=prefix.rstrip(".") or None)
            axes.plot(radiance, fitted, color=points.get_color())

    def levels(axes: "Axes") -> None:
        draw(axes, "gray")

    def residuals(axes: "Axes") -> None:
        draw(axes, "residual")

    return [
        Plot("The calibration and its fit", _RADIANCE, "gray level", levels),
        Plot("What the fit leaves", _RADIANCE, "residual / gray", residuals),
    ]


def _band(result: Result) -> Plot:
    wavelength_um = result.series["band.wavelength"].values
    response = result.series["band.response"].values

    def draw(axes: "Axes") -> None:
        axes.plot(wavelength_um, response)

    return Plot("Spectral response", "wavelength / µm", "response", draw)


def _visits(result: Result) -> list[Plot]:
    """The target's level and the air's temperature in each visit, if the visits have times."""
    series = result.series
    if "visits.time" not in series:
        return []
    hours = series["visits.time"].values

    def drift(axes: "Axes") -> None:
        is_high = series["visits.is_high"].values > 0
        deviations = series["visits.deviation"].values
        axes.plot(hours[is_high], deviations[is_high], "o-", label="high")
        axes.plot(hours[~is_high], deviations[~is_high], "o-", label="low")

    def air(axes: "Axes") -> None:
        axes.plot(hours, series["visits.air_temperature"].values, "o-")

    plots = [Plot("Drift from visit to visit", "time / h", "level less its mean / gray", drift)]
    if "visits.air_temperature" in series:
        plots.append(Plot("The air", "time / h", "temperature / K", air))
    return plots


def calibration(result: Result) -> list[Plot]:
    """The fit, the maps at the coolest housing, and the band."""
    pixel = "pixel." if "pixel.bad" in result.series else "housing1.pixel."
    gains = _image(
        result,
        "Each pixel's gain; the region, and bad pixels",
        f"{pixel}gray_gain",
        region=f"{pixel}region",
        bad=f"{pixel}bad",
    )
    netd = _image(result, "Noise-equivalent temperature difference", f"{pixel}netd")
    return [*_lines(result), *gains, *netd, _band(result)]


def thermogram(result: Result) -> list[Plot]:
    """The images, and the calibration if it was part of the run."""
    ending = ", corrected" if "image.temperature.u" in result.series else ", and the region"
    return [
        *_image(result, f"Temperature{ending}", "image.temperature", "region"),
        *_image(result, "Its standard uncertainty", "image.temperature.u"),
        *_image(result, f"Radiance{ending}", "image.radiance", "region"),
        *_lines(result),
    ]


def transmittance(result: Result) -> list[Plot]:
    """The target, the visits, the calibration if it was part of the run, and the band."""
    return [
        *_image(result, "High less low, and the region", "step", region="region"),
        *_visits(result),
        *_lines(result),
        _band(result),
    ]


def blackbody_check(result: Result) -> list[Plot]:
    """The reference's readings, by its emissivity setting and by point."""

    def by_setting(axes: "Axes") -> None:
        for view in ("low", "high"):
            settings = result.series[f"{view}.setting"].values
            axes.plot(settings, result.series[f"{view}.by_setting"].values, "o-", label=view)

    def by_point(axes: "Axes") -> None:
        for view in ("low", "high"):
            axes.plot(POINTS, result.series[f"{view}.by_point"].values, "o", label=view)

    excess = "reference less blackbody / K"
    return [
        Plot("Inherent error", "the thermometer's emissivity", excess, by_setting),
        Plot("Non-uniformity", "point", "reading less the mean / K", by_point),
    ]
