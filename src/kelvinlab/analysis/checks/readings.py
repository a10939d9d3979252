"""The checks that any mean of repeated readings gets."""

import math
from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.repeats import (
    Repeats,
    copies,
    noisy_rows,
    outliers,
    resolution,
    serial_correlation,
    too_coarse,
    trends,
)
from kelvinlab.analysis.checks.scatter import robust_deviation
from kelvinlab.analysis.checks.traces import at_one_limit
from kelvinlab.analysis.repeats import type_a
from kelvinlab.analysis.uncertainty import Uncertain

UNSETTLED = (
    "the source was still settling, or it or the gain drifted; wait longer, and take it again"
)
_UNSETTLED_REACH = 3.0  # a source that is settling has further to go than it is seen to move


def numbered(noun: str, places: Sequence[int] | Array) -> str:
    """Such as "scans 3 to 5 and 9", from places that count from 0."""
    numbers = np.asarray(places) + 1
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    texts = [f"{run[0]}" if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in runs]
    if len(texts) > 6:
        return f"{len(numbers)} {noun}s, from {noun} {numbers[0]} to {numbers[-1]},"
    listed = texts[-1]
    if len(texts) > 1:
        listed = f"{', '.join(texts[:-1])} and {listed}"
    return f"{noun}s {listed}" if len(numbers) > 1 else f"{noun} {listed}"


def share(size: float, signal: float, unit: str | None = None) -> str:
    """A size for a message: in its unit if it has one, and else as a share of the signal."""
    if unit is not None or not signal:
        return f"{size:+.2g} {unit or ''}".rstrip()
    percent = 100 * size / signal
    return f"{percent:+.0f} %" if abs(percent) >= 10 else f"{percent:+.2g} %"


def _culprits(repeats: Repeats, bad: Array, lost: Array) -> Array:
    """Of the single readings that are `lost` with the `bad` means, those that are to blame."""
    if repeats.singles is None or lost.sum() <= bad.sum():
        return lost
    distances = np.abs(repeats.singles - np.median(repeats.singles))
    odd = lost & (distances > 6 * robust_deviation(repeats.singles))
    return odd if odd.any() else lost


def _leave_out(
    findings: Findings,
    subject: str,
    repeats: Repeats,
    noun: str,
    bad: Array,
    evidence: Evidence,
    how: str,
) -> None:
    """Say which single readings go with the `bad` repeats, and `how` they stood out."""
    lost = np.repeat(bad, repeats.weights.astype(int))
    culprits = _culprits(repeats, bad, lost)
    which = numbered(noun, np.flatnonzero(culprits)) if bad.any() else f"one {noun}"
    advice = f"that is left out as a spike or a bad {noun}"
    if innocent := lost.sum() - culprits.sum():
        advice += f", with the {innocent} that were summed with it"
    advice += "; look for interference or a blocked beam"
    findings.mend("outlier", evidence, f"{subject}: {which} {how}", advice)


def sound(
    findings: Findings,
    subject: str,
    repeats: Repeats,
    noun: str = "reading",
    unit: str | None = None,
) -> Array:
    """A mask of the repeats to keep. Those far from the rest are left out, and named."""
    evidence, bad = outliers(repeats)
    how = f"stood out from the rest by {share(evidence.size, repeats.signal, unit)}"
    _leave_out(findings, subject, repeats, noun, bad, evidence, how)
    return ~bad


def sound_scans(
    findings: Findings, subject: str, levels: Repeats, rows: Array, independent_columns: float
) -> Array:
    """As `sound`, for scans with these levels. Copies and very noisy scans are left out too."""
    repeated = copies(rows)
    findings.mend(
        "independent",
        Evidence.certain(repeated.any()),
        f"{subject}: {repeated.sum()} of its {len(rows)} scans are identical to an earlier one",
        "copies tell nothing new, and are left out; "
        "check that the instrument's buffer is refreshed",
    )
    kept = ~repeated

    evidence, far = outliers(levels.kept(kept))
    bad = _among(kept, far)
    how = f"stood out from the rest by {share(evidence.size, levels.signal)}"
    _leave_out(findings, subject, levels, "scan", bad, evidence, how)
    kept &= ~bad

    evidence, noisy = noisy_rows(_noise_of(rows, levels.weights)[kept], independent_columns)
    bad = _among(kept, noisy)
    how = f"had {evidence.size:.2g} times the others' noise"
    _leave_out(findings, subject, levels, "scan", bad, evidence, how)
    return kept & ~bad


def _noise_of(rows: Array, counts: Array) -> Array:
    """Each row less the typical one at that row's own level, scaled to a single scan."""
    typical = np.median(rows, axis=0)
    residuals = (rows - typical) * np.sqrt(counts)[:, None]
    residuals -= np.outer(residuals @ typical, typical) / (typical @ typical or 1.0)
    return residuals


def _among(kept: Array, found: Array) -> Array:
    """A mask of all the repeats, from one of those that were kept."""
    mask = np.zeros(len(kept), dtype=bool)
    mask[kept] = found
    return mask


