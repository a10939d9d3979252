"""Two temperatures from two sweeps, and one from one."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.sdwt.optics import Optics
from kelvinlab.analysis.uncertainty import fit, mean, nominal, stack, weighted_sum
from kelvinlab.errors import AnalysisError

Method = Literal["joint", "ratio", "narrowband"]
BRACKET_K = (500.0, 6000.0)


@dataclass(frozen=True)
class Sweeps:
    """Signals on one grid. The noises are relative, and serve as weights; `narrowband` is the place of λm."""

    optics: Optics
    low: Real
    high: Real
    response: Real
    low_noise: Array
    high_noise: Array
    narrowband: int = 0

    def residuals(self, method: Method, low_K: Real, high_K: Real) -> Real:
        """Scaled by the noise."""
        low = self.optics.seen(low_K)
        high = self.optics.seen(high_K)
        count = len(self.low_noise)
        cold = np.log(self.low / low)
        hot = np.log(self.high / high)
        if method != "narrowband":
            return self.scaled(method, cold, hot, self.response)
        measured, model = (
            weighted_sum(second, np.ones(count)) / weighted_sum(first, np.ones(count))
            for first, second in (
                (self.low, self.high),
                (self.response * low, self.response * high),
            )
        )
        return (
            stack([(hot - cold)[self.narrowband], np.log(measured / model)])
            / self.low_noise[self.narrowband]
        )

    def scaled(self, method: Method, cold: Real, hot: Real, response: Real = 1.0) -> Real:
        """Residuals from the two sweeps' logarithms. The joint fit's are those of the ratios, then of their shape."""
        ratios = (hot - cold) / np.hypot(self.low_noise, self.high_noise)
        if method == "ratio":
            return ratios
        count = len(self.low_noise)
        weights = self.low_noise**-2.0 + self.high_noise**-2.0
        scale = (cold / self.low_noise**2 + hot / self.high_noise**2) / weights - np.log(response)
        shape = (scale - mean(scale, weights)) * np.sqrt(weights)
        places = np.arange(2 * count)
        return ratios[places % count] * (places < count) + shape[places % count] * (places >= count)

    def plain(self, optics: Optics) -> "Sweeps":
        """Without uncertainties, and seen through these optics."""
        low, high, response = map(nominal, (self.low, self.high, self.response))
        return replace(self, optics=optics, low=low, high=high, response=response)


def solve(sweeps: Sweeps, method: Method, start: tuple[float, float]) -> dict[str, Real]:
    return dict(
        zip(
            ("T1", "T2"), fit(lambda *kelvin: sweeps.residuals(method, *kelvin), start), strict=True
        )
    )


def other_temperature(optics: Optics, nm: Real, kelvin: Real, ratio: Real) -> Real:
    """Of a blackbody whose radiance is `ratio` times that at `kelvin`: Eqs 24 and 28."""
    return optics.temperature(nm, ratio * optics.planck(nm, kelvin))


def lowest_root(
    function: Callable[..., Array], bracket_K: tuple[float, float], *arguments: Array
) -> Array:
    """For each set of arguments, or NaN where there is none."""
    from scipy.optimize import elementwise  # slow to load, and nothing else here needs it

    grid_K = np.geomspace(bracket_K[0], bracket_K[1], 25)
    with np.errstate(all="ignore"):
        values = np.array(
            [function(np.full(len(arguments[0]), kelvin), *arguments) for kelvin in grid_K]
        )
        crossings = values[:-1] * values[1:] <= 0
        first = crossings.argmax(axis=0)
        roots = elementwise.find_root(
            function, (grid_K[first], grid_K[first + 1]), args=arguments
        ).x
    return np.where(crossings.any(axis=0), roots, np.nan)


def at_every_wavelength(
    optics: Optics,
    low: Array,
    high: Array,
    response: Array,
    bracket_K: tuple[float, float] = BRACKET_K,
) -> tuple[Array, Array]:
    """The paper's solution (Eqs 22 to 26) with each wavelength in turn as the narrow band."""
    nm = optics.wavelength_nm

    def misfit(high_K: Array, narrow_nm: Array, ratio: Array) -> Array:
        low_K = other_temperature(optics, narrow_nm, high_K, ratio)
        hot, cold = (optics.planck(nm, kelvin[:, None]) @ response for kelvin in (high_K, low_K))
        return np.log(hot / cold * low.sum() / high.sum())

    high_K = lowest_root(misfit, bracket_K, nm, low / high)
    with np.errstate(invalid="ignore"):
        return other_temperature(optics, nm, high_K, low / high), high_K


