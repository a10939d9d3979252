"""Spectra of single scans, for the measurements that need each scan and not their sum."""

from collections.abc import Sequence

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.repeats import resolution
from kelvinlab.analysis.checks.scatter import robust_deviation
from kelvinlab.analysis.checks.traces import at_one_limit
from kelvinlab.analysis.fourier.transform import Apodisation, Transform, centre_burst
from kelvinlab.analysis.fourier.windows import FEWEST_POINTS, inside
from kelvinlab.errors import InputError


class SingleScans:
    """One linear transform, with the centre burst and the phase of a bright source's first scan.

    window: the mask of the spectral points that lie in `windows`.
    per_cm: the wavenumbers of those points.
    """

    def __init__(
        self,
        first: Array,
        spacing_cm: float,
        windows: Sequence[Sequence[float]],
        apodisation: Apodisation,
    ) -> None:
        self.transform = Transform(len(first), centre_burst(first), spacing_cm, apodisation)
        self.window = inside(self.transform.per_cm, windows)
        if self.window.sum() < FEWEST_POINTS:
            raise InputError(
                f"the band holds {self.window.sum()} spectral points; it needs {FEWEST_POINTS}"
            )
        self.per_cm = self.transform.per_cm[self.window]
        first_spectrum = self.transform.coarse(first)
        self._rotation = np.exp(-1j * np.angle(first_spectrum))
        self._first_signal = np.abs(first_spectrum[self.window])
        self._noise_counts = robust_deviation(np.diff(first)) / np.sqrt(2)
        self._step_counts = resolution(first)

    def is_clipped(self, peaks: Sequence[float], full_scale: float | None) -> bool:
        """Whether scans with these peaks reach the converter's limit, or stop at some other."""
        if full_scale and max(peaks) >= full_scale:
            return True
        at_limit = at_one_limit(np.array(peaks), self._noise_counts, self._step_counts)
        return bool(at_limit.any())

    def spectrum(self, scan: Array) -> Array:
        """Complex, and over all wavenumbers. The real part is in phase with the first scan."""
        return self.transform.complex_spectra(scan) * self._rotation

    def strength(self, spectrum: Array) -> float:
        """The signal in the window, relative to the first scan's."""
        first = self._first_signal
        return float(spectrum.real[self.window] @ first / (first @ first))

    def delay_cm(self, spectrum: Array) -> float:
        """The shift of the zero of path difference since the first scan.

        A shift turns the phase in proportion to the wavenumber. Strong points count for more.
        """
        weighted_phase = np.angle(spectrum[self.window]) * self._first_signal
        slope = 2 * np.pi * self.per_cm * self._first_signal
        return -float(weighted_phase @ slope / (slope @ slope))
