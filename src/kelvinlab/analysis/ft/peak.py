"""The height of a noisy spectrum's highest peak, without the bias of its highest point.

A peak fills as many points as the noise cannot tell from a parabola. A round, a pointed, a blunt
and a level top are fitted to those, and their heights are averaged by how well they fit. Peaks that
the noise cannot rank are averaged too. The height is then a weighted sum of the points, through
which their errors are carried like any others.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.ft.plateaus import (
    LEAST_REACH,
    SURE_SIGMAS,
    NoisySpectrum,
    seen_above,
    surest_plateau,
)
from kelvinlab.analysis.noise import points_per_error

_WIDENING = 1.25  # from one stretch that is tried to the next
_TESTED_DEGREE = 8
_MISFIT_CHANCE = 0.03
_LEVEL_CHANCE = 0.02
_LEVEL_MISFIT_CHANCE = 0.003  # less, or the noise of a level top would be taken for its peaks
_HIDDEN_SIGMAS = 4.0  # of a peak that is too narrow to bend a wide parabola
# A stretch that just passes for a parabola is still bent by about its u. Its middle is not.
_TRUSTED_SHARE = 0.45
_RIVAL_SIGMAS = 2.5
_MOST_CLIMBS = 6
_MOST_STARTS = 24
_DOUBTED_SHARE = 0.5  # of the difference between two fair estimates

# A top falls as this power of the distance from it.
_LEVEL = 0
_POINTED = 1
_ROUND = 2
_BLUNT = 6
# Of each, before the data are seen. Points are rare, and a level top has one parameter less.
_ODDS = {_LEVEL: 2.0, _POINTED: 0.25, _ROUND: 1.0, _BLUNT: 1.0}


@dataclass(frozen=True)
class Peak:
    """The height is the sum of the spectrum's points with these `weights`, which add up to 1.

    unresolved: a standard uncertainty for what the noise could hide: a slope along a level top, a
        point on a round one, a difference between peaks that were averaged, or a peak that is
        nearly significant.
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
        least_chance = _LEVEL_MISFIT_CHANCE if self.is_level else _MISFIT_CHANCE
        return bool(min(chances) > least_chance)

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

    def top_of_shape(self, top_per_cm: float, power: int) -> tuple[Array, float]:
        """The weights that give the height of a tilted top of this shape, and that fit's χ²."""
        across = (self.per_cm - top_per_cm) / self._half_per_cm
        terms = [np.ones_like(across), across]
        if power != _LEVEL:
            terms.append(np.abs(across) ** power)
        design = np.transpose(terms / self._noise)
        solution = np.linalg.pinv(design, 1e-9)  # at the window's end, a point is only a tilt
        scaled = self.spectrum.values[self.points] / self._noise
        residuals = scaled - design @ (solution @ scaled)
        weights = np.zeros(len(self.spectrum.values))
        weights[self.points] = solution[0] / self._noise
        return weights, residuals @ residuals / points_per_error(self.spectrum.correlation)


def _reaches(count: int) -> list[int]:
    """From the whole spectrum down to the fewest points."""
    steps = int(np.log(count / LEAST_REACH) / np.log(_WIDENING)) + 1
    reaches = np.geomspace(LEAST_REACH, count, steps + 1).round().astype(int)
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


def _of_any_shape(stretch: _Stretch, middle: _Stretch, top_per_cm: float) -> Peak:
    """The mean of the shapes' heights, each by its odds and its likelihood exp(−χ²/2).

    Their spread is unresolved. So is some of what the whole parabola and its middle disagree by.
    """
    spectrum = stretch.spectrum
    fits = [stretch.top_of_shape(top_per_cm, power) for power in _ODDS]
    each_weights = np.array([weights for weights, _ in fits])
    misfits = np.array([misfit for _, misfit in fits])
    by_the_middle = middle.weights_at(top_per_cm)
    each_weights[list(_ODDS).index(_ROUND)] = by_the_middle
    shares = list(_ODDS.values()) * np.exp((misfits.min() - misfits) / 2)
    shares /= shares.sum()

    mean = _peak(spectrum, shares @ each_weights, 0.0)
    heights = each_weights @ spectrum.values
    noise_variances = spectrum.variance_of_sum(np.transpose(each_weights * spectrum.noise))
    # Only one shape is true, so their noise does not average away.
    variance = shares @ (noise_variances + (heights - mean.height) ** 2)
    spread = np.sqrt(max(variance - mean.noise**2, 0.0))
    disagreement = (by_the_middle - stretch.weights_at(stretch.highest_per_cm)) @ spectrum.values
    return _peak(spectrum, mean.weights, np.hypot(spread, _DOUBTED_SHARE * disagreement))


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
    trusted_reach = max(round(_TRUSTED_SHARE * reach), LEAST_REACH)
    middle = _Stretch(spectrum, spectrum.around(centre, trusted_reach), degree=2)
    return _of_any_shape(stretch, middle, top_per_cm), centre, stretch.points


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
            (peak.height - SURE_SIGMAS * peak.noise for peak in peaks), default=-np.inf
        )
        if start.mean + 2 * SURE_SIGMAS * start.noise < sure_height:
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
    height = weights @ spectrum.values
    doubts = [
        math.hypot(*(shares * [peak.unresolved for peak in rivals])),
        surest.height - height,
        _DOUBTED_SHARE * seen_above(spectrum, height),
    ]
    return _peak(spectrum, weights, math.hypot(*doubts))
