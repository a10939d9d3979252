"""The noise of repeated spectra, told apart from a scene that changes."""

from dataclasses import dataclass

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.noise import exceeds, neighbour_correlation, points_per_error, smooth
from kelvinlab.analysis.scans import Batches, Moments
from kelvinlab.analysis.uncertainty import Uncertain, independent, shared

SMOOTH_POINTS = 31
_NEGLIGIBLE_SCENE = 0.1  # of the noise's variance


@dataclass(frozen=True)
class Noise:
    """The variance of one scan at each point.

    `scene` is the variance of a change in the scene relative to that, or 0 if none was found. If the change has
    fine structure of its own, the noise is not `separable` from it, and `variance` is only an upper bound.
    """

    variance: Array
    dof: int
    points_per_error: float
    scene: float
    separable: bool


class Scatter:
    """Accumulates spectra. Noise is rough across the spectrum, and most changes of a scene are smooth."""

    def __init__(self) -> None:
        self._whole, self._rough, self._batches = Moments(), Moments(), Batches()

    @property
    def count(self) -> int:
        return self._whole.count

    def add(self, spectrum: Array) -> None:
        self._whole.add(spectrum)
        self._rough.add(spectrum - _smoothed(spectrum))
        self._batches.add(spectrum)

    def noise(self) -> Noise:
        whole, dof, points = self._whole.variance, self.count - 1, len(self._whole.mean)
        if points < 2 * SMOOTH_POINTS or not whole.all():
            return Noise(whole, dof, 1.0, 0.0, True)
        residuals = (self._batches.rows - self._whole.mean) * np.sqrt(self._batches.counts)[:, None]
        rough = np.array([row - _smoothed(row) for row in residuals])
        rough /= np.sqrt(smooth(self._rough.variance, 3 * SMOOTH_POINTS))
        per_error = points_per_error(neighbour_correlation(rough))
        variance = self._rough.variance / (1 - min(per_error / SMOOTH_POINTS, 0.5))
        scene = float(np.mean(smooth(whole, SMOOTH_POINTS) / smooth(variance, SMOOTH_POINTS))) - 1
        # By chance alone, the smooth part has the share of the variance that it has of the independent points.
        share = per_error / SMOOTH_POINTS
        if scene < _NEGLIGIBLE_SCENE or not exceeds(scene + share, share, dof * points / SMOOTH_POINTS):
            return Noise(whole, dof, per_error, 0.0, True)
        # Noise gives every pattern across the scans a like share; a scene's fine structure gives one far more.
        patterns = np.linalg.svd(rough, compute_uv=False)[: len(rough) - 1] ** 2
        by_chance = (1 + np.sqrt(len(patterns) * per_error / points)) ** 2
        separable = len(patterns) > 1 and patterns[0] < 2 * by_chance * np.mean(patterns[1:])
        return Noise(variance, dof, per_error, scene, bool(separable))

    def mean(self, name: str, identity: str) -> Uncertain:
        """The mean spectrum, with the error that noise leaves in it."""
        u = np.sqrt(self._whole.variance / self.count)
        if self.count < 2:
            return Uncertain(self._whole.mean)
        return independent(self._whole.mean, u, name, identity=identity, dof=self.count - 1)


def _smoothed(spectrum: Array) -> Array:
    """A moving average that follows a slope to the very ends."""
    places = np.arange(len(spectrum), dtype=float)
    centre, level = smooth(places, SMOOTH_POINTS), smooth(spectrum, SMOOTH_POINTS)
    spread = smooth(places**2, SMOOTH_POINTS) - centre**2
    slope = (smooth(places * spectrum, SMOOTH_POINTS) - centre * level) / np.maximum(spread, 1e-9)
    return level + slope * (places - centre)


def pooled(noise: Noise, points: Array) -> tuple[float, float]:
    """The mean variance over some neighbouring points, and its degrees of freedom."""
    return float(noise.variance[points].mean()), noise.dof * max(len(points) / noise.points_per_error, 1.0)


def spread(means: Array, noise_variance: float, noise_dof: float, identity: str) -> Uncertain:
    """The variance of the true values behind `means`, each of which also has noise of the given variance."""
    count = len(means)
    excess = np.var(means) - noise_variance * (count - 1) / count
    u_squared = (
        2 * noise_variance**2 + 4 * max(excess, 0.0) * noise_variance
    ) / count + 2 * noise_variance**2 / noise_dof
    return shared(excess, np.sqrt(u_squared), "noise", identity=identity)
