"""Which of a level's scatter is the sensor's own noise, and what rounding does to it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.evidence import Evidence, strongest
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.repeats import resolution, serial_correlation
from kelvinlab.analysis.checks.scatter import excess
from kelvinlab.analysis.nesr.scatter import SMOOTH_POINTS, Noise, RepeatedSpectra, evened
from kelvinlab.analysis.uncertainty import Uncertain, shared

_SMALL_SCENE = 0.1  # of the noise's variance: too little to have fine structure that matters
_NOTABLE_SCENE = 0.5  # a smaller change is left out without a word
_UNEQUAL_NOISE = 1.25  # a ratio of variances that is worth keeping apart


def own_noise(
    findings: Findings,
    name: str,
    scans: RepeatedSpectra,
    steady: Sequence[RepeatedSpectra],
    scene_varies: bool,
) -> Noise | None:
    """A level's noise, or None if it cannot be told from a changing scene.

    steady: the same instrument's views of blackbodies, if it has any.
    scene_varies: whether another instrument saw this level change.
    """
    if not scans.can_be_split:
        reason = f"it needs {2 * SMOOTH_POINTS} wavelengths; all scatter is counted as noise"
        findings.cannot("steady scene", reason)
        return scans.noise()

    reference = max(steady, key=lambda other: other.smooth_excess, default=None)
    is_notable = scans.smooth_excess > _NOTABLE_SCENE
    evidence = scans.smoother_than() if is_notable else Evidence.certain(False)
    ratio = np.sqrt(1 + max(scans.smooth_excess, 0.0))
    scatter = f"{ratio:.1f} times as much as they are rough"

    if not _is_the_scenes(scans, reference, scene_varies):
        seen = f"{name}: the sensor's noise is shared between channels, so the scans scatter "
        advice = "it is counted, and pooling wavelengths helps less"
        findings.mend("shared noise", evidence, seen + scatter, advice)
        return scans.noise()

    seen = f"{name}: the scene changed between scans, so they scatter {scatter}"
    if scans.smooth_excess > _SMALL_SCENE and scans.has_a_rough_pattern:
        advice = "its noise cannot be told; steady the source"
        findings.mend("steady scene", Evidence.certain(True), seen, advice)
        return None
    findings.mend("steady scene", evidence, seen, "that smooth change is left out of the noise")
    return scans.noise_without_scene(reference)


def _is_the_scenes(
    scans: RepeatedSpectra, steady: RepeatedSpectra | None, scene_varies: bool
) -> bool:
    """Whether the scans have smooth scatter that is not the sensor's.

    It is the sensor's if a `steady` view has it too. With no such view it is the scene's if it is
    slow, or if the scene was seen to vary.
    """
    if not scans.smoother_than().likely:
        return False
    if steady is not None:
        return scans.smoother_than(steady).likely
    return scene_varies or _is_slow(scans)


def _is_slow(scans: RepeatedSpectra) -> bool:
    """Whether the smooth scatter changes little from scan to scan, though the rough does."""
    if scans.memory.mean != 1:
        return False
    levels = evened(scans.residuals).mean(axis=1)
    evidence, _ = serial_correlation(levels)
    return evidence.likely


def noises_differ(first: Noise, second: Noise, points: Array) -> bool:
    """Whether one variance exceeds the other significantly, and by enough to matter."""
    one = first.pooled(points)
    other = second.pooled(points)
    evidence = strongest(
        excess(one.variance, other.variance, one.dof, other.dof),
        excess(other.variance, one.variance, other.dof, one.dof),
    )
    return evidence.significant and evidence.size**2 > _UNEQUAL_NOISE


def joint_noise(noises: Sequence[Noise]) -> Noise:
    """Of several levels together, each weighted by its degrees of freedom."""
    dof = sum(noise.dof for noise in noises)
    squares = np.sum([noise.variance * noise.dof for noise in noises], axis=0)
    correlation = np.mean([noise.correlation for noise in noises], axis=0)
    return Noise(squares / dof, dof, correlation)


class RoundingErrors(NamedTuple):
    """What a coarse scale leaves in a view's mean, and relatively in its noise; 0.0 if nothing."""

    in_mean: Uncertain | float
    in_noise: Uncertain | float


def rounding(findings: Findings, name: str, scans: RepeatedSpectra, near: Array) -> RoundingErrors:
    """Check the resolution of the readings at the points `near` the reported wavelength."""
    columns = scans.rows[:, near].T
    step = float(np.median([resolution(column) for column in columns])) or resolution(columns)
    deviation = float(np.sqrt(columns.var(axis=1).mean()))
    step_in_deviations = step / (deviation or 1.0)
    unit_error = findings.weigh(
        "resolution",
        Evidence.certain(bool(deviation) and step > deviation / 4),
        f"{name}: the readings are quantised in steps of {step_in_deviations:.2g} times their "
        "scatter",
        "rounding is then a large part of the noise, or hides it; "
        "use a finer range, or save more digits",
        error=1.0,
    )
    is_dithered = deviation > step / 2
    if not deviation or is_dithered:
        # Rounding adds step² / 12 to a variance, and so half as much relatively to its root.
        return RoundingErrors(in_mean=0.0, in_noise=unit_error * step_in_deviations**2 / 24)
    return RoundingErrors(in_mean=unit_error * step / np.sqrt(12), in_noise=unit_error * 0.5)


def memory_error(scans: RepeatedSpectra) -> Uncertain | float:
    """The relative error that the correction for correlated scans leaves in their noise.

    That correction rests on a guess at the correlation's form, so it is trusted to half its size.
    """
    correction = np.sqrt(scans.memory.variance) - 1
    if not correction:
        return 0.0
    return shared(0.0, correction / 2, "correlation of the scans", unit="")
