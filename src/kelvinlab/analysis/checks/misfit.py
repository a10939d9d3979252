"""What a fit leaves: is it noise, or has it a shape? Misfit is tested here before any of it is booked as noise."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy
from numpy.polynomial.legendre import legvander
from scipy.special import ndtri, stdtrit

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.evidence import CHANCE, Evidence, strongest
from kelvinlab.analysis.checks.scatter import excess, robust_deviation, unexplained
from kelvinlab.analysis.uncertainty import Uncertain

_DEGREES = (2, 5, 12)
_FEWEST_SPARE_POINTS = 3
_LONGEST_NOISE = 4  # points over which an instrument's software may have correlated its noise
_AS_LIKELY = 6.0  # of χ², within which a second cause fits as well as the best
_ROBUST_EFFICIENCY = 0.4


def polynomials(x: Array, degree: int) -> Array:
    """A row for each Legendre polynomial across `x`, from the constant up. Each has a mean square of about 1."""
    across = 2 * (x - x.min()) / (np.ptp(x) or 1.0) - 1
    return (legvander(across, degree) * np.sqrt(2 * np.arange(degree + 1) + 1)).T


def wild_point(design: Array, values: Array) -> tuple[Evidence, int]:
    """The point that a linear fit to all the others misses most, and by how much. `design` has a row a point."""
    dof = len(values) - design.shape[1] - 1
    if dof < 1:
        return Evidence(), 0
    basis = np.linalg.qr(design)[0]
    left = values - basis @ (basis.T @ values)
    freedom = np.maximum(1 - np.sum(basis**2, axis=1), 1e-9)
    worst = int(np.argmax(left**2 / freedom))
    others = (
        max(left @ left - left[worst] ** 2 / freedom[worst], (1e-6 * np.ptp(values)) ** 2) / dof
    )
    evidence = Evidence.of_departure(
        left[worst] / freedom[worst], math.sqrt(others / freedom[worst]), dof
    )
    return evidence.among(len(values)), worst


def _lengths(rows: Array) -> Array:
    """As a column to divide the rows by."""
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    return np.where(lengths > 0, lengths, 1.0)


def _widened(dof: float) -> float:
    """How much further into its tail an error reaches when its own u is only an estimate."""
    return 1.0 if math.isinf(dof) else min(stdtrit(dof, CHANCE / 2) / ndtri(CHANCE / 2), 3.0)


class Misfit:
    """A fit's residuals, less all that its parameters and the budget's shared errors can explain.

    `fitted` has a row for each parameter: how it would change the residuals. `noise` is each point's standard
    deviation, or only its shape unless it is `known`. `parts` are curves that have been laid end to end.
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
        given, fitted = noise, np.reshape(fitted, (-1, len(noise)))
        solver = np.linalg.pinv((fitted / noise / _lengths(fitted / noise)).T)
        values = residuals.value - (solver @ (residuals.value / noise)) @ (
            fitted / _lengths(fitted / noise)
        )
        if not known:
            noise = noise * self._unevenness(values / noise)
        self._noise = noise
        self._unweighted = float(np.mean((noise / given) ** 2))
        self._fitted = fitted / noise
        self._scaled = values / noise
        self._free = len(noise) - len(self._fitted)
        self._scale, self._points_per_error, self._dof = self._roughness(known, points_per_error)
        shared = [
            size * _widened(mode.source.dof) / noise
            for mode, size in residuals.terms.items()
            if mode.is_one_error
        ]
        self._explained = self._span(np.reshape(shared, (-1, len(noise))))
        self._left = self._scaled - (self._explained @ self._scaled) @ self._explained

    def _unevenness(self, scaled: Array) -> Array:
        """By how much the points near each are rougher than most, since noise that is not known need not be even."""
        if len(self._x) < 40:
            return np.ones(len(scaled))
        steps = np.pad(np.abs(np.diff(scaled, 2)), 1, mode="edge")
        local = scipy.ndimage.median_filter(steps, max(len(self._x) // 6, 21), mode="mirror")
        return np.maximum(local / (np.median(steps) or np.inf), 1.0)

    def _roughness(self, known: bool, points_per_error: float) -> tuple[float, float, float]:
        """The noise as a multiple of `noise`, how many points share one error, and the freedom of that.

        It is taken from differences between near points, which smooth misfit hardly touches.
        """
        count = len(self._x)
        if count < 12:
            return 1.0, points_per_error, math.inf if known else 0.0
        cubic = polynomials(self._x, 3).T
        curves = self._scaled.reshape(-1, count).T
        curves = curves - cubic @ np.linalg.lstsq(cubic, curves, rcond=None)[0]
        if count >= 40 and (points_per_error > 1 or not known):
            lags = range(1, _LONGEST_NOISE + 1)
            variogram = np.array(
                [robust_deviation(curves[lag:] - curves[:-lag]) ** 2 / 2 for lag in lags]
            )
        else:
            variogram = np.array([robust_deviation(np.diff(curves, 2, axis=0)) ** 2 / 6])
        dof = _ROBUST_EFFICIENCY * curves.size / points_per_error
        if known and not unexplained(variogram[-1], 1.0, dof):
            return 1.0, points_per_error, math.inf
        if not variogram[-1]:
            return 1.0, points_per_error, 0.0
        shown = 1 + 2 * np.sum(1 - variogram[:-1] / variogram[-1])
        return math.sqrt(variogram[-1]), max(points_per_error, shown), dof

    @property
    def whole_variance(self) -> float:
        """Of all that is left, as a multiple of `noise` squared."""
        return float(self._left @ self._left) / max(self._free, 1) * self._unweighted

    @property
    def rough_variance(self) -> float:
        """The same, without any smooth misfit."""
        return self._variance * self._unweighted

    @property
    def _variance(self) -> float:
        """Of independent points that would average as the noise does, as a multiple of `noise` squared."""
        return self._scale**2 * self._points_per_error

    def _span(self, shared: Array) -> Array:
        """Rows Q for which r − QᵀQ r is what generalised least squares leaves of r.

        A parameter may take any value, and a shared error one of about its standard uncertainty.
        """
        columns = np.concatenate(
            [self._fitted / _lengths(self._fitted), shared / self._variance**0.5]
        )
        priors = np.diag([1e-9] * len(self._fitted) + [1.0] * len(shared))
        basis = np.linalg.qr(np.concatenate([columns.T, priors]))[0]
        return basis[: len(self._noise)].T

    def _test(self, shapes: Array) -> tuple[float, int, Array]:
        """The χ² that these shapes take from the residuals, its freedom, and their amplitudes."""
        lengths = _lengths(shapes / self._noise)
        scaled = shapes / self._noise / lengths
        hidden = scaled @ self._explained.T
        sizes, axes = np.linalg.eigh(scaled @ scaled.T - hidden @ hidden.T)
        visible = sizes > 1e-10
        along = axes[:, visible].T @ scaled @ self._left
        amplitudes = axes[:, visible] @ (along / sizes[visible]) / lengths[:, 0]
        return (
            float(along @ (along / sizes[visible])) / self._variance,
            int(visible.sum()),
            amplitudes,
        )

    def along(self, shape: Array) -> Evidence:
        """Whether the residuals hold this shape. The size is its amplitude, with what the fit hid of it."""
        squares, dof, amplitudes = self._test(shape[None, :])
        if self._free < 1:
            return Evidence()
        return replace(excess(squares, 1.0, dof, self._dof), size=float(amplitudes[0]))

    def likeliest(self, causes: Mapping[str, Array]) -> list[str]:
        """Those of some named shapes that fit the residuals best, if any is significant."""
        squares = {name: self._test(shape[None, :])[0] for name, shape in causes.items()}
        best = max(squares, key=squares.__getitem__)
        if not self.along(causes[best]).significant:
            return []
        least = min(squares[best] - _AS_LIKELY, 0.97 * squares[best])
        return sorted(
            (name for name in causes if squares[name] >= least), key=lambda name: -squares[name]
        )

    def smooth(self) -> Evidence:
        """Whether the residuals follow a polynomial. The size is the root mean square of what shows of it."""
        count = len(self._x)
        highest = int(count / self._points_per_error) // 2
        tests = []
        for degree in sorted({min(degree, highest) for degree in _DEGREES}):
            shapes = np.kron(np.eye(len(self._parts)), polynomials(self._x, degree))
            squares, dof, _ = self._test(shapes)
            size = math.sqrt(squares * self._variance / np.sum(self._noise**-2.0))
            tests.append(replace(excess(squares / max(dof, 1), 1.0, dof, self._dof), size=size))
        return strongest(*tests) if self._free >= _FEWEST_SPARE_POINTS else Evidence()

    @cached_property
    def _totals(self) -> tuple[Array, Array, Array]:
        """Running sums, from which any stretch of points is tested at a cost that does not depend on its length."""
        terms = (self._left / self._noise, self._noise**-2.0, self._explained / self._noise)
        left, weight, hidden = (
            np.cumsum(np.insert(term, 0, 0.0, axis=-1), axis=-1) for term in terms
        )
        return left, weight, hidden

    def _stretches(self, first: Array, end: Array, tests: float) -> Evidence:
        """The stretch, of those from `first` to `end`, that stands out most. The size is its height."""
        if self._free < _FEWEST_SPARE_POINTS or not len(first):
            return Evidence()
        left, weight, hidden = (total[..., end] - total[..., first] for total in self._totals)
        information = np.maximum(weight - np.sum(hidden**2, axis=0), 1e-6 * weight)
        variance = self._scale**2 * np.minimum(self._points_per_error, end - first) / information
        best = int(np.argmax((left / information) ** 2 / variance))
        evidence = Evidence.of_departure(
            left[best] / information[best], math.sqrt(variance[best]), self._dof
        )
        start = int(first[best]) % len(self._x)
        return replace(
            evidence.among(tests), place=slice(start, start + int(end[best] - first[best]))
        )

    def step(self) -> Evidence:
        """Whether the residuals jump. The place is the points after the jump."""
        first = np.concatenate([np.arange(part.start + 2, part.stop - 1) for part in self._parts])
        end = (first // len(self._x) + 1) * len(self._x)
        return self._stretches(first, end, len(first))

    def band(self) -> Evidence:
        """Whether one point or a few neighbours stand out, as an absorption line does."""
        widths = [width for width in (1, 3, 7, 15, 31, 63) if width <= len(self._x) // 3]
        pairs = [
            (np.arange(part.start, part.stop - width + 1), width)
            for part in self._parts
            for width in widths
        ]
        if not pairs:
            return Evidence()
        first = np.concatenate([starts for starts, _ in pairs])
        end = np.concatenate([starts + width for starts, width in pairs])
        return self._stretches(first, end, 3 * len(self._noise))

    def any_shape(self) -> Evidence:
        """The strongest of the tests for a curve, a step and a band.

        The size is the root mean square of the misfit that is not noise.
        """
        smooth, step, band = self.smooth(), self.step(), self.band()
        found = strongest(smooth, step, band)
        whole = max(self._left @ self._left - self._free * self._scale**2, 0.0) / np.sum(
            self._noise**-2.0
        )
        size = max(smooth.size, math.sqrt(whole)) if found.significant else smooth.size
        return replace(found, size=size)

    def shapes(self, size: float) -> Array:
        """Misfit as errors for a budget: an offset, a tilt and a bow of each part, each of this size.

        It does not average down, and the fit hides those very shapes.
        """
        return size * np.kron(np.eye(len(self._parts)), polynomials(self._x, 2))
