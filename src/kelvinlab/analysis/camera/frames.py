"""A camera's frames: kept in bounded memory."""

from copy import copy
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.scans import Batches, Moments
from kelvinlab.analysis.uncertainty import Uncertain, shared

_MOST_VALUES = 2**21  # in all the sums of one visit


def ceiling(highest: float, full_scale: float | None) -> float:
    """The saturated level. With no full scale stated, a highest level of 2ⁿ − 1 is taken for it."""
    return full_scale or (
        highest if highest >= 255 and np.log2(highest + 1).is_integer() else np.inf
    )


class Frames:
    """Frames of one scene, as the means of a few runs of them, whose scatter is the noise of any region's mean."""

    def __init__(self) -> None:
        self._batches = Batches()
        self._singles: list[float] = []

    def add(self, frame: Array) -> None:
        if not self._singles:
            self._first, self.peak = frame.astype(np.float32), frame.copy()
            self._batches = Batches(
                most=2 * int(np.clip(_MOST_VALUES // frame.size // 2, 3, 8)), dtype=np.float32
            )
        change = frame - self._first  # small numbers, which single precision holds exactly
        self._batches.add(change.ravel())
        self._singles.append(float(change.sum()))
        np.maximum(self.peak, frame, out=self.peak)
        self._forget_sums()

    def _forget_sums(self) -> None:
        for name in ("mean", "variance"):
            vars(self).pop(name, None)

    def only(self, kept: Array) -> "Frames":
        """Without some runs of frames."""
        fewer = copy(self)
        fewer._batches = self._batches.only(kept)
        fewer._forget_sums()
        fewer.peak = self._first + fewer._changes.max(axis=0)
        return fewer

    @property
    def singles(self) -> Array | None:
        return np.array(self._singles) if len(self._singles) == self.count else None

    @property
    def counts(self) -> Array:
        return self._batches.counts

    @property
    def count(self) -> int:
        return int(self.counts.sum())

    @property
    def dof(self) -> int:
        return len(self.counts) - 1

    @property
    def _changes(self) -> Array:
        """Each run's mean, less the first frame."""
        return self._batches.rows.reshape(-1, *self._first.shape)

    @cached_property
    def mean(self) -> Array:
        return self._first + self._batches.total.reshape(self._first.shape) / self.count

    def _variance(self, means: Array) -> Real:
        counts = self.counts.astype(means.dtype)
        deviations = means - counts @ means / self.count
        return counts @ deviations**2 / max(self.dof, 1)

    @cached_property
    def variance(self) -> Array:
        """Of each pixel, from frame to frame."""
        return self._variance(self._batches.rows).reshape(self._first.shape)

    def _inside(self, pixels: Array) -> Array:
        return self._batches.at(np.flatnonzero(pixels))

    def own_variance(self, pixels: Array) -> float:
        """The mean variance of these pixels, without what moves them all together."""
        inside = self._inside(pixels)
        return float(np.mean(self._variance(inside - inside.mean(axis=1, keepdims=True))))

    def levels(self, pixels: Array) -> Array:
        """The mean of these pixels in each run of frames, less that in the first frame."""
        return self._inside(pixels).mean(axis=1)

    def noise(self, pixels: Array, identity: str) -> Uncertain:
        """The error of the mean of these pixels, with all that moves them together. One frame shows none."""
        variance = self._variance(self.levels(pixels)) / self.count
        return (
            shared(0.0, np.sqrt(variance), "noise", identity=identity, dof=self.dof)
            if self.dof
            else Uncertain(0.0)
        )

    def saturated(self, full_scale: float | None) -> Array:
        return self.peak >= ceiling(float(self.peak.max()), full_scale)


@dataclass
class Visit:
    """One stay at one temperature: its frames, or the gray levels that a record gives in their place."""

    view: str
    number: int = 0
    frames: Frames = field(default_factory=Frames)
    gray: Moments = field(default_factory=Moments)
    blackbody_K: Moments = field(default_factory=Moments)
    blackbody_u_K: float = 0.0
    housing_K: Moments = field(default_factory=Moments)
    time_s: Moments = field(default_factory=Moments)

    @property
    def housing(self) -> float | None:
        return float(self.housing_K.mean) if self.housing_K.count else None
