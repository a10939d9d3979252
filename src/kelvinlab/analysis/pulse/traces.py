"""A shot's raw traces: their offsets, noise and saturation, on few enough points to carry errors for each."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.uncertainty import Uncertain, independent, shared
from kelvinlab.errors import AnalysisError, InputError

_MOST_POINTS = 400
_LEAST_OF_SCALE = 0.002  # a channel that stays below this may be in another unit than its limit
_FEWEST_BEFORE = 4
_FEWEST_AFTER = 16


@dataclass(frozen=True)
class Trace:
    """One channel during the discharge. `before` is its mean ahead of it, and `noise` that of one point.

    `early` is the time ahead of it in a few equal parts, and `end` the net level at which the whole record ends.
    """

    values: Array
    before: Uncertain
    noise: float
    saturated: Array
    early: Array
    end: Uncertain

    def net(self, name: str, identity: str, offset: bool = True) -> Uncertain:
        measured = independent(self.values, self.noise, name, identity=identity)
        return measured - self.before.renamed(name, "") if offset else measured


def _roughness(values: Array) -> float:
    """The noise of a smooth trace, from its third differences."""
    return float(1.4826 * np.median(np.abs(np.diff(values, 3))) / np.sqrt(20))


def _at_limit(values: Array, full_scale: float | None) -> Array:
    """Without a stated limit that fits, a run of samples all exactly at the extreme shows one."""
    size = np.abs(values)
    if full_scale is not None and size.max() > _LEAST_OF_SCALE * full_scale:
        return size >= 0.999 * full_scale
    top = size == size.max()
    run = np.convolve(top, np.ones(3), "valid") == 3
    # A real plateau or peak is approached gently, or flickers between two codes.
    first = int(np.argmax(run))
    abrupt = first >= 2 and size[first] - size[first - 2] > 20 * max(
        _roughness(values), 1e-4 * size.max()
    )
    return top & bool(run.any() and (abrupt or run.sum() > 0.1 * len(values)))


def condense(
    time_s: Array, channels: Mapping[str, Array], full_scales: Mapping[str, float], identity: str
) -> tuple[Array, dict[str, Trace]]:
    """The discharge from time 0 until its current has died, averaged in blocks if it has many samples."""
    if not np.all(np.diff(time_s) > 0):
        raise InputError("time_s must rise from each sample to the next")
    start = int(np.searchsorted(time_s, 0.0))
    if start < _FEWEST_BEFORE or len(time_s) - start < _FEWEST_AFTER:
        raise InputError(
            f"a shot needs {_FEWEST_BEFORE} samples before time 0, for the offsets, and {_FEWEST_AFTER} after it; "
            f"this has {start} and {len(time_s) - start}"
        )
    ahead = channels["current_A"][:start]
    current = np.abs(channels["current_A"][start:] - ahead.mean())
    if not current.max() > 20 * ahead.std():
        raise AnalysisError("no current flowed, or the current's channel is dead")
    action = np.cumsum(current**2 - ahead.var())
    count = max(int(np.argmax(action >= 0.9995 * action.max())) + 1, _FEWEST_AFTER)
    block = -(-count // _MOST_POINTS)

    def blocks(values: Array) -> Array:
        return values[start : start + count // block * block].reshape(-1, block)

    traces = {}
    for name, samples in channels.items():
        early = samples[:start]
        values = blocks(samples).mean(axis=1)
        steps = np.diff(np.unique(samples[start : start + 2000]))
        quantum = steps.min() / np.sqrt(12) if steps.size else 0.0
        quiet = max(np.diff(early).std() / np.sqrt(2), quantum, 1e-12)
        saturated: Any = (
            _at_limit(blocks(samples).ravel(), full_scales.get(name)).reshape(-1, block).any(axis=1)
        )
        # Without noise to dither it, rounding leaves an offset that no averaging finds.
        offset_u = np.hypot(quiet / np.sqrt(start), quantum * (early.std() < quantum))
        before = shared(early.mean(), offset_u, name, identity=f"{identity}:{name}:offset")
        rough = _roughness(values[~saturated]) if (~saturated).sum() > _FEWEST_AFTER else 0.0
        parts = np.array([part.mean() for part in np.array_split(early, min(start, 32))])
        last = samples[-max(len(samples) // 50, _FEWEST_BEFORE) :]
        end = shared(last.mean(), quiet / np.sqrt(len(last)), name) - before
        traces[name] = Trace(
            values, before, max(quiet / np.sqrt(block), rough), saturated, parts, end
        )
    return blocks(time_s).mean(axis=1), traces
