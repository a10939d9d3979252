"""The mean transmittance of a path, from a blackbody seen through it at two temperatures (Ji 2014)."""

from collections.abc import Callable, Mapping, Sequence
from itertools import compress, pairwise
from typing import Any

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.camera import checks, stated_temperatures
from kelvinlab.analysis.camera.band import Band
from kelvinlab.analysis.camera.characteristic import Viewing, radiance_at
from kelvinlab.analysis.camera.frames import Visit
from kelvinlab.analysis.camera.target import (
    Target,
    find_target,
    given_target,
    good_pixels,
    unevenness,
)
from kelvinlab.analysis.checks import readings
from kelvinlab.analysis.checks.agreement import outside
from kelvinlab.analysis.checks.evidence import Evidence, strongest
from kelvinlab.analysis.checks.repeats import Repeats
from kelvinlab.analysis.checks.scatter import excess
from kelvinlab.analysis.outcome import Outcome, Series
from kelvinlab.analysis.uncertainty import (
    Uncertain,
    independent,
    nominal,
    shared,
    stack,
    weighted_sum,
)
from kelvinlab.errors import AnalysisError, InputError

VIEWS = ("high", "low")
LEAST_STEP_K = 0.5
_CALM_SURROUNDINGS = 3e-4  # of the target's step: what the frame's border may do unremarked
_CALM_PATH = (
    3e-3  # of the step: the scatter between visits that is booked as turbulence without a word
)
_MOST_EXTINCTION = 300.0  # km⁻¹
_FEWEST_AROUND = 50  # pixels
_ENOUGH_AROUND = 2000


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
    transmittance = seen / (
        share_seen * emissivity * (band.radiance(high_K) - band.radiance(low_K))
    )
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


