"""Whether repeated spectra are sound, and whether their scatter is the sensor's or the scene's."""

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
from kelvinlab.analysis.nesr.scatter import SMOOTH_POINTS, Noise, Scans, detrended, evened
from kelvinlab.analysis.noise import neighbour_correlation, points_per_error, smooth
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.uncertainty import Uncertain

_SMALL_SCENE = 0.1  # of the noise's variance: too little to have fine structure that matters
_NOTABLE_SCENE = 0.5  # a smaller change is left out without a word
_HARMLESS_LEVEL = 1 / 3  # of one point's noise: a scatter of whole scans that hardly adds to it
_SURE_MEMORY = 1.6  # the largest correction of a variance that a view's own length can vouch for


@dataclass(frozen=True)
class Visit:
    """One view's scans, with the plan's number for it. A time is NaN if the record gives none."""

    number: int
    rows: list[Array] = field(default_factory=list)
    times_s: list[float] = field(default_factory=list)


def _without_faults(findings: Findings, name: str, wavelength_um: Array, rows: Array) -> Array:
    """Without bad scans, and with each spike replaced by the mean of the other scans."""
    typical = np.median(rows, axis=0)
    if not np.ptp(rows, axis=0).any():
        return rows
    scaled = evened(rows - rows.mean(axis=0))
    columns = rows.shape[1] / points_per_error(neighbour_correlation(scaled))
    power = typical @ typical or 1.0
    # Sampling jitter dims a scan by its square, which has a long tail. So a level is judged by more than its scatter.
    point_noise = robust_deviation(rows - typical) * np.sqrt(len(typical) / power)
    levels = Repeats(rows @ typical / power, noise=_HARMLESS_LEVEL * point_noise)
    kept = np.flatnonzero(readings.sound_scans(findings, name, levels, rows, columns))
    rows = rows[kept]
    usual = np.sqrt(smooth(rows.var(axis=0), SMOOTH_POINTS).clip(0.0))
    evidence, wild = wild_values(
        rows, usual, (len(rows) - 1) * SMOOTH_POINTS * columns / rows.shape[1]
    )
    scans, points = np.nonzero(wild)
    where = (
        f"{readings.numbered('scan', np.unique(kept[scans]))} at {wavelength_um[points[0]]:.4g} µm"
        if wild.any()
        else ""
    )
    seen = f"{name}: a value stood out by {evidence.size:.1f} times the noise" + (
        f", in {where}" if where else ""
    )
    findings.mend("outlier", evidence, seen, f"it is left out as a spike ({wild.sum()} in all)")
    for scan, point in zip(scans, points, strict=True):
        others = np.delete(rows[:, point], scan).mean()
        rows[:, point] = others + (rows[:, point] - others) * np.sqrt(
            (len(rows) - 1) / (len(rows) - 2)
        )
        rows[scan, point] = others
    return rows


def _check_clipping(findings: Findings, name: str, near: Array) -> None:
    noise = float(np.median(near.std(axis=0)))
    step = resolution(near)
    stuck = len(near) > 3 and noise > 3 * step and not np.ptp(near, axis=0).all()
    clipped = any(
        at_one_limit(sign * near.ravel(), noise or np.ptp(near), step).any() for sign in (1, -1)
    )
    findings.require(
        "clipping",
        Evidence.certain(stuck or clipped),
        f"{name}: the scans are clipped or stuck at one value near the reported wavelength",
        "that hides both signal and noise; lower the gain",
    )


def _with_memory(findings: Findings, name: str, scans: Scans) -> Scans:
    """Correlation between scans shows in their rough part, which a changing scene hardly touches."""
    rough = scans.scaled_rough
    columns = scans.rows.shape[1] / scans.points_per_error
    evidence, memory = serial_correlation(detrended(rough), columns)
    if evidence.significant:
        evidence, memory = serial_correlation(rough, columns)
    is_sure = memory.variance < _SURE_MEMORY
    findings.require(
        "independent",
        evidence,
        f"{name}: successive scans are correlated by {evidence.size:.2f}, as by a running average in the sensor",
        "that is counted as its noise"
        if is_sure
        else "they are too few to show all of its noise; take more",
        () if is_sure else None,
    )
    return replace(scans, memory=memory)


def _moments(visits: Sequence[Visit]) -> Array:
    """When each view was taken, from their mean, in durations of a view. With no times they follow without a gap."""
    middles = np.array([np.mean(visit.times_s) for visit in visits])
    duration = np.mean([np.ptp(visit.times_s) for visit in visits])
    moments = middles / duration if duration > 0 else np.arange(len(visits), dtype=float)
    return moments - moments.mean()


def _gain_drift(
    findings: Findings, views: Sequence[Repeats], moments: Array, of_gain: float
) -> Real:
    """Each view's relative error from a trend that they share, which goes on while the sources are changed."""
    evidence = common_trend(views, allowed=np.sqrt(2) * of_gain / (np.ptp(moments) or 1.0))
    in_run = evidence.size * np.ptp(moments)
    return findings.weigh(
        "stated drift",
        evidence,
        f"the gain drifts: every view changes by {readings.share(evidence.size, 1.0)} through its scans, "
        f"which makes {readings.share(in_run, 1.0)} or more in the run",
        "let the spectrometer warm up, and measure again",
        error=evidence.size * moments,
    )


