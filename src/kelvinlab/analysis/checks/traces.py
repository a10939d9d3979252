"""Faults of a curve that should be smooth: spikes, and a top that has been cut off."""

import math
from dataclasses import replace

import numpy as np
import scipy

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.evidence import Evidence

_SPIKE_SIGMAS = 8.0  # far out, since the noise is estimated from a few neighbours
_NEIGHBOURS = 25
_FEWEST_FLAT = 6
_LONG_AT_THE_END = 0.1
_FLAT_SIGMAS = 3.0
_SHOULDER_SIGMAS = 20.0


def _running_median(values: Array, width: int) -> Array:
    return scipy.ndimage.median_filter(values, width, mode="mirror")


def spikes(values: Array, noise: float = 0.0) -> tuple[Evidence, Array]:
    """Points that leave a curve for one or two samples, and what to subtract from each point to mend it.

    Steps and corners are not spikes. `noise` is the least that the curve can have.
    """
    if len(values) < 12:
        return Evidence(), np.zeros(len(values))
    slopes = _running_median(np.diff(values), 9)
    level = values - np.concatenate([[0.0], np.cumsum(slopes)])
    heights = level - _running_median(level, 5)
    bends = np.pad(np.abs(np.diff(values, 2)), 1, mode="edge") * 1.4826 / math.sqrt(6)
    sigma = np.maximum(_running_median(bends, _NEIGHBOURS), max(np.median(bends), noise))
    steepest = scipy.ndimage.maximum_filter(np.pad(np.abs(slopes), (0, 1), mode="edge"), 7)
    heights[np.abs(heights) <= np.maximum(_SPIKE_SIGMAS * sigma, 2 * steepest)] = 0.0
    return Evidence.certain(heights.any(), heights[np.abs(heights).argmax()]), heights


def jump(x: Array, values: Array, noise: float, longest: int, allowed: float = 0.0) -> Evidence:
    """Whether a curve moves to another level within `longest` samples, and then goes on as before.

    Corners are not jumps. The size is the change of level, and `allowed` is what a sound curve may show of that.
    """
    width = 2 * longest + 3
    if len(values) < width + 2:
        return Evidence()
    steps = np.diff(x)
    usual = scipy.ndimage.median_filter(np.diff(values) / steps, width, mode="nearest") * steps
    sums = np.convolve(np.diff(values) - usual, np.ones(longest), mode="valid")
    first = int(np.abs(sums).argmax())
    u = math.hypot(
        noise * math.sqrt(2 + longest), allowed
    )  # of its two ends, and of the usual slope
    evidence = Evidence.of_departure(sums[first], u).among(len(sums))
    return replace(evidence, place=slice(first, first + longest))


def at_one_limit(values: Array, noise: float, step: float = 0.0) -> Array:
    """A mask of the readings that share the highest value exactly, if noise should have parted them.

    `step` is that of the scale on which they lie.
    """
    top = values == values.max()
    # By chance, the highest step holds few of the readings that lie within the noise of it.
    near = np.count_nonzero(values >= values.max() - noise)
    by_chance = 2 + 4 * near * step / noise if noise > 0 else math.inf
    return top & (top.sum() > by_chance)


def flat_top(values: Array, noise: float) -> Evidence:
    """Whether a trace stays level at its top for longer than its shoulders allow, as it does if it was clipped
    before its noise was added. The size is about how much was cut off.
    """
    if len(values) < 4 * _FEWEST_FLAT:
        return Evidence()
    steady = _running_median(values, 5)
    peak = int(steady.argmax())
    level = np.median(steady[steady > steady[peak] - 2 * noise])
    off = np.flatnonzero(steady < level - _FLAT_SIGMAS * noise)
    first = off[off < peak].max(initial=-1) + 1
    end = off[off > peak].min(initial=len(values))
    length = int(end - first)
    reach = min(max(length // 6, 3), first)
    if length < _FEWEST_FLAT or reach < 3:
        return Evidence.certain(False)
    slope = (steady[first - 1] - steady[first - reach]) / (reach - 1)
    if end + reach <= len(values):
        slope = min(slope, (steady[end] - steady[end + reach - 1]) / (reach - 1))
    elif length < _LONG_AT_THE_END * len(
        values
    ):  # one shoulder alone may be a corner of the curve's own
        return Evidence.certain(False)
    lost = slope * length / 4  # by a parabola with those shoulders
    return Evidence(
        float(lost), 0.0 if lost > _SHOULDER_SIGMAS * noise else 1.0, slice(int(first), int(end))
    )
