"""The noise of repeated spectra, and how much of it is smooth across the spectrum."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.fft import irfft, rfft

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.checks.repeats import Memory
from kelvinlab.analysis.checks.scatter import excess
from kelvinlab.analysis.noise import neighbour_correlation, points_per_error, smooth
from kelvinlab.analysis.uncertainty import Uncertain, independent

SMOOTH_POINTS = 31
_FEWEST_FOR_A_SHAPE = 8


class PooledVariance(NamedTuple):
    """The variance of one scan, as several neighbouring points show it."""

    variance: float
    dof: float


@dataclass(frozen=True)
class Noise:
    """The variance of one scan at each point, and the correlation of points 0, 1, 2, … apart."""

    variance: Array
    dof: float
    correlation: Array

    def pooled(self, points: Array) -> PooledVariance:
        """The mean variance over some neighbouring points.

        Noise that the points share is no better known from all of them than from one.
        """
        count = len(points)
        lags = np.arange(1, min(count, len(self.correlation)))
        points_alike = 1 + 2 * np.sum((1 - lags / count) * self.correlation[lags] ** 2)
        dof = self.dof * max(count / points_alike, 1.0)
        return PooledVariance(float(self.variance[points].mean()), dof)

    def pooled_at(self, points: Array, distances: Array) -> PooledVariance:
        """As `pooled`, for noise that may slope or bend: at the place where `distances` are 0."""
        variance = self.variance[points]
        pooled = self.pooled(points)
        if len(points) < _FEWEST_FOR_A_SHAPE or not variance.all():
            return pooled
        log_variance = np.log(variance)
        design = np.vander(distances / np.ptp(distances), 3, increasing=True)
        points_alike = len(points) * self.dof / pooled.dof
        if not _bends(design, log_variance, points_alike):
            design = design[:, :2]
        terms = np.linalg.lstsq(design, log_variance, rcond=None)[0]
        flattened = variance * np.exp(terms[0] - design @ terms)
        cost_of_fit = len(points) * np.linalg.inv(design.T @ design)[0, 0]
        return PooledVariance(float(flattened.mean()), max(pooled.dof / cost_of_fit, self.dof))


def _bends(parabola: Array, values: Array, points_alike: float) -> bool:
    """Whether values need the last column of this design matrix, or a straight line will do."""
    terms, squares, *_ = np.linalg.lstsq(parabola, values, rcond=None)
    dof = len(values) - 3
    bend_variance = squares[0] / dof * np.linalg.inv(parabola.T @ parabola)[2, 2]
    return Evidence.of_departure(terms[2], np.sqrt(bend_variance * points_alike), dof).likely


@dataclass(frozen=True)
class RepeatedSpectra:
    """One view's spectra, a row each.

    memory: what correlation between successive scans does to their statistics.
    drifts: whether they follow a straight line in time, which is then no part of the noise.
    error: what the checks add to their mean at the reported wavelength.
    """

    rows: Array
    memory: Memory = field(default_factory=Memory)
    drifts: bool = False
    error: Uncertain | float = 0.0

    @property
    def count(self) -> int:
        return len(self.rows)

    @property
    def points(self) -> int:
        return self.rows.shape[1]

    @property
    def dof(self) -> int:
        fitted_terms = 2 if self.drifts else 1
        return self.count - fitted_terms

    @cached_property
    def residuals(self) -> Array:
        """About the mean or, if the view `drifts`, about a straight line in time."""
        residuals = self.rows - self.rows.mean(axis=0)
        return detrended(residuals) if self.drifts else residuals

    @cached_property
    def rough(self) -> Array:
        """The residuals less what is smooth across the spectrum, as most changes of a scene are."""
        return self.residuals - _smoothed(self.residuals)

    def _variance(self, residuals: Array) -> Array:
        return np.sum(residuals**2, axis=0) / max(self.dof, 1)

    @property
    def can_be_split(self) -> bool:
        """Whether smooth scatter can be told from rough."""
        return self.points >= 2 * SMOOTH_POINTS and bool(self.residuals.any())

    @cached_property
    def scaled_rough(self) -> Array:
        """With equal noise at every point."""
        return evened(self.rough if self.can_be_split else self.residuals)

    @cached_property
    def points_per_error(self) -> float:
        """How many neighbouring points count as one independent point."""
        if not self.residuals.any():
            return 1.0
        return points_per_error(neighbour_correlation(self.scaled_rough))

    @property
    def _smooth_share(self) -> float:
        """The share of white noise's variance that smoothing keeps."""
        return self.points_per_error / SMOOTH_POINTS

    @cached_property
    def _rough_variance(self) -> Array:
        """With the share that smoothing takes from white noise put back."""
        return self._variance(self.rough) / (1 - min(self._smooth_share, 0.5))

    @cached_property
    def smooth_excess(self) -> float:
        """The smooth variance beyond white noise's share, relative to the rest."""
        if not self.can_be_split:
            return 0.0
        whole = smooth(self._variance(self.residuals), SMOOTH_POINTS)
        rough = smooth(self._rough_variance, SMOOTH_POINTS)
        is_noisy = rough > 0
        return float(np.mean(whole[is_noisy] / rough[is_noisy])) - 1

    @cached_property
    def _smooth_dof(self) -> float:
        """Each comparable eigenvalue of the smooth part's covariance is one independent shape."""
        part = evened(self.residuals - self.rough)
        # The two products have the same eigenvalues, so the smaller serves.
        products = part @ part.T if self.count < self.points else part.T @ part
        shapes = np.trace(products) ** 2 / (np.sum(products**2) or 1.0)
        return self.dof * self.memory.dof * max(shapes, 1.0)

    @property
    def _signal_to_noise_squared(self) -> float:
        return np.mean(self.rows**2) / np.mean(self._rough_variance)

    def smoother_than(self, other: "RepeatedSpectra | None" = None) -> Evidence:
        """Whether more of the scatter is smooth than in white noise, or than in an `other` view."""
        if not self.can_be_split:
            return Evidence()
        observed = self.smooth_excess + self._smooth_share
        if other is None or not other.can_be_split:
            return excess(observed, self._smooth_share, self._smooth_dof)
        # A flicker of the gain grows with the signal.
        growth = max(self._signal_to_noise_squared / other._signal_to_noise_squared, 1.0)
        expected = max(other.smooth_excess, 0.0) * growth + self._smooth_share
        return excess(observed, expected, self._smooth_dof, other._smooth_dof)

    @property
    def has_a_rough_pattern(self) -> bool:
        """Whether one pattern across the scans stands out, as a scene's fine structure does.

        Noise gives every pattern a like share of the variance.
        """
        singular_values = np.linalg.svd(self.scaled_rough, compute_uv=False)
        variances = singular_values[: min(self.dof, self.points)] ** 2
        if len(variances) < 2:
            return True
        # The upper edge of the Marchenko-Pastur law.
        by_chance = (1 + np.sqrt(len(variances) * self.points_per_error / self.points)) ** 2
        return bool(variances[0] >= 2 * by_chance * np.mean(variances[1:]) * self.memory.mean)

    def noise(self) -> Noise:
        """All of the scatter."""
        variance = self._variance(self.residuals) * self.memory.variance
        return Noise(variance, self.dof * self.memory.dof, _correlation(self.residuals))

    def noise_without_scene(self, steady: "RepeatedSpectra | None") -> Noise:
        """The rough scatter, and as much smooth scatter as a `steady` view shows in the sensor."""
        if steady is not None and steady.smoother_than().likely:
            variance = self._rough_variance * (1 + steady.smooth_excess)
            correlation = _correlation(steady.residuals)
        else:
            variance = self._rough_variance
            correlation = _correlation(self.rough)
        return Noise(variance * self.memory.variance, self.dof * self.memory.dof, correlation)

    def mean(self, row: str, identity: str) -> Uncertain:
        """The mean spectrum, with the error that noise leaves in it under this budget row."""
        average = self.rows.mean(axis=0)
        if self.count < 2:
            return Uncertain(average)
        u = np.sqrt(self.rows.var(axis=0, ddof=1) * self.memory.mean / self.count)
        dof = max((self.count - 1) * self.memory.dof, 1.0)
        return independent(average, u, row, identity=identity, dof=dof, unit="arb. units")


