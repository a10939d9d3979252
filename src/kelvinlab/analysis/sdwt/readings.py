"""From a spectroradiometer's readings to a net sweep, with the checks that repeated sweeps allow."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks import readings as checks
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.repeats import Repeats, resolution
from kelvinlab.analysis.checks.traces import at_one_limit, spikes
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.repeats import type_a
from kelvinlab.analysis.uncertainty import Uncertain, independent, shared

FEWEST_POINTS = 4
_BRIGHT = 100.0  # times the dark's noise
_MOST_WANDER = 1e-3  # of a settled source's signal, in one sweep


class Sweep(NamedTuple):
    nm: Array
    signal: Uncertain

    def at(self, places: Array) -> "Sweep":
        return Sweep(self.nm[places], self.signal[places])


class Readings(NamedTuple):
    """Of one view, in the order taken. For a file, `time` is the number of the row."""

    nm: Array
    signal: Array
    range: Array
    time: Array
    visit: Array

    def kept(self, mask: Array) -> "Readings":
        return Readings(*(column[mask] for column in self))

    def table(self, dark: "Dark") -> Array | None:
        """The places of the bright readings that every sweep has: a row a wavelength, and a column a sweep."""
        _, places, counts = np.unique(self.nm, return_inverse=True, return_counts=True)
        level = np.bincount(places, self.signal - dark.level.value) / counts
        repeated = (counts == counts.max()) & (level > _BRIGHT * dark.noise)
        if counts.max() < 2 or repeated.sum() < FEWEST_POINTS:
            return None
        order = np.argsort(places, kind="stable")
        return order[repeated[places[order]]].reshape(-1, counts.max())


@dataclass(frozen=True)
class Dark:
    level: Uncertain
    noise: float

    @classmethod
    def of(cls, values: Array, findings: Findings, identity: str) -> "Dark":
        if not len(values):
            return cls(Uncertain(0.0), 0.0)
        repeats = Repeats(values, signal=0.0)
        repeats = repeats.kept(checks.sound(findings, "the dark", repeats))
        advice = "the detector's offset drifts, or light leaks past the shutter; let it warm up"
        (error,) = checks.steady(findings, [("the dark", repeats)], advice=advice)
        return cls(
            type_a(repeats.values, "dark", identity) + error, float(repeats.values.std(ddof=1))
        )


def wavelengths(nm: Array) -> str:
    """For a message."""
    if len(nm) > 4:
        return f"{len(nm)} wavelengths from {nm.min():g} to {nm.max():g} nm"
    return f"{', '.join(f'{one:g}' for one in nm)} nm"


def _unclipped(findings: Findings, view: str, readings: Readings) -> Readings:
    below = readings.signal[readings.signal < readings.signal.max()]
    if len(below) < FEWEST_POINTS:
        return readings
    clipped = at_one_limit(
        readings.signal, float(np.median(np.abs(np.diff(below)))), resolution(readings.signal)
    )
    findings.require(
        "clipping",
        Evidence.certain(clipped.any()),
        f"{view}: the signal is clipped at {wavelengths(np.unique(readings.nm[clipped]))}",
        "those readings are left out, and their neighbours may be compressed; use a higher range",
    )
    return readings.kept(~clipped)


def _sound(findings: Findings, view: str, readings: Readings, dark: Dark) -> Readings:
    """Without bad sweeps, and without single readings that their repeats refute."""
    if (table := readings.table(dark)) is None:
        return readings
    net = readings.signal[table] - dark.level.value
    deviations = net / np.median(net, axis=1, keepdims=True) - 1
    kept = np.ones(len(readings.nm), dtype=bool)
    kept[
        table[:, ~checks.sound(findings, view, Repeats(np.median(deviations, axis=0)), "sweep")]
    ] = False
    heights = np.array([spikes(column)[1] for column in deviations.T]).T
    spiked = np.flatnonzero(heights.any(axis=1))
    for point in spiked:
        # Two repeats are equally far from their median, but only one is far from its neighbours.
        around = np.clip(point, 2, len(net) - 3) + np.arange(-2, 3)
        kept[table[point, np.abs(np.diff(net[around], 4, axis=0)).argmax()]] = False
    findings.mend(
        "outlier",
        Evidence.certain(spiked.size > 0),
        f"{view}: a reading at {wavelengths(readings.nm[table[spiked, 0]])} stood out from its repeats "
        f"by up to {100 * np.abs(heights).max():.2g} %",
        "that is left out as a spike",
    )
    return readings.kept(kept)


def _drift(
    findings: Findings,
    view: str,
    readings: Readings,
    table: Array,
    offsets: Array,
    noise: float,
    identity: str,
) -> Real:
    """Each wavelength's relative error from the drift that the sweeps' `offsets` show.

    A sweep takes time, so steady drift also tilts it. The tilt is taken out, and trusted to half its size.
    """
    level = type_a(offsets, "drift between sweeps", f"{identity}:drift")
    times = readings.time[table]
    moments = times.mean(axis=0) - times.mean()
    if (
        np.ptp(moments) < np.ptp(times, axis=0).mean() / 2
    ):  # a file in order of wavelength tells nothing of time
        return level
    rate = moments @ offsets / (moments @ moments)
    evidence = Evidence.of_departure(
        rate, noise / np.sqrt(len(table) * (moments @ moments)), len(table) - 1
    )
    nm, places = np.unique(readings.nm, return_inverse=True)
    elapsed = np.bincount(places, readings.time - times.mean()) / np.bincount(places)
    tilt = rate * elapsed * nm.mean() / nm  # by Wien, a change of temperature acts as 1/λ
    in_a_sweep = rate * np.ptp(times, axis=0).mean()
    is_unsettled = abs(in_a_sweep) > _MOST_WANDER
    error = findings.weigh(
        "steady",
        evidence,
        f"the {view} source drifts by {100 * in_a_sweep:+.2g} % in a sweep",
        "that tilts its spectrum, and is corrected as if the drift were steady; let it settle, and sweep it again",
        error=np.array([tilt / 2, np.full(len(nm), level.u * is_unsettled)]),
        visits=[int(visit) for visit in np.unique(readings.visit)],
    )
    if not evidence.significant:
        return level
    return error - tilt + (level.value if is_unsettled else level)


def net_sweep(
    view: str,
    readings: Readings,
    dark: Dark,
    relative: float,
    range_u: float,
    identity: str,
    outcome: Outcome,
) -> Sweep:
    """The mean at each wavelength, net of the dark. Repeats give the noise, if it is above the stated `relative`."""
    findings = outcome.findings
    readings = _sound(findings, view, _unclipped(findings, view, readings), dark)
    nm, first, places, counts = np.unique(
        readings.nm, return_index=True, return_inverse=True, return_counts=True
    )
    level = np.bincount(places, readings.signal - dark.level.value) / counts
    dof, factor = np.inf, Uncertain(1.0)
    if (table := readings.table(dark)) is not None:
        usual = level[places[table[:, 0]]]
        deviations = (readings.signal[table] - dark.level.value) / usual[:, None] - 1
        offsets = deviations.mean(axis=0)
        dof = (len(table) - 1) * (len(offsets) - 1)
        variance = np.sum((deviations - offsets) ** 2) / dof
        relative = max(relative, np.sqrt(max(variance - np.mean((dark.noise / usual) ** 2), 0.0)))
        factor += _drift(findings, view, readings, table, offsets, np.sqrt(variance), identity)
        findings.mend(
            "independent",
            Evidence.certain(not deviations.any()),
            f"{view}: the sweeps are identical",
            "copies tell nothing new, and count as one sweep",
        )
        counts = counts if deviations.any() else np.ones_like(counts)
        outcome.add(f"{view}.repeat_wavelength", readings.nm[table[:, 0]], "nm")
        outcome.add(f"{view}.repeat_difference", 100 * (deviations[:, -1] - deviations[:, 0]), "%")
    noise = np.hypot(dark.noise, relative * level) / np.sqrt(counts)
    signal = (
        independent(level + dark.level.value, noise, "noise", identity=identity, dof=dof)
        - dark.level
    )
    ranges = readings.range[first]
    for used in np.unique(ranges) if range_u else ():
        source = f"lab.toml electrometer range {used:g} ± {range_u}"
        factor += shared(0.0, range_u * (ranges == used), "electrometer's ranges", identity=source)
    return Sweep(nm, signal * factor)
