"""Which steps of a calibration can be used, and which pixels of their frames."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.camera import checks
from kelvinlab.analysis.camera.band import Band
from kelvinlab.analysis.camera.blackbody import AreaSource
from kelvinlab.analysis.camera.characteristic import HousingDrift
from kelvinlab.analysis.camera.frames import CameraVisit, ceiling, stuck_pixels
from kelvinlab.analysis.camera.pixel_maps import bad_pixels, span_image
from kelvinlab.analysis.camera.target import Target, find_target, given_target, good_pixels
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.misfit import wild_point
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.uncertainty import nominal
from kelvinlab.errors import AnalysisError

_HOUSING_GAP_K = 2.0  # steps whose housings differ by more than this make separate lines
_FORMS = {1: "straight line", 2: "quadratic"}


@dataclass(frozen=True)
class CalibrationSetup:
    """All that a calibration needs beyond its steps. `degree` is 1 for a line, or 2."""

    identity: str
    band: Band
    source: AreaSource
    drift: HousingDrift
    degree: int = 1
    region: Sequence[int] | None = None
    full_scale: float | None = None


@dataclass(frozen=True)
class CloseView:
    """The blackbody in a calibration's frames.

    bad: the bad pixels among those that see it.
    signal: the gray levels from the coolest step to the warmest.
    """

    target: Target
    bad: Array
    signal: float

    @property
    def pixels(self) -> Array:
        """Those that are averaged."""
        return self.target.region & ~self.bad


@dataclass(frozen=True)
class SoundSteps:
    """At one temperature of the housing, from the coolest step to the warmest.

    A table of gray levels has no `view`.
    """

    visits: list[CameraVisit]
    view: CloseView | None = None

    @cached_property
    def levels(self) -> Array:
        """The gray level of each step."""
        return _levels(self.visits, self.view.pixels if self.view else None)

    @property
    def indicated_K(self) -> Array:
        return np.array([step.blackbody_K for step in self.visits])

    @property
    def housings_K(self) -> Array:
        """0 where it is unknown."""
        return np.array([step.housing_K or 0.0 for step in self.visits])

    @property
    def mean_housing_K(self) -> float | None:
        return float(self.housings_K.mean()) or None


def too_few_steps(temperatures_K: Sequence[float], degree: int) -> str | None:
    """Why these are too few, if they are.

    A fit needs one more than its coefficients, or it would show nothing of its own error.
    """
    count = len(set(np.round(temperatures_K, 1)))
    needed = degree + 2
    if count >= needed:
        return None
    form = _FORMS[degree]
    return f"too few calibration points: a {form} needs {needed} temperatures, not {count}"


def by_housing(steps: Sequence[CameraVisit]) -> list[list[CameraVisit]]:
    """A group for each temperature of the housing. Both groups and steps rise in temperature."""
    groups: list[list[CameraVisit]] = []
    previous_K = -np.inf
    for step in sorted(steps, key=lambda step: step.housing_K or 0.0):
        housing_K = step.housing_K or 0.0
        if housing_K - previous_K > _HOUSING_GAP_K:
            groups.append([])
        groups[-1].append(step)
        previous_K = housing_K
    return [sorted(group, key=lambda step: step.blackbody_K) for group in groups]


def _levels(steps: Sequence[CameraVisit], pixels: Array | None) -> Array:
    """Of these pixels or, with none, as a table gives them."""
    if pixels is None:
        return np.array([step.gray.mean for step in steps])
    return np.array([step.frames.mean[pixels].mean() for step in steps])


def _target(steps: Sequence[CameraVisit], region: Sequence[int] | None) -> Target:
    response = span_image(steps)
    if region:
        return given_target(response, region, background=0.0)
    target = find_target(response, background=0.0)
    if target is None:
        raise AnalysisError(
            "no blackbody was found: no part of the frame follows its temperature; "
            "it is out of view, or the camera is saturated at every step"
        )
    return target


def _saturated_in_frames(
    steps: Sequence[CameraVisit], region: Array, full_scale: float | None
) -> list[bool]:
    alive = region & ~stuck_pixels(steps, full_scale) & (span_image(steps) != 0)
    if not alive.any():
        alive = region
    masks = (checks.saturated(step.frames, alive, full_scale) for step in steps)
    return [checks.is_saturated(mask, alive) for mask in masks]


def _saturated_in_a_table(steps: Sequence[CameraVisit], full_scale: float | None) -> list[bool]:
    levels = _levels(steps, None)
    return list(levels >= ceiling(float(levels.max()), full_scale))


def _without_saturated(
    steps: Sequence[CameraVisit], saturated: Sequence[bool], degree: int, outcome: Outcome
) -> list[CameraVisit]:
    """Enough steps must be left for the fit."""
    kept = []
    lost_K = []
    for step, is_lost in zip(steps, saturated, strict=True):
        if is_lost:
            lost_K.append(f"{step.blackbody_K:.1f}")
        else:
            kept.append(step)
    if lost_K:
        listed = ", ".join(lost_K)
        outcome.warn(f"the camera is saturated at {listed} K, which is left out of the calibration")
    if shortage := too_few_steps([step.blackbody_K for step in kept], degree):
        cause = "; the others are saturated" if lost_K else ""
        raise AnalysisError(shortage + cause)
    return kept


def _without_a_wild_step(
    steps: list[CameraVisit], pixels: Array | None, band: Band, findings: Findings
) -> list[CameraVisit]:
    """Each step is judged by a parabola through the others, so that a bend is not taken for one."""
    radiances = np.array([nominal(band.radiance(step.blackbody_K)) for step in steps])
    design = np.vander(radiances / radiances.max(), 3)
    evidence, place = wild_point(design, _levels(steps, pixels))
    is_wild = findings.mend(
        "outlier",
        evidence,
        f"the step at {steps[place].blackbody_K:.1f} K lies {evidence.size:+.3g} gray levels "
        "off the others' curve",
        "it is left out; was the blackbody settled, and in view?",
    )
    return steps[:place] + steps[place + 1 :] if is_wild else steps


def _of_a_table(steps: list[CameraVisit], setup: CalibrationSetup, outcome: Outcome) -> SoundSteps:
    saturated = _saturated_in_a_table(steps, setup.full_scale)
    steps = _without_saturated(steps, saturated, setup.degree, outcome)
    return SoundSteps(_without_a_wild_step(steps, None, setup.band, outcome.findings))


def _of_frames(steps: list[CameraVisit], setup: CalibrationSetup, outcome: Outcome) -> SoundSteps:
    target = _target(steps, setup.region)
    response = span_image(steps)
    usual = good_pixels(response, target.region)
    signal = float(response[usual].mean())

    steps = checks.without_bad_frames(outcome.findings, steps, usual, signal)
    saturated = _saturated_in_frames(steps, target.region, setup.full_scale)
    steps = _without_saturated(steps, saturated, setup.degree, outcome)
    steps = _without_a_wild_step(steps, usual, setup.band, outcome.findings)

    view = CloseView(target, bad_pixels(steps, target.lit, setup.full_scale), signal)
    if not view.pixels.any():
        raise AnalysisError("every pixel of the region is bad")
    return SoundSteps(steps, view)


def sound_steps(steps: list[CameraVisit], setup: CalibrationSetup, outcome: Outcome) -> SoundSteps:
    """One group of `by_housing`, without bad frames, saturated steps and a wild step."""
    if steps[0].frames.count and len(steps) > 1:
        return _of_frames(steps, setup, outcome)
    return _of_a_table(steps, setup, outcome)
