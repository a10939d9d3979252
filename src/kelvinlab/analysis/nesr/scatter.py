"""The noise of repeated spectra, and how much of it is smooth across the spectrum."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.fft import irfft, rfft

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.checks.repeats import Memory
from kelvinlab.analysis.checks.scatter import excess
from kelvinlab.analysis.noise import neighbour_correlation, points_per_error, smooth
from kelvinlab.analysis.uncertainty import Uncertain, independent, shared

SMOOTH_POINTS = 31
_FEWEST_FOR_A_SHAPE = 8


@dataclass(frozen=True)
class Noise:
    """The variance of one scan at each point, and the correlation of points that are 0, 1, 2, … apart."""

    variance: Array
    dof: float
    correlation: Array

    def pooled(self, points: Array) -> tuple[float, float]:
        """The mean variance over some neighbouring points, and its degrees of freedom.

        Noise that the points share is no better known from all of them than from one.
        """
        count = len(points)
        lags = np.arange(1, min(count, len(self.correlation)))
        alike = 1 + 2 * np.sum((1 - lags / count) * self.correlation[lags] ** 2)
        return float(self.variance[points].mean()), self.dof * max(count / alike, 1.0)

    def pooled_at(self, points: Array, distances: Array) -> tuple[float, float]:
        """The same at the place from which `distances` count, for noise that slopes or bends across the points."""
        variance, (level, dof) = self.variance[points], self.pooled(points)
        if len(points) < _FEWEST_FOR_A_SHAPE or not variance.all():
            return level, dof
        design = np.vander(distances / np.ptp(distances), 3, increasing=True)
        terms, squares = np.linalg.lstsq(design, np.log(variance), rcond=None)[:2]
        spare = len(points) - 3
        u_bend = np.sqrt(
            squares[0]
            / spare
            * np.linalg.inv(design.T @ design)[2, 2]
            * len(points)
            * self.dof
            / dof
        )
        if not Evidence.of_departure(terms[2], u_bend, spare).likely:
            design = design[:, :2]
            terms = np.linalg.lstsq(design, np.log(variance), rcond=None)[0]
        flattened = variance * np.exp(terms[0] - design @ terms)
        cost = len(points) * np.linalg.inv(design.T @ design)[0, 0]  # of fitting the shape
        return float(flattened.mean()), max(dof / cost, self.dof)


@dataclass(frozen=True)
class Scans:
    """One view's spectra, a row each. `error` is what the checks add to their mean at the reported wavelength."""

    rows: Array
    memory: Memory = field(default_factory=Memory)
    drifts: bool = False
    error: Real = 0.0

    @property
    def count(self) -> int:
        return len(self.rows)

    @property
    def dof(self) -> int:
        return self.count - 1 - self.drifts

    @cached_property
    def residuals(self) -> Array:
        """About the mean or, if the view `drifts`, about a straight line in time."""
        residuals = self.rows - self.rows.mean(axis=0)
        return detrended(residuals) if self.drifts else residuals

    @cached_property
    def rough(self) -> Array:
        """The residuals without what is smooth across the spectrum, as most changes of a scene are."""
        return self.residuals - _smoothed(self.residuals)

    def _variance(self, residuals: Array) -> Array:
        return np.sum(residuals**2, axis=0) / max(self.dof, 1)

    @property
    def can_be_split(self) -> bool:
        return self.rows.shape[1] >= 2 * SMOOTH_POINTS and bool(self.residuals.any())

    @cached_property
    def scaled_rough(self) -> Array:
        """With equal noise at every point."""
        return evened(self.rough if self.can_be_split else self.residuals)

    @cached_property
    def points_per_error(self) -> float:
        return (
            points_per_error(neighbour_correlation(self.scaled_rough))
            if self.residuals.any()
            else 1.0
        )

    @cached_property
    def _rough_variance(self) -> Array:
        """With the share that smoothing takes from white noise put back."""
        return self._variance(self.rough) / (1 - min(self.points_per_error / SMOOTH_POINTS, 0.5))

    @cached_property
    def smooth_excess(self) -> float:
        """The variance that is smooth across the spectrum, beyond white noise's share, relative to the rest."""
        if not self.can_be_split:
            return 0.0
        whole, rough = (
            smooth(x, SMOOTH_POINTS) for x in (self._variance(self.residuals), self._rough_variance)
        )
        return float(np.mean(whole[rough > 0] / rough[rough > 0])) - 1

    @cached_property
    def _smooth_dof(self) -> float:
        """The smooth part has as many independent shapes as its covariance has comparable eigenvalues."""
        part = evened(self.residuals - self.rough)
        products = part @ part.T if self.count < part.shape[1] else part.T @ part
        shapes = np.trace(products) ** 2 / (np.sum(products**2) or 1.0)
        return self.dof * self.memory.dof * max(shapes, 1.0)

    def smoother_than(self, other: "Scans | None" = None) -> Evidence:
        """Whether more of the scatter is smooth than white noise has, or than an `other` view has."""
        if not self.can_be_split:
            return Evidence()
        share = self.points_per_error / SMOOTH_POINTS
        if other is None or not other.can_be_split:
            return excess(self.smooth_excess + share, share, self._smooth_dof)
        # A flicker of the gain grows with the signal.
        mine, theirs = (
            np.mean(scans.rows**2) / np.mean(scans._rough_variance) for scans in (self, other)
        )
        expected = max(other.smooth_excess, 0.0) * max(mine / theirs, 1.0) + share
        return excess(self.smooth_excess + share, expected, self._smooth_dof, other._smooth_dof)

    @property
    def has_a_rough_pattern(self) -> bool:
        """Noise gives every pattern across the scans a like share; a scene's fine structure gives one far more."""
        patterns = (
            np.linalg.svd(self.scaled_rough, compute_uv=False)[: min(self.dof, self.rows.shape[1])]
            ** 2
        )
        by_chance = (1 + np.sqrt(len(patterns) * self.points_per_error / self.rows.shape[1])) ** 2
        return len(patterns) < 2 or bool(
            patterns[0] >= 2 * by_chance * np.mean(patterns[1:]) * self.memory.mean
        )

    def noise(self) -> Noise:
        """All of the scatter."""
        variance = self._variance(self.residuals) * self.memory.variance
        return Noise(variance, self.dof * self.memory.dof, _correlation(self.residuals))

    def noise_without_scene(self, steady: "Scans | None") -> Noise:
        """The rough scatter, and as much smooth scatter as a `steady` view shows the sensor to have."""
        own = steady if steady is not None and steady.smoother_than().likely else None
        variance = (
            self._rough_variance * (1 + (own.smooth_excess if own else 0.0)) * self.memory.variance
        )
        return Noise(
            variance, self.dof * self.memory.dof, _correlation(own.residuals if own else self.rough)
        )

    def mean(self, name: str, identity: str) -> Uncertain:
        """The mean spectrum, with the error that noise leaves in it."""
        average = self.rows.mean(axis=0)
        if self.count < 2:
            return Uncertain(average)
        u = np.sqrt(self.rows.var(axis=0, ddof=1) * self.memory.mean / self.count)
        return independent(
            average, u, name, identity=identity, dof=max((self.count - 1) * self.memory.dof, 1.0)
        )


