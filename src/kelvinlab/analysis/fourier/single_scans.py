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
    """One linear transform, with the centre burst and the phase of a first scan of a bright source."""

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
        self._first = self.transform.coarse(first)
        self._rotation = np.exp(-1j * np.angle(self._first))
        self._size = np.abs(self._first[self.window])
        self._noise = robust_deviation(np.diff(first)) / np.sqrt(2)
        self._step = resolution(first)

    def is_clipped(self, peaks: Sequence[float], full_scale: float | None) -> bool:
        """Whether scans with these highest values reach the converter's limit, or stop at some other."""
        at_limit = at_one_limit(np.array(peaks), self._noise, self._step)
        return max(peaks) >= (full_scale or np.inf) or bool(at_limit.any())

    def spectrum(self, scan: Array) -> Array:
        """Complex and over all wavenumbers; the real part is what is in phase with the first scan."""
        return self.transform.complex_spectra(scan) * self._rotation

    def strength(self, spectrum: Array) -> float:
        """The signal in the window, relative to the first scan's."""
        return float(spectrum.real[self.window] @ self._size / (self._size @ self._size))

    def delay_cm(self, spectrum: Array) -> float:
        """The shift of the zero of path difference since the first scan."""
        slope = 2 * np.pi * self.per_cm * self._size
        return -float(np.angle(spectrum[self.window]) * self._size @ slope / (slope @ slope))
