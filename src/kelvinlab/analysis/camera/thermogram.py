"""Frames as radiance and temperature, by a calibration against a blackbody."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.camera import checks
from kelvinlab.analysis.camera.band import BAND_RADIANCE, Band
from kelvinlab.analysis.camera.characteristic import radiance_at, without_errors
from kelvinlab.analysis.camera.frames import CameraVisit
from kelvinlab.analysis.camera.path import KnownPath
from kelvinlab.analysis.camera.target import (
    Target,
    find_target,
    given_target,
    good_pixels,
    unevenness,
)
from kelvinlab.analysis.camera.viewing import Viewing
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.outcome import Outcome, Series
from kelvinlab.analysis.uncertainty import Uncertain, nominal, shared
from kelvinlab.errors import AnalysisError

_BESIDE_TARGET = 0.01  # the share of a pixel's view below which it sees only the surroundings
_MAP_LEVELS = 7  # at which the model is evaluated for a map of u, in each of two spacings
_UNITS = {"temperature": "K", "radiance": BAND_RADIANCE}


@dataclass(frozen=True)
class GraySurface:
    """What the camera looks at, and the temperature of what that reflects."""

    emissivity: Uncertain
    reflected_K: Uncertain | float


@dataclass(frozen=True)
class RegionReading:
    """A mean frame, with NaN where it cannot be read, and the gray level of its `pixels`."""

    image: Array
    pixels: Array
    gray: Uncertain
    pixel_u: float = 0.0  # the further error of one pixel, in gray levels


def _emitted(radiance: Real, emissivity: Real, reflected: Real) -> Real:
    """What a perfect blackbody at the surface's temperature would give."""
    return (radiance - (1 - emissivity) * reflected) / emissivity


def model(
    gray: Real,
    coefficients: Sequence[Real],
    band: Band,
    emissivity: Real,
    reflected: Real,
    near_K: float,
    path: KnownPath | None = None,
) -> dict[str, Real]:
    """`reflected` is a band radiance, and `near_K` where the search for the temperature starts.

    With a `path`, the radiance is that which leaves the target (Ji 2014, Eq 2).
    """
    radiance = radiance_at(coefficients, gray)
    if path:
        radiance = path.leaving(radiance)
    kelvin = band.temperature(_emitted(radiance, emissivity, reflected), near_K)
    return {"radiance": radiance, "temperature": kelvin}


def region_gray(
    findings: Findings,
    visit: CameraVisit,
    image: Array,
    pixels: Array,
    signal: float,
    identity: str,
) -> Uncertain:
    """The mean of these pixels, with its errors from noise and drift."""
    (unsteady,) = checks.steadiness(findings, [visit], pixels, signal)
    noise = visit.frames.noise(pixels, f"{identity}:noise")
    return image[pixels].mean() + noise + unsteady


def edge_error(
    findings: Findings, image: Array, target: Target, pixels: Array, offset: float
) -> Uncertain | float:
    """In gray levels, from the target's blurred edge.

    The camera's `offset` stands in for the surroundings, if the frame shows none.
    """
    surroundings = offset
    if target.fill is not None and target.fill.min() < _BESIDE_TARGET:
        surroundings = np.nanmedian(np.where(target.fill < _BESIDE_TARGET, image, np.nan))
    contrast = image - surroundings
    return contrast[pixels].mean() * checks.target_size(findings, target, contrast, pixels)


def _target(image: Array, region: Sequence[int] | None, outcome: Outcome) -> Target:
    image = np.nan_to_num(image, nan=np.nanmedian(image))
    if region:
        return given_target(image, region)
    if target := find_target(image):
        return target
    outcome.warn(
        "nothing stands out in the frame, so the results are those of its middle half; "
        "or give the region"
    )
    return Target.whole(image.shape)


def _saturated_pixels(visit: CameraVisit, region: Array, full_scale: float | None) -> Array:
    """A mask of them, if they are few."""
    # A pixel that is stuck at the full scale lies far from its neighbours; a saturated one doesn't.
    usual = good_pixels(visit.frames.mean, region)
    saturated = checks.saturated(visit.frames, usual, full_scale)
    if checks.is_saturated(saturated, usual):
        raise AnalysisError(
            "the target is saturated; shorten the camera's exposure, and calibrate it again"
        )
    return saturated


def _read_region(visit: CameraVisit, viewing: Viewing, outcome: Outcome) -> RegionReading:
    findings = outcome.findings
    offset = nominal(viewing.coefficients[0])
    evened = viewing.evened(visit)
    clearest = evened if np.isfinite(evened).mean() > 0.9 else visit.frames.mean
    target = _target(clearest, viewing.region, outcome)
    signal = float(np.nanmedian(clearest[target.region]) - offset)

    (visit,) = checks.without_bad_frames(findings, [visit], target.region, signal)
    saturated = _saturated_pixels(visit, target.region, viewing.full_scale)
    evened = viewing.evened(visit)
    is_evened = np.isfinite(evened[target.region]).mean() > 0.5
    image = evened if is_evened else visit.frames.mean
    image = np.where(saturated, np.nan, image)
    pixels = good_pixels(image, target.region & np.isfinite(image))

    gray = region_gray(findings, visit, image, pixels, signal, viewing.identity)
    gray += edge_error(findings, image, target, pixels, offset)
    if not is_evened:
        gray += unevenness(image, pixels, f"{viewing.identity}:pixels")
    if is_evened and visit.frames.dof:
        pixel_u = np.sqrt(visit.frames.own_variance(pixels) / visit.frames.count)
    else:  # only the region itself shows how its pixels differ
        pixel_u = image[pixels].std()
    return RegionReading(image, pixels, gray, float(pixel_u))


