"""Frames as radiance and temperature."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.camera import checks
from kelvinlab.analysis.camera.band import BAND_RADIANCE, Band
from kelvinlab.analysis.camera.characteristic import Viewing, radiance_at
from kelvinlab.analysis.camera.frames import Visit
from kelvinlab.analysis.camera.target import (
    Target,
    find_target,
    given_target,
    good_pixels,
    unevenness,
)
from kelvinlab.analysis.outcome import Outcome, Series
from kelvinlab.analysis.uncertainty import Uncertain, nominal
from kelvinlab.errors import AnalysisError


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
    radiance = radiance_at(coefficients, gray)
    return {
        "radiance": radiance,
        "temperature": band.temperature(_emitted(radiance, emissivity, reflected), near_K),
    }


def _target(image: Array, region: Sequence[int] | None, outcome: Outcome) -> Target:
    image = np.nan_to_num(image, nan=np.nanmedian(image))
    if region:
        return given_target(image, region)
    if target := find_target(image):
        return target
    outcome.warn(
        "nothing stands out in the frame, so the results are those of its middle half; or give the region"
    )
    return Target.whole(image.shape)


def region_gray(
    visit: Visit,
    image: Array,
    pixels: Array,
    signal: float,
    identity: str,
    outcome: Outcome,
) -> Uncertain:
    """The mean of these pixels, with its errors from noise and drift."""
    (unsteady,) = checks.steadiness(outcome.findings, [visit], pixels, signal)
    return image[pixels].mean() + visit.frames.noise(pixels, f"{identity}:noise") + unsteady


def edge_error(
    image: Array,
    target: Target,
    pixels: Array,
    offset: float,
    outcome: Outcome,
) -> Real:
    """In gray levels, from the target's blurred edge."""
    surroundings = offset
    if target.fill is not None and target.fill.min() < 0.01:
        surroundings = np.nanmedian(np.where(target.fill < 0.01, image, np.nan))
    contrast = image - surroundings
    return contrast[pixels].mean() * checks.target_size(outcome.findings, target, contrast, pixels)


def analyse(
    visit: Visit, inputs: Mapping[str, Any], viewing: Viewing, outcome: Outcome, draws: int
) -> None:
    """`inputs` are those of `model`, without the gray level and the starting temperature."""
    findings = outcome.findings
    characteristic = viewing.characteristic
    evened = characteristic.evened(visit.frames.mean, viewing.housing_K)
    shown = evened if evened is not None and np.isfinite(evened).mean() > 0.9 else visit.frames.mean
    target = _target(shown, viewing.region, outcome)
    region = target.region
    offset = nominal(inputs["coefficients"][0])
    signal = float(np.nanmedian(shown[region]) - offset)
    (visit,) = checks.without_bad_frames(findings, [visit], region, signal)
    frames = visit.frames
    image = frames.mean
    evened = characteristic.evened(frames.mean, viewing.housing_K)
    # A pixel that is stuck at the full scale lies far from its neighbours, and a saturated one does not.
    usual = good_pixels(image, region)
    saturated = checks.saturated(frames, usual, viewing.full_scale)
    if checks.is_saturated(saturated, usual):
        raise AnalysisError(
            "the target is saturated; shorten the camera's exposure, and calibrate it again"
        )
    if calibrated := evened is not None and np.isfinite(evened[region]).mean() > 0.5:
        image = np.asarray(evened)
    image = np.where(saturated, np.nan, image)
    pixels = good_pixels(image, region & np.isfinite(image))
    gray = region_gray(visit, image, pixels, signal, viewing.identity, outcome)
    gray += edge_error(image, target, pixels, offset, outcome)
    if not calibrated:
        gray += unevenness(image, pixels, f"{viewing.identity}:pixels")
    coefficients = [nominal(c) for c in inputs["coefficients"]]
    surface = (inputs["emissivity"], inputs["reflected"])
    with np.errstate(invalid="ignore"):
        radiance = radiance_at(coefficients, image)
        own = radiance_at(coefficients, gray.value)
    kelvin, near_K = (
        inputs["band"].temperatures(_emitted(x, *map(nominal, surface))) for x in (radiance, own)
    )
    if not np.isfinite(near_K):
        raise AnalysisError(
            f"the gray level, {gray.value:.0f}, is far outside the calibrated range: it has no temperature"
        )
    units = {"temperature": "K", "radiance": BAND_RADIANCE}
    outcome.evaluate(model, {**inputs, "gray": gray, "near_K": float(near_K)}, units, draws)
    outcome.add("gray", gray, "gray")
    outcome.series["image.radiance"] = Series(radiance.astype(np.float32), BAND_RADIANCE)
    outcome.series["image.temperature"] = Series(kelvin.astype(np.float32), "K")
    outcome.series["region"] = Series(pixels.astype(np.uint8), "")
    for objection in viewing.characteristic.objections([own], viewing.housing_K):
        outcome.warn(objection)