def _design(is_high: Array, time_s: Array) -> Array:
    """For the two levels and a polynomial in time."""
    degree = int(np.clip((len(time_s) - 1) // 3, len(time_s) > 2, 2)) if np.ptp(time_s) else 0
    time = (time_s - time_s.mean()) / (np.ptp(time_s) or 1.0)
    powers = [time**power - np.mean(time**power) for power in range(1, degree + 1)]
    return np.column_stack([is_high, ~is_high, *powers]).astype(float)


def without_drift(
    grays: Sequence[Uncertain], is_high: Array, time_s: Array, identity: str
) -> tuple[Uncertain, Uncertain, bool]:
    """The two levels, fitted together with a polynomial in time, and whether the visits gave their own scatter."""
    design = _design(is_high, time_s)
    solver = np.linalg.pinv(design)
    dof = len(grays) - design.shape[1]
    levels = stack(grays)
    if dof >= 2:
        # The scatter holds the frames' noise too, with turbulence and the blackbody's repeatability.
        scatter = np.sqrt(np.sum((levels.value - design @ solver @ levels.value) ** 2) / dof)
        lasting = {mode: c for mode, c in levels.terms.items() if mode.source.name != "noise"}
        levels = independent(
            0 * time_s, scatter, "scatter between visits", identity=identity, dof=dof
        )
        levels += Uncertain(stack(grays).value, lasting)
    return weighted_sum(levels, solver[0]), weighted_sum(levels, solver[1]), dof >= 2


def _step_image(visits: Sequence[Visit], image_of: Callable[[Visit], Real]) -> Real:
    counts = {view: sum(visit.view == view for visit in visits) for view in VIEWS}
    return sum(
        image_of(visit) * ((1 if visit.view == "high" else -1) / counts[visit.view])
        for visit in visits
    )


def _target(visits: Sequence[Visit], viewing: Viewing) -> Target:
    step = _step_image(visits, lambda visit: visit.frames.mean)
    target = given_target(step, viewing.region) if viewing.region else find_target(step)
    if target is None:
        raise AnalysisError(
            "no target was found: nothing in the frame follows the blackbody's temperature more than the rest; "
            "aim the camera at it or, if it fills the frame, give the region"
        )
    return target


def _sound_visits(visits: Sequence[Visit], target: Target, outcome: Outcome) -> list[Visit]:
    """Without bad frames, and without a visit that is far from the others at its temperature."""
    step = _step_image(visits, lambda visit: visit.frames.mean)
    pixels = good_pixels(step, target.region)
    signal = float(step[pixels].mean())
    visits = checks.without_bad_frames(outcome.findings, visits, pixels, signal)
    levels = np.array([visit.frames.mean[pixels].mean() for visit in visits])
    is_high = np.array([visit.view == "high" for visit in visits])
    if min(is_high.sum(), (~is_high).sum()) < 3:
        return visits
    deviations = levels - np.where(is_high, np.median(levels[is_high]), np.median(levels[~is_high]))
    noise = np.median([visit.frames.noise(pixels, "").u for visit in visits])
    kept = readings.sound(
        outcome.findings, "the blackbody", Repeats(deviations, noise=noise, signal=signal), "visit"
    )
    return list(compress(visits, kept))


def _pixels(
    visits: Sequence[Visit], target: Target, viewing: Viewing, outcome: Outcome
) -> tuple[Array, Array, bool]:
    """The pixels to average, the step that each shows, and whether each has a calibration of its own."""
    step = _step_image(visits, lambda visit: visit.frames.mean)
    stuck = np.all([visit.frames.saturated(viewing.full_scale) for visit in visits], axis=0)
    alive = target.region & ~stuck & (step != 0)
    masks = [checks.saturated(visit.frames, alive, viewing.full_scale) for visit in visits]
    saturated = np.any(masks, axis=0)
    if stuck[target.region].mean() > 0.5 or (alive.any() and checks.is_saturated(saturated, alive)):
        raise AnalysisError(
            "the target is saturated; lower its temperature, or shorten the camera's exposure"
        )
    pixels = checks.responding(outcome.findings, step, target.region) & ~saturated
    dim, bright = (
        next(visit.frames for visit in visits if visit.view == view) for view in ("low", "high")
    )
    checks.quiet_when_bright(outcome.findings, dim, bright, pixels)
    evened = viewing.characteristic.evened
    known = evened(visits[0].frames.mean, viewing.housing_K)
    if calibrated := known is not None and np.isfinite(known[pixels]).mean() > 0.5:
        step = _step_image(
            visits, lambda visit: evened(visit.frames.mean, visit.housing or viewing.housing_K)
        )
        pixels = good_pixels(step, pixels & np.isfinite(step))
    elif viewing.characteristic.lines[0].pixels:
        outcome.warn(
            "the target's pixels have no calibration of their own, so that of the calibrated region is used"
        )
    outcome.series |= {
        "step": Series(step.astype(np.float32), "gray"),
        "region": Series(pixels.astype(np.uint8), ""),
    }
    return pixels, step, bool(calibrated)


def _surroundings(
    visits: Sequence[Visit], target: Target, viewing: Viewing
) -> list[Uncertain] | None:
    """The level around the target in each visit, or None if the frame shows too little of that."""
    if target.fill is None or (around := target.fill < 1e-6).sum() < _FEWEST_AROUND:
        return None
    around &= (
        around.cumsum().reshape(around.shape) % (around.sum() // _ENOUGH_AROUND + 1) == 0
    )  # an even sample
    first = visits[0].frames.mean[around]
    levels = []
    for number, visit in enumerate(visits):
        level = np.median(first) + np.median(visit.frames.mean[around] - first)
        level += visit.frames.noise(around, f"{viewing.identity}:around {number}")
        levels.append(
            viewing.characteristic.moved(
                level, visit.housing or viewing.housing_K, viewing.housing_K
            )
        )
    return levels


def _offset_error(
    around: list[Uncertain] | None, design: Array, signal: float, outcome: Outcome
) -> Real:
    """What surrounds the target should show no step, once it is treated as the target is."""
    if around is None:
        outcome.findings.cannot(
            "steady offset", "it needs a frame that shows the target's surroundings"
        )
        return 0.0
    solver = np.linalg.pinv(design)
    false_step = weighted_sum(stack(around), solver[0] - solver[1])
    evidence = Evidence.of_departure(
        false_step.value, np.hypot(false_step.u, _CALM_SURROUNDINGS * signal)
    )
    return outcome.findings.weigh(
        "steady offset",
        evidence,
        f"the frame's border shows a step too, of {readings.share(evidence.size, signal)} of the target's",
        "the camera's offset or gain jumped or drifted between visits, or the background changed; "
        "turn off its automatic correction, and alternate the temperatures more often",
    )


def _visits_error(
    grays: list[Uncertain],
    around: list[Uncertain] | None,
    is_high: Array,
    signal: float,
    outcome: Outcome,
) -> Real:
    """With too few visits for a scatter, a change between two is taken as steady drift, though it may be a jump.

    The target may share any part of its surroundings' change, through the camera's offset or the air's emission.
    """
    tests = []
    for side in (is_high, ~is_high):
        for earlier, later in pairwise(np.flatnonzero(side)):
            change = (
                grays[later] - grays[earlier] + shared(0.0, _CALM_PATH * abs(signal), "calm path")
            )
            of_surroundings = around[later].value - around[earlier].value if around else 0.0
            tests.append(outside(change, min(of_surroundings, 0.0), max(of_surroundings, 0.0)))
    evidence = strongest(*tests)
    return outcome.findings.weigh(
        "visits agree",
        evidence,
        f"the target changed by {readings.share(evidence.size, signal)} of the step between two like visits",
        "the path, the gain or the blackbody changed, or the target moved; make more visits",
        error=abs(evidence.size) / np.sqrt(12),
    )


def _wavering_error(grays: list[Uncertain], design: Array, signal: float, outcome: Outcome) -> Real:
    """What makes visits scatter far more than a calm path does need not average to nothing."""
    levels = stack(grays).value
    dof = len(levels) - design.shape[1]
    variance = np.sum((levels - design @ np.linalg.pinv(design) @ levels) ** 2) / dof
    calm = (_CALM_PATH * signal) ** 2 + np.mean(
        [gray.budget().get("noise", 0.0) ** 2 for gray in grays]
    )
    return outcome.findings.weigh(
        "visits agree",
        excess(variance, calm, dof),
        f"the visits scatter by {readings.share(np.sqrt(variance), abs(signal)).lstrip('+')} of the step",
        "wind cools the blackbody's face, or haze or sunlight comes and goes; shield the face, and wait for calm",
        error=np.sqrt(variance),
    )


def levels_in_frames(
    visits: Sequence[Visit], viewing: Viewing, outcome: Outcome
) -> tuple[Uncertain, Uncertain, bool]:
    """As `without_drift`, for the region's calibration at the housing's mean temperature."""
    if {visit.view for visit in visits} != set(VIEWS):
        raise AnalysisError("the blackbody has not been seen at both temperatures")
    findings = outcome.findings
    target = _target(visits, viewing)
    sound = _sound_visits(visits, target, outcome)
    if len(sound) < len(visits) or any(
        new is not old for new, old in zip(sound, visits, strict=True)
    ):
        visits = sound
        target = _target(sound, viewing)
    pixels, step, calibrated = _pixels(visits, target, viewing, outcome)
    characteristic = viewing.characteristic
    signal = float(step[pixels].mean())
    grays = []
    for number, visit in enumerate(visits):
        housing_K = visit.housing or viewing.housing_K
        image = (
            characteristic.evened(visit.frames.mean, housing_K) if calibrated else visit.frames.mean
        )
        assert image is not None
        gray = image[pixels].mean() + visit.frames.noise(
            pixels, f"{viewing.identity}:noise {number}"
        )
        grays.append(characteristic.moved(gray, housing_K, viewing.housing_K))
    is_high = np.array([visit.view == "high" for visit in visits])
    time_s = np.array([float(visit.time_s.mean) for visit in visits])

    around = _surroundings(visits, target, viewing)
    error = checks.lag(findings, visits, pixels, signal)
    if not isinstance(error, Uncertain):
        own = checks.steadiness(findings, visits, pixels, signal)
        grays = [gray + one for gray, one in zip(grays, own, strict=True)]
    high, low, scattered = without_drift(grays, is_high, time_s, f"{viewing.identity}:visits")
    high += error + _offset_error(around, _design(is_high, time_s), signal, outcome)
    high += signal * checks.target_size(findings, target, step, pixels) + checks.movement(
        findings, visits, pixels, signal
    )
    if scattered:
        high += _wavering_error(grays, _design(is_high, time_s), signal, outcome)
    else:
        high += _visits_error(grays, around, is_high, signal, outcome)
    if not calibrated:
        high += unevenness(step, pixels, f"{viewing.identity}:pixels")
    if len(visits) == 2 or not np.ptp(time_s):
        outcome.warn(
            "the temperatures were not alternated in time, so drift neither cancels nor is in the budget"
        )
    if np.ptp(time_s):
        outcome.add("visits.time", (time_s - time_s[0]) / 3600, "h")
        outcome.add(
            "visits.deviation",
            stack(grays).value - np.where(is_high, high.value, low.value),
            "gray",
        )
        outcome.add("visits.is_high", is_high, "")
    in_order = np.concatenate(
        [levels - levels.mean() for levels in (v.frames.levels(pixels) for v in visits)]
    )
    outcome.add_residuals("the frames", np.arange(1, len(in_order) + 1), "", in_order, "gray")
    return high, low, scattered


def analyse(inputs: Mapping[str, Any], viewing: Viewing, outcome: Outcome, draws: int) -> None:
    """Add the results of `model`, and whatever speaks against them."""
    coefficients = [nominal(coefficient) for coefficient in inputs["coefficients"]]
    with np.errstate(invalid="ignore"):
        seen = [radiance_at(coefficients, inputs[f"gray_{view}"]) for view in VIEWS]
    if not np.isfinite((step := seen[0] - seen[1]).value):
        raise AnalysisError(
            "the gray levels lie so far outside the calibrated range that the quadratic has no root"
        )
    if abs(step.value) <= 3 * outcome.findings.without_doubts(step).u:
        raise AnalysisError(
            "the gray levels at the two temperatures do not differ: the target is missing or hidden"
        )
    if step.value < 0:
        raise AnalysisError(
            "the high temperature shows less radiance than the low one; are the two swapped?"
        )
    # An emissivity that calibration and field share cancels here, before Monte Carlo could see it as two errors.
    relative = inputs["emissivity"] / nominal(inputs["emissivity"])
    coefficients = [
        coefficient * relative**power for power, coefficient in enumerate(inputs["coefficients"])
    ]
    inputs = {**inputs, "coefficients": coefficients, "emissivity": nominal(inputs["emissivity"])}
    units = {"transmittance": ""} | ({} if inputs["distance_m"] is None else {"extinction": "km⁻¹"})
    transmittance = outcome.evaluate(model, inputs, units, draws)["transmittance"]
    for view in VIEWS:
        outcome.add(f"gray_{view}", inputs[f"gray_{view}"], "gray")
    calibrated = viewing.characteristic.radiances
    radiances = np.array([one.value for one in seen]) if calibrated is None else calibrated
    stated_temperatures.in_the_field(
        outcome.findings,
        inputs["band"],
        {view: nominal(inputs[f"{view}_K"]) for view in VIEWS},
        radiances / inputs["emissivity"],
        transmittance.value,
    )
    advice = "no path can give that; check the calibration and the two temperatures"
    outcome.require_within("transmittance", 0.0, 1.0, advice, ["transmittance", "extinction"])
    advice = "not even fog takes so much; distance_m may be in km"
    outcome.require_within("extinction", -np.inf, _MOST_EXTINCTION, advice, ["extinction"])
    is_near = transmittance.value < 2 and not outside(transmittance, high=1.0).significant
    if transmittance.value > 1 and is_near:
        outcome.warn(
            "the transmittance is above 1, though near enough; check the calibration and the two temperatures"
        )
    for objection in viewing.characteristic.objections([x.value for x in seen], viewing.housing_K):
        outcome.warn(objection)
