"""Whether frames are sound, and whether a region of them sees the blackbody and nothing else."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.camera.frames import Frames, Visit
from kelvinlab.analysis.camera.target import Target, good_pixels
from kelvinlab.analysis.checks import readings
from kelvinlab.analysis.checks.evidence import Evidence, strongest
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.repeats import Repeats, trends
from kelvinlab.analysis.checks.scatter import excess
from kelvinlab.analysis.checks.traces import at_one_limit

_MOST_BAD = 0.05  # of a region; every camera has a few such pixels
_LEAST_LOSS = 2e-4


def named(visits: Sequence[Visit]) -> list[str]:
    return [f"visit {number} ({visit.view})" for number, visit in enumerate(visits, 1)]


def _repeats(frames: Frames, pixels: Array, signal: float) -> Repeats:
    return Repeats(frames.levels(pixels), frames.counts, signal=signal, singles=frames.singles)


def without_bad_frames(
    findings: Findings, visits: Sequence[Visit], pixels: Array, signal: float
) -> list[Visit]:
    """`signal` is the gray levels that the blackbody gives."""
    sound = []
    for name, visit in zip(named(visits), visits, strict=True):
        kept = readings.sound(findings, name, _repeats(visit.frames, pixels, signal), "frame")
        sound.append(visit if kept.all() else replace(visit, frames=visit.frames.only(kept)))
        findings.mend(
            "independent",
            Evidence.certain(visit.frames.dof > 0 and not visit.frames.variance.any()),
            f"{name}: the frames are identical",
            "copies show no noise, so the budget lacks it; check that the camera's buffer is refreshed",
        )
    return sound


def steadiness(
    findings: Findings, visits: Sequence[Visit], pixels: Array, signal: float
) -> list[Real]:
    """Each visit's error from a trend through its frames, and from their correlation."""
    views = [
        (name, _repeats(v.frames, pixels, signal))
        for name, v in zip(named(visits), visits, strict=True)
    ]
    errors = readings.steady(
        findings, views, "frame", visits={i: visit.number for i, visit in enumerate(visits)}
    )
    for place, (name, repeats) in enumerate(views):
        if not getattr(errors[place], "terms", None):
            u = visits[place].frames.noise(pixels, "").u
            errors[place] = readings.independent(findings, name, repeats.values, u)
    return errors


def lag(findings: Findings, visits: Sequence[Visit], pixels: Array, signal: float) -> Real:
    """The error of a step if the high visits rise and the low ones fall, as a face that lags its thermometer does."""
    counts = visits[0].frames.counts
    alike = [visit for visit in visits if np.array_equal(visit.frames.counts, counts)]
    together = np.mean(
        [v.frames.levels(pixels) * (1 if v.view == "high" else -1) for v in alike], axis=0
    )
    (evidence,) = trends([Repeats(together, counts)])
    return findings.weigh(
        "steady",
        evidence,
        f"the step between the two temperatures changes by {readings.share(2 * evidence.size, signal)} "
        "through the visits' frames",
        "the blackbody's face was still settling; wait longer before each visit (dwell_s)",
        error=2 * abs(evidence.size),
        reach=3.0,
        visits=[visit.number for visit in visits],
    )


def saturated(frames: Frames, pixels: Array, full_scale: float | None) -> Array:
    """A mask of the pixels that reach the full scale, or that stop at one lower level."""
    found = frames.saturated(full_scale)
    inside = pixels & ~found
    if inside.any():
        noise = float(np.sqrt(frames.variance[inside].mean())) if frames.dof else 0.0
        peaks = frames.peak[inside]
        found[inside] = at_one_limit(peaks, max(noise, float(peaks.std())), 1.0) | (
            frames.dof > 0 and not noise and not np.ptp(peaks)
        )
    return found


def is_saturated(mask: Array, pixels: Array) -> bool:
    return bool(mask[pixels].mean() > _MOST_BAD)


def quiet_when_bright(findings: Findings, dim: Frames, bright: Frames, pixels: Array) -> None:
    """Noise does not fall as light rises, unless pixels are at the end of their range."""
    dof = pixels.sum() * min(dim.dof, bright.dof)
    low, high = (frames.own_variance(pixels) for frames in (dim, bright))
    evidence = excess(low, 1.5 * high, dof, dof) if low else Evidence()
    findings.require(
        "clipping",
        evidence,
        f"the bright frames have {np.sqrt(high / (low or 1.0)):.0%} of the dim ones' noise",
        "their pixels are saturated or clipped; lower the temperature, or shorten the camera's exposure",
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
    radius, values = np.hypot(rows - rows.mean(), columns - columns.mean()), image[pixels]
    inner, outer = values[radius < np.median(radius)], values[radius >= np.median(radius)]
    if min(len(inner), len(outer)) < 2 or not inner.mean():
        return Evidence()
    u = np.sqrt(inner.var(ddof=1) / len(inner) + outer.var(ddof=1) / len(outer))
    return Evidence.of_departure(
        1 - outer.mean() / inner.mean(), u / abs(inner.mean()), len(values) - 2
    )


def target_size(findings: Findings, target: Target, contrast: Array, pixels: Array) -> Real:
    """The relative error of a region's contrast from a blurred edge: by the edge's width, or as the region shows."""
    loss = 1 - float(target.fill[pixels].mean()) if target.fill is not None else 0.0
    evidence = _falling_edge(contrast, pixels)
    if loss > max(_LEAST_LOSS, abs(evidence.size) * evidence.significant):
        evidence = Evidence.certain(True, loss)
    return findings.weigh(
        "target size",
        evidence,
        f"the region reads about {100 * evidence.size:.2g} % less than a flat top would",
        "the target is too small: its blurred edge reaches the region; come closer, focus, or give a smaller region",
    )


def movement(findings: Findings, visits: Sequence[Visit], pixels: Array, signal: float) -> Real:
    """The error of a step if the pattern in its region differs between visits to one temperature."""
    tests = []
    for view in {visit.view for visit in visits}:
        alike = [visit.frames for visit in visits if visit.view == view and visit.frames.dof]
        if len(alike) > 1:
            images = np.array([frames.mean[pixels] for frames in alike])
            images -= images.mean(axis=1, keepdims=True)
            observed = images.var(axis=0, ddof=1).mean()
            noise = np.mean([frames.own_variance(pixels) / frames.count for frames in alike])
            tests.append(
                replace(
                    excess(observed, 4 * noise, images.size - images.shape[1]), size=observed**0.5
                )
            )
    if not tests:
        findings.cannot(
            "still target", "it needs two visits to one temperature, with two frames each"
        )
        return 0.0
    evidence = strongest(*tests)
    return findings.weigh(
        "still target",
        evidence,
        f"the pattern in the region changes by {readings.share(evidence.size, signal).lstrip('+')} between visits",
        "the target moved, or something crossed it; steady the camera, and measure again",
        reach=1.0,
    )