def first_guess(
    sweeps: Sweeps, method: Method, bracket_K: tuple[float, float]
) -> tuple[float, float]:
    """The best point along the floor of the valley, for sweeps without uncertainties."""
    optics = sweeps.optics
    middle = len(sweeps.low) // 2
    high_K = np.geomspace(bracket_K[0], bracket_K[1], 100)
    low_K = other_temperature(
        optics, optics.wavelength_nm[middle], high_K, (sweeps.low / sweeps.high)[middle]
    )
    with np.errstate(all="ignore"):
        squares = [
            np.var(sweeps.residuals(method, *pair)) for pair in zip(low_K, high_K, strict=True)
        ]
    if (best := int(np.nan_to_num(squares, nan=np.inf).argmin())) in (0, len(high_K) - 1):
        raise AnalysisError(no_root(bracket_K))
    return low_K[best], high_K[best]


def no_root(bracket_K: tuple[float, float]) -> str:
    return (
        f"there is no root with T2 from {bracket_K[0]:g} to {bracket_K[1]:g} K; "
        "check the response and the darks, or widen bracket_K"
    )


def two_filters(
    optics: Optics, filters: list[Real], ratios: list[Real], bracket_K: tuple[float, float]
) -> dict[str, Real]:
    """Eqs 7 to 12, for any two responses on the optics' grid. A ratio is the hot signal over the cold."""
    nm = optics.wavelength_nm
    steps = np.convolve(np.diff(nm), [0.5, 0.5])

    def band(kelvin: Array, which: int) -> Array:
        return np.log(optics.planck(nm, kelvin[:, None]) @ (nominal(filters[which]) * steps))

    def cold_K(high_K: Array) -> Array:
        wanted = band(high_K, 0) - np.log(nominal(ratios[0]))
        return lowest_root(
            lambda kelvin, level: band(kelvin, 0) - level, (50.0, bracket_K[1]), wanted
        )

    def residuals(*kelvin: Real) -> Real:
        cold, hot = (
            [weighted_sum(s * optics.planck(nm, t), steps) for s in filters] for t in kelvin
        )
        return stack([np.log(h / c / ratio) for c, h, ratio in zip(cold, hot, ratios, strict=True)])

    def misfit(high_K: Array) -> Array:
        return band(high_K, 1) - band(cold_K(high_K), 1) - np.log(nominal(ratios[1]))

    # The filters' widths and the −1 of Planck's law pull opposite ways, so two pairs often fit exactly.
    grid_K = np.geomspace(bracket_K[0], bracket_K[1], 400)
    with np.errstate(all="ignore"):
        misfits = misfit(grid_K)
    before = np.flatnonzero(misfits[:-1] * misfits[1:] < 0)
    roots_K = grid_K[before] - misfits[before] * np.diff(grid_K)[before] / np.diff(misfits)[before]
    if len(roots_K) != 1:
        pairs = " and ".join(
            f"({cold:.0f}, {hot:.0f}) K" for cold, hot in zip(cold_K(roots_K), roots_K, strict=True)
        )
        ambiguous = f"both ratios fit {pairs} alike; narrow bracket_K to where T2 is known to lie"
        raise AnalysisError(ambiguous if pairs else no_root(bracket_K))
    return dict(zip(("T1", "T2"), fit(residuals, (cold_K(roots_K)[0], roots_K[0])), strict=True))


def grey_body(optics: Optics, radiance: Real, weights: Array) -> tuple[Real, Real]:
    """The temperature of the best grey body, and its spectrum. Points may be zero or negative."""

    def curve(kelvin: Real, seen_by: Optics, measured: Real) -> Real:
        shape = seen_by.seen(kelvin)
        return (
            shape * weighted_sum(shape * measured, weights) / weighted_sum(shape * shape, weights)
        )

    values = nominal(radiance)
    grid_K = np.geomspace(300.0, 20000.0, 80)
    with np.errstate(all="ignore"):
        squares = [
            weights @ (values - curve(kelvin, optics.only(), values)) ** 2 for kelvin in grid_K
        ]
    if (best := int(np.nan_to_num(squares, nan=np.inf).argmin())) in (
        0,
        len(grid_K) - 1,
    ) or weights @ values <= 0:
        raise AnalysisError(
            "the spectrum is not that of a grey body from 300 to 20000 K; "
            "check that the source, the lamp and its certificate are not swapped"
        )
    (kelvin,) = fit(
        lambda t: (radiance - curve(t, optics, radiance)) * np.sqrt(weights), [grid_K[best]]
    )
    return kelvin, curve(nominal(kelvin), optics.only(), values)
