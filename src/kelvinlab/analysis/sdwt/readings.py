"""A spectroradiometer's readings, its dark, and the net sweep that they become."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks import readings as checks
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.repeats import Repeats
from kelvinlab.analysis.repeats import type_a
from kelvinlab.analysis.uncertainty import Uncertain

FEWEST_POINTS = 4
_BRIGHT = 100.0  # times the dark's noise
_MOST_NAMED = 4  # wavelengths in a message


class Sweep(NamedTuple):
    """A signal at each of some rising wavelengths, as the grating read them."""

    nm: Array
    signal: Uncertain

    def at(self, places: Array) -> "Sweep":
        return Sweep(self.nm[places], self.signal[places])


@dataclass(frozen=True)
class DarkLevel:
    """What is read with the shutter closed, and the noise of one such reading."""

    level: Uncertain
    noise: float

    @classmethod
    def of(cls, values: Array, findings: Findings, identity: str) -> "DarkLevel":
        """From all of a run's darks. A file has none, since its signals are net already."""
        if not len(values):
            return cls(Uncertain(0.0), 0.0)
        repeats = Repeats(values, signal=0.0)
        repeats = repeats.kept(checks.sound(findings, "the dark", repeats))
        advice = "the detector's offset drifts, or light leaks past the shutter; let it warm up"
        (drift,) = checks.steady(findings, [("the dark", repeats)], advice=advice)
        level = type_a(repeats.values, "dark", identity) + drift
        return cls(level, noise=float(repeats.values.std(ddof=1)))


class SweepReadings(NamedTuple):
    """Every reading of one view, in the order taken.

    For a file, `time` is the number of the row. `plateau_checks` counts those made before each.
    """

    nm: Array
    signal: Array
    range_A: Array
    time: Array
    visit: Array
    plateau_checks: Array

    def kept(self, mask: Array) -> "SweepReadings":
        return SweepReadings(*(column[mask] for column in self))

    def repeated(self, dark: DarkLevel) -> Array | None:
        """The places of the bright readings that every sweep has, or None if there are too few.

        They form a table, with a row for each wavelength and a column for each sweep.
        """
        _, wavelength_of, counts = np.unique(self.nm, return_inverse=True, return_counts=True)
        sweeps = counts.max()
        level = np.bincount(wavelength_of, self.signal - dark.level.value) / counts
        is_wanted = (counts == sweeps) & (level > _BRIGHT * dark.noise)
        if sweeps < 2 or is_wanted.sum() < FEWEST_POINTS:
            return None
        by_wavelength = np.argsort(wavelength_of, kind="stable")
        wanted = by_wavelength[is_wanted[wavelength_of[by_wavelength]]]
        return wanted.reshape(-1, sweeps)


def nearest_places(nm: Array, grid_nm: Array) -> Array:
    """The place in a rising grid that is nearest to each wavelength."""
    return np.rint(np.interp(nm, grid_nm, np.arange(len(grid_nm)))).astype(int)


def wavelengths(nm: Array) -> str:
    """Some wavelengths, as a message names them."""
    if len(nm) > _MOST_NAMED:
        return f"{len(nm)} wavelengths from {nm.min():g} to {nm.max():g} nm"
    return ", ".join(f"{one:g}" for one in nm) + " nm"
