"""Whether frames are sound, and whether a region of them sees the blackbody and nothing else.

`pixels` is a mask of the region, and `signal` the gray levels that the blackbody gives there.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.camera.frames import CameraVisit, Frames
from kelvinlab.analysis.camera.target import Target, good_pixels
from kelvinlab.analysis.checks import readings
from kelvinlab.analysis.checks.evidence import Evidence, strongest
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.repeats import Repeats, trends
from kelvinlab.analysis.checks.scatter import excess
from kelvinlab.analysis.checks.traces import at_one_limit
from kelvinlab.analysis.uncertainty import Uncertain

_MOST_BAD = 0.05  # of a region; every camera has a few such pixels
_LEAST_LOSS = 2e-4  # of a region's contrast


def _names(visits: Sequence[CameraVisit]) -> list[str]:
    return [f"visit {number} ({visit.view})" for number, visit in enumerate(visits, 1)]


def _repeats(frames: Frames, pixels: Array, signal: float) -> Repeats:
    return Repeats(frames.levels(pixels), frames.counts, signal=signal, singles=frames.singles)


def has_errors(quantity: Uncertain | float) -> bool:
    """Whether anything in a budget would come from it."""
    return isinstance(quantity, Uncertain) and bool(quantity.terms)


def without_bad_frames(
    findings: Findings, visits: Sequence[CameraVisit], pixels: Array, signal: float
) -> list[CameraVisit]:
    """A visit that has none is returned itself, and not a copy."""
    sound = []
    for name, visit in zip(_names(visits), visits, strict=True):
        frames = visit.frames
        kept = readings.sound(findings, name, _repeats(frames, pixels, signal), "frame")
        sound.append(visit if kept.all() else replace(visit, frames=frames.only(kept)))
        findings.mend(
            "independent",
            Evidence.certain(frames.dof > 0 and not frames.variance.any()),
            f"{name}: the frames are identical",
            "copies show no noise, so the budget lacks it; "
            "check that the camera's buffer is refreshed",
        )
    return sound


def steadiness(
    findings: Findings, visits: Sequence[CameraVisit], pixels: Array, signal: float
) -> list[Uncertain | float]:
    """Each visit's error from a trend through its frames, or else from their correlation."""
    repeats = [_repeats(visit.frames, pixels, signal) for visit in visits]
    views = list(zip(_names(visits), repeats, strict=True))
    numbers = {place: visit.number for place, visit in enumerate(visits)}
    errors = readings.steady(findings, views, "frame", visits=numbers)
    for place, (name, batches) in enumerate(views):
        if not has_errors(errors[place]):
            u = visits[place].frames.noise(pixels, "").u
            errors[place] = readings.independent(findings, name, batches.values, u)
    return errors


def lag(
    findings: Findings, visits: Sequence[CameraVisit], pixels: Array, signal: float
) -> Uncertain | float:
    """The error of a step if the high visits rise and the low ones fall.

    A face that lags its thermometer does that.
    """
    counts = visits[0].frames.counts
    outwards = []
    for visit in visits:
        if np.array_equal(visit.frames.counts, counts):
            levels = visit.frames.levels(pixels)
            outwards.append(levels if visit.view == "high" else -levels)
    (evidence,) = trends([Repeats(np.mean(outwards, axis=0), counts)])
    change = readings.share(2 * evidence.size, signal)
    return findings.weigh(
        "steady",
        evidence,
        f"the step between the two temperatures changes by {change} through the visits' frames",
        "the blackbody's face was still settling; wait longer before each visit (dwell_s)",
        error=2 * abs(evidence.size),
        reach=3.0,
        visits=[visit.number for visit in visits],
    )


def saturated(frames: Frames, pixels: Array, full_scale: float | None) -> Array:
    """A mask of the pixels that reach the full scale, or that stop at one lower level."""
    found = frames.saturated(full_scale)
    others = pixels & ~found
    if others.any():
        noise = float(np.sqrt(frames.variance[others].mean())) if frames.dof else 0.0
        peaks = frames.peak[others]
        scatter = max(noise, float(peaks.std()))
        never_vary = frames.dof > 0 and not noise and not np.ptp(peaks)
        found[others] = at_one_limit(peaks, scatter, 1.0) | never_vary
    return found


def is_saturated(mask: Array, pixels: Array) -> bool:
    """Whether more than a few of the pixels are in this mask of saturated ones."""
    return bool(mask[pixels].mean() > _MOST_BAD)


