"""Two temperatures from two sweeps (Briaudeau 2020, section 3)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.sdwt.optics import GratingOptics
from kelvinlab.analysis.uncertainty import fit, independent, mean, nominal, stack, weighted_sum
from kelvinlab.errors import AnalysisError

Method = Literal["joint", "ratio", "narrowband"]
BRACKET_K = (500.0, 6000.0)  # in which T2 is sought
LEAST_CONTRAST = 1.05  # of the hot source's signal over the cold one's


class TemperaturePair(NamedTuple):
    """The paper's T1 and T2."""

    low_K: float
    high_K: float


def _end_to_end(first: Real, second: Real, points: int) -> Real:
    """Two spectra joined, in a way that uncertain quantities and Monte Carlo draws allow too."""
    places = np.arange(2 * points)
    is_first = places < points
    return first[places % points] * is_first + second[places % points] * ~is_first


@dataclass(frozen=True)
class SweepPair:
    """The signals of the cold and the hot source, and the response if it is known, on one grid.

    The noises are relative, and serve as weights. `narrowband` is the place of the paper's λm.
    """

    optics: GratingOptics
    low: Real
    high: Real
    response: Real
    low_noise: Array
    high_noise: Array
    narrowband: int = 0

    @property
    def points(self) -> int:
        return len(self.low_noise)

    @property
    def ratio_noise(self) -> Array:
        return np.hypot(self.low_noise, self.high_noise)

    def residuals(self, method: Method, low_K: Real, high_K: Real) -> Real:
        """What a method's model leaves at these temperatures, in units of the noise."""
        low_model = self.optics.seen(low_K)
        high_model = self.optics.seen(high_K)
        low_misfit = np.log(self.low / low_model)
        high_misfit = np.log(self.high / high_model)
        if method != "narrowband":
            return self.scaled(method, low_misfit, high_misfit, self.response)
        # Briaudeau 2020: Eq 21 for the narrow band, and Eq 22 over Eq 23 for the synthetic one.
        narrow = (high_misfit - low_misfit)[self.narrowband]
        measured = self._broadband_ratio(self.low, self.high)
        modelled = self._broadband_ratio(self.response * low_model, self.response * high_model)
        return stack([narrow, np.log(measured / modelled)]) / self.low_noise[self.narrowband]

    def _broadband_ratio(self, low: Real, high: Real) -> Real:
        ones = np.ones(self.points)
        return weighted_sum(high, ones) / weighted_sum(low, ones)

    def scaled(self, method: Method, low: Real, high: Real, response: Real = 1.0) -> Real:
        """The residuals that these misfits of the two sweeps' logarithms make.

        The joint fit's are those of the ratios, followed by those of the sweeps' common shape.
        """
        ratios = (high - low) / self.ratio_noise
        if method == "ratio":
            return ratios
        weights = self.low_noise**-2.0 + self.high_noise**-2.0
        common = (low / self.low_noise**2 + high / self.high_noise**2) / weights - np.log(response)
        # The response is only relative, so the mean of what is common is a free scale.
        shape = (common - mean(common, weights)) * np.sqrt(weights)
        return _end_to_end(ratios, shape, self.points)

    def nominal(self) -> "SweepPair":
        """Without uncertainties."""
        return replace(
            self,
            optics=self.optics.nominal(),
            low=nominal(self.low),
            high=nominal(self.high),
            response=nominal(self.response),
        )

    def ideal(self) -> "SweepPair":
        """Without uncertainties, and taken as seen by a grating that has no faults."""
        return replace(self.nominal(), optics=self.optics.ideal())

    def with_noise(self) -> "SweepPair":
        """Sweeps that have no uncertainties, given their noise as one."""
        return replace(
            self,
            low=independent(self.low, self.low * self.low_noise, "noise"),
            high=independent(self.high, self.high * self.high_noise, "noise"),
        )


