"""Where the blackbody is in a frame, and which pixels can be trusted there."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.scatter import robust_deviation
from kelvinlab.analysis.uncertainty import Uncertain, type_a
from kelvinlab.errors import AnalysisError, InputError

_LEAST_DEPTH = 3.0  # pixels from the target's edge to its middle
_WIDEST_BLUR = 8.0  # pixels
_CLEAR_OF_BLUR = 3.5  # standard deviations of the blur
_QUARTILES_APART = 1.349  # standard deviations of a Gaussian
_FEWEST_PIXELS = 9
_WHOLE_FRAME = 0.98  # the share of the pixels that a target has when it fills the frame
_LEAST_OVERLAP = 0.2  # of a given region, for the edge that was found to be its target's


@dataclass(frozen=True)
class Target:
    """Masks of a frame.

    region: what is averaged.
    lit: every pixel that sees nothing but the blackbody.
    fill: the share of each pixel's view that it takes, if its edge was found.
    """

    region: Array
    lit: Array
    fill: Array | None = None

    @classmethod
    def given(cls, shape: tuple[int, ...], rows_and_columns: Sequence[int]) -> Self:
        """From the first and last row, and the first and last column."""
        top, bottom, left, right = rows_and_columns
        rows, columns = shape
        if bottom >= rows or right >= columns:
            raise InputError(
                f"region reaches beyond the frame, which has {rows} rows and {columns} columns"
            )
        region = np.zeros(shape, dtype=bool)
        region[top : bottom + 1, left : right + 1] = True
        return cls(region, region)

    @classmethod
    def whole(cls, shape: tuple[int, ...]) -> Self:
        """A blackbody that fills the frame: the region is the middle half, each way."""
        rows, columns = shape
        middle = [rows // 4, rows - 1 - rows // 4, columns // 4, columns - 1 - columns // 4]
        return cls(cls.given(shape, middle).region, np.ones(shape, dtype=bool))


def _smoothed(image: Array) -> Array:
    """Without single bad pixels, and without small clusters of them."""
    once = scipy.ndimage.median_filter(image.astype(np.float32), 3)
    return scipy.ndimage.median_filter(once, 3)


def _border_level(image: Array) -> float:
    border = np.concatenate([image[0], image[-1], image[:, 0], image[:, -1]])
    return float(np.median(border))


def _largest_patch(mask: Array) -> Array:
    """With its holes filled."""
    labels, _ = scipy.ndimage.label(mask)
    areas = np.bincount(labels.ravel())[1:]  # the label 0 is all that is outside the mask
    return scipy.ndimage.binary_fill_holes(labels == 1 + areas.argmax())


def _radius(mask: Array) -> float:
    """Of a disc with this area, in pixels."""
    return float(np.sqrt(mask.sum() / np.pi))


def _blur(share: Array, patch: Array) -> float:
    """The standard deviation of a Gaussian blur, in pixels.

    It is found from the areas in which `share` is above a quarter, and above three quarters.
    """
    labels, _ = scipy.ndimage.label(share > 0.25)
    touching = np.isin(labels, labels[patch & (labels > 0)])
    outer = scipy.ndimage.binary_fill_holes(touching)
    bright = patch & (share > 0.75)
    without_gaps = bright | scipy.ndimage.binary_closing(bright)  # bad pixels make gaps
    inner = scipy.ndimage.binary_fill_holes(without_gaps)
    return (_radius(outer) - _radius(inner)) / _QUARTILES_APART


def _inside_the_edge(patch: Array, contrast: Array, peak: float, least_depth: float) -> Target:
    """`contrast` is unfiltered, since a median filter would give a small target a flat top."""
    depth = scipy.ndimage.distance_transform_edt(patch)
    if depth.max() < least_depth:
        raise AnalysisError(
            f"the target covers {patch.sum()} pixels, too few to have a middle that its blurred "
            "edge does not reach; come closer, or give the region"
        )
    middle = depth > depth.max() / 2
    top = np.median(contrast[middle]) or peak
    blur = _blur(contrast / top, patch)
    clear = middle & (depth > _CLEAR_OF_BLUR * blur + 0.5)
    return Target(
        region=clear if clear.sum() >= _FEWEST_PIXELS else middle,
        lit=depth > min(depth.max() / 2, _WIDEST_BLUR),
        fill=scipy.ndimage.gaussian_filter(patch.astype(np.float32), blur, mode="nearest"),
    )


def find_target(
    image: Array, background: float | None = None, least_depth: float = _LEAST_DEPTH
) -> Target | None:
    """The largest patch that stands out of the background, if any does.

    By default, the background is the level of the frame's border.
    """
    smooth = _smoothed(image)
    if background is None:
        background = _border_level(smooth)
    contrast = smooth - background
    peak = contrast.flat[np.abs(contrast).argmax()]
    least_seen = 6 * robust_deviation(image - smooth) + 1e-5 * abs(background)
    if not abs(peak) > least_seen:
        return None
    patch = _largest_patch(contrast / peak > 0.5)
    if patch.mean() > _WHOLE_FRAME:
        return Target.whole(image.shape)
    return _inside_the_edge(patch, image - background, peak, least_depth)


def given_target(image: Array, region: Sequence[int], background: float | None = None) -> Target:
    """The user's region, with the target's edge if the image shows one."""
    target = Target.given(image.shape, region)
    found = find_target(image, background, least_depth=0.0)
    if found and found.fill is not None and found.fill[target.region].mean() > _LEAST_OVERLAP:
        return replace(target, fill=found.fill)
    return target


def good_pixels(image: Array, region: Array) -> Array:
    """The region without those pixels that are far from the rest in this image."""
    values = image[region]
    usual = np.median(values)
    allowed = 6 * robust_deviation(values) + 1e-3 * abs(usual)
    return region & (np.abs(image - usual) <= allowed)


def unevenness(image: Array, pixels: Array, identity: str) -> Uncertain:
    """The error of the mean of pixels that have no calibration of their own."""
    values = image[pixels]
    if len(values) < 2:
        return Uncertain(0.0)
    return type_a(values - values.mean(), "uneven pixels", identity=identity, unit="gray")
