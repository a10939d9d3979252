"""The height of a noisy spectrum's highest peak, without the bias of its highest point.

A peak's height is that of a parabola through as many points as the noise cannot tell from one.
Peaks that the noise cannot rank are averaged. The height is then a weighted sum of the points,
through which their errors are carried like any others.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.noise import points_per_error

_LEAST_REACH = 2  # points on each side of a peak
_WIDENING = 1.25  # from one stretch that is tried to the next
_TESTED_DEGREE = 8
_MISFIT_CHANCE = 0.03
_SURE_SIGMAS = 3.5  # what noise alone gives to the highest of many stretches
# A stretch that just passes for a parabola is still bent by about its u. Its middle is not.
_TRUSTED_SHARE = 0.45
_HIDDEN_SIGMAS = 3.6  # of a peak that is too narrow to bend a wide parabola
_LEVEL_CHANCE = 0.05
_RIVAL_SIGMAS = 2.5
_MOST_CLIMBS = 6
_MOST_STARTS = 24
_DOUBTED_SHARE = 0.5  # of the difference between two fair estimates


@dataclass(frozen=True)
class NoisySpectrum:
    """Points in the order of their wavenumbers, which may have gaps.

    ends_per_cm: between which the peak lies. Their own points may have been left out.
    correlation: of the noise of points that are 1, 2, … apart.
    line_variance_per_cm2: of the instrument's line shape, which lowers a narrow peak.
    """

    per_cm: Array
    values: Array
    noise: Array
    ends_per_cm: tuple[float, float]
    correlation: Sequence[float] = ()
    line_variance_per_cm2: float = 0.0

    def around(self, centre: int, reach: int) -> slice:
        """The points within `reach` of one. At the spectrum's end there are still enough to fit."""
        count = len(self.values)
        fewest = 2 * _LEAST_REACH + 1
        first = max(min(centre - reach, count - fewest), 0)
        end = min(max(centre + reach + 1, fewest), count)
        return slice(first, end)

    def variance_of_sum(self, scaled_weights: Array) -> Array:
        """Of each column's weighted sum of neighbouring points. The weights include the noise."""
        variance = np.sum(scaled_weights**2, axis=0)
        least = 0.01 * variance  # a correlation that was cut short may be no true one
        for lag, coefficient in enumerate(self.correlation, 1):
            products = scaled_weights[lag:] * scaled_weights[:-lag]
            variance = variance + 2 * coefficient * products.sum(axis=0)
        return np.maximum(variance, least)


@dataclass(frozen=True)
class Peak:
    """The height is the sum of the spectrum's points with these `weights`, which add up to 1.

    unresolved: a standard uncertainty for what the noise could hide: a slope along a level top, a
        point on a round one, or a difference between peaks that were averaged.
    """

    weights: Array
    height: float
    noise: float
    unresolved: float


class _Stretch:
    """Some neighbouring points, as a sum of orthogonal polynomials."""

    def __init__(self, spectrum: NoisySpectrum, points: slice, degree: int) -> None:
        self.spectrum = spectrum
        self.points = points
        self.per_cm = spectrum.per_cm[points]
        self._half_per_cm = np.ptp(self.per_cm) / 2
        self._noise = spectrum.noise[points]
        terms = min(degree + 1, len(self.per_cm))
        self._shapes, triangle = np.linalg.qr(
            self._powers(self.per_cm, terms) / self._noise[:, None]
        )
        self._to_parabola = np.linalg.inv(triangle[:3, :3])
        self._sizes = (spectrum.values[points] / self._noise) @ self._shapes
        self._squared_sigmas = self._sizes**2 / spectrum.variance_of_sum(self._shapes)

    def _powers(self, per_cm: Array, terms: int) -> Array:
        across = (per_cm - self.per_cm[0]) / self._half_per_cm - 1
        return np.vander(across, terms, increasing=True)

    @property
    def is_a_parabola(self) -> bool:
        beyond = self._squared_sigmas[3:]
        nearest = beyond[:2]  # a lopsided, a pointed or a flattened top shows in these two
        chances = [chdtrc(len(terms), terms.sum()) for terms in (beyond, nearest)]
        return bool(min(chances) > _MISFIT_CHANCE)

    @property
    def is_level(self) -> bool:
        return bool(chdtrc(2, self._squared_sigmas[1:3].sum()) > _LEVEL_CHANCE)

    def hides_a_peak(self, centre: int) -> bool:
        """Whether the points around one of the spectrum's stand above the parabola together."""
        excess = self.spectrum.values[self.points] - self.parabola(self.per_cm)
        distances = np.abs(np.arange(self.points.start, self.points.stop) - centre)
        reaches = 1.5 ** np.arange(int(np.log(distances.max()) / np.log(1.5)) + 1)
        weights = (distances[:, None] <= reaches) / self._noise[:, None]
        sums = (excess / self._noise) @ weights
        return bool(np.any(sums > _HIDDEN_SIGMAS * np.sqrt(self.spectrum.variance_of_sum(weights))))

    def parabola(self, per_cm: Array) -> Array:
        """The best one's values at these wavenumbers."""
        return self._powers(per_cm, 3) @ self._to_parabola @ self._sizes[:3]

    @property
    def highest_per_cm(self) -> float:
        """Where the parabola is highest, which may be between two points."""
        low, high = self.spectrum.ends_per_cm
        if self.points.start > 0:
            low = self.per_cm[0]
        if self.points.stop < len(self.spectrum.values):
            high = self.per_cm[-1]
        per_cm = np.linspace(low, high, 401)
        return float(per_cm[self.parabola(per_cm).argmax()])

    def weights_at(self, per_cm: float) -> Array:
        """Those of the whole spectrum that give the parabola there, freed of the line shape."""
        (powers,) = self._powers(np.array([per_cm]), 3)
        powers[2] -= self.spectrum.line_variance_per_cm2 / self._half_per_cm**2
        weights = np.zeros(len(self.spectrum.values))
        weights[self.points] = self._shapes[:, :3] @ (powers @ self._to_parabola) / self._noise
        return weights


