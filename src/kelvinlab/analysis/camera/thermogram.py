"""Frames as radiance and temperature, by a calibration against a blackbody."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.camera import checks
from kelvinlab.analysis.camera.band import BAND_RADIANCE, Band
from kelvinlab.analysis.camera.characteristic import radiance_at, without_errors
from kelvinlab.analysis.camera.frames import CameraVisit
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
from kelvinlab.analysis.uncertainty import Uncertain, nominal
from kelvinlab.errors import AnalysisError

_BESIDE_TARGET = 0.01  # the share of a pixel's view below which it sees only the surroundings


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
) -> dict[str, Real]:
    """`reflected` is a band radiance, and `near_K` where the search for the temperature starts."""
    radiance = radiance_at(coefficients, gray)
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
    return RegionReading(image, pixels, gray)


def _radiances(gray: Array, viewing: Viewing) -> Array:
    """With no errors; NaN where a quadratic has no root."""
    with np.errstate(invalid="ignore"):
        return radiance_at(without_errors(viewing.coefficients), gray)


def _temperatures(radiance: Array, band: Band, surface: GraySurface) -> Array:
    """With no errors; NaN where no temperature gives the radiance."""
    reflected = nominal(band.radiance(surface.reflected_K))
    return band.temperatures(_emitted(radiance, nominal(surface.emissivity), reflected))


def analyse(
    visit: CameraVisit,
    band: Band,
    surface: GraySurface,
    viewing: Viewing,
    outcome: Outcome,
    draws: int,
) -> None:
    """Add the results of `model` for the region, and an image of each."""
    reading = _read_region(visit, viewing, outcome)
    region_radiance = _radiances(reading.gray.value, viewing)
    near_K = float(_temperatures(region_radiance, band, surface))
    if not np.isfinite(near_K):
        raise AnalysisError(
            f"the gray level, {reading.gray.value:.0f}, is far outside the calibrated range: "
            "it has no temperature"
        )
    inputs = {
        "coefficients": viewing.coefficients,
        "band": band,
        "emissivity": surface.emissivity,
        "reflected": band.radiance(surface.reflected_K),
        "gray": reading.gray,
        "near_K": near_K,
    }
    outcome.evaluate(model, inputs, {"temperature": "K", "radiance": BAND_RADIANCE}, draws)
    outcome.add("gray", reading.gray, "gray")

    radiance = _radiances(reading.image, viewing)
    kelvin = _temperatures(radiance, band, surface)
    outcome.series["image.radiance"] = Series(radiance.astype(np.float32), BAND_RADIANCE)
    outcome.series["image.temperature"] = Series(kelvin.astype(np.float32), "K")
    outcome.series["region"] = Series(reading.pixels.astype(np.uint8), "")
    for objection in viewing.characteristic.objections([float(region_radiance)], viewing.housing_K):
        outcome.warn(objection)
