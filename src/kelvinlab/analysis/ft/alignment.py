"""Bringing views to one zero of path difference, after lost fringe counts or a slow shift."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.fft import irfft, rfft, rfftfreq

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.fourier.transform import Transform

OUT_OF_PHASE_LIMIT = 0.02  # of the difference of the references
_NO_SHIFT_CM = 1e-8  # changes a signal by 5e-8 at 5000 cm⁻¹


@dataclass(frozen=True)
class Alignment:
    """Each view's shift, and the largest share of any view's signal that stays out of phase."""

    delays_cm: Array
    out_of_phase: float


def fringe_lag(scan: Array, template: Array) -> tuple[int, float]:
    """By how many samples `scan` trails `template`, and their correlation there."""
    scan = scan - scan.mean()
    template = template - template.mean()
    overlap = irfft(rfft(scan) * rfft(template).conj(), len(scan))
    lag = int(np.argmax(np.abs(overlap)))
    full_overlap = np.linalg.norm(scan) * np.linalg.norm(template) or 1.0
    return lag, float(overlap[lag] / full_overlap)


def _by_phase(spectra: Array, per_cm: Array, low: int, high: int) -> Alignment:
    """The shifts of less than a sample, from each view's complex spectrum.

    In the complex plane every view lies on the line through the two references (Dufour 1998,
    Eq 3), unless it is shifted. The plane is turned so that this line is level.
    """
    span = spectra[high] - spectra[low]
    turned = spectra * np.exp(-1j * np.angle(span))
    line = turned[low].imag
    radians_per_cm = 2 * np.pi * per_cm
    # Where self-emission outweighs the source, a shift cannot be told from noise.
    solvable = np.sum(turned.real**2, axis=1) > 10 * np.sum(turned.imag**2, axis=1)

    delays_cm = np.zeros(len(spectra))
    moved = turned
    for _ in range(4):  # Gauss–Newton
        off_line = (moved.imag - line)[solvable]
        slope = (moved.real * radians_per_cm)[solvable]
        delays_cm[solvable] -= np.sum(slope * off_line, axis=1) / np.sum(slope**2, axis=1)
        moved = turned * np.exp(1j * np.outer(delays_cm, radians_per_cm))

    left = np.linalg.norm(moved.imag - line, axis=1)
    signal = np.maximum(np.linalg.norm(span), np.linalg.norm(spectra, axis=1))
    return Alignment(delays_cm, float(np.max(left / signal)))


def align(
    interferograms: Sequence[Array], low: int, high: int, transform: Transform, window: Array
) -> Alignment:
    """Find the views' shifts from their phases in the window. `low` and `high` are references."""

    def after_rolling(lags: Sequence[int]) -> Alignment:
        rolled = [np.roll(scan, -lag) for scan, lag in zip(interferograms, lags, strict=True)]
        spectra = transform.coarse(np.array(rolled))[:, window]
        fine = _by_phase(spectra, transform.per_cm[window], low, high)
        whole_samples_cm = np.array(lags) * transform.spacing_cm
        return Alignment(fine.delays_cm + whole_samples_cm, fine.out_of_phase)

    as_counted = after_rolling([0] * len(interferograms))
    if as_counted.out_of_phase > OUT_OF_PHASE_LIMIT / 10:  # a fringe count may have been lost
        lags = [fringe_lag(scan, interferograms[high])[0] for scan in interferograms]
        recounted = after_rolling(lags)
        if recounted.out_of_phase < as_counted.out_of_phase:
            return recounted
    return as_counted


def shifted(interferograms: Array, delay_cm: float, transform: Transform) -> Array:
    """Interferograms, one a row, with this delay taken out."""
    if abs(delay_cm) > _NO_SHIFT_CM:
        per_cm = rfftfreq(transform.points, transform.spacing_cm)
        turn = np.exp(2j * np.pi * per_cm * delay_cm)
        return irfft(rfft(interferograms) * turn, transform.points)
    return interferograms
