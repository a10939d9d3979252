"""Where the blackbody is in a frame, and which pixels can be trusted there."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.scatter import robust_deviation
from kelvinlab.analysis.repeats import type_a
from kelvinlab.analysis.uncertainty import Uncertain
from kelvinlab.errors import AnalysisError, InputError

_LEAST_DEPTH = 3.0  # pixels from the target's edge to its middle
_WIDEST_BLUR = 8.0
_CLEAR_OF_BLUR = 3.5  # standard deviations of the blur
_FEWEST_PIXELS = 9


@dataclass(frozen=True)
class Target:
    """Masks. `region` is what is averaged; `lit` is every pixel that sees nothing but the blackbody.

    Where its edge was found, `fill` is the share of each pixel's view that it takes.
    """

    region: Array
    lit: Array
    fill: Array | None = None

    @classmethod
    def given(cls, shape: tuple[int, ...], rows_and_columns: Sequence[int]) -> "Target":
        top, bottom, left, right = rows_and_columns
        if bottom >= shape[0] or right >= shape[1]:
            raise InputError(
                f"region reaches beyond the frame, which has {shape[0]} rows and {shape[1]} columns"
            )
        region = np.zeros(shape, dtype=bool)
        region[top : bottom + 1, left : right + 1] = True
        return cls(region, region)

    @classmethod
    def whole(cls, shape: tuple[int, ...]) -> "Target":
        """A blackbody that fills the frame: the region is the middle half, each way."""
        middle = [end for size in shape for end in (size // 4, size - 1 - size // 4)]
        return cls(cls.given(shape, middle).region, np.ones(shape, dtype=bool))


def _blur(share: Array, patch: Array) -> float:
    """The standard deviation of a Gaussian blur, in pixels, from the areas within a quarter and three quarters."""
    labels, _ = scipy.ndimage.label(share > 0.25)
    outer = scipy.ndimage.binary_fill_holes(np.isin(labels, labels[patch & (labels > 0)]))
    high = patch & (share > 0.75)
    inner = scipy.ndimage.binary_fill_holes(
        high | scipy.ndimage.binary_closing(high)
    )  # bad pixels make gaps
    return float(np.sqrt(outer.sum() / np.pi) - np.sqrt(inner.sum() / np.pi)) / 1.349


def find_target(
    image: Array, background: float | None = None, least_depth: float = _LEAST_DEPTH
) -> Target | None:
    """The largest patch that stands out of the background, which by default is the level of the frame's border."""
    smooth = scipy.ndimage.median_filter(
        scipy.ndimage.median_filter(image.astype(np.float32), 3), 3
    )
    if background is None:
        background = float(
            np.median(np.concatenate([smooth[0], smooth[-1], smooth[:, 0], smooth[:, -1]]))
        )
    contrast = smooth - background
    peak = contrast.flat[np.abs(contrast).argmax()]
    if not abs(peak) > 6 * robust_deviation(image - smooth) + 1e-5 * abs(background):
        return None
    labels, _ = scipy.ndimage.label(contrast / peak > 0.5)
    patch = scipy.ndimage.binary_fill_holes(labels == 1 + np.bincount(labels.ravel())[1:].argmax())
    if patch.mean() > 0.98:
        return Target.whole(image.shape)
    depth = scipy.ndimage.distance_transform_edt(patch)
    if depth.max() < least_depth:
        raise AnalysisError(
            f"the target covers {patch.sum()} pixels, too few to have a middle that its blurred edge does not reach; "
            "come closer, or give the region"
        )
    middle = depth > depth.max() / 2
    unfiltered = image - background  # a median filter would give a small target a flat top
    blur = _blur(unfiltered / (np.median(unfiltered[middle]) or peak), patch)
    clear = middle & (depth > _CLEAR_OF_BLUR * blur + 0.5)
    fill = scipy.ndimage.gaussian_filter(patch.astype(np.float32), blur, mode="nearest")
    return Target(
        clear if clear.sum() >= _FEWEST_PIXELS else middle,
        depth > min(depth.max() / 2, _WIDEST_BLUR),
        fill,
    )


def given_target(image: Array, region: Sequence[int], background: float | None = None) -> Target:
    """The user's region, with the target's edge if the image shows one."""
    target = Target.given(image.shape, region)
    found = find_target(image, background, least_depth=0.0)
    if found and found.fill is not None and found.fill[target.region].mean() > 0.2:
        return replace(target, fill=found.fill)
    return target


def good_pixels(image: Array, region: Array) -> Array:
    """The region without those pixels that are far from the rest in this image."""
    values = image[region]
    return region & (
        np.abs(image - np.median(values))
        <= 6 * robust_deviation(values) + 1e-3 * abs(np.median(values))
    )


def unevenness(image: Array, pixels: Array, identity: str) -> Uncertain:
    """The error of the mean of pixels that have no calibration of their own."""
    return (
        type_a(image[pixels] - image[pixels].mean(), "uneven pixels", identity)
        if pixels.sum() > 1
        else Uncertain(0.0)
    )