def _reaches(count: int) -> list[int]:
    """From the whole spectrum down to the fewest points."""
    steps = int(np.log(count / _LEAST_REACH) / np.log(_WIDENING)) + 1
    reaches = np.geomspace(_LEAST_REACH, count, steps + 1).round().astype(int)
    return sorted(set(reaches.tolist()), reverse=True)


def _widest_parabola(spectrum: NoisySpectrum, centre: int) -> tuple[_Stretch, int]:
    """The widest stretch around a point that passes for a parabola, and its reach."""
    count = len(spectrum.values)
    for reach in _reaches(max(centre, count - centre)):
        stretch = _Stretch(spectrum, spectrum.around(centre, reach), _TESTED_DEGREE)
        if stretch.is_a_parabola and not stretch.hides_a_peak(centre):
            break
    return stretch, reach


def _peak(spectrum: NoisySpectrum, weights: Array, unresolved: float) -> Peak:
    noise = np.sqrt(spectrum.variance_of_sum(weights * spectrum.noise))
    return Peak(weights, float(weights @ spectrum.values), float(noise), float(unresolved))


def _climb(spectrum: NoisySpectrum, centre: int) -> tuple[Peak, int, slice]:
    """From a point to the peak above it. Returns that, its place, and the stretch that it fills."""
    for _ in range(_MOST_CLIMBS):
        stretch, reach = _widest_parabola(spectrum, centre)
        if stretch.is_level:
            top_per_cm = stretch.per_cm[len(stretch.per_cm) // 2]
        else:
            top_per_cm = stretch.highest_per_cm
        start = centre
        centre = int(np.abs(spectrum.per_cm - top_per_cm).argmin())
        if abs(centre - start) <= reach / 2:  # so the middle lies in what was tested
            break
    trusted_reach = max(round(_TRUSTED_SHARE * reach), _LEAST_REACH)
    middle = _Stretch(spectrum, spectrum.around(centre, trusted_reach), degree=2)
    weights = middle.weights_at(top_per_cm)
    by_the_whole = stretch.weights_at(stretch.highest_per_cm)
    disagreement = abs((weights - by_the_whole) @ spectrum.values)
    peak = _peak(spectrum, weights, _DOUBTED_SHARE * disagreement)
    return peak, centre, stretch.points


@dataclass(frozen=True)
class Plateau:
    """The mean of some neighbouring points."""

    points: slice
    mean: float
    noise: float

    @property
    def sure_height(self) -> float:
        return self.mean - _SURE_SIGMAS * self.noise


def _sums(values: Array, width: int) -> Array:
    totals = np.concatenate([[0.0], np.cumsum(values)])
    return totals[width:] - totals[:-width]


def _plateaus(spectrum: NoisySpectrum, free: Array) -> Iterator[Plateau]:
    """Of each width, the one among the `free` points that is surely highest."""
    weights = spectrum.noise**-2.0
    together = points_per_error(spectrum.correlation)
    width = 3
    while width <= len(weights):
        is_free = _sums(free, width) == width
        if not is_free.any():
            return
        total = np.maximum(_sums(weights, width), weights.min())
        means = _sums(weights * spectrum.values, width) / total
        noise = np.sqrt(min(together, width) / total)
        first = int(np.where(is_free, means - _SURE_SIGMAS * noise, -np.inf).argmax())
        yield Plateau(slice(first, first + width), means[first], noise[first])
        width = round(1.5 * width)


def surest_plateau(spectrum: NoisySpectrum, free: Array) -> Plateau | None:
    """Where to start looking for a peak among the `free` points, if enough of them are left."""
    return max(_plateaus(spectrum, free), key=lambda plateau: plateau.sure_height, default=None)


def _high_peaks(spectrum: NoisySpectrum) -> list[Peak]:
    """Every peak that could be the highest."""
    free = np.ones(len(spectrum.values), dtype=bool)
    in_a_peak = np.zeros_like(free)
    peaks: list[Peak] = []
    for _ in range(_MOST_STARTS):
        start = surest_plateau(spectrum, free)
        if start is None:
            break
        sure_height = max(
            (peak.height - _SURE_SIGMAS * peak.noise for peak in peaks), default=-np.inf
        )
        if start.mean + 2 * _SURE_SIGMAS * start.noise < sure_height:
            break
        peak, centre, points = _climb(spectrum, (start.points.start + start.points.stop) // 2)
        if not in_a_peak[centre]:  # or else the start was on the flank of a known one
            peaks.append(peak)
            in_a_peak[points] = True
        free[points] = False
        free[start.points] = False
    return peaks


def highest_peak(spectrum: NoisySpectrum) -> Peak:
    """The spectrum's greatest true value, whether it has one peak, several, or a level top."""
    peaks = _high_peaks(spectrum)
    surest = max(peaks, key=lambda peak: peak.height - peak.noise)
    rivals = [
        peak
        for peak in peaks
        if surest.height - peak.height <= _RIVAL_SIGMAS * np.hypot(peak.noise, surest.noise)
    ]
    shares = np.array([peak.noise**-2 for peak in rivals])
    shares /= shares.sum()
    weights = shares @ np.array([peak.weights for peak in rivals])
    rise = surest.height - weights @ spectrum.values
    along_the_tops = shares @ np.array([peak.unresolved for peak in rivals])
    return _peak(spectrum, weights, max(along_the_tops, _DOUBTED_SHARE * rise))
