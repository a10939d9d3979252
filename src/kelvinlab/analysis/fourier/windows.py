"""Which spectral points to average: the instrument's band, the windows, and what is clear."""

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
_STRONG_SIGNAL = 0.05  # likewise
_LINE_DEPTH = 0.1  # of the response around a line
_WIDEST_LINE_PER_CM = 150.0
_OUTLIER_SIGMAS = 4.5
_SIGMAS_PER_MEDIAN = 1.4826  # of a normal error's absolute size
_AXIS_TOLERANCE = 0.02  # of the step between two points


def inside(per_cm: Array, windows: Sequence[Sequence[float]]) -> Array:
    """The mask of the points that lie in any of the windows, each of which is [from, to]."""
    masks = [(per_cm >= low) & (per_cm <= high) for low, high in windows]
    return np.any(masks, axis=0)


def _runs_around(mask: Array, seeds: Array) -> Array:
    """The unbroken runs of `mask` that hold a seed."""
    run_numbers = np.cumsum(~mask)
    return mask & np.isin(run_numbers, run_numbers[seeds & mask])


def _default_window(per_cm: Array, strength: Array) -> Array:
    """Where the signal is strong: in the air's windows, if enough of it lies there."""
    strong = strength > _STRONG_SIGNAL * strength.max()
    in_clear_air = strong & inside(per_cm, AIR_WINDOWS_PER_CM)
    return in_clear_air if in_clear_air.sum() >= FEWEST_POINTS else strong


def _require_in_band(per_cm: Array, band: Array, windows: Sequence[Sequence[float]]) -> None:
    first, last = per_cm[band][[0, -1]]
    step = np.diff(per_cm).max(initial=0.0)
    for low, high in windows:
        if low < first - step or high > last + step:
            raise InputError(
                f"window_per_cm {low:g} to {high:g} is outside the band in which the references "
                f"give a signal, {first:.0f} to {last:.0f} cm⁻¹"
            )


def band_and_window(
    per_cm: Array, span: Array, windows: Sequence[Sequence[float]] | None
) -> tuple[Array, Array]:
    """Masks of the band in which the references differ, and of the points to average in it.

    `span` is the spectrum of the hot reference less that of the cold one.
    """
    smoothed = smooth(span, max(len(span) // 200, 1))
    strength = np.abs(smoothed) * (per_cm > 0)
    if not strength.any():
        raise InputError("the two references gave the same signal; check that their files differ")
    with_signal = per_cm[strength > _BAND_EDGE * strength.max()]
    band = inside(per_cm, [(with_signal[0], with_signal[-1])])
    if windows is None:
        window = _default_window(per_cm, strength)
    else:
        _require_in_band(per_cm, band, windows)
        window = band & inside(per_cm, windows)
    if window.sum() < FEWEST_POINTS:
        raise InputError(
            f"window_per_cm holds {window.sum()} spectral points; it needs {FEWEST_POINTS}"
        )
    return band, window


def absorption_lines(per_cm: Array, response: Array) -> Array:
    """The mask of where the response dips under its surroundings, with each dip's wings."""
    widest_points = _WIDEST_LINE_PER_CM / np.median(np.diff(per_cm))
    width = int(max(widest_points, 3)) | 1  # odd, so that it is centred
    level = np.abs(smooth(response, 3))
    carried_on = np.pad(level, width, "edge")  # or a fall to the band's end would pass for a dip
    envelope = scipy.ndimage.grey_closing(carried_on, width)[width:-width]
    roughness = np.abs(response - smooth(response, 9))
    noise = 1.5 * scipy.ndimage.median_filter(roughness, width)
    depth = envelope - level - 5 * noise
    cores = depth > _LINE_DEPTH * envelope
    wings = depth > _LINE_DEPTH / 5 * envelope
    return _runs_around(wings, cores)


def _outliers(residuals: Array, sound: Array, least: Array, width: int) -> tuple[Array, Array]:
    """The mask of the features of this width that stand out, and the limit at each point.

    The limit comes from the scatter of the `sound` points, and is never below `least`.
    """
    size = np.abs(smooth(residuals, width))
    limit = np.maximum(_OUTLIER_SIGMAS * _SIGMAS_PER_MEDIAN * np.median(size[sound]), least)
    return _runs_around(size > limit / 3, size > limit), limit


def departures(per_cm: Array, spectral_K: Array, sigma_K: Array, least_K: float) -> Array:
    """The mask of where temperature leaves its straight line in wavenumber, by over `least_K`.

    It does so where absorption changes between views. `sigma_K` need only have the noise's shape:
    its size is taken from the points. The line starts from the air's known windows, so that it
    holds even when most points are absorbed.
    """
    trusted = inside(per_cm, AIR_WINDOWS_PER_CM)
    if trusted.sum() < 4 * FEWEST_POINTS:
        trusted = np.ones_like(trusted)
    offset_per_cm = per_cm - per_cm[trusted].mean()
    line_K = np.full_like(offset_per_cm, np.median(spectral_K[trusted]))
    least = least_K / sigma_K
    sound = trusted
    for _ in range(4):
        residuals = (spectral_K - line_K) / sigma_K
        narrow, _ = _outliers(residuals, sound, least, width=1)
        broad, broad_limit = _outliers(residuals, sound, least, width=9)
        departed = narrow | broad
        sound = trusted & ~departed
        if sound.sum() < FEWEST_POINTS:
            return np.zeros_like(trusted)
        line = np.polyfit(offset_per_cm[sound], spectral_K[sound], 1, w=1 / sigma_K[sound])
        line_K = np.polyval(line, offset_per_cm)

    # Far from the trusted points the line is a guess, so there a point must also keep their level.
    from_level_K = np.abs(smooth(spectral_K - np.median(spectral_K[sound]), 25))
    allowed_K = np.maximum(sigma_K * np.median(broad_limit), np.ptp(line_K[sound]))
    strayed = ~trusted & (from_level_K > allowed_K)
    return departed | strayed


def one_axis(known: Array, latest: Array) -> Array:
    """A run's wavenumbers: those of its first scan, with which each later scan's must agree."""
    if not known.size:
        return latest
    step = np.abs(np.diff(known)).min()
    if np.abs(latest - known).max() > _AXIS_TOLERANCE * step:
        raise AnalysisError("the spectrometer's wavenumbers changed during the run")
    return known