def detrended(residuals: Array) -> Array:
    time = np.arange(len(residuals)) - (len(residuals) - 1) / 2
    return residuals - np.outer(time, time @ residuals / (time @ time))


def evened(residuals: Array) -> Array:
    """Over their standard deviation, as its neighbours show it at each point."""
    deviation = np.sqrt(np.maximum(smooth(np.mean(residuals**2, axis=0), SMOOTH_POINTS), 0.0))
    return residuals / np.where(deviation > 0, deviation, np.inf)


def _correlation(residuals: Array) -> Array:
    points = residuals.shape[1]
    products = irfft(np.sum(np.abs(rfft(evened(residuals), 2 * points)) ** 2, axis=0))[:points]
    products /= points - np.arange(points)
    return np.clip(products / (products[0] or 1.0), -1.0, 1.0)


def _smoothed(spectra: Array) -> Array:
    """A moving average of each row that follows a slope to the very ends."""
    places = np.arange(spectra.shape[-1], dtype=float)
    centre, level = smooth(places, SMOOTH_POINTS), smooth(spectra, SMOOTH_POINTS)
    spread = smooth(places**2, SMOOTH_POINTS) - centre**2
    slope = (smooth(places * spectra, SMOOTH_POINTS) - centre * level) / np.maximum(spread, 1e-9)
    return level + slope * (places - centre)


def spread(means: Array, noise_variance: float, noise_dof: float, identity: str) -> Uncertain:
    """The variance of the true values behind `means`, each of which also has noise of the given variance."""
    count = len(means)
    beyond = np.var(means) - noise_variance * (count - 1) / count
    u_squared = (
        2 * noise_variance**2 + 4 * max(beyond, 0.0) * noise_variance
    ) / count + 2 * noise_variance**2 / noise_dof
    return shared(beyond, np.sqrt(u_squared), "noise", identity=identity)
