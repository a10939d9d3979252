"""Which spectral points to average: the instrument's band, the requested windows, and what is clear in them."""

from collections.abc import Sequence

import numpy as np
import scipy

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.noise import smooth
from kelvinlab.errors import AnalysisError, InputError

# Between the bands of water and carbon dioxide that Dufour 1998 lists in section 4.
AIR_WINDOWS_PER_CM = ((775.0, 1150.0), (2460.0, 2940.0), (4210.0, 4900.0))
FEWEST_POINTS = 5

_BAND_EDGE = 0.005  # of the references' largest difference
_LINE_DEPTH = 0.1
_WIDEST_LINE_PER_CM = 150.0
_OUTLIER_SIGMAS = 4.5


def inside(per_cm: Array, windows: Sequence[Sequence[float]]) -> Array:
    return np.any([(per_cm >= low) & (per_cm <= high) for low, high in windows], axis=0)


def _run_around(mask: Array, seeds: Array) -> Array:
    """The unbroken runs of `mask` that hold a seed."""
    labels = np.cumsum(~mask)
    return mask & np.isin(labels, labels[seeds & mask])


def band_and_window(
    per_cm: Array, span: Array, windows: Sequence[Sequence[float]] | None
) -> tuple[Array, Array]:
    """Masks of the band in which the references differ, and of the points to average in it."""
    strength = np.abs(smooth(span, max(len(span) // 200, 1))) * (per_cm > 0)
    if not strength.any():
        raise InputError("the two references gave the same signal; check that their files differ")
    edges = per_cm[strength > _BAND_EDGE * strength.max()][[0, -1]]
    band = inside(per_cm, [edges])
    if windows is None:
        strong = strength > 10 * _BAND_EDGE * strength.max()
        window = strong & inside(per_cm, AIR_WINDOWS_PER_CM)
        window = window if window.sum() >= FEWEST_POINTS else strong
    else:
        step = np.diff(per_cm).max(initial=0.0)
        for low, high in windows:
            if low < edges[0] - step or high > edges[1] + step:
                raise InputError(
                    f"window_per_cm {low:g} to {high:g} is outside the band in which the references give a "
                    f"signal, {edges[0]:.0f} to {edges[1]:.0f} cm⁻¹"
                )
        window = band & inside(per_cm, windows)
    if window.sum() < FEWEST_POINTS:
        raise InputError(
            f"window_per_cm holds {window.sum()} spectral points; it needs {FEWEST_POINTS}"
        )
    return band, window


def absorption_lines(per_cm: Array, response: Array) -> Array:
    """Where the response dips under its surroundings, with each dip's wings."""
    width = int(max(_WIDEST_LINE_PER_CM / np.median(np.diff(per_cm)), 3)) | 1
    level = np.abs(smooth(response, 3))
    envelope = scipy.ndimage.grey_closing(level, width, mode="nearest")
    noise = 1.5 * scipy.ndimage.median_filter(np.abs(response - smooth(response, 9)), width)
    depth = envelope - level - 5 * noise
    return _run_around(depth > _LINE_DEPTH / 5 * envelope, depth > _LINE_DEPTH * envelope)


def departures(per_cm: Array, spectral_K: Array, sigma_K: Array, least_K: float) -> Array:
    """Where temperature leaves its straight line in wavenumber, as it does when absorption changes between views.

    `sigma_K` need only have the noise's shape: its size is taken from the points. The line starts from the
    air's known windows, so that it holds even when most points are absorbed.
    """
    trusted = inside(per_cm, AIR_WINDOWS_PER_CM)
    if trusted.sum() < 4 * FEWEST_POINTS:
        trusted = np.ones_like(trusted)
    x, bad = per_cm - per_cm[trusted].mean(), np.zeros_like(trusted)
    line = np.full_like(x, np.median(spectral_K[trusted]))
    for _ in range(4):
        use, bad = trusted & ~bad, np.zeros_like(trusted)
        for width in (1, 9):
            residual = smooth((spectral_K - line) / sigma_K, width)
            limit = np.maximum(
                _OUTLIER_SIGMAS * 1.4826 * np.median(np.abs(residual[use])), least_K / sigma_K
            )
            bad |= _run_around(np.abs(residual) > limit / 3, np.abs(residual) > limit)
        if (use := trusted & ~bad).sum() < FEWEST_POINTS:
            return np.zeros_like(trusted)
        line = np.polyval(np.polyfit(x[use], spectral_K[use], 1, w=1 / sigma_K[use]), x)
    # Far from the trusted points the line is a guess, so there a point must also stay near their level.
    strays = np.abs(smooth(spectral_K - np.median(spectral_K[use]), 25))
    return bad | (~trusted & (strays > np.maximum(sigma_K * np.median(limit), np.ptp(line[use]))))


def one_axis(known: Array, latest: Array) -> Array:
    if known.size and np.abs(latest - known).max() > 0.02 * np.abs(np.diff(known)).min():
        raise AnalysisError("the spectrometer's wavenumbers changed during the run")
    return known if known.size else latest
