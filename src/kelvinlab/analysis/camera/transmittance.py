"""The mean transmittance of a path, from a blackbody seen through it at two temperatures (Ji 2014)."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.camera.band import Band
from kelvinlab.analysis.camera.characteristic import Viewing, radiance_at
from kelvinlab.analysis.camera.frames import (
    Target,
    Visit,
    edge_loss,
    find_target,
    good_pixels,
    is_saturated,
    unevenness,
)
from kelvinlab.analysis.outcome import Outcome, Series
from kelvinlab.analysis.uncertainty import Uncertain, independent, nominal, stack, weighted_sum
from kelvinlab.errors import AnalysisError, InputError

VIEWS = ("high", "low")
LEAST_STEP_K = 0.5
_MOST_EDGE_LOSS = 0.005


def model(
    gray_high: Real,
    gray_low: Real,
    coefficients: Sequence[Real],
    band: Band,
    high_K: Real,
    low_K: Real,
    emissivity: Real = 1.0,
    share_seen: Real = 1.0,
    distance_m: Real = None,
) -> dict[str, Real]:
    """Eq 7. `share_seen` is the part of a distant step that the camera would register through a perfect path."""
    seen = radiance_at(coefficients, gray_high) - radiance_at(coefficients, gray_low)
    transmittance = seen / (share_seen * emissivity * (band.radiance(high_K) - band.radiance(low_K)))
    if distance_m is None:
        return {"transmittance": transmittance}
    return {"transmittance": transmittance, "extinction": -1e3 * np.log(transmittance) / distance_m}


def require_a_step(high_K: float, low_K: float) -> None:
    if not high_K - low_K >= LEAST_STEP_K:
        relation = "equal" if abs(high_K - low_K) < LEAST_STEP_K else "in the wrong order"
        raise InputError(
            f"the two temperatures, {high_K:.2f} K and {low_K:.2f} K, are {relation}; "
            f"the high one must be at least {LEAST_STEP_K:g} K above the low one"
        )


def without_drift(
    grays: Sequence[Uncertain], is_high: Array, time_s: Array, identity: str
) -> tuple[Uncertain, Uncertain, bool]:
    """The two levels, fitted together with a polynomial in time, and whether the visits gave their own scatter."""
    degree = int(np.clip((len(grays) - 1) // 3, len(grays) > 2, 2)) if np.ptp(time_s) else 0
    time = (time_s - time_s.mean()) / (np.ptp(time_s) or 1.0)
    powers = [time**power - np.mean(time**power) for power in range(1, degree + 1)]
    design = np.column_stack([is_high, ~is_high, *powers]).astype(float)
    solver, dof, levels = np.linalg.pinv(design), len(grays) - design.shape[1], stack(grays)
    if dof >= 2:
        # The scatter holds the frames' noise too, with turbulence and the blackbody's repeatability.
        scatter = np.sqrt(np.sum((levels.value - design @ solver @ levels.value) ** 2) / dof)
        lasting = {mode: c for mode, c in levels.terms.items() if mode.source.name != "noise"}
        levels = independent(0 * time, scatter, "scatter between visits", identity=identity, dof=dof)
        levels += Uncertain(stack(grays).value, lasting)
    return weighted_sum(levels, solver[0]), weighted_sum(levels, solver[1]), dof >= 2


def _step_image(visits: Sequence[Visit], image_of: Callable[[Visit], Real]) -> Real:
    counts = {view: sum(visit.view == view for visit in visits) for view in VIEWS}
    return sum(image_of(visit) * ((1 if visit.view == "high" else -1) / counts[visit.view]) for visit in visits)


def _pixels(visits: Sequence[Visit], viewing: Viewing, outcome: Outcome) -> tuple[Array, Array, bool]:
    """The pixels to average, the step that each shows, and whether each has a calibration of its own."""
    step = _step_image(visits, lambda visit: visit.frames.mean)
    target = Target.given(step.shape, viewing.region) if viewing.region else find_target(step)
    if target is None:
        raise AnalysisError(
            "no target was found: nothing in the frame follows the blackbody's temperature more than the rest; "
            "aim the camera at it or, if it fills the frame, give the region"
        )
    saturated = np.any([visit.frames.saturated(viewing.full_scale) for visit in visits], axis=0)
    if is_saturated(saturated, target.region):
        raise AnalysisError("the target is saturated; lower its temperature, or shorten the camera's exposure")
    pixels, evened = good_pixels(step, target.region & ~saturated), viewing.characteristic.evened
    known = evened(visits[0].frames.mean, viewing.housing_K)
    if calibrated := known is not None and np.isfinite(known[pixels]).mean() > 0.5:
        step = _step_image(visits, lambda visit: evened(visit.frames.mean, visit.housing or viewing.housing_K))
        pixels = good_pixels(step, pixels & np.isfinite(step))
    elif viewing.characteristic.lines[0].pixels:
        outcome.warn("the target's pixels have no calibration of their own, so that of the calibrated region is used")
    if (loss := edge_loss(step, pixels)) > _MOST_EDGE_LOSS:
        outcome.warn(
            f"the region's outer half shows {loss:.1%} less than its middle: the blurred edge reaches it, "
            "so the transmittance is too low by more than the budget holds"
        )
    outcome.series |= {"step": Series(step.astype(np.float32), "gray"), "region": Series(pixels.astype(np.uint8), "")}
    return pixels, step, bool(calibrated)


def levels_in_frames(visits: Sequence[Visit], viewing: Viewing, outcome: Outcome) -> tuple[Uncertain, Uncertain, bool]:
    """As `without_drift`, for the region's calibration at the housing's mean temperature."""
    if {visit.view for visit in visits} != set(VIEWS):
        raise AnalysisError("the blackbody has not been seen at both temperatures")
    pixels, step, calibrated = _pixels(visits, viewing, outcome)
    characteristic, grays = viewing.characteristic, []
    for number, visit in enumerate(visits):
        housing_K = visit.housing or viewing.housing_K
        image = characteristic.evened(visit.frames.mean, housing_K) if calibrated else visit.frames.mean
        assert image is not None
        gray = image[pixels].mean() + visit.frames.noise(pixels, f"{viewing.identity}:noise {number}")
        grays.append(characteristic.moved(gray, housing_K, viewing.housing_K))
    is_high = np.array([visit.view == "high" for visit in visits])
    time_s = np.array([float(visit.time_s.mean) for visit in visits])
    high, low, scattered = without_drift(grays, is_high, time_s, f"{viewing.identity}:visits")
    if not calibrated:
        high += unevenness(step, pixels, f"{viewing.identity}:pixels")
    if len(visits) == 2 or not np.ptp(time_s):
        outcome.warn("the temperatures were not alternated in time, so drift neither cancels nor is in the budget")
    if np.ptp(time_s):
        outcome.add("visits.time", (time_s - time_s[0]) / 3600, "h")
        outcome.add("visits.deviation", stack(grays).value - np.where(is_high, high.value, low.value), "gray")
        outcome.add("visits.is_high", is_high, "")
    return high, low, scattered


def analyse(inputs: Mapping[str, Any], viewing: Viewing, outcome: Outcome, draws: int) -> None:
    """Add the results of `model`, and whatever speaks against them."""
    coefficients = [nominal(coefficient) for coefficient in inputs["coefficients"]]
    with np.errstate(invalid="ignore"):
        seen = [radiance_at(coefficients, inputs[f"gray_{view}"]) for view in VIEWS]
    if not np.isfinite((step := seen[0] - seen[1]).value):
        raise AnalysisError("the gray levels lie so far outside the calibrated range that the quadratic has no root")
    if abs(step.value) <= 3 * step.u:
        raise AnalysisError("the gray levels at the two temperatures do not differ: the target is missing or hidden")
    if step.value < 0:
        raise AnalysisError("the high temperature shows less radiance than the low one; are the two swapped?")
    # An emissivity that calibration and field share cancels here, before Monte Carlo could see it as two errors.
    relative = inputs["emissivity"] / nominal(inputs["emissivity"])
    coefficients = [coefficient * relative**power for power, coefficient in enumerate(inputs["coefficients"])]
    inputs = {**inputs, "coefficients": coefficients, "emissivity": nominal(inputs["emissivity"])}
    units = {"transmittance": ""} | ({} if inputs["distance_m"] is None else {"extinction": "km⁻¹"})
    transmittance = outcome.evaluate(model, inputs, units, draws)["transmittance"]
    for view in VIEWS:
        outcome.add(f"gray_{view}", inputs[f"gray_{view}"], "gray")
    if transmittance.value > 1:
        cause = "within its uncertainty of 1" if transmittance.interval95[0] <= 1 else "which no path can give"
        outcome.warn(f"the transmittance is above 1, {cause}; check the calibration and the two temperatures")
    for objection in viewing.characteristic.objections([x.value for x in seen], viewing.housing_K):
        outcome.warn(objection)
