"""Spectra on rising wavelengths: from interferograms, within a band, and at one wavelength."""

from collections.abc import Sequence

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.converter import all_codes
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.fourier.single_scans import SingleScans
from kelvinlab.analysis.nesr.scatter import SMOOTH_POINTS
from kelvinlab.analysis.uncertainty import Uncertain
from kelvinlab.errors import InputError

PUBLISHED_BAND_UM = (6.0, 15.0)  # Huang 2023, abstract


class UnapodisedSpectra:
    """Turns one spectrometer's interferograms into spectra, with the phase of the first.

    They are not apodised, so that noise is that of the instrument's own resolution.
    """

    def __init__(self, first: Array, spacing_cm: float, band_um: Sequence[float] | None) -> None:
        shortest_um, longest_um = band_um or PUBLISHED_BAND_UM
        # One more point to each side, so that the band's own ends lie within the points.
        margin_per_cm = 1 / (len(first) * spacing_cm)
        window_per_cm = [1e4 / longest_um - margin_per_cm, 1e4 / shortest_um + margin_per_cm]
        self._scans = SingleScans(first, spacing_cm, [window_per_cm], "boxcar")
        self._first = np.array(first)
        self._peaks: list[float] = []
        self.wavelength_um = 1e4 / self._scans.per_cm[::-1]

    def spectrum(self, interferogram: Array) -> Array:
        """On `wavelength_um`. The scan's peak is noted for `is_clipped`."""
        self._peaks.append(float(np.abs(interferogram).max()))
        in_phase = self._scans.spectrum(interferogram).real
        return in_phase[self._scans.window][::-1]

    def is_clipped(self, full_scale: float | None) -> bool:
        """Whether the scans so far reach the converter's limit, or stop at some other."""
        return self._scans.is_clipped(self._peaks, full_scale)

    def check_converter(self, findings: Findings, instrument: str) -> None:
        """Look for a stuck bit in the first scan."""
        all_codes(findings, instrument, self._first)


def rising_wavelengths_um(rising_per_cm: Array) -> Array:
    """The axis of a spectrum on these wavenumbers, once that spectrum is reversed."""
    return 1e4 / np.maximum(rising_per_cm[::-1], 1e-9)


def within_band(wavelength_um: Array, band_um: Sequence[float] | None) -> Array:
    """A mask of the points to analyse."""
    shortest_um, longest_um = band_um or (0.0, np.inf)
    kept = (wavelength_um >= shortest_um) & (wavelength_um <= longest_um) & (wavelength_um > 0)
    if np.count_nonzero(kept) < 2:
        raise InputError("the spectra have fewer than two points in band_um")
    return kept


def require_covered(wavelength_um: Array, at_um: float) -> None:
    """Refuse a reported wavelength that the spectra do not reach."""
    first, last = wavelength_um[[0, -1]]
    if not first <= at_um <= last:
        raise InputError(
            f"report_at_um = {at_um:g} is outside the spectra, {first:.4g} to {last:.4g} µm"
        )


def _by_distance(wavelength_um: Array, at_um: float) -> Array:
    return np.argsort(np.abs(wavelength_um - at_um), kind="stable")


def nearest_points(wavelength_um: Array, at_um: float) -> Array:
    """The places of the points on which a check at this wavelength rests."""
    return np.sort(_by_distance(wavelength_um, at_um)[:SMOOTH_POINTS])


def pooled_points(wavelength_um: Array, at_um: float, width_um: float) -> Array:
    """The places of the points within this width, nearest first. There is at least one."""
    count = np.count_nonzero(np.abs(wavelength_um - at_um) <= width_um / 2)
    return _by_distance(wavelength_um, at_um)[: max(count, 1)]


def resampled(spectrum: Uncertain, own_um: Array, wanted_um: Array | float) -> Uncertain:
    """By linear interpolation, which carries the errors of both neighbours."""
    place = np.interp(wanted_um, own_um, np.arange(len(own_um)))
    below = np.minimum(np.asarray(place).astype(int), len(own_um) - 2)
    share = place - below
    index = below if below.ndim else int(below)
    return spectrum[index] * (1 - share) + spectrum[index + 1] * share
