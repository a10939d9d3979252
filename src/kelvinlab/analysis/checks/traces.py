"""Faults of a curve that should be smooth: spikes, and a top that has been cut off."""

import math
from dataclasses import replace

import numpy as np
import scipy

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.checks.scatter import SIGMAS_PER_MEDIAN_DEVIATION

_SPIKE_SIGMAS = 8.0  # far out, since the noise is estimated from a few neighbours
_NEIGHBOURS = 25
_FEWEST_FLAT = 6
_LONG_AT_THE_END = 0.1
_FLAT_SIGMAS = 3.0
_SHOULDER_SIGMAS = 20.0


def _running_median(values: Array, width: int) -> Array:
    return scipy.ndimage.median_filter(values, width, mode="mirror")


def _local_noise(values: Array, least: float) -> Array:
    """The noise near each point, from second differences, which a smooth curve hardly touches."""
    bends = np.pad(np.abs(np.diff(values, 2)), 1, mode="edge")
    sigmas = bends * SIGMAS_PER_MEDIAN_DEVIATION / math.sqrt(6)
    return np.maximum(_running_median(sigmas, _NEIGHBOURS), max(np.median(sigmas), least))


def spikes(values: Array, noise: float = 0.0) -> tuple[Evidence, Array]:
    """Points that leave a curve for one or two samples, and what to subtract from each to mend it.

    Steps and corners are not spikes. `noise` is the least that the curve can have.
    """
    if len(values) < 12:
        return Evidence(), np.zeros(len(values))
    slopes = _running_median(np.diff(values), 9)
    level = values - np.concatenate([[0.0], np.cumsum(slopes)])
    heights = level - _running_median(level, 5)
    steepest = scipy.ndimage.maximum_filter(np.pad(np.abs(slopes), (0, 1), mode="edge"), 7)
    ordinary = np.maximum(_SPIKE_SIGMAS * _local_noise(values, noise), 2 * steepest)
    heights[np.abs(heights) <= ordinary] = 0.0
    highest = heights[np.abs(heights).argmax()]
    return Evidence.certain(heights.any(), highest), heights


def jump(x: Array, values: Array, noise: float, longest: int, allowed: float = 0.0) -> Evidence:
    """Whether a curve moves to another level within `longest` samples, and then goes on as before.

    Corners are not jumps. The size is the change of level, and `allowed` is what a sound curve may
    show of that.
    """
    width = 2 * longest + 3
    if len(values) < width + 2:
        return Evidence()
    steps = np.diff(x)
    changes = np.diff(values)
    usual = scipy.ndimage.median_filter(changes / steps, width, mode="nearest") * steps
    sums = np.convolve(changes - usual, np.ones(longest), mode="valid")
    first = int(np.abs(sums).argmax())
    noise_of_sum = noise * math.sqrt(2 + longest)  # of its two ends, and of the usual slope
    evidence = Evidence.of_departure(sums[first], math.hypot(noise_of_sum, allowed))
    return replace(evidence.among(len(sums)), place=slice(first, first + longest))


def at_one_limit(values: Array, noise: float, step: float = 0.0) -> Array:
    """A mask of the readings that share the highest value, if noise should have parted them.

    `step` is that of the scale on which they lie.
    """
    top = values == values.max()
    # By chance, the highest step holds few of the readings that lie within the noise of it.
    near = np.count_nonzero(values >= values.max() - noise)
    by_chance = 2 + 4 * near * step / noise if noise > 0 else math.inf
    return top & (top.sum() > by_chance)


def _level_stretch(steady: Array, noise: float) -> tuple[int, int]:
    """Where a smoothed trace reaches its top, and where it has left it again."""
    peak = int(steady.argmax())
    level = np.median(steady[steady > steady[peak] - 2 * noise])
    below = np.flatnonzero(steady < level - _FLAT_SIGMAS * noise)
    first = below[below < peak].max(initial=-1) + 1
    end = below[below > peak].min(initial=len(steady))
    return int(first), int(end)


def flat_top(values: Array, noise: float) -> Evidence:
    """Whether a trace stays level at its top for longer than its shoulders allow.

    It does so if it was clipped before its noise was added. The size is about how much was cut off.
    """
    if len(values) < 4 * _FEWEST_FLAT:
        return Evidence()
    steady = _running_median(values, 5)
    first, end = _level_stretch(steady, noise)
    length = end - first
    shoulder = min(max(length // 6, 3), first)
    if length < _FEWEST_FLAT or shoulder < 3:
        return Evidence.certain(False)
    slope = (steady[first - 1] - steady[first - shoulder]) / (shoulder - 1)
    if end + shoulder <= len(values):
        fall = (steady[end] - steady[end + shoulder - 1]) / (shoulder - 1)
        slope = min(slope, fall)
    elif length < _LONG_AT_THE_END * len(values):
        return Evidence.certain(False)  # one shoulder alone may be a corner of the curve's own
    lost = slope * length / 4  # by a parabola with those shoulders
    evidence = Evidence.certain(lost > _SHOULDER_SIGMAS * noise, lost)
    return replace(evidence, place=slice(first, end))
