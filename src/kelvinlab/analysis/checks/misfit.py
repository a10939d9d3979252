"""What a fit leaves: is it noise, or has it a shape? It is tested before it is booked as noise."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy
from numpy.polynomial.legendre import legvander
from scipy.special import ndtri, stdtrit

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.evidence import CHANCE, Evidence, strongest
from kelvinlab.analysis.checks.scatter import excess, robust_deviation, unexplained
from kelvinlab.analysis.uncertainty import Uncertain
from kelvinlab.analysis.uncertainty.sources import by_error

_DEGREES = (2, 5, 12)
_BAND_WIDTHS = (1, 3, 7, 15, 31, 63)
_FEWEST_FOR_ROUGHNESS = 12
_FEWEST_FOR_NEIGHBOURS = 40  # with which noise can be told from place to place, or lag to lag
_FEWEST_SPARE_POINTS = 3
_LONGEST_NOISE = 4  # points over which an instrument's software may have correlated its noise
_AS_LIKELY = 6.0  # of χ², within which a second cause fits as well as the best
_ROBUST_EFFICIENCY = 0.4


def polynomials(x: Array, degree: int) -> Array:
    """A row for each Legendre polynomial across `x`, from the constant up, of mean square 1."""
    across = 2 * (x - x.min()) / (np.ptp(x) or 1.0) - 1
    return (legvander(across, degree) * np.sqrt(2 * np.arange(degree + 1) + 1)).T


def wild_point(design: Array, values: Array) -> tuple[Evidence, int]:
    """The point that a linear fit to all the others misses most, and by how much.

    `design` has a row for each point.
    """
    dof = len(values) - design.shape[1] - 1
    if dof < 1:
        return Evidence(), 0
    basis = np.linalg.qr(design)[0]
    left = values - basis @ (basis.T @ values)
    freedom = np.maximum(1 - np.sum(basis**2, axis=1), 1e-9)  # one less each point's leverage
    worst = int(np.argmax(left**2 / freedom))
    others_squares = left @ left - left[worst] ** 2 / freedom[worst]
    round_off = (1e-6 * np.ptp(values)) ** 2
    variance = max(others_squares, round_off) / dof
    miss = left[worst] / freedom[worst]
    evidence = Evidence.of_departure(miss, math.sqrt(variance / freedom[worst]), dof)
    return evidence.among(len(values)), worst


def _lengths(rows: Array) -> Array:
    """As a column to divide the rows by."""
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    return np.where(lengths > 0, lengths, 1.0)


def _widened(dof: float) -> float:
    """How much further into its tail an error reaches when its own u is only an estimate."""
    if math.isinf(dof):
        return 1.0
    return min(stdtrit(dof, CHANCE / 2) / ndtri(CHANCE / 2), 3.0)


def _refitted(residuals: Array, noise: Array, fitted: Array) -> Array:
    """Less all that the parameters can take from them, by weighted least squares."""
    lengths = _lengths(fitted / noise)
    solver = np.linalg.pinv((fitted / noise / lengths).T)
    return residuals - (solver @ (residuals / noise)) @ (fitted / lengths)


def _unevenness(scaled: Array, count: int) -> Array:
    """By how much the points near each are rougher than most. A curve has `count` points."""
    if count < _FEWEST_FOR_NEIGHBOURS:
        return np.ones(len(scaled))
    bends = np.pad(np.abs(np.diff(scaled, 2)), 1, mode="edge")
    local = scipy.ndimage.median_filter(bends, max(count // 6, 21), mode="mirror")
    return np.maximum(local / (np.median(bends) or np.inf), 1.0)


@dataclass(frozen=True)
class _Roughness:
    """The noise as a multiple of that given, how many points share one error, and its freedom."""

    scale: float
    points_per_error: float
    dof: float

    @classmethod
    def of(cls, x: Array, scaled: Array, known: bool, points_per_error: float) -> "_Roughness":
        """From differences between near points, which smooth misfit hardly touches."""
        if len(x) < _FEWEST_FOR_ROUGHNESS:
            return cls(1.0, points_per_error, math.inf if known else 0.0)
        cubic = polynomials(x, 3).T
        curves = scaled.reshape(-1, len(x)).T
        curves = curves - cubic @ np.linalg.lstsq(cubic, curves, rcond=None)[0]
        if len(x) >= _FEWEST_FOR_NEIGHBOURS and (points_per_error > 1 or not known):
            changes = [curves[lag:] - curves[:-lag] for lag in range(1, _LONGEST_NOISE + 1)]
            variogram = np.array([robust_deviation(change) ** 2 / 2 for change in changes])
        else:
            variogram = np.array([robust_deviation(np.diff(curves, 2, axis=0)) ** 2 / 6])
        variance = variogram[-1]
        dof = _ROBUST_EFFICIENCY * curves.size / points_per_error
        if known and not unexplained(variance, 1.0, dof):
            return cls(1.0, points_per_error, math.inf)
        if not variance:
            return cls(1.0, points_per_error, 0.0)
        shown = 1 + 2 * np.sum(1 - variogram[:-1] / variance)
        return cls(math.sqrt(variance), max(points_per_error, shown), dof)

    @property
    def variance(self) -> float:
        """Of independent points that would average as the noise does."""
        return self.scale**2 * self.points_per_error


def _explained(fitted: Array, shared: Array) -> Array:
    """Rows Q for which r − QᵀQ r is what generalised least squares leaves of r.

    A parameter may take any value, and a shared error one of about its standard uncertainty.
    """
    columns = np.concatenate([fitted / _lengths(fitted), shared])
    priors = np.diag([1e-9] * len(fitted) + [1.0] * len(shared))
    basis = np.linalg.qr(np.concatenate([columns.T, priors]))[0]
    return basis[: columns.shape[1]].T


def _shared_errors(residuals: Uncertain, noise: Array) -> Array:
    """A row for each error that all points share, in units of the noise."""
    rows = [
        size * _widened(mode.source.dof) / noise
        for mode, size in by_error(residuals.terms).items()
        if mode.is_one_error
    ]
    return np.reshape(rows, (-1, len(noise)))


def _running_sum(terms: Array) -> Array:
    """Along the last axis, from zero."""
    return np.cumsum(np.insert(terms, 0, 0.0, axis=-1), axis=-1)


class Misfit:
    """A fit's residuals, less all that its parameters and the budget's shared errors can explain.

    `fitted` has a row for each parameter: how it would change the residuals. `noise` is each
    point's standard deviation, or only its shape unless it is `known`. `parts` is the number of
    curves over `x` that have been laid end to end.
    """

    def __init__(
        self,
        x: Array,
        residuals: Uncertain,
        noise: Array,
        fitted: Sequence[Array] | Array,
        *,
        known: bool = True,
        points_per_error: float = 1.0,
        parts: int = 1,
    ) -> None:
        self._x = x
        self._parts = [slice(i * len(x), (i + 1) * len(x)) for i in range(parts)]
        fitted = np.reshape(fitted, (-1, len(noise)))
        self._free = len(noise) - len(fitted)
        values = _refitted(residuals.value, noise, fitted)

        # Noise that is not known need not be even.
        self._noise = noise if known else noise * _unevenness(values / noise, len(x))
        self._unweighted = float(np.mean((self._noise / noise) ** 2))
        scaled = values / self._noise
        self._rough = _Roughness.of(x, scaled, known, points_per_error)

        shared = _shared_errors(residuals, self._noise) / self._rough.variance**0.5
        self._explained = _explained(fitted / self._noise, shared)
        self._left = scaled - (self._explained @ scaled) @ self._explained

    @property
    def left(self) -> Array:
        """The residuals that neither the parameters nor the shared errors explain."""
        return self._left * self._noise

    @property
    def whole_variance(self) -> float:
        """Of all that is left, as a multiple of `noise` squared."""
        return float(self._left @ self._left) / max(self._free, 1) * self._unweighted

    @property
    def rough_variance(self) -> float:
        """The same, without any smooth misfit."""
        return self._rough.variance * self._unweighted

    def _test(self, shapes: Array) -> tuple[float, int, Array]:
        """The χ² that these shapes take from the residuals, its freedom, and their amplitudes."""
        lengths = _lengths(shapes / self._noise)
        scaled = shapes / self._noise / lengths
        hidden = scaled @ self._explained.T
        sizes, axes = np.linalg.eigh(scaled @ scaled.T - hidden @ hidden.T)
        visible = sizes > 1e-10
        along = axes[:, visible].T @ scaled @ self._left
        solution = along / sizes[visible]
        squares = float(along @ solution) / self._rough.variance
        amplitudes = axes[:, visible] @ solution / lengths[:, 0]
        return squares, int(visible.sum()), amplitudes

    def along(self, shape: Array) -> Evidence:
        """Whether the residuals hold this shape. The size is its amplitude, with what is hidden."""
        if self._free < 1:
            return Evidence()
        squares, dof, amplitudes = self._test(shape[None, :])
        return replace(excess(squares, 1.0, dof, self._rough.dof), size=float(amplitudes[0]))

    def likeliest(self, causes: Mapping[str, Array]) -> list[str]:
        """Those of some named shapes that fit the residuals best, if any is significant."""
        squares = {name: self._test(shape[None, :])[0] for name, shape in causes.items()}
        best_first = sorted(causes, key=lambda name: -squares[name])
        best = best_first[0]
        if not self.along(causes[best]).significant:
            return []
        least = min(squares[best] - _AS_LIKELY, 0.97 * squares[best])
        return [name for name in best_first if squares[name] >= least]

    def _polynomials(self, degree: int) -> Array:
        """Those of each part by itself."""
        return np.kron(np.eye(len(self._parts)), polynomials(self._x, degree))

    def smooth(self) -> Evidence:
        """Whether the residuals follow a polynomial. The size is the rms of what shows of it."""
        if self._free < _FEWEST_SPARE_POINTS:
            return Evidence()
        highest = int(len(self._x) / self._rough.points_per_error) // 2
        tests = []
        for degree in sorted({min(degree, highest) for degree in _DEGREES}):
            squares, dof, _ = self._test(self._polynomials(degree))
            evidence = excess(squares / max(dof, 1), 1.0, dof, self._rough.dof)
            size = math.sqrt(squares * self._rough.variance / np.sum(self._noise**-2.0))
            tests.append(replace(evidence, size=size))
        return strongest(*tests)

    @cached_property
    def _totals(self) -> tuple[Array, Array, Array]:
        """Running sums, from which a stretch of any length is tested at the same cost."""
        left = _running_sum(self._left / self._noise)
        weight = _running_sum(self._noise**-2.0)
        hidden = _running_sum(self._explained / self._noise)
        return left, weight, hidden

    def _stretches(self, first: Array, end: Array, tests: float) -> Evidence:
        """Of the stretches from `first` to `end`, the most striking. The size is its height."""
        if self._free < _FEWEST_SPARE_POINTS or not len(first):
            return Evidence()
        left, weight, hidden = (total[..., end] - total[..., first] for total in self._totals)
        information = np.maximum(weight - np.sum(hidden**2, axis=0), 1e-6 * weight)
        lengths = end - first
        heights = left / information
        sharing = np.minimum(self._rough.points_per_error, lengths)
        variances = self._rough.scale**2 * sharing / information
        best = int(np.argmax(heights**2 / variances))
        evidence = Evidence.of_departure(heights[best], math.sqrt(variances[best]), self._rough.dof)
        start = int(first[best]) % len(self._x)
        return replace(evidence.among(tests), place=slice(start, start + int(lengths[best])))

    def step(self) -> Evidence:
        """Whether the residuals jump. The place is the points after the jump."""
        first = np.concatenate([np.arange(part.start + 2, part.stop - 1) for part in self._parts])
        end_of_its_part = (first // len(self._x) + 1) * len(self._x)
        return self._stretches(first, end_of_its_part, len(first))

    def band(self) -> Evidence:
        """Whether one point or a few neighbours stand out, as an absorption line does."""
        widths = [width for width in _BAND_WIDTHS if width <= len(self._x) // 3]
        if not widths:
            return Evidence()
        firsts = []
        ends = []
        for part, width in itertools.product(self._parts, widths):
            first = np.arange(part.start, part.stop - width + 1)
            firsts.append(first)
            ends.append(first + width)
        return self._stretches(np.concatenate(firsts), np.concatenate(ends), 3 * len(self._noise))

    def any_shape(self) -> Evidence:
        """The strongest of the tests for a curve, a step and a band.

        The size is the root mean square of the misfit that is not noise.
        """
        smooth = self.smooth()
        found = strongest(smooth, self.step(), self.band())
        if not found.significant:
            return replace(found, size=smooth.size)
        squares = float(self._left @ self._left)
        beyond_noise = max(squares - self._free * self._rough.scale**2, 0.0)
        whole = math.sqrt(beyond_noise / np.sum(self._noise**-2.0))
        return replace(found, size=max(smooth.size, whole))

    def shapes(self, size: float) -> Array:
        """Misfit as errors for a budget: an offset, a tilt and a bow of each part, of this size.

        It does not average down, and the fit hides those very shapes.
        """
        return size * self._polynomials(2)
