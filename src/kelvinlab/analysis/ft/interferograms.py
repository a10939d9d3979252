"""The faults of raw interferograms: clipping, nonlinearity, lost fringe counts and a wandering centre burst."""

import numpy as np
from scipy.fft import irfft, rfft, rfftfreq

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.checks.misfit import Misfit
from kelvinlab.analysis.fourier.transform import Transform, centre_burst
from kelvinlab.analysis.noise import points_per_error, smooth
from kelvinlab.analysis.scans import Batches
from kelvinlab.analysis.uncertainty import Uncertain

_ALIKE = 0.8  # the correlation above which two interferograms show the same centre burst
_NO_SHIFT_CM = 1e-8  # changes a signal by 5e-8 at 5000 cm⁻¹
_BAND_EDGE = 0.005  # of the spectrum's peak, above its level at the lowest wavenumbers
_DARK_SHARE = (
    0.6  # of the lowest wavenumber in the band: below this a detector sees next to nothing
)
_LEAKING_POINTS = 4  # the lowest of a spectrum, which the interferogram's mean level reaches
MISFIT_LIMIT = 0.02  # out-of-phase signal, relative to the difference of the references


def _lag(scan: Array, template: Array) -> tuple[int, float]:
    """By how many samples `scan` trails `template`, and their correlation there."""
    scan, template = scan - scan.mean(), template - template.mean()
    overlap = irfft(rfft(scan) * rfft(template).conj(), len(scan))
    best = int(np.argmax(np.abs(overlap)))
    return best, float(overlap[best] / (np.linalg.norm(scan) * np.linalg.norm(template) or 1.0))


class Interferograms(Batches):
    """Co-adds one view's scans, each brought back to the first one's fringe count, and watches for clipping."""

    def __init__(self) -> None:
        super().__init__()
        self.first = np.empty(0)
        self._burst = (0, 0)
        self._extremes = [-np.inf, -np.inf]
        self._hits = [0, 0]
        self._flat_top = False

    def add(self, scan: Array) -> None:
        burst = (int(scan.argmax()), int(scan.argmin()))
        for side, place in enumerate(burst):
            peak = float(scan[place]) * (-1) ** side
            if peak > self._extremes[side]:
                self._extremes[side], self._hits[side] = peak, 0
            self._hits[side] += peak == self._extremes[side]
        if not self.first.size:
            self.first, self._burst = np.array(scan, dtype=float), burst
            self._flat_top = any(np.count_nonzero(scan == scan[place]) > 1 for place in burst)
        elif burst != self._burst:
            lag, likeness = _lag(scan, self.first)
            if likeness > _ALIKE:
                scan = np.roll(scan, -lag)
        super().add(scan)

    def clipped(self, full_scale: float | None) -> bool:
        """Whether scans reach the converter's limit, or keep reaching one value that noise should vary."""
        if full_scale is not None and max(self._extremes) >= full_scale:
            return True
        scans = self.counts.sum()
        if scans == 1:
            return self._flat_top
        noise = np.median(self.rows.std(axis=0, ddof=1)) * np.sqrt(self.counts[0])
        step = np.diff(np.unique(self.first)).min(initial=np.inf)
        return bool(
            max(self._hits) >= max(2, 0.75 * scans) and (self._flat_top or noise > 2 * step)
        )


def out_of_band(interferogram: Array, spacing_cm: float) -> Evidence:
    """Whether the square of an interferogram shows below the detector's band. The size is its coefficient."""
    centre = centre_burst(interferogram)
    arm = min(centre, len(interferogram) - 1 - centre)
    if arm < 32:
        return Evidence()
    around = interferogram[centre - arm : centre + arm + 1] - interferogram.mean()
    transform = Transform(len(around), arm, spacing_cm, "blackman-harris")
    signal, square = transform.complex_spectra(np.array([around, around**2]))[:, _LEAKING_POINTS:]
    size = smooth(np.abs(signal), 5)
    edge = int(np.argmax(np.abs(size - size[0]) > _BAND_EDGE * size.max())) + _LEAKING_POINTS
    if (count := int(_DARK_SHARE * edge) - _LEAKING_POINTS) < 1:
        return Evidence()
    signal, square = signal[:count], square[:count]
    in_phase = Uncertain((signal * np.exp(-1j * np.angle(square))).real)
    x = (np.arange(count) + _LEAKING_POINTS) / edge
    faint_light = [x**2, x**6]
    width = points_per_error(transform.noise_correlation)
    return Misfit(
        x, in_phase, np.ones(len(x)), faint_light, known=False, points_per_error=width
    ).along(np.abs(square))


def _delays(coarse: Array, per_cm: Array, low: int, high: int) -> tuple[Array, float]:
    """Each view's shift in cm, and the out-of-phase signal that is left.

    In the complex plane every view lies on the line through the two references (Eq 3), unless it is shifted.
    """
    span = coarse[high] - coarse[low]
    turned = coarse * np.exp(-1j * np.angle(span))
    line, radians_per_cm = turned[low].imag, 2 * np.pi * per_cm
    # Where self-emission outweighs the source, a shift cannot be told from noise.
    solvable = np.sum(turned.real**2, axis=1) > 10 * np.sum(turned.imag**2, axis=1)
    delays, shifted = np.zeros(len(coarse)), turned
    for _ in range(4):
        slope = (shifted.real * radians_per_cm)[solvable]
        delays[solvable] -= np.sum(slope * (shifted.imag - line)[solvable], axis=1) / np.sum(
            slope**2, axis=1
        )
        shifted = turned * np.exp(1j * np.outer(delays, radians_per_cm))
    scale = np.maximum(np.linalg.norm(span), np.linalg.norm(coarse, axis=1))
    return delays, float(np.max(np.linalg.norm(shifted.imag - line, axis=1) / scale))


def aligned(
    views: list[Array], low: int, high: int, spacing_cm: float, window: Array, transform: Transform
) -> tuple[list[Array], float]:
    """The views' batches on one axis of path difference, and the out-of-phase signal left in the window."""
    means = np.array([rows.mean(axis=0) for rows in views])

    def attempt(lags: list[int]) -> tuple[float, Array]:
        rolled = np.array([np.roll(mean, -lag) for mean, lag in zip(means, lags, strict=True)])
        delays, misfit = _delays(
            transform.coarse(rolled)[:, window], transform.per_cm[window], low, high
        )
        return misfit, delays + np.array(lags) * spacing_cm

    misfit, delays = attempt([0] * len(views))
    if misfit > MISFIT_LIMIT / 10:
        recounted = attempt([_lag(mean, means[high])[0] for mean in means])
        misfit, delays = min((misfit, delays), recounted, key=lambda tried: tried[0])
    turns = 2j * np.pi * rfftfreq(transform.points, spacing_cm)
    shifted = [
        irfft(rfft(rows) * np.exp(turns * d), transform.points) if abs(d) > _NO_SHIFT_CM else rows
        for rows, d in zip(views, delays, strict=True)
    ]
    return shifted, misfit
