"""A shot's traces, with their offsets, noise and saturation.

They are brought down to few enough points for each to carry its errors.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.repeats import Repeats, trends
from kelvinlab.analysis.checks.traces import spikes
from kelvinlab.analysis.uncertainty import Uncertain, independent, shared
from kelvinlab.errors import AnalysisError, InputError

# The names of the channels.
ELECTRICAL = ("current_A", "voltage_V")
OUTPUTS = ("pyrometer_V", "pyrometer_high_V")
DETECTORS = ("i0", "i1", "i2", "i3")

# A signal in times its noise.
READABLE = 25.0
CLEAR = 100.0

_MOST_POINTS = 400
_LEAST_OF_SCALE = 0.002  # a channel that stays below this may be in another unit than its limit
_FEWEST_BEFORE = 4
_FEWEST_AFTER = 16
_FEWEST_FOR_SWAY = 10
_MOST_EARLY_PARTS = 32
_WHOLE_DISCHARGE = 0.9995  # of ∫I² dt
_SIGMA_PER_MEDIAN = 1.4826  # of the sizes of normal errors


@dataclass(frozen=True)
class Trace:
    """One channel during the discharge.

    before: its mean ahead of the discharge.
    noise: that of one point.
    saturated: marks the points at its limit.
    early: the means of a few equal parts of the time ahead of the discharge.
    end: the net level at which the whole record ends.
    """

    values: Array
    unit: str
    before: Uncertain
    noise: float
    saturated: Array
    early: Array
    end: Uncertain

    @property
    def net_values(self) -> Array:
        return self.values - self.before.value

    def with_noise(self, row: str, identity: str) -> Uncertain:
        """The values, with their noise under this row of the budget."""
        return independent(self.values, self.noise, row, identity=identity, unit=self.unit)

    def net(self, row: str, identity: str) -> Uncertain:
        """As `with_noise`, less the offset."""
        return self.with_noise(row, identity) - self.before.renamed(row, "")


@dataclass(frozen=True)
class ShotTraces:
    """The channels that were recorded, by name."""

    time_s: Array
    channels: Mapping[str, Trace]

    @property
    def current(self) -> Trace:
        return self.channels["current_A"]

    @property
    def voltage(self) -> Trace:
        return self.channels["voltage_V"]

    @property
    def outputs(self) -> dict[str, Trace]:
        """The pyrometer's, with the low gain first."""
        return {name: self.channels[name] for name in OUTPUTS if name in self.channels}

    @property
    def detectors(self) -> list[Trace]:
        """The polarimeter's."""
        return [self.channels[name] for name in DETECTORS]


@dataclass(frozen=True)
class _Blocks:
    """The samples of the discharge: `count` of them from `start`, in blocks of `size`."""

    start: int
    count: int
    size: int

    def of(self, samples: Array) -> Array:
        """A row for each whole block."""
        end = self.start + self.count // self.size * self.size
        return samples[self.start : end].reshape(-1, self.size)


def _roughness(values: Array) -> float:
    """The noise of a smooth trace. Its third differences have 20 times the variance."""
    third_differences = np.diff(values, 3)
    return float(_SIGMA_PER_MEDIAN * np.median(np.abs(third_differences)) / np.sqrt(20))


def at_limit(values: Array, full_scale: float | None) -> Array:
    """Without a stated limit that fits, a run of samples all exactly at the extreme shows one."""
    size = np.abs(values)
    if full_scale is not None and size.max() > _LEAST_OF_SCALE * full_scale:
        return size >= 0.999 * full_scale
    at_top = size == size.max()
    starts_a_run = np.convolve(at_top, np.ones(3), "valid") == 3
    nowhere = np.zeros(len(values), dtype=bool)
    if not starts_a_run.any():
        return nowhere
    # A real plateau or peak is approached gently, or flickers between two codes.
    first = int(np.argmax(starts_a_run))
    gentle_rise = 20 * max(_roughness(values), 1e-4 * size.max())
    is_abrupt = first >= 2 and size[first] - size[first - 2] > gentle_rise
    is_long = starts_a_run.sum() > 0.1 * len(values)
    return at_top if is_abrupt or is_long else nowhere


def first_sample(time_s: Array) -> int:
    """Of the discharge, which starts at time 0."""
    if not np.all(np.diff(time_s) > 0):
        raise InputError("time_s must rise from each sample to the next")
    before = int(np.searchsorted(time_s, 0.0))
    after = len(time_s) - before
    if before < _FEWEST_BEFORE or after < _FEWEST_AFTER:
        raise InputError(
            f"a shot needs {_FEWEST_BEFORE} samples before time 0, for the offsets, "
            f"and {_FEWEST_AFTER} after it; this has {before} and {after}"
        )
    return before


