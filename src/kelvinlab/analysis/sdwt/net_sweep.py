"""From one view's readings to its net sweep, with the checks that repeated sweeps allow."""

from dataclasses import dataclass

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks import readings as checks
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.repeats import Repeats, resolution
from kelvinlab.analysis.checks.traces import at_one_limit, spikes
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.repeats import type_a
from kelvinlab.analysis.sdwt.readings import (
    FEWEST_POINTS,
    DarkLevel,
    Sweep,
    SweepReadings,
    wavelengths,
)
from kelvinlab.analysis.uncertainty import Uncertain, independent, shared

_MOST_WANDER = 1e-3  # of a settled source's signal, in one sweep


@dataclass(frozen=True)
class ElectrometerErrors:
    """The relative noise of one reading, and the relative error of each range's gain."""

    signal_relative_u: float
    range_gain_u: float


def clipped_readings(findings: Findings, view: str, nm: Array, signal: Array) -> Array:
    """A mask of those that have stopped at the top of the range."""
    below_the_top = signal[signal < signal.max()]
    if len(below_the_top) < FEWEST_POINTS:
        return np.zeros(len(signal), dtype=bool)
    usual_step = float(np.median(np.abs(np.diff(below_the_top))))
    is_clipped = at_one_limit(signal, usual_step, resolution(signal))
    findings.require(
        "clipping",
        Evidence.certain(is_clipped.any()),
        f"{view}: the signal is clipped at {wavelengths(np.unique(nm[is_clipped]))}",
        "those readings are left out, and their neighbours may be compressed; use a higher range",
    )
    return is_clipped


def _roughest_sweep(net: Array, point: int) -> int:
    """Two repeats are equally far from their median, but only one is far from its neighbours."""
    around = np.clip(point, 2, len(net) - 3) + np.arange(-2, 3)
    return int(np.abs(np.diff(net[around], 4, axis=0)).argmax())


def _sound(
    findings: Findings, view: str, readings: SweepReadings, dark: DarkLevel
) -> SweepReadings:
    """Without bad sweeps, and without single readings that their repeats refute."""
    table = readings.repeated(dark)
    if table is None:
        return readings
    net = readings.signal[table] - dark.level.value
    deviations = net / np.median(net, axis=1, keepdims=True) - 1
    is_kept = np.ones(len(readings.nm), dtype=bool)

    is_sound = checks.sound(findings, view, Repeats(np.median(deviations, axis=0)), "sweep")
    is_kept[table[:, ~is_sound]] = False

    heights = np.transpose([spikes(sweep)[1] for sweep in deviations.T])
    spiked = np.flatnonzero(heights.any(axis=1))
    for point in spiked.tolist():
        is_kept[table[point, _roughest_sweep(net, point)]] = False
    findings.mend(
        "outlier",
        Evidence.certain(spiked.size > 0),
        f"{view}: a reading at {wavelengths(readings.nm[table[spiked, 0]])} "
        f"stood out from its repeats by up to {100 * np.abs(heights).max():.2g} %",
        "that is left out as a spike",
    )
    return readings.kept(is_kept)


@dataclass(frozen=True)
class _RepeatedSweeps:
    """`table` and `net` have a row for each wavelength, and a column for each sweep."""

    readings: SweepReadings
    table: Array  # of places in the readings
    net: Array
    mean: Array  # at each wavelength

    @property
    def deviations(self) -> Array:
        return self.net / self.mean[:, None] - 1

    @property
    def offsets(self) -> Array:
        """How much brighter than the mean each whole sweep is."""
        return self.deviations.mean(axis=0)

    @property
    def dof(self) -> int:
        points, sweeps = self.table.shape
        return (points - 1) * (sweeps - 1)

    @property
    def variance(self) -> float:
        """The relative variance of one reading, once the offsets are taken out."""
        return np.sum((self.deviations - self.offsets) ** 2) / self.dof

    def relative_noise(self, dark: DarkLevel) -> float:
        """Of one reading, beyond what the dark's noise explains."""
        of_the_dark = np.mean((dark.noise / self.mean) ** 2)
        return np.sqrt(max(self.variance - of_the_dark, 0.0))


def _tilt_by_drift(readings: SweepReadings, rate: float, middle_time: float) -> Array:
    """How far a steady relative drift raises the mean at each wavelength."""
    nm, wavelength_of = np.unique(readings.nm, return_inverse=True)
    elapsed = np.bincount(wavelength_of, readings.time - middle_time) / np.bincount(wavelength_of)
    return rate * elapsed * nm.mean() / nm  # by Wien, a change of temperature acts as 1/λ


