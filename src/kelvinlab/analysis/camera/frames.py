"""A camera's frames: kept in constant memory, and searched for the blackbody."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import scipy

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.repeats import type_a
from kelvinlab.analysis.scans import Moments
from kelvinlab.analysis.uncertainty import Uncertain, shared
from kelvinlab.errors import AnalysisError, InputError

_GROUPS = 4
_MOST_SATURATED = 0.05  # of the region; a few such pixels are merely bad ones
_LEAST_DEPTH = 3.0  # pixels from the target's edge to its middle
_WIDEST_BLUR = 8.0


def ceiling(highest: float, full_scale: float | None) -> float:
    """The saturated level. With no full scale stated, a highest level of 2ⁿ − 1 is taken for it."""
    return full_scale or (highest if highest >= 255 and np.log2(highest + 1).is_integer() else np.inf)


class Frames:
    """Frames of one scene, dealt in turn into four sums, whose scatter is the noise of any region's mean."""

    def __init__(self) -> None:
        self.count = 0
        self._sums: list[Array] = []

    def add(self, frame: Array) -> None:
        if not self.count:
            self._first, self._peak = frame.astype(np.float32), frame.copy()
        if len(self._sums) < _GROUPS:
            self._sums.append(np.zeros_like(self._first))
        self._sums[self.count % _GROUPS] += frame - self._first  # small numbers, which single precision holds exactly
        np.maximum(self._peak, frame, out=self._peak)
        self.count += 1

    @property
    def dof(self) -> int:
        return len(self._sums) - 1

    @property
    def mean(self) -> Array:
        return self._first + np.sum(self._sums, axis=0, dtype=float) / self.count

    def _variance(self, sums: Sequence[Array]) -> Real:
        counts, average = np.bincount(np.arange(self.count) % _GROUPS).tolist(), sum(sums) / self.count
        return sum((total - n * average) ** 2 / n for total, n in zip(sums, counts, strict=True)) / max(self.dof, 1)

    @property
    def variance(self) -> Array:
        """Of each pixel, from frame to frame."""
        return self._variance(self._sums)

    def noise(self, pixels: Array, identity: str) -> Uncertain:
        """The error of the mean of these pixels, with all that moves them together. One frame shows none."""
        variance = self._variance([total[pixels].mean(dtype=float) for total in self._sums]) / self.count
        return shared(0.0, np.sqrt(variance), "noise", identity=identity, dof=self.dof) if self.dof else Uncertain(0.0)

    def saturated(self, full_scale: float | None) -> Array:
        return self._peak >= ceiling(float(self._peak.max()), full_scale)


@dataclass
class Visit:
    """One stay at one temperature: its frames, or the gray levels that a record gives in their place."""

    view: str
    frames: Frames = field(default_factory=Frames)
    gray: Moments = field(default_factory=Moments)
    blackbody_K: Moments = field(default_factory=Moments)
    blackbody_u_K: float = 0.0
    housing_K: Moments = field(default_factory=Moments)
    time_s: Moments = field(default_factory=Moments)

    @property
    def housing(self) -> float | None:
        return float(self.housing_K.mean) if self.housing_K.count else None


@dataclass(frozen=True)
class Target:
    """Masks. `region` is what is averaged; `lit` is every pixel that sees nothing but the blackbody."""

    region: Array
    lit: Array

    @classmethod
    def given(cls, shape: tuple[int, ...], rows_and_columns: Sequence[int]) -> "Target":
        top, bottom, left, right = rows_and_columns
        if bottom >= shape[0] or right >= shape[1]:
            raise InputError(f"region reaches beyond the frame, which has {shape[0]} rows and {shape[1]} columns")
        region = np.zeros(shape, dtype=bool)
        region[top : bottom + 1, left : right + 1] = True
        return cls(region, region)

    @classmethod
    def whole(cls, shape: tuple[int, ...]) -> "Target":
        """A blackbody that fills the frame: the region is the middle half, each way."""
        middle = [end for size in shape for end in (size // 4, size - 1 - size // 4)]
        return cls(cls.given(shape, middle).region, np.ones(shape, dtype=bool))


def _spread(values: Array) -> float:
    """A standard deviation that a few wild values do not disturb."""
    return float(1.4826 * np.median(np.abs(values - np.median(values))))


def find_target(image: Array, background: float | None = None) -> Target | None:
    """The largest patch that stands out of the background, which by default is the level of the frame's border."""
    smooth = scipy.ndimage.median_filter(scipy.ndimage.median_filter(image.astype(np.float32), 3), 3)
    if background is None:
        background = float(np.median(np.concatenate([smooth[0], smooth[-1], smooth[:, 0], smooth[:, -1]])))
    contrast = smooth - background
    peak = contrast.flat[np.abs(contrast).argmax()]
    if not abs(peak) > 6 * _spread(image - smooth) + 1e-5 * abs(background):
        return None
    labels, _ = scipy.ndimage.label(contrast / peak > 0.5)
    patch = scipy.ndimage.binary_fill_holes(labels == 1 + np.bincount(labels.ravel())[1:].argmax())
    if patch.mean() > 0.98:
        return Target.whole(image.shape)
    depth = scipy.ndimage.distance_transform_edt(patch)
    if depth.max() < _LEAST_DEPTH:
        raise AnalysisError(
            f"the target covers {patch.sum()} pixels, too few to have a middle that its blurred edge does not reach; "
            "come closer, or give the region"
        )
    return Target(depth > depth.max() / 2, depth > min(depth.max() / 2, _WIDEST_BLUR))


def good_pixels(image: Array, region: Array) -> Array:
    """The region without those pixels that are far from the rest in this image."""
    values = image[region]
    return region & (np.abs(image - np.median(values)) <= 6 * _spread(values) + 1e-3 * abs(np.median(values)))


def unevenness(image: Array, pixels: Array, identity: str) -> Uncertain:
    """The error of the mean of pixels that have no calibration of their own."""
    return (
        type_a(image[pixels] - image[pixels].mean(), "uneven pixels", identity) if pixels.sum() > 1 else Uncertain(0.0)
    )


def is_saturated(saturated: Array, region: Array) -> bool:
    return bool(saturated[region].mean() > _MOST_SATURATED)


def edge_loss(image: Array, pixels: Array) -> float:
    """How far the outer half of a region lies below its inner half, as a share, where that is more than chance."""
    rows, columns = np.nonzero(pixels)
    radius, values = np.hypot(rows - rows.mean(), columns - columns.mean()), image[pixels]
    inner, outer = values[radius < np.median(radius)], values[radius >= np.median(radius)]
    if min(len(inner), len(outer)) < 2:
        return 0.0
    step, u = inner.mean() - outer.mean(), np.sqrt(inner.var(ddof=1) / len(inner) + outer.var(ddof=1) / len(outer))
    return float(step / inner.mean()) if abs(step) > 4 * u else 0.0