def _discharge(time_s: Array, current_A: Array) -> _Blocks:
    """From time 0 until the current has died."""
    start = first_sample(time_s)
    early_A = current_A[:start]
    net_A = np.abs(current_A[start:] - early_A.mean())
    if not net_A.max() > 20 * early_A.std():
        raise AnalysisError("no current flowed, or the current's channel is dead")
    action = np.cumsum(net_A**2 - early_A.var())
    last = int(np.argmax(action >= _WHOLE_DISCHARGE * action.max()))
    count = max(last + 1, _FEWEST_AFTER)
    return _Blocks(start, count, size=math.ceil(count / _MOST_POINTS))


def rounding_u(samples: Array) -> float:
    """Of the converter, whose code is the least step between the samples' values."""
    steps = np.diff(np.unique(samples[:2000]))
    return steps.min() / np.sqrt(12) if steps.size else 0.0


def _early_noise(name: str, early: Array) -> float:
    """Of one sample ahead of the discharge.

    The laser is on by then, and the wire sways in its beam. Third differences do not feel that.
    """
    if name in DETECTORS and len(early) >= _FEWEST_FOR_SWAY:
        return float(np.diff(early, 3).std() / np.sqrt(20))
    return float(np.diff(early).std() / np.sqrt(2))


def _trace(
    name: str, samples: Array, blocks: _Blocks, full_scale: float | None, identity: str
) -> Trace:
    unit = "A" if name == "current_A" else "V"
    early = samples[: blocks.start]
    step_u = rounding_u(samples[blocks.start :])
    sample_noise = max(_early_noise(name, early), step_u, 1e-12)

    offset_u = sample_noise / np.sqrt(len(early))
    if early.std() < step_u:
        # Without noise to dither it, rounding leaves an offset that no averaging finds.
        offset_u = np.hypot(offset_u, step_u)
    before = shared(early.mean(), offset_u, name, identity=f"{identity}:{name}:offset", unit=unit)

    rows = blocks.of(samples)
    values = rows.mean(axis=1)
    is_at_limit = at_limit(rows.ravel(), full_scale).reshape(rows.shape)
    saturated = np.asarray(is_at_limit.any(axis=1))
    noise = sample_noise / np.sqrt(blocks.size)
    if (~saturated).sum() > _FEWEST_AFTER:
        noise = max(noise, _roughness(values[~saturated]))

    early_parts = np.array_split(early, min(len(early), _MOST_EARLY_PARTS))
    early_means = np.array([part.mean() for part in early_parts])
    tail = samples[-max(len(samples) // 50, _FEWEST_BEFORE) :]
    end = shared(tail.mean(), sample_noise / np.sqrt(len(tail)), name) - before
    return Trace(values, unit, before, noise, saturated, early_means, end)


def condense(
    time_s: Array, samples: Mapping[str, Array], full_scales: Mapping[str, float], identity: str
) -> ShotTraces:
    """The discharge from time 0 until its current has died, averaged in blocks if it is long."""
    blocks = _discharge(time_s, samples["current_A"])
    channels = {
        name: _trace(name, values, blocks, full_scales.get(name), identity)
        for name, values in samples.items()
    }
    return ShotTraces(blocks.of(time_s).mean(axis=1), channels)


def without_spikes(findings: Findings, traces: ShotTraces) -> ShotTraces:
    """With each spike named, and replaced by its neighbours' curve."""
    mended = {}
    for name, trace in traces.channels.items():
        _, heights = spikes(trace.values, trace.noise)
        heights[:2] = 0.0  # an inductive voltage starts at once
        heights[-2:] = 0.0  # a trace may end steeply
        is_spike = heights != 0
        moments_us = 1e6 * traces.time_s[is_spike]
        listed = ", ".join(f"{moment:.1f}" for moment in moments_us[:4])
        findings.mend(
            "outlier",
            Evidence.certain(is_spike.any()),
            f"{name} has a spike at {listed} µs",
            "it is replaced by its neighbours' curve",
        )
        mended[name] = replace(
            trace, values=trace.values - heights, saturated=trace.saturated & ~is_spike
        )
    return ShotTraces(traces.time_s, mended)


def offset_error(findings: Findings, name: str, trace: Trace) -> Uncertain | float:
    """The samples before time 0 give a channel's offset, so they must be level."""
    (evidence,) = trends([Repeats(trace.early)])
    return findings.weigh(
        "steady offset",
        evidence,
        f"{name} changes by {evidence.size:+.2g} before time 0",
        "its offset drifts, or the discharge or some pickup began earlier; "
        "check the trigger's position",
    )
