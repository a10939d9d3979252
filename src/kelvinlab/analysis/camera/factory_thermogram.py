"""Frames as temperature, by the calibration that the camera's maker put in them."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.camera.checks import is_saturated, without_bad_frames
from kelvinlab.analysis.camera.frames import Visit
from kelvinlab.analysis.camera.target import Target, find_target, given_target, unevenness
from kelvinlab.analysis.camera.thermogram import edge_error, region_gray
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.flir import Factory, Scene
from kelvinlab.analysis.outcome import Outcome, Series
from kelvinlab.analysis.uncertainty import nominal
from kelvinlab.errors import AnalysisError

_TOP_GRAY = 2**16 - 1
_LEAST_FILL = 0.9  # of the view of a found region's pixels


@dataclass(frozen=True)
class Reading:
    """How to read a run's frames. The two errors are those of the camera since its calibration."""

    identity: str
    factory: Factory
    region: Sequence[int] | None
    full_scale: float | None
    offset_error: Real
    gain_error: Real


def model(
    gray: Real,
    factory: Factory,
    camera_error_K: Real,
    path: Sequence[Real] | None,
    air_transmittance: Real,
    **scene: Real,
) -> dict[str, Real]:
    """`path` is the distance and the humidity, whose result `air_transmittance` multiplies."""
    if path:
        distance_m, humidity_percent = path
        air_K = scene["air_temperature_K"]
        modelled = factory.air_transmittance(distance_m, air_K, humidity_percent)
        air_transmittance = air_transmittance * modelled
    whole = Scene(air_transmittance=air_transmittance, **scene)
    return {"temperature": factory.surface_K(gray, whole, camera_error_K)}


def _temperatures(gray: Real, factory: Factory, inputs: Mapping[str, Any]) -> Real:
    """With no errors; NaN where no temperature gives the level."""
    plain = {key: nominal(value) for key, value in inputs.items() if key != "path"}
    path = [nominal(value) for value in inputs["path"] or ()]
    with np.errstate(all="ignore"):
        kelvin = model(np.asarray(gray, dtype=float), factory, path=path, **plain)["temperature"]
    return np.where(kelvin > 0, kelvin, np.nan)


def _target(image: Array, region: Sequence[int] | None, outcome: Outcome) -> Target:
    """A picture may be of any scene, whose brightest spot is no target if it is mostly blur."""
    if region:
        return given_target(image, region)
    with suppress(AnalysisError):
        found = find_target(image)
        if found and (found.fill is None or found.fill[found.region].mean() > _LEAST_FILL):
            return found
    outcome.warn(
        "no sharp object stands out, so the results are those of the frame's middle half; give the region"
    )
    return Target.whole(image.shape)


def _saturated_gray(reading: Reading) -> float:
    factory = reading.factory
    if reading.full_scale or factory.saturated_K <= max(factory.highest_K, 0):
        return reading.full_scale or _TOP_GRAY
    return min(float(np.floor(factory.signal(factory.saturated_K) - factory.planck_o)), _TOP_GRAY)


def _require_in_range(factory: Factory, gray: float, outcome: Outcome) -> None:
    if not factory.lowest_K < factory.highest_K:
        outcome.findings.cannot("calibrated range", "the file does not tell the camera's range")
        return
    apparent_K = factory.blackbody_K(gray + factory.planck_o)
    outcome.findings.require(
        "calibrated range",
        Evidence.certain(not factory.lowest_K <= apparent_K <= factory.highest_K),
        f"the region looks like a blackbody at {apparent_K:.1f} K, and the camera's range is "
        f"{factory.lowest_K:g} to {factory.highest_K:g} K",
        "choose another range in the camera",
    )


def analyse(
    visit: Visit,
    inputs: Mapping[str, Any],
    reading: Reading,
    outcome: Outcome,
    draws: int,
) -> None:
    """`inputs` are those of `model`, without the gray level and the factory's calibration.

    Such a camera has replaced its bad pixels, so none is left out for being unlike the others.
    """
    factory = reading.factory
    target = _target(visit.frames.mean, reading.region, outcome)
    signal = float(np.median(visit.frames.mean[target.region]) + factory.planck_o)
    (visit,) = without_bad_frames(outcome.findings, [visit], target.region, signal)
    saturated = visit.frames.saturated(_saturated_gray(reading))
    if is_saturated(saturated, target.region):
        raise AnalysisError("the target is saturated; choose a higher range in the camera")
    image = np.where(saturated, np.nan, visit.frames.mean)
    pixels = target.region & ~saturated
    gray = region_gray(visit, image, pixels, signal, reading.identity, outcome)
    gray += unevenness(image, pixels, f"{reading.identity}:pixels")
    if target.fill is not None:  # a region with no object in it need not be flat
        gray += edge_error(image, target, pixels, -factory.planck_o, outcome)
    if not np.isfinite(_temperatures(gray.value, factory, inputs)):
        raise AnalysisError(
            f"the gray level, {gray.value:.0f}, has no temperature: the region is darker than "
            "what it is said to reflect and the path to emit; "
            "check target_emissivity and reflected_K"
        )
    drifted = gray + reading.offset_error + (gray.value + factory.planck_o) * reading.gain_error
    inputs_of_region = {**inputs, "gray": drifted, "factory": factory}
    outcome.evaluate(model, inputs_of_region, {"temperature": "K"}, draws)
    outcome.add("gray", gray, "gray")
    kelvin = _temperatures(image, factory, inputs)
    outcome.series["image.temperature"] = Series(kelvin.astype(np.float32), "K")
    outcome.series["region"] = Series(pixels.astype(np.uint8), "")
    _require_in_range(factory, gray.value, outcome)
