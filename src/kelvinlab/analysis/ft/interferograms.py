"""Co-adding raw interferograms, and the faults that only they show: clipping and nonlinearity."""

from dataclasses import dataclass

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.checks.misfit import Misfit
from kelvinlab.analysis.fourier.transform import Transform, centre_burst
from kelvinlab.analysis.ft.alignment import fringe_lag
from kelvinlab.analysis.noise import points_per_error, smooth
from kelvinlab.analysis.scans import Batches
from kelvinlab.analysis.uncertainty import Uncertain

_ALIKE = 0.8  # the correlation above which two interferograms show the same centre burst
_BAND_EDGE = 0.005  # of the spectrum's peak, above its level at the lowest wavenumbers
_DARK_SHARE = 0.6  # of the band's lowest wavenumber: below this a detector sees next to nothing
_LEAKING_POINTS = 4  # the lowest of a spectrum, which the interferogram's mean level reaches
_SHORTEST_ARM = 32  # points, for any dark wavenumbers to be resolved


@dataclass
class _Extreme:
    """The farthest that any scan went in one direction, and how many scans went just as far."""

    size: float = -np.inf
    hits: int = 0

    def note(self, peak: float) -> None:
        if peak > self.size:
            self.size = peak
            self.hits = 1
        elif peak == self.size:
            self.hits += 1


class Interferograms(Batches):
    """Co-adds one view's scans, each at the first one's fringe count, and watches for clipping."""

    def __init__(self) -> None:
        super().__init__()
        self.first = np.empty(0)
        self._first_burst = (0, 0)
        self._first_is_flat = False
        self._top = _Extreme()
        self._bottom = _Extreme()

    def add(self, scan: Array) -> None:
        """Add a scan. One whose centre burst has slipped is first rolled back."""
        highest = int(scan.argmax())
        lowest = int(scan.argmin())
        self._top.note(float(scan[highest]))
        self._bottom.note(-float(scan[lowest]))
        burst = (highest, lowest)
        if not self.first.size:
            self.first = np.array(scan, dtype=float)
            self._first_burst = burst
            self._first_is_flat = any(np.count_nonzero(scan == scan[peak]) > 1 for peak in burst)
        elif burst != self._first_burst:
            lag, likeness = fringe_lag(scan, self.first)
            if likeness > _ALIKE:
                scan = np.roll(scan, -lag)
        super().add(scan)

    def _noise_varies_peaks(self) -> bool:
        """Whether one scan's noise is well above the converter's step."""
        noise = np.median(self.rows.std(axis=0, ddof=1)) * np.sqrt(self.counts[0])
        step = np.diff(np.unique(self.first)).min(initial=np.inf)
        return bool(noise > 2 * step)

    def is_clipped(self, full_scale: float | None) -> bool:
        """Whether scans reach the converter's limit, or keep to a peak that noise should vary."""
        if full_scale is not None and max(self._top.size, self._bottom.size) >= full_scale:
            return True
        scans = self.counts.sum()
        if scans == 1:
            return self._first_is_flat
        hits = max(self._top.hits, self._bottom.hits)
        if hits < max(2, 0.75 * scans):
            return False
        return self._first_is_flat or self._noise_varies_peaks()


def _band_edge(spectrum: Array) -> int:
    """The index of the lowest spectral point that has light."""
    size = smooth(np.abs(spectrum[_LEAKING_POINTS:]), 5)
    has_light = np.abs(size - size[0]) > _BAND_EDGE * size.max()
    return int(np.argmax(has_light)) + _LEAKING_POINTS


def out_of_band(interferogram: Array, spacing_cm: float) -> Evidence:
    """Whether an interferogram's square shows below the detector's band (Dufour 1998, section 4).

    The evidence's size is the coefficient of that square, per count.
    """
    centre = centre_burst(interferogram)
    arm = min(centre, len(interferogram) - 1 - centre)
    if arm < _SHORTEST_ARM:
        return Evidence()
    both_sides = interferogram[centre - arm : centre + arm + 1] - interferogram.mean()
    transform = Transform(len(both_sides), arm, spacing_cm, "blackman-harris")
    signal, square = transform.complex_spectra(np.array([both_sides, both_sides**2]))

    edge = _band_edge(signal)
    dark = np.arange(_LEAKING_POINTS, int(_DARK_SHARE * edge))
    if not dark.size:
        return Evidence()
    in_phase = (signal[dark] * np.exp(-1j * np.angle(square[dark]))).real
    towards_edge = dark / edge
    faint_light = [towards_edge**2, towards_edge**6]
    misfit = Misfit(
        towards_edge,
        Uncertain(in_phase),
        np.ones(len(dark)),
        faint_light,
        known=False,
        points_per_error=points_per_error(transform.noise_correlation),
    )
    return misfit.along(np.abs(square[dark]))