def quiet_when_bright(findings: Findings, dim: Frames, bright: Frames, pixels: Array) -> None:
    """Noise does not fall as light rises, unless pixels are at the end of their range."""
    dof = pixels.sum() * min(dim.dof, bright.dof)
    dim_variance = dim.own_variance(pixels)
    bright_variance = bright.own_variance(pixels)
    evidence = excess(dim_variance, 1.5 * bright_variance, dof, dof) if dim_variance else Evidence()
    ratio = np.sqrt(bright_variance / (dim_variance or 1.0))
    findings.require(
        "clipping",
        evidence,
        f"the bright frames have {ratio:.0%} of the dim ones' noise",
        "their pixels are saturated or clipped; "
        "lower the temperature, or shorten the camera's exposure",
    )


def responding(findings: Findings, step: Array, region: Array) -> Array:
    """The region without its dead, stuck and flickering pixels."""
    pixels = good_pixels(step, region)
    share = 1 - pixels.sum() / region.sum()
    findings.mend(
        "bad pixels",
        Evidence.certain(share > _MOST_BAD),
        f"{share:.0%} of the region's pixels are dead or stuck, or do not see the target",
        "these bad pixels are left out",
    )
    return pixels


def _falling_edge(image: Array, pixels: Array) -> Evidence:
    """How far the outer half of a region lies below its inner half, as a share."""
    rows, columns = np.nonzero(pixels)
    radius = np.hypot(rows - rows.mean(), columns - columns.mean())
    is_inner = radius < np.median(radius)
    values = image[pixels]
    inner = values[is_inner]
    outer = values[~is_inner]
    if min(len(inner), len(outer)) < 2 or not inner.mean():
        return Evidence()
    loss = 1 - outer.mean() / inner.mean()
    u = np.sqrt(inner.var(ddof=1) / len(inner) + outer.var(ddof=1) / len(outer))
    return Evidence.of_departure(loss, u / abs(inner.mean()), len(values) - 2)


def target_size(
    findings: Findings, target: Target, contrast: Array, pixels: Array
) -> Uncertain | float:
    """The relative error that a blurred edge gives a region's contrast.

    It is the larger of what the region shows, and what the edge's width implies.
    """
    evidence = _falling_edge(contrast, pixels)
    shown_loss = abs(evidence.size) if evidence.significant else 0.0
    implied_loss = 0.0 if target.fill is None else 1 - float(target.fill[pixels].mean())
    if implied_loss > max(_LEAST_LOSS, shown_loss):
        evidence = Evidence.certain(True, implied_loss)
    return findings.weigh(
        "target size",
        evidence,
        f"the region reads about {100 * evidence.size:.2g} % less than a flat top would",
        "the target is too small: its blurred edge reaches the region; "
        "come closer, focus, or give a smaller region",
    )


def _pattern_change(alike: Sequence[Frames], pixels: Array) -> Evidence:
    """Whether the region's pattern differs between these visits by over twice their noise."""
    patterns = np.array([frames.mean[pixels] for frames in alike])
    patterns -= patterns.mean(axis=1, keepdims=True)
    observed = patterns.var(axis=0, ddof=1).mean()
    noise = np.mean([frames.own_variance(pixels) / frames.count for frames in alike])
    visits, size = patterns.shape
    evidence = excess(observed, 4 * noise, (visits - 1) * size)
    return replace(evidence, size=observed**0.5)


def movement(
    findings: Findings, visits: Sequence[CameraVisit], pixels: Array, signal: float
) -> Uncertain | float:
    """The error of a step if its region's pattern differs between visits to one temperature."""
    tests = []
    for view in ("low", "high"):
        alike = [visit.frames for visit in visits if visit.view == view and visit.frames.dof]
        if len(alike) > 1:
            tests.append(_pattern_change(alike, pixels))
    if not tests:
        reason = "it needs two visits to one temperature, with two frames each"
        findings.cannot("still target", reason)
        return 0.0
    evidence = strongest(*tests)
    if evidence.significant:  # both may be beyond doubt, and then the larger change counts
        evidence = replace(evidence, size=max(test.size for test in tests if test.significant))
    change = readings.share(evidence.size, signal).lstrip("+")
    return findings.weigh(
        "still target",
        evidence,
        f"the pattern in the region changes by {change} between visits",
        "the target moved, or something crossed it; steady the camera, and measure again",
        reach=1.0,
    )
