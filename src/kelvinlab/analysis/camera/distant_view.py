"""A distant blackbody in the frames of its high and low visits: where it is, and what it reads."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.camera import checks
from kelvinlab.analysis.camera.frames import CameraVisit, stuck_pixels
from kelvinlab.analysis.camera.target import Target, find_target, given_target, good_pixels
from kelvinlab.analysis.camera.viewing import Viewing
from kelvinlab.analysis.checks import readings
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.repeats import Repeats
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.uncertainty import Uncertain
from kelvinlab.errors import AnalysisError

SATURATED = "the target is saturated; lower its temperature, or shorten the camera's exposure"
_FEWEST_AROUND = 50  # pixels
_ENOUGH_AROUND = 2000


@dataclass(frozen=True)
class DistantView:
    """The sound visits, and the target in them.

    pixels: a mask of those that are averaged.
    step: an image of the high visits less the low ones.
    is_evened: each pixel is corrected by a calibration of its own.
    """

    visits: Sequence[CameraVisit]
    target: Target
    pixels: Array
    step: Array
    is_evened: bool

    @property
    def signal(self) -> float:
        """The target's step, in gray levels."""
        return float(self.step[self.pixels].mean())


def _mean_frame(visit: CameraVisit) -> Array:
    return visit.frames.mean


def _step_image(
    visits: Sequence[CameraVisit], image_of: Callable[[CameraVisit], Array] = _mean_frame
) -> Array:
    """The mean of the high visits, less that of the low ones."""
    counts = Counter(visit.view for visit in visits)
    weights = {"high": 1 / counts["high"], "low": -1 / counts["low"]}
    step = np.zeros_like(visits[0].frames.mean)
    for visit in visits:
        step += weights[visit.view] * image_of(visit)
    return step


def _target(step: Array, region: Sequence[int] | None) -> Target:
    target = given_target(step, region) if region else find_target(step)
    if target is None:
        raise AnalysisError(
            "no target was found: nothing in the frame follows the blackbody's temperature more "
            "than the rest; aim the camera at it or, if it fills the frame, give the region"
        )
    return target


def _without_a_wild_visit(
    findings: Findings, visits: list[CameraVisit], pixels: Array, signal: float
) -> list[CameraVisit]:
    """One that is far from the others at its temperature. That takes three at each."""
    is_high = np.array([visit.view == "high" for visit in visits])
    if min(is_high.sum(), (~is_high).sum()) < 3:
        return visits
    levels = np.array([visit.frames.mean[pixels].mean() for visit in visits])
    usual = np.where(is_high, np.median(levels[is_high]), np.median(levels[~is_high]))
    noise = np.median([visit.frames.noise(pixels, "").u for visit in visits])
    deviations = Repeats(levels - usual, noise=noise, signal=signal)
    kept = readings.sound(findings, "the blackbody", deviations, "visit")
    return list(compress(visits, kept))


def _sound_visits(
    findings: Findings, visits: Sequence[CameraVisit], step: Array, target: Target
) -> list[CameraVisit]:
    pixels = good_pixels(step, target.region)
    signal = float(step[pixels].mean())
    mended = checks.without_bad_frames(findings, visits, pixels, signal)
    return _without_a_wild_visit(findings, mended, pixels, signal)


def _frame_count(visits: Sequence[CameraVisit]) -> int:
    return sum(visit.frames.count for visit in visits)


def _usable_pixels(
    findings: Findings,
    visits: Sequence[CameraVisit],
    step: Array,
    region: Array,
    full_scale: float | None,
) -> Array:
    """Those of the region that respond, and never saturate."""
    stuck = stuck_pixels(visits, full_scale)
    alive = region & ~stuck & (step != 0)
    masks = [checks.saturated(visit.frames, alive, full_scale) for visit in visits]
    saturated = np.any(masks, axis=0)
    is_mostly_stuck = stuck[region].mean() > 0.5
    if is_mostly_stuck or (alive.any() and checks.is_saturated(saturated, alive)):
        raise AnalysisError(SATURATED)
    pixels = checks.responding(findings, step, region) & ~saturated
    dim = next(visit.frames for visit in visits if visit.view == "low")
    bright = next(visit.frames for visit in visits if visit.view == "high")
    checks.quiet_when_bright(findings, dim, bright, pixels)
    return pixels


def find_view(visits: Sequence[CameraVisit], viewing: Viewing, outcome: Outcome) -> DistantView:
    """Find the target, and leave out bad frames, visits and pixels."""
    step = _step_image(visits)
    target = _target(step, viewing.region)
    sound = _sound_visits(outcome.findings, visits, step, target)
    if _frame_count(sound) < _frame_count(visits):
        step = _step_image(sound)
        target = _target(step, viewing.region)
    pixels = _usable_pixels(outcome.findings, sound, step, target.region, viewing.full_scale)

    first = viewing.characteristic.evened(sound[0].frames.mean, viewing.housing_K)
    is_evened = 2 * np.isfinite(first[pixels]).sum() > pixels.sum()
    if is_evened:
        step = _step_image(sound, viewing.evened)
        pixels = good_pixels(step, pixels & np.isfinite(step))
    elif viewing.characteristic.lines[0].pixels:
        outcome.warn(
            "the target's pixels have no calibration of their own, "
            "so that of the calibrated region is used"
        )
    return DistantView(sound, target, pixels, step, bool(is_evened))


def target_levels(view: DistantView, viewing: Viewing) -> list[Uncertain]:
    """The target's gray level in each visit, with its noise."""
    levels = []
    for number, visit in enumerate(view.visits):
        image = viewing.evened(visit) if view.is_evened else visit.frames.mean
        noise = visit.frames.noise(view.pixels, f"{viewing.identity}:noise {number}")
        levels.append(viewing.at_mean_housing(image[view.pixels].mean() + noise, visit))
    return levels


def _even_sample(mask: Array) -> Array:
    stride = mask.sum() // _ENOUGH_AROUND + 1
    ranks = mask.cumsum().reshape(mask.shape)
    return mask & (ranks % stride == 0)


def surrounding_levels(view: DistantView, viewing: Viewing) -> list[Uncertain]:
    """The level around the target in each visit; none if the frame shows too little of that."""
    if view.target.fill is None:
        return []
    around = view.target.fill < 1e-6
    if around.sum() < _FEWEST_AROUND:
        return []
    around = _even_sample(around)
    first = view.visits[0].frames.mean[around]
    levels = []
    for number, visit in enumerate(view.visits):
        change = np.median(visit.frames.mean[around] - first)
        noise = visit.frames.noise(around, f"{viewing.identity}:around {number}")
        levels.append(viewing.at_mean_housing(np.median(first) + change + noise, visit))
    return levels