def solve(sweeps: SweepPair, method: Method, start: Sequence[float]) -> dict[str, Real]:
    """The `T1` and `T2` nearest to `start`, in K, with all the errors of the sweeps."""
    plain = partial(sweeps.nominal().residuals, method)
    low_K, high_K = fit(partial(sweeps.residuals, method), start, plain=plain)
    return {"T1": low_K, "T2": high_K}


def other_temperature(optics: GratingOptics, nm: Real, kelvin: Real, ratio: Real) -> Real:
    """Of a blackbody `ratio` times as bright as one at `kelvin` (Briaudeau 2020, Eqs 24 and 28)."""
    return optics.temperature(nm, ratio * optics.planck(nm, kelvin))


def no_root(bracket_K: Sequence[float]) -> AnalysisError:
    """The error to raise when no T2 fits."""
    return AnalysisError(
        f"there is no root with T2 from {bracket_K[0]:g} to {bracket_K[1]:g} K; "
        "check the response and the darks, or widen bracket_K"
    )


def lowest_root(
    function: Callable[..., Array], bracket_K: Sequence[float], *arguments: Array
) -> Array:
    """The temperature at which `function(kelvin, *arguments)` first passes zero.

    There is one for each element of the arguments, and it is NaN where there is no root.
    """
    from scipy.optimize import elementwise  # slow to load, and nothing else here needs it

    grid_K = np.geomspace(bracket_K[0], bracket_K[1], 25)
    count = len(arguments[0])
    with np.errstate(all="ignore"):
        values = np.array([function(np.full(count, kelvin), *arguments) for kelvin in grid_K])
        crosses = values[:-1] * values[1:] <= 0
        first = crosses.argmax(axis=0)
        found = elementwise.find_root(function, (grid_K[first], grid_K[first + 1]), args=arguments)
    return np.where(crosses.any(axis=0), found.x, np.nan)


def at_every_wavelength(
    optics: GratingOptics,
    low: Array,
    high: Array,
    response: Array,
    bracket_K: Sequence[float] = BRACKET_K,
) -> tuple[Array, Array]:
    """T1 and T2 with each wavelength in turn as the narrow band (Briaudeau 2020, Eqs 22 to 26)."""
    nm = optics.wavelength_nm

    def broadband(kelvin: Array) -> Array:
        return optics.planck(nm, kelvin[:, None]) @ response

    def misfit(high_K: Array, narrow_nm: Array, narrow_ratio: Array) -> Array:
        low_K = other_temperature(optics, narrow_nm, high_K, narrow_ratio)
        modelled = broadband(high_K) / broadband(low_K)
        return np.log(modelled * low.sum() / high.sum())

    high_K = lowest_root(misfit, bracket_K, nm, low / high)
    with np.errstate(invalid="ignore"):
        low_K = other_temperature(optics, nm, high_K, low / high)
    return low_K, high_K


def least_inside(squares: Sequence[float]) -> int | None:
    """The place of the least of some sums of squares, or None if that is at either end."""
    best = int(np.nan_to_num(squares, nan=np.inf).argmin())
    return best if 0 < best < len(squares) - 1 else None


def first_guess(plain: SweepPair, method: Method, bracket_K: Sequence[float]) -> TemperaturePair:
    """The best point along the floor of χ²'s valley, for sweeps without uncertainties."""
    middle = plain.points // 2
    middle_nm = plain.optics.wavelength_nm[middle]
    ratio = plain.low[middle] / plain.high[middle]
    high_K = np.geomspace(bracket_K[0], bracket_K[1], 100)
    low_K = other_temperature(plain.optics, middle_nm, high_K, ratio)
    floor = list(map(TemperaturePair, low_K, high_K))
    with np.errstate(all="ignore"):
        squares = [float(np.var(plain.residuals(method, *kelvin))) for kelvin in floor]
    best = least_inside(squares)
    if best is None:
        raise no_root(bracket_K)
    return floor[best]
