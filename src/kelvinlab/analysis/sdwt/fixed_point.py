"""The fixed point, whose radiance alone shows whether it is on its freezing plateau."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from kelvinlab.analysis.radiometry import relative_slope_per_K
from kelvinlab.analysis.sdwt.optics import REFERENCE_NM

FREEZES_AT_T90_K = {"silver": 1234.93, "gold": 1337.33, "copper": 1357.77}


def is_on_plateau(signal: float, at_first: float, tolerance: float) -> bool:
    """Whether a signal is still, within a relative tolerance, what it was as the plateau began."""
    return abs(signal / at_first - 1) <= tolerance


def fall_K(before: float, after: float, near_K: float) -> float:
    """How far a blackbody has cooled, from two positive signals at 808 nm."""
    return -math.log(after / before) / relative_slope_per_K(1e7 / REFERENCE_NM, near_K)


@dataclass(frozen=True)
class PlateauChecks:
    """How many checks of the plateau were `made`, and how many `passed` before one failed."""

    made: int
    passed: int

    @classmethod
    def of(cls, signals: Sequence[float], tolerance: float) -> "PlateauChecks":
        """From the signal at each check. The first sets the plateau's level."""
        for number in range(1, len(signals)):
            if not is_on_plateau(signals[number], signals[0], tolerance):
                return cls(made=len(signals), passed=number)
        return cls(made=len(signals), passed=len(signals))

    @property
    def has_ended(self) -> bool:
        return self.passed < self.made