def sound_groups(
    findings: Findings,
    subject: str,
    groups: Sequence[Array],
    expected: Array | None = None,
    *,
    unit: str | None = None,
    step: float = 0.0,
) -> list[Array]:
    """A mask of the readings to keep in each of many small groups with like noise.

    Of two that disagree, the one that is farther from the group's `expected` value goes.
    """
    masks = [np.ones(len(group), dtype=bool) for group in groups]
    repeated = [number for number, group in enumerate(groups) if len(group) > 1]
    if not repeated:
        return masks
    readings = np.concatenate(groups)
    level = float(np.median(readings))
    # Helmert's contrasts are independent, which the residuals of a small group are not.
    contrasts = [_helmert(len(groups[number])) @ groups[number] for number in repeated]
    owners = np.repeat(repeated, [len(contrast) for contrast in contrasts])
    least_noise = max(step, resolution(readings)) / 2
    evidence, bad = outliers(Repeats(np.concatenate(contrasts), noise=least_noise))
    for number in np.unique(owners[bad]):
        group = groups[number]
        if len(group) > 2:
            centre = np.median(group)
        elif expected is not None:
            centre = expected[number]
        else:
            centre = level
        masks[number][np.abs(group - centre).argmax()] = False
    lost = ~np.concatenate(masks)
    distance = share(abs(evidence.size), abs(level), unit).lstrip("+")
    how = f"stood out from its repeats by about {distance}"
    _leave_out(findings, subject, Repeats(1.0 * lost), "reading", lost, evidence, how)
    return masks


@cache
def _helmert(count: int) -> Array:
    """Orthonormal contrasts, a row each: of each repeat against all that came before it."""
    before = np.arange(1, count)
    contrasts = np.tri(count - 1, count)
    contrasts[before - 1, before] = -before
    return contrasts / np.sqrt(before * (before + 1))[:, None]


def steady(
    findings: Findings,
    views: Sequence[tuple[str, Repeats]],
    noun: str = "reading",
    unit: str | None = None,
    visits: Mapping[int, int] | None = None,
    advice: str = UNSETTLED,
) -> list[Real]:
    """Each view's error from a trend through its repeats.

    `visits` maps the place of each view that a plan could take again to the number of its visit.
    """
    errors = []
    for number, evidence in enumerate(trends([repeats for _, repeats in views])):
        subject, repeats = views[number]
        change = share(evidence.size, repeats.signal, unit)
        seen = f"{subject}: the signal changes by {change} through its {noun}s"
        again = [visits[number]] if visits and number in visits else []
        error = findings.weigh(
            "steady", evidence, seen, advice, reach=_UNSETTLED_REACH, visits=again
        )
        errors.append(error)
    return errors


def independent(
    findings: Findings, subject: str, rows: Array, u: Real, columns: float = 1.0
) -> Real:
    """What correlation between successive repeats adds to the uncertainty `u` of their mean."""
    evidence, memory = serial_correlation(rows, columns)
    return findings.weigh(
        "independent",
        evidence,
        f"{subject}: successive repeats are correlated by {evidence.size:.2f}",
        "their mean is less sure than their number suggests, which is in the budget; "
        "turn off any running average",
        error=u * math.sqrt(memory.mean - 1),
        reach=0.0,
    )


def _resolved(findings: Findings, subject: str, values: Array, step: float) -> Real:
    """The error that rounding leaves in a mean. Stuck or clipped readings have no known error."""
    step = step or resolution(values)
    identical = len(values) > 3 and not np.ptp(values)
    if not step:
        findings.require(
            "resolution",
            Evidence.certain(identical),
            f"{subject}: all {len(values)} readings are identical",
            "the detector is stuck or clipped, or its resolution hides its noise; "
            "use another range",
        )
        return 0.0
    return findings.weigh(
        "resolution",
        too_coarse(values, step),
        f"{subject}: the readings are quantised in steps of {step:.2g}, "
        "which is more than their noise",
        "averaging cannot resolve a step, which is in the budget; use a finer range",
        error=step / math.sqrt(12),
        reach=0.0,
    )


def _unclipped(findings: Findings, subject: str, values: Array, noun: str) -> Real:
    """The error of a mean whose readings stop at a limit."""
    deviation = float(values.std())
    clipped = at_one_limit(np.abs(values), deviation, resolution(values))
    return findings.weigh(
        "clipping",
        Evidence.certain(clipped.any(), deviation),
        f"{subject}: {clipped.sum()} {noun}s stop at one highest value",
        "they are clipped or saturated; lower the gain",
        reach=3.0,
    )


def checked_mean(
    findings: Findings,
    subject: str,
    values: Sequence[float] | Array,
    row: str,
    identity: str,
    *,
    unit: str | None = None,
    noun: str = "reading",
    step: float = 0.0,
    visit: int | None = None,
) -> Uncertain:
    """The mean of repeats, without outliers, and with the errors that scatter does not show.

    `row` is its noise's row in the budget, and `step` the resolution, if that is known.
    """
    readings = np.asarray(values, dtype=float)
    repeats = Repeats(readings, noise=step / 2, signal=float(np.median(readings)))
    repeats = repeats.kept(sound(findings, subject, repeats, noun, unit))
    values = repeats.values
    average = type_a(values, row, identity, unit)
    clipping = _unclipped(findings, subject, values, noun)
    visits = None if visit is None else {0: visit}
    (trend,) = steady(findings, [(subject, repeats)], noun, unit, visits)
    if not isinstance(trend, Uncertain):  # a trend is a correlation too, and has been counted
        average += independent(findings, subject, values, average.u)
    return average + clipping + trend + _resolved(findings, subject, values, step)
