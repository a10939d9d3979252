"""Whether one spectrometer's repeated spectra are sound: free of spikes, clipping and drift."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks import readings
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.repeats import (
    Repeats,
    common_trend,
    resolution,
    serial_correlation,
    wild_values,
)
from kelvinlab.analysis.checks.scatter import robust_deviation
from kelvinlab.analysis.checks.traces import at_one_limit
from kelvinlab.analysis.nesr.scatter import SMOOTH_POINTS, RepeatedSpectra, detrended, evened
from kelvinlab.analysis.noise import neighbour_correlation, points_per_error, smooth
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.uncertainty import Uncertain

_HARMLESS_LEVEL = 1 / 3  # of one point's noise: a scatter of whole scans that hardly adds to it
_SURE_MEMORY = 1.6  # the largest correction of a variance that a view's own length can vouch for
_UNSTEADY = (
    "the scene changed, or the gain drifted; "
    "wait until the source has settled, and take the views again"
)


@dataclass(frozen=True)
class SpectraVisit:
    """One view's scans, with the plan's number for it. A time is NaN if the record gives none."""

    number: int
    rows: list[Array] = field(default_factory=list)
    times_s: list[float] = field(default_factory=list)


def screened(
    outcome: Outcome,
    views: Mapping[str, SpectraVisit],
    wavelength_um: Array,
    near: Array,
    gain_instability: float,
    source_instabilities: Mapping[str, float],
) -> dict[str, RepeatedSpectra]:
    """One spectrometer's views, checked at the points `near` the reported wavelength.

    The stated relative instabilities bound a change through a view.
    """
    findings = outcome.findings
    checked = {}
    levels = {}
    for name, visit in views.items():
        checked[name] = _sound_spectra(findings, name, wavelength_um, np.array(visit.rows), near)
        levels[name] = _levels(checked[name], near, source_instabilities[name])

    errors = _drift_errors(findings, list(views.values()), levels, gain_instability)
    for name, error in zip(views, errors, strict=True):
        if isinstance(error, Uncertain):
            checked[name] = replace(checked[name], drifts=checked[name].count > 2, error=error)
    _add_residuals(outcome, levels)
    return checked


def _sound_spectra(
    findings: Findings, name: str, wavelength_um: Array, rows: Array, near: Array
) -> RepeatedSpectra:
    """One view after the checks that need no other."""
    scans = RepeatedSpectra(_without_faults(findings, name, wavelength_um, rows))
    _check_clipping(findings, name, scans.rows[:, near])
    if scans.count > 3:
        return _with_memory(findings, name, scans)
    return scans


def _without_faults(findings: Findings, name: str, wavelength_um: Array, rows: Array) -> Array:
    """Without bad scans, and with each spike replaced by the mean of the other scans."""
    if not np.ptp(rows, axis=0).any():
        return rows
    points = rows.shape[1]
    correlation = neighbour_correlation(evened(rows - rows.mean(axis=0)))
    independent_points = points / points_per_error(correlation)
    kept = _sound_scans(findings, name, rows, independent_points)
    rows = rows[kept]

    usual_noise = np.sqrt(smooth(rows.var(axis=0), SMOOTH_POINTS).clip(0.0))
    dof = (len(rows) - 1) * SMOOTH_POINTS * independent_points / points
    evidence, is_spike = wild_values(rows, usual_noise, dof)
    spiked_scans, spiked_points = np.nonzero(is_spike)
    seen = f"{name}: a value stood out by {evidence.size:.1f} times the noise"
    if is_spike.any():
        which = readings.numbered("scan", np.unique(kept[spiked_scans]))
        seen += f", in {which} at {wavelength_um[spiked_points[0]]:.4g} µm"
    findings.mend("outlier", evidence, seen, f"it is left out as a spike ({is_spike.sum()} in all)")
    for scan, point in zip(spiked_scans, spiked_points, strict=True):
        rows[:, point] = _without_spike(rows[:, point], int(scan))
    return rows


def _sound_scans(findings: Findings, name: str, rows: Array, independent_points: float) -> Array:
    """The places of the scans to keep."""
    typical = np.median(rows, axis=0)
    power = typical @ typical or 1.0
    # Sampling jitter dims a scan by its square, which has a long tail. So a level is judged by
    # more than its scatter.
    point_noise = robust_deviation(rows - typical) * np.sqrt(len(typical) / power)
    levels = Repeats(rows @ typical / power, noise=_HARMLESS_LEVEL * point_noise)
    return np.flatnonzero(readings.sound_scans(findings, name, levels, rows, independent_points))


def _without_spike(values: Array, place: int) -> Array:
    """One point's values, with the mean and the variance that they have without the spike."""
    mean_of_others = np.delete(values, place).mean()
    widening = np.sqrt((len(values) - 1) / (len(values) - 2))
    mended = mean_of_others + (values - mean_of_others) * widening
    mended[place] = mean_of_others
    return mended