def _drift(findings: Findings, view: str, repeats: _RepeatedSweeps, identity: str) -> Real:
    """Each wavelength's relative correction for the drift that the sweeps' offsets show.

    A sweep takes time, so steady drift also tilts it. The tilt is taken out, and is trusted to
    half its size.
    """
    level = type_a(repeats.offsets, "drift between sweeps", f"{identity}:drift", unit="")
    times = repeats.readings.time[repeats.table]
    moments = times.mean(axis=0) - times.mean()
    duration = np.ptp(times, axis=0).mean()
    if np.ptp(moments) < duration / 2:
        return level  # a file in order of wavelength tells nothing of time

    points = len(repeats.table)
    rate = moments @ repeats.offsets / (moments @ moments)
    rate_u = np.sqrt(repeats.variance) / np.sqrt(points * (moments @ moments))
    evidence = Evidence.of_departure(rate, rate_u, points - 1)
    tilt = _tilt_by_drift(repeats.readings, rate, times.mean())
    # The level of a source that has not settled is a doubt, and no longer an ordinary error.
    is_unsettled = abs(rate * duration) > _MOST_WANDER
    doubt_of_level = np.full(len(tilt), level.u if is_unsettled else 0.0)
    error = findings.weigh(
        "steady",
        evidence,
        f"the {view} source drifts by {100 * rate * duration:+.2g} % in a sweep",
        "that tilts its spectrum, and is corrected as if the drift were steady; "
        "let it settle, and sweep it again",
        error=np.array([tilt / 2, doubt_of_level]),
        visits=[int(visit) for visit in np.unique(repeats.readings.visit)],
    )
    if not evidence.significant:
        return level
    return error - tilt + (level.value if is_unsettled else level)


def _are_copies(findings: Findings, view: str, repeats: _RepeatedSweeps) -> bool:
    return findings.mend(
        "independent",
        Evidence.certain(not repeats.deviations.any()),
        f"{view}: the sweeps are identical",
        "copies tell nothing new, and count as one sweep",
    )


def _add_difference(outcome: Outcome, view: str, repeats: _RepeatedSweeps) -> None:
    """The last sweep less the first, as in Briaudeau 2020, figure 5."""
    difference = repeats.deviations[:, -1] - repeats.deviations[:, 0]
    outcome.add(f"{view}.repeat_wavelength", repeats.readings.nm[repeats.table[:, 0]], "nm")
    outcome.add(f"{view}.repeat_difference", 100 * difference, "%")


def _with_range_errors(factor: Uncertain, ranges_A: Array, gain_u: float) -> Uncertain:
    """Each range has a gain of its own, whose error all runs share."""
    if not gain_u:
        return factor
    for range_A in np.unique(ranges_A):
        identity = f"lab.toml electrometer range {range_A:g} ± {gain_u}"
        where_used = np.where(ranges_A == range_A, gain_u, 0.0)
        factor = factor + shared(
            0.0, where_used, "electrometer's ranges", identity=identity, unit=""
        )
    return factor


def net_sweep(
    view: str,
    readings: SweepReadings,
    dark: DarkLevel,
    meter: ElectrometerErrors,
    identity: str,
    outcome: Outcome,
) -> Sweep:
    """The mean at each wavelength, net of the dark.

    Repeated sweeps give the drift, and also the noise if that is more than was stated.
    """
    readings = readings.kept(
        ~clipped_readings(outcome.findings, view, readings.nm, readings.signal)
    )
    readings = _sound(outcome.findings, view, readings, dark)
    nm, first_reading, wavelength_of, counts = np.unique(
        readings.nm, return_index=True, return_inverse=True, return_counts=True
    )
    net = readings.signal - dark.level.value
    level = np.bincount(wavelength_of, net) / counts

    relative_noise = meter.signal_relative_u
    dof = np.inf
    factor = Uncertain(1.0)
    table = readings.repeated(dark)
    if table is not None:
        repeats = _RepeatedSweeps(readings, table, net[table], level[wavelength_of[table[:, 0]]])
        relative_noise = max(relative_noise, repeats.relative_noise(dark))
        dof = repeats.dof
        factor = factor + _drift(outcome.findings, view, repeats, identity)
        if _are_copies(outcome.findings, view, repeats):
            counts = np.ones_like(counts)
        _add_difference(outcome, view, repeats)
    factor = _with_range_errors(factor, readings.range_A[first_reading], meter.range_gain_u)

    noise = np.hypot(dark.noise, relative_noise * level) / np.sqrt(counts)
    gross = independent(level + dark.level.value, noise, "noise", identity=identity, dof=dof)
    return Sweep(nm, (gross - dark.level) * factor)
