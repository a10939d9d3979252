"""The two levels of a target that is visited in turn at two temperatures, free of drift.

`grays` has the target's level in each visit, and `signal` is the step between the two levels.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.camera.frames import CameraVisit
from kelvinlab.analysis.checks import readings
from kelvinlab.analysis.checks.agreement import outside
from kelvinlab.analysis.checks.evidence import Evidence, strongest
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.scatter import excess
from kelvinlab.analysis.uncertainty import Uncertain, independent, shared, stack, weighted_sum

_CALM_SURROUNDINGS = 3e-4  # of the step: what the frame's border may do unremarked
_CALM_PATH = 3e-3  # of the step: the scatter between visits that is booked without a word


@dataclass(frozen=True)
class Alternation:
    """Which visits were at the high temperature, and when each was."""

    is_high: Array
    time_s: Array

    @classmethod
    def of(cls, visits: Sequence[CameraVisit]) -> Self:
        return cls(
            is_high=np.array([visit.view == "high" for visit in visits]),
            time_s=np.array([float(visit.time_s.mean) for visit in visits]),
        )

    @property
    def is_timed(self) -> bool:
        """A record need not give its visits' times."""
        return bool(np.ptp(self.time_s))

    @property
    def degree(self) -> int:
        """Of the drift in time: a line from three visits, and a parabola from seven."""
        if not self.is_timed or len(self.time_s) < 3:
            return 0
        return 1 if len(self.time_s) < 7 else 2

    @cached_property
    def design(self) -> Array:
        """The columns are the high level, the low level, and the powers of time."""
        time = (self.time_s - self.time_s.mean()) / (np.ptp(self.time_s) or 1.0)
        powers = [time**power - np.mean(time**power) for power in range(1, self.degree + 1)]
        return np.column_stack([self.is_high, ~self.is_high, *powers]).astype(float)

    @cached_property
    def solver(self) -> Array:
        """Its first two rows weigh the visits into the high level and the low one."""
        return np.linalg.pinv(self.design)

    @property
    def dof(self) -> int:
        visits, unknowns = self.design.shape
        return visits - unknowns

    @property
    def shows_scatter(self) -> bool:
        """Whether there are visits enough to give their own scatter."""
        return self.dof >= 2

    def variance(self, levels: Array) -> float:
        """Of the visits about their fit."""
        residuals = levels - self.design @ self.solver @ levels
        return np.sum(residuals**2) / self.dof


def _with_own_scatter(levels: Uncertain, alternation: Alternation, identity: str) -> Uncertain:
    """It replaces the frames' noise, which it holds, with turbulence and repeatability."""
    scatter = independent(
        np.zeros_like(levels.value),
        np.sqrt(alternation.variance(levels.value)),
        "scatter between visits",
        identity=identity,
        dof=alternation.dof,
        unit="gray",
    )
    lasting = {mode: size for mode, size in levels.terms.items() if mode.source.name != "noise"}
    return scatter + Uncertain(levels.value, lasting)


def without_drift(
    grays: Sequence[Uncertain], alternation: Alternation, identity: str
) -> tuple[Uncertain, Uncertain]:
    """The high level and the low one, fitted together with a polynomial in time."""
    levels = stack(grays)
    if alternation.shows_scatter:
        levels = _with_own_scatter(levels, alternation, identity)
    high = weighted_sum(levels, alternation.solver[0])
    low = weighted_sum(levels, alternation.solver[1])
    return high, low


def offset_error(
    findings: Findings, around: Sequence[Uncertain], alternation: Alternation, signal: float
) -> Uncertain | float:
    """The levels `around` the target should show no step, once treated as the target is."""
    if not around:
        findings.cannot("steady offset", "it needs a frame that shows the target's surroundings")
        return 0.0
    false_step = weighted_sum(stack(around), alternation.solver[0] - alternation.solver[1])
    u = np.hypot(false_step.u, _CALM_SURROUNDINGS * signal)
    evidence = Evidence.of_departure(false_step.value, u)
    share = readings.share(evidence.size, signal)
    return findings.weigh(
        "steady offset",
        evidence,
        f"the frame's border shows a step too, of {share} of the target's",
        "the camera's offset or gain jumped or drifted between visits, or the background changed; "
        "turn off its automatic correction, and alternate the temperatures more often",
    )


def jump_error(
    findings: Findings,
    grays: Sequence[Uncertain],
    around: Sequence[Uncertain],
    alternation: Alternation,
    signal: float,
) -> Uncertain | float:
    """With too few visits for a scatter, a change is taken as steady drift, but may be a jump.

    The target may share any part of the change `around` it, through the camera's offset or the
    air's emission.
    """
    tests = []
    for alike in (alternation.is_high, ~alternation.is_high):
        for earlier, later in pairwise(np.flatnonzero(alike).tolist()):
            turbulence = shared(0.0, _CALM_PATH * abs(signal), "calm path", unit="gray")
            change = grays[later] - grays[earlier] + turbulence
            allowed = around[later].value - around[earlier].value if around else 0.0
            tests.append(outside(change, min(allowed, 0.0), max(allowed, 0.0)))
    evidence = strongest(*tests)
    share = readings.share(evidence.size, signal)
    return findings.weigh(
        "visits agree",
        evidence,
        f"the target changed by {share} of the step between two like visits",
        "the path, the gain or the blackbody changed, or the target moved; make more visits",
        error=abs(evidence.size) / np.sqrt(12),  # it came at any time between the two
    )


def wavering_error(
    findings: Findings, grays: Sequence[Uncertain], alternation: Alternation, signal: float
) -> Uncertain | float:
    """What makes visits scatter far more than a calm path does need not average to nothing."""
    variance = alternation.variance(stack(grays).value)
    noise = np.mean([gray.budget().get("noise", 0.0) ** 2 for gray in grays])
    calm = (_CALM_PATH * signal) ** 2 + noise
    share = readings.share(np.sqrt(variance), abs(signal)).lstrip("+")
    return findings.weigh(
        "visits agree",
        excess(variance, calm, alternation.dof),
        f"the visits scatter by {share} of the step",
        "wind cools the blackbody's face, or haze or sunlight comes and goes; "
        "shield the face, and wait for calm",
        error=np.sqrt(variance),
    )
