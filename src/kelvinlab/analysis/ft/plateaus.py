"""A noisy spectrum, and the means of its neighbouring points: how high it surely is, or may be."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.noise import points_per_error

LEAST_REACH = 2  # points on each side of a peak
SURE_SIGMAS = 3.5  # what noise alone gives to the highest of many stretches
_FEWEST_IN_A_MEAN = 3
_POSSIBLE_SIGMAS = 2.0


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
        fewest = 2 * LEAST_REACH + 1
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
class Plateau:
    """The mean of some neighbouring points."""

    points: slice
    mean: float
    noise: float

    @property
    def sure_height(self) -> float:
        return self.mean - SURE_SIGMAS * self.noise


def _sums(values: Array, width: int) -> Array:
    totals = np.concatenate([[0.0], np.cumsum(values)])
    return totals[width:] - totals[:-width]


def _running_means(spectrum: NoisySpectrum, width: int) -> tuple[Array, Array]:
    """Of every `width` neighbouring points, and the noise of each."""
    weights = spectrum.noise**-2.0
    total = np.maximum(_sums(weights, width), weights.min())
    together = min(points_per_error(spectrum.correlation), width)
    return _sums(weights * spectrum.values, width) / total, np.sqrt(together / total)


def _plateaus(spectrum: NoisySpectrum, free: Array) -> Iterator[Plateau]:
    """Of each width, the one among the `free` points that is surely highest."""
    width = _FEWEST_IN_A_MEAN
    while width <= len(free):
        is_free = _sums(free, width) == width
        if not is_free.any():
            return
        means, noise = _running_means(spectrum, width)
        first = int(np.where(is_free, means - SURE_SIGMAS * noise, -np.inf).argmax())
        yield Plateau(slice(first, first + width), means[first], noise[first])
        width = round(1.5 * width)


def surest_plateau(spectrum: NoisySpectrum, free: Array) -> Plateau | None:
    """Where to start looking for a peak among the `free` points, if enough of them are left."""
    return max(_plateaus(spectrum, free), key=lambda plateau: plateau.sure_height, default=None)


def seen_above(spectrum: NoisySpectrum, height: float) -> float:
    """How far any plateau stands above a height, if that is more than noise usually does."""
    plateaus = _plateaus(spectrum, np.ones(len(spectrum.values), dtype=bool))
    return max((one.mean - height for one in plateaus if one.sure_height > height), default=0.0)


def highest_possible(spectrum: NoisySpectrum, width_per_cm: float) -> float:
    """The most that the true spectrum's mean over this width could be, anywhere."""
    width = round(width_per_cm / np.median(np.diff(spectrum.per_cm)))
    means, noise = _running_means(spectrum, int(np.clip(width, 1, len(spectrum.values))))
    return float(np.max(means + _POSSIBLE_SIGMAS * noise))