def screened(
    outcome: Outcome,
    views: Mapping[str, Visit],
    wavelength_um: Array,
    near: Array,
    of_gain: float,
    of_sources: Mapping[str, float],
) -> dict[str, Scans]:
    """One spectrometer's views, checked at the points `near` the reported wavelength.

    The stated relative instabilities `of_gain` and `of_sources` bound a change through a view.
    """
    findings = outcome.findings
    found = {}
    series = []
    for name, visit in views.items():
        scans = Scans(_without_faults(findings, name, wavelength_um, np.array(visit.rows)))
        _check_clipping(findings, name, scans.rows[:, near])
        if scans.count > 3:
            scans = _with_memory(findings, name, scans)
        found[name] = scans
        levels = scans.rows[:, near].mean(axis=1)
        signal = float(levels.mean())
        wander = 0.0
        if scans.memory.mean > 1:
            wander = float(
                detrended(scans.residuals)[:, near].mean(axis=1).std()
                * np.sqrt(2 * scans.memory.mean)
            )
        series.append(
            Repeats(
                levels,
                noise=wander,
                allowed=np.sqrt(2) * of_sources[name] * abs(signal),
                signal=signal,
            )
        )
    shared = _gain_drift(findings, series, _moments(list(views.values())), of_gain)
    gain_drifts = isinstance(shared, Uncertain)
    # Waiting does not mend a drifting gain: it only takes the views further apart.
    again = (
        {} if gain_drifts else {place: visit.number for place, visit in enumerate(views.values())}
    )
    bounded = [
        replace(one, allowed=np.hypot(one.allowed, np.sqrt(2) * of_gain * one.signal))
        for one in series
    ]
    advice = "the scene changed, or the gain drifted; wait until the source has settled, and take the views again"
    errors = readings.steady(
        findings, list(zip(views, bounded, strict=True)), "scan", visits=again, advice=advice
    )
    for place, (name, error) in enumerate(zip(views, errors, strict=True)):
        if gain_drifts:
            error = error + shared[place] * series[place].signal
        if isinstance(error, Uncertain):
            found[name] = replace(found[name], drifts=found[name].count > 2, error=error)
    in_order = np.concatenate(
        [100 * (one.values - one.signal) / (one.signal or 1.0) for one in series]
    )
    outcome.add_residuals(
        f"the scans of {', '.join(views)}", np.arange(1, len(in_order) + 1), "", in_order, "%"
    )
    return found


def _is_slow(scans: Scans) -> bool:
    """Whether the smooth scatter changes little from one scan to the next, though the rough scatter does."""
    level = evened(scans.residuals).mean(axis=1)
    return scans.memory.mean == 1 and serial_correlation(level)[0].likely


def own_noise(
    findings: Findings, name: str, scans: Scans, steady: Sequence[Scans], scene_varies: bool
) -> Noise | None:
    """A level's noise, or None if it cannot be told from a changing scene.

    Smooth scatter is the sensor's if its views of `steady` blackbodies have it too. With no such views it is the
    scene's if it is slow, or if another instrument saw that the `scene_varies`.
    """
    if not scans.can_be_split:
        findings.cannot(
            "steady scene",
            f"it needs {2 * SMOOTH_POINTS} wavelengths; all scatter is counted as noise",
        )
        return scans.noise()
    reference = max(steady, key=lambda other: other.smooth_excess, default=None)
    is_smooth = scans.smoother_than().likely
    if reference is not None:
        is_scene = is_smooth and scans.smoother_than(reference).likely
    else:
        is_scene = is_smooth and (scene_varies or _is_slow(scans))
    evidence = (
        scans.smoother_than() if scans.smooth_excess > _NOTABLE_SCENE else Evidence.certain(False)
    )
    times = f"{np.sqrt(1 + max(scans.smooth_excess, 0.0)):.1f} times as much as they are rough"
    if not is_scene:
        seen = (
            f"{name}: the sensor's noise is shared between channels, so the scans scatter {times}"
        )
        findings.mend(
            "shared noise", evidence, seen, "it is counted, and pooling wavelengths helps less"
        )
        return scans.noise()
    seen = f"{name}: the scene changed between scans, so they scatter {times}"
    if scans.smooth_excess > _SMALL_SCENE and scans.has_a_rough_pattern:
        findings.mend(
            "steady scene",
            Evidence.certain(True),
            seen,
            "its noise cannot be told; steady the source",
        )
        return None
    findings.mend("steady scene", evidence, seen, "that smooth change is left out of the noise")
    return scans.noise_without_scene(reference)


def rounding(findings: Findings, name: str, scans: Scans, near: Array) -> tuple[Real, Real]:
    """The errors that a coarse scale leaves in the mean, and relatively in the noise."""
    columns = scans.rows[:, near].T
    step = float(np.median([resolution(column) for column in columns])) or resolution(columns)
    deviation = float(np.sqrt(columns.var(axis=1).mean()))
    is_dithered = deviation > step / 2
    error = findings.weigh(
        "resolution",
        Evidence.certain(bool(deviation) and step > deviation / 4),
        f"{name}: the readings are quantised in steps of {step / (deviation or 1.0):.2g} times their scatter",
        "rounding is then a large part of the noise, or hides it; use a finer range, or save more digits",
        error=1.0,
    )
    if not deviation or is_dithered:
        return 0.0, error * step**2 / (24 * (deviation or 1.0) ** 2)
    return error * step / np.sqrt(12), error * 0.5