def detrended(residuals: Array) -> Array:
    """Without each point's straight line through the scans."""
    time = np.arange(len(residuals)) - (len(residuals) - 1) / 2
    slopes = time @ residuals / (time @ time)
    return residuals - np.outer(time, slopes)


def evened(residuals: Array) -> Array:
    """Over their standard deviation, as its neighbours show it at each point."""
    variance = smooth(np.mean(residuals**2, axis=0), SMOOTH_POINTS)
    deviation = np.sqrt(np.maximum(variance, 0.0))
    return residuals / np.where(deviation > 0, deviation, np.inf)


def _correlation(residuals: Array) -> Array:
    """Of points 0, 1, 2, … apart, from the power spectrum of the padded rows."""
    points = residuals.shape[1]
    power = np.sum(np.abs(rfft(evened(residuals), 2 * points)) ** 2, axis=0)
    pairs = points - np.arange(points)
    products = irfft(power)[:points] / pairs
    return np.clip(products / (products[0] or 1.0), -1.0, 1.0)


def _smoothed(spectra: Array) -> Array:
    """A moving average of each row that follows a slope to the very ends."""
    places = np.arange(spectra.shape[-1], dtype=float)
    centre = smooth(places, SMOOTH_POINTS)
    level = smooth(spectra, SMOOTH_POINTS)
    variance = smooth(places**2, SMOOTH_POINTS) - centre**2
    covariance = smooth(places * spectra, SMOOTH_POINTS) - centre * level
    slope = covariance / np.maximum(variance, 1e-9)
    return level + slope * (places - centre)
