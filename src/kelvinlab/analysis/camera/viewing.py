"""A calibrated camera, as it is during one run."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.camera.characteristic import Characteristic
from kelvinlab.analysis.camera.frames import CameraVisit
from kelvinlab.analysis.uncertainty import Uncertain


@dataclass(frozen=True)
class Instability:
    """The camera's change since its calibration: in gray levels, and as a share of the gain."""

    offset_error: Uncertain | float = 0.0
    gain_error: Uncertain | float = 0.0


def mean_housing_K(visits: Sequence[CameraVisit]) -> float | None:
    """Over the visits that tell it; None if none does."""
    known_K = [visit.housing_K for visit in visits if visit.housing_K]
    return float(np.mean(known_K)) if known_K else None


def present_coefficients(
    characteristic: Characteristic, housing_K: float | None, instability: Instability
) -> list[Uncertain]:
    """The region's coefficients, with the errors that have come since the calibration."""
    offset, *others = characteristic.at(housing_K)
    scale = 1 + instability.gain_error
    return [offset + instability.offset_error, *(other * scale for other in others)]


@dataclass(frozen=True)
class Viewing:
    """How to read a run's frames.

    housing_K: the run's mean, to which the level of every visit is brought.
    coefficients: those of the region at that temperature.
    """

    identity: str
    characteristic: Characteristic
    housing_K: float | None
    coefficients: Sequence[Uncertain]
    region: Sequence[int] | None
    full_scale: float | None

    def evened(self, visit: CameraVisit) -> Array:
        """A visit's mean frame by each pixel's own calibration; NaN where there is none."""
        return self.characteristic.evened(visit.frames.mean, visit.housing_K or self.housing_K)

    def at_mean_housing(self, gray: Uncertain, visit: CameraVisit) -> Uncertain:
        """What a level of this visit would be at the run's mean temperature of the housing."""
        return self.characteristic.moved(gray, visit.housing_K or self.housing_K, self.housing_K)