@dataclass(frozen=True)
class Conversion:
    """All that turns a gray level into a temperature."""

    viewing: Viewing
    band: Band
    surface: GraySurface
    path: KnownPath | None = None

    def radiances(self, gray: Array) -> Array:
        """With no errors; NaN where a quadratic has no root."""
        with np.errstate(invalid="ignore"):
            read = radiance_at(without_errors(self.viewing.coefficients), gray)
        if self.path is None:
            return read
        values = [nominal(getattr(self.path, field.name)) for field in fields(KnownPath)]
        return KnownPath(*values).leaving(read)

    def temperatures(self, gray: Array) -> Array:
        """With no errors; NaN where no temperature gives the level."""
        reflected = nominal(self.band.radiance(self.surface.reflected_K))
        emitted = _emitted(self.radiances(gray), nominal(self.surface.emissivity), reflected)
        return self.band.temperatures(emitted)

    def inputs(self, gray: Uncertain) -> dict[str, Real]:
        """The arguments of `model`. Their `near_K` is NaN if the level has no temperature."""
        return {
            "coefficients": self.viewing.coefficients,
            "band": self.band,
            "emissivity": self.surface.emissivity,
            "reflected": self.band.radiance(self.surface.reflected_K),
            "gray": gray,
            "near_K": float(self.temperatures(gray.value)),
            "path": self.path,
        }


def _add_uncertainty_maps(
    reading: RegionReading, conversion: Conversion, kelvin: Array, outcome: Outcome
) -> None:
    """A pixel's u depends only on its level, so it is interpolated between a few levels."""
    has_a_value = np.isfinite(kelvin)
    grays = reading.image[has_a_value]
    common = np.quantile(grays, np.linspace(0.0, 1.0, _MAP_LEVELS))
    # The temperature's u rises steeply towards the dark end, so the levels crowd there.
    across = grays.min() + np.ptp(grays) * np.linspace(0.0, 1.0, _MAP_LEVELS) ** 3
    levels = np.unique(np.concatenate([common, across]))
    errors = reading.gray - reading.gray.value + shared(0.0, reading.pixel_u, "pixel", unit="gray")
    results = [model(**conversion.inputs(level + errors)) for level in levels]
    for name, unit in _UNITS.items():
        u = np.interp(reading.image, levels, [result[name].u for result in results])
        u_map = np.where(has_a_value, u, np.nan)
        outcome.series[f"image.{name}.u"] = Series(u_map.astype(np.float32), unit)


def _add_uncorrected(gray: Uncertain, conversion: Conversion, outcome: Outcome) -> None:
    """What the same level gives without the path, if it has a temperature then."""
    inputs = replace(conversion, path=None).inputs(gray)
    if np.isfinite(inputs["near_K"]):
        results = model(**inputs)
        for name, unit in _UNITS.items():
            outcome.add(f"uncorrected.{name}", results[name], unit)


def _no_temperature(gray: float, path: KnownPath | None) -> AnalysisError:
    if path is None:
        return AnalysisError(
            f"the gray level, {gray:.0f}, is far outside the calibrated range: "
            "it has no temperature"
        )
    return AnalysisError(
        f"the gray level, {gray:.0f}, has no temperature: the region is darker than the path and "
        f"the reflection alone would be; check path_radiance, which is in {BAND_RADIANCE}"
    )


def analyse(visit: CameraVisit, conversion: Conversion, outcome: Outcome, draws: int) -> None:
    """Add the results of `model` for the region, and an image of each."""
    viewing = conversion.viewing
    reading = _read_region(visit, viewing, outcome)
    inputs = conversion.inputs(reading.gray)
    if not np.isfinite(inputs["near_K"]):
        raise _no_temperature(reading.gray.value, conversion.path)
    outcome.evaluate(model, inputs, _UNITS, draws)
    outcome.add("gray", reading.gray, "gray")

    radiance = conversion.radiances(reading.image)
    kelvin = conversion.temperatures(reading.image)
    outcome.series["image.radiance"] = Series(radiance.astype(np.float32), BAND_RADIANCE)
    outcome.series["image.temperature"] = Series(kelvin.astype(np.float32), "K")
    outcome.series["region"] = Series(reading.pixels.astype(np.uint8), "")
    if conversion.path:
        _add_uncorrected(reading.gray, conversion, outcome)
        _add_uncertainty_maps(reading, conversion, kelvin, outcome)

    read = float(replace(conversion, path=None).radiances(reading.gray.value))
    for objection in viewing.characteristic.objections([read], viewing.housing_K):
        outcome.warn(objection)
