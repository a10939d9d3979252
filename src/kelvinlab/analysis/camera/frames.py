"""A camera's frames, kept in bounded memory."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.scans import Batches, Moments
from kelvinlab.analysis.uncertainty import Uncertain, shared

_MOST_VALUES = 2**21  # in all the sums of one visit


def ceiling(highest: float, full_scale: float | None) -> float:
    """The saturated level. With no full scale stated, a highest level of 2ⁿ − 1 is taken for it."""
    if full_scale:
        return full_scale
    if highest >= 255 and np.log2(highest + 1).is_integer():
        return highest
    return np.inf


class Frames:
    """Frames of one scene, kept as the means of a few batches of consecutive ones.

    The batches' scatter is the noise of any region's mean. `peak` is each pixel's highest level.
    """

    def __init__(self) -> None:
        self._batches = Batches()
        self._singles: list[float] = []

    def add(self, frame: Array) -> None:
        if not self._singles:
            self._begin_with(frame)
        change = frame - self._first  # small numbers, which single precision holds exactly
        self._batches.add(change.ravel())
        self._singles.append(float(change.sum()))
        np.maximum(self.peak, frame, out=self.peak)
        self._forget_sums()

    def _begin_with(self, frame: Array) -> None:
        self._first = frame.astype(np.float32)
        self.peak = frame.copy()
        pairs = int(np.clip(_MOST_VALUES // frame.size // 2, 3, 8))
        self._batches = Batches(most=2 * pairs, dtype=np.float32)

    def _forget_sums(self) -> None:
        for name in ("mean", "variance"):
            vars(self).pop(name, None)

    def only(self, kept: Array) -> Self:
        """A copy with only the batches that this mask keeps."""
        fewer = copy(self)
        fewer._batches = self._batches.only(kept)
        fewer._forget_sums()
        changes = fewer._batches.rows.reshape(-1, *self._first.shape)
        fewer.peak = self._first + changes.max(axis=0)
        return fewer

    @property
    def singles(self) -> Array | None:
        """Each frame's sum, less that of the first; None once a batch has been left out."""
        return np.array(self._singles) if len(self._singles) == self.count else None

    @property
    def counts(self) -> Array:
        """The number of frames in each batch."""
        return self._batches.counts

    @property
    def count(self) -> int:
        return int(self.counts.sum())

    @property
    def dof(self) -> int:
        return len(self.counts) - 1

    @cached_property
    def mean(self) -> Array:
        return self._first + self._batches.total.reshape(self._first.shape) / self.count

    def _variance(self, means: Array) -> Array:
        """Of one frame, from the means of the batches (Ji 2014, Eqs 15 and 16)."""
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
        together = inside.mean(axis=1, keepdims=True)
        return float(np.mean(self._variance(inside - together)))

    def levels(self, pixels: Array) -> Array:
        """The mean of these pixels in each batch, less that in the first frame."""
        return self._inside(pixels).mean(axis=1)

    def noise(self, pixels: Array, identity: str) -> Uncertain:
        """The error of these pixels' mean, with all that moves them together.

        A single frame shows none.
        """
        if not self.dof:
            return Uncertain(0.0)
        variance = self._variance(self.levels(pixels)) / self.count
        return shared(0.0, np.sqrt(variance), "noise", identity=identity, dof=self.dof, unit="gray")

    def saturated(self, full_scale: float | None) -> Array:
        """A mask of the pixels that reached the full scale in any frame."""
        return self.peak >= ceiling(float(self.peak.max()), full_scale)


@dataclass
class CameraVisit:
    """One stay at one temperature: its frames, or the gray levels that a record gives for them."""

    view: str
    number: int = 0
    frames: Frames = field(default_factory=Frames)
    gray: Moments = field(default_factory=Moments)
    blackbody_readings_K: Moments = field(default_factory=Moments)
    blackbody_u_K: float = 0.0
    housing_readings_K: Moments = field(default_factory=Moments)
    time_s: Moments = field(default_factory=Moments)

    @property
    def blackbody_K(self) -> float:
        """What the blackbody indicated."""
        return float(self.blackbody_readings_K.mean)

    @property
    def housing_K(self) -> float | None:
        """None if the camera did not tell it."""
        return float(self.housing_readings_K.mean) if self.housing_readings_K.count else None


def stuck_pixels(visits: Sequence[CameraVisit], full_scale: float | None) -> Array:
    """A mask of those that reach the full scale in every visit."""
    return np.all([visit.frames.saturated(full_scale) for visit in visits], axis=0)
