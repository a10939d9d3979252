"""What a calibration finds of each pixel: whether it is bad, its coefficients, and its noise.

`steps` are the visits at one temperature of the housing, from the coolest to the warmest.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from scipy.special import chdtri

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.camera.band import Band
from kelvinlab.analysis.camera.characteristic import COEFFICIENTS, CalibrationLine, gray_at
from kelvinlab.analysis.camera.frames import CameraVisit
from kelvinlab.analysis.outcome import Series
from kelvinlab.analysis.repeats import standard_deviation
from kelvinlab.analysis.uncertainty import Uncertain, nominal

_ODD_RESPONSE = 0.3  # a departure from its neighbours' response, as a share
_WEAK_RESPONSE = 0.3  # of the usual one
_NOISY_VARIANCE = 4.0  # times the usual one
_NETD_AT_K = 298.15


def span_image(steps: Sequence[CameraVisit]) -> Array:
    """The warmest step's mean frame, less the coolest's."""
    return steps[-1].frames.mean - steps[0].frames.mean


def noise_dof(steps: Sequence[CameraVisit]) -> int:
    """Of one pixel's noise; 0 if each step has a single frame."""
    return sum(step.frames.dof for step in steps)


def _pooled_variance(steps: Sequence[CameraVisit]) -> Array:
    """Of each pixel, from frame to frame."""
    squares = np.zeros_like(steps[0].frames.variance)
    for step in steps:
        squares += step.frames.dof * step.frames.variance
    return squares / noise_dof(steps)


def _noisy_pixels(steps: Sequence[CameraVisit], lit: Array) -> Array:
    variance = _pooled_variance(steps)
    dof = noise_dof(steps)
    by_chance = chdtri(dof, 1e-7) / chdtri(dof, 0.5)  # the most that few frames would give
    rounding = 1.0
    return variance > np.median(variance[lit]) * max(_NOISY_VARIANCE, by_chance) + rounding


def bad_pixels(steps: Sequence[CameraVisit], lit: Array, full_scale: float | None) -> Array:
    """Those that respond unlike their neighbours, saturate, or are twice as noisy as most."""
    response = span_image(steps).astype(np.float32)
    neighbours = scipy.ndimage.median_filter(response, 3)
    is_alike = np.abs(response - neighbours) <= _ODD_RESPONSE * np.abs(neighbours)
    is_weak = np.abs(response) < _WEAK_RESPONSE * abs(np.median(response[lit]))
    bad = ~is_alike | is_weak
    for step in steps:
        bad |= step.frames.saturated(full_scale)
    if noise_dof(steps):
        bad |= _noisy_pixels(steps, lit)
    return bad & lit


@dataclass(frozen=True)
class PixelFits:
    """A map of each coefficient, and of the RMS residual.

    A pixel's covariance is its residual squared, times `covariance_factor`.
    """

    coefficients: list[Array]
    residual: Array
    covariance_factor: Array

    def series(self) -> dict[str, Series]:
        """The maps as a result stores them."""
        maps = {
            "residual": Series(self.residual, "gray"),
            "covariance_factor": Series(self.covariance_factor, ""),
        }
        for place, (name, values) in enumerate(zip(COEFFICIENTS, self.coefficients, strict=False)):
            u = self.residual * float(np.sqrt(self.covariance_factor[place, place]))
            maps[name] = Series(values, COEFFICIENTS[name])
            maps[f"{name}.u"] = Series(u, COEFFICIENTS[name])
        return maps


def fit_pixels(images: Sequence[Array], radiances: Array, degree: int, good: Array) -> PixelFits:
    """Fit each good pixel's gray level to the radiance. There is an image for each radiance."""
    grays = np.array(images, np.float32)
    grays[:, ~good] = np.nan
    solver = np.linalg.pinv(np.vander(radiances, degree + 1, increasing=True))
    coefficients = list(np.tensordot(solver, grays, 1))
    squares = np.zeros(good.shape)
    for gray, radiance in zip(grays, radiances, strict=True):
        squares += (gray - gray_at(coefficients, radiance)) ** 2
    residual = np.sqrt(squares / (len(radiances) - degree - 1))
    return PixelFits(
        coefficients=[values.astype(np.float32) for values in coefficients],
        residual=residual.astype(np.float32),
        covariance_factor=solver @ solver.T,
    )


def netd_mK(
    steps: Sequence[CameraVisit], line: CalibrationLine, band: Band, pixels: Array, identity: str
) -> tuple[Uncertain, Array]:
    """One frame's noise, as a step in a blackbody's temperature at 25 °C.

    Returns that of the region's pixels, and a map of each one's.
    """
    cooler = nominal(band.radiance(_NETD_AT_K - 0.5))
    warmer = nominal(band.radiance(_NETD_AT_K + 0.5))
    region_per_K = gray_at(line.coefficients, warmer) - gray_at(line.coefficients, cooler)
    each_per_K = gray_at(line.pixels, warmer) - gray_at(line.pixels, cooler)

    variance = _pooled_variance(steps)
    dof = noise_dof(steps) * pixels.sum()
    noise = standard_deviation(variance[pixels].mean(dtype=float), dof, f"{identity}:netd")
    each_mK = 1e3 * np.sqrt(variance) / np.abs(each_per_K)
    return 1e3 * noise / np.abs(region_per_K), each_mK.astype(np.float32)