def _check_clipping(findings: Findings, name: str, rows: Array) -> None:
    noise = float(np.median(rows.std(axis=0)))
    step = resolution(rows)
    has_a_constant_point = not np.ptp(rows, axis=0).all()
    is_stuck = len(rows) > 3 and noise > 3 * step and has_a_constant_point
    scale = noise or np.ptp(rows)
    is_clipped = any(at_one_limit(sign * rows.ravel(), scale, step).any() for sign in (1, -1))
    findings.require(
        "clipping",
        Evidence.certain(is_stuck or is_clipped),
        f"{name}: the scans are clipped or stuck at one value near the reported wavelength",
        "that hides both signal and noise; lower the gain",
    )


def _with_memory(findings: Findings, name: str, scans: RepeatedSpectra) -> RepeatedSpectra:
    """Correlation between scans shows in their rough part, which a scene hardly touches."""
    rough = scans.scaled_rough
    independent_points = scans.points / scans.points_per_error
    evidence, memory = serial_correlation(detrended(rough), independent_points)
    if evidence.significant:
        evidence, memory = serial_correlation(rough, independent_points)
    seen = (
        f"{name}: successive scans are correlated by {evidence.size:.2f}, "
        "as by a running average in the sensor"
    )
    if memory.variance < _SURE_MEMORY:
        findings.mend("independent", evidence, seen, "that is counted as its noise")
    else:
        advice = "they are too few to show all of its noise; take more"
        findings.require("independent", evidence, seen, advice)
    return replace(scans, memory=memory)


def _levels(scans: RepeatedSpectra, near: Array, source_instability: float) -> Repeats:
    """Each scan's mean over the points `near`, with the change that the source is allowed."""
    levels = scans.rows[:, near].mean(axis=1)
    signal = float(levels.mean())
    wander = 0.0
    if scans.memory.mean > 1:
        scatter = detrended(scans.residuals)[:, near].mean(axis=1).std()
        wander = float(scatter * np.sqrt(2 * scans.memory.mean))
    allowed = np.sqrt(2) * source_instability * abs(signal)
    return Repeats(levels, noise=wander, allowed=allowed, signal=signal)


def _drift_errors(
    findings: Findings,
    visits: Sequence[SpectraVisit],
    levels: Mapping[str, Repeats],
    gain_instability: float,
) -> list[Real]:
    """Each view's error from a trend of its own and one of the gain; 0.0 where there is none."""
    series = list(levels.values())
    gain_errors = _gain_drift(findings, series, _moments(visits), gain_instability)

    bounded = []
    for name, view in levels.items():
        by_the_gain = np.sqrt(2) * gain_instability * view.signal
        bounded.append((name, replace(view, allowed=np.hypot(view.allowed, by_the_gain))))
    if not isinstance(gain_errors, Uncertain):
        numbers = {place: visit.number for place, visit in enumerate(visits)}
        return readings.steady(findings, bounded, "scan", visits=numbers, advice=_UNSTEADY)

    # No view is offered for taking again: with a drifting gain, waiting takes them further apart.
    errors = readings.steady(findings, bounded, "scan", advice=_UNSTEADY)
    return [errors[place] + gain_errors[place] * view.signal for place, view in enumerate(series)]


def _moments(visits: Sequence[SpectraVisit]) -> Array:
    """When each view was taken, from the middle of the run, in durations of a view.

    With no times they follow each other without a gap.
    """
    middles_s = np.array([np.mean(visit.times_s) for visit in visits])
    duration_s = np.mean([np.ptp(visit.times_s) for visit in visits])
    moments = middles_s / duration_s if duration_s > 0 else np.arange(len(visits), dtype=float)
    return moments - moments.mean()


def _gain_drift(
    findings: Findings, views: Sequence[Repeats], moments: Array, gain_instability: float
) -> Uncertain | float:
    """Each view's relative error from a trend that they share, and that goes on between them."""
    length_of_run = np.ptp(moments)
    evidence = common_trend(views, allowed=np.sqrt(2) * gain_instability / (length_of_run or 1.0))
    in_a_view = readings.share(evidence.size, 1.0)
    in_the_run = readings.share(evidence.size * length_of_run, 1.0)
    return findings.weigh(
        "stated drift",
        evidence,
        f"the gain drifts: every view changes by {in_a_view} through its scans, "
        f"which makes {in_the_run} or more in the run",
        "let the spectrometer warm up, and measure again",
        error=evidence.size * moments,
    )


def _add_residuals(outcome: Outcome, levels: Mapping[str, Repeats]) -> None:
    """Each scan's departure from its view's mean, in the order taken."""
    by_view = [100 * (view.values - view.signal) / (view.signal or 1.0) for view in levels.values()]
    percent = np.concatenate(by_view)
    numbers = np.arange(1, len(percent) + 1)
    outcome.add_residuals(f"the scans of {', '.join(levels)}", numbers, "", percent, "%")
