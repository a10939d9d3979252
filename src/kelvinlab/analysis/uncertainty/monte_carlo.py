"""Propagation of distributions (JCGM 101) in bounded memory, and its test of the linear result."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.uncertainty.simulation import (
    VALUES_PER_BATCH,
    MeasurementModel,
    Simulation,
    unit_of_deviations,
)
from kelvinlab.analysis.uncertainty.sources import Source
from kelvinlab.analysis.uncertainty.uncertain import Uncertain
from kelvinlab.errors import InputError

MAX_DRAWS = 10**7
_TAIL = 0.025
_MOST_FAILED = 0.001  # of the draws


@dataclass(frozen=True)
class MonteCarlo:
    """One result's distribution.

    `failed` counts the draws that had no solution. `agrees` says whether the linear interval passed
    the test of JCGM 101, section 8.
    """

    draws: int
    failed: int
    mean: float
    u: float
    interval95: tuple[float, float]
    agrees: bool


def unit_errors(source: Source, count: int, rng: np.random.Generator) -> Array:
    """`count` draws of a source's errors, a draw a row, each with a variance of 1."""
    shape = (count, source.size)
    if source.distribution == "rectangular":
        return rng.uniform(-math.sqrt(3), math.sqrt(3), shape)
    if source.distribution == "triangular":
        return rng.triangular(-math.sqrt(6), 0.0, math.sqrt(6), shape)
    if source.distribution == "arcsine":
        return math.sqrt(2) * np.sin(rng.uniform(-np.pi, np.pi, shape))
    if lags := source.correlation:
        # White noise, on a ring long enough not to join the two ends, is given the right spectrum.
        length = scipy.fft.next_fast_len(source.size + 2 * len(lags), real=True)
        power = 2 * scipy.fft.rfft([0.5, *lags], length).real
        white = scipy.fft.rfft(rng.standard_normal((count, length)))
        white *= np.sqrt(np.maximum(power, 0.0))
        return scipy.fft.irfft(white, length)[:, : source.size]
    return rng.standard_normal(shape)


def _widen(deviations: Array, dof: float, rng: np.random.Generator) -> None:
    """Few degrees of freedom widen the result once, as they do the linear interval.

    A t distribution for each input (JCGM 101, 6.4.9) would fail the test for exactly linear models,
    whose intervals do cover 95 %.
    """
    if math.isfinite(dof):
        for part in np.array_split(deviations, len(deviations) // VALUES_PER_BATCH + 1):
            part *= np.sqrt(dof / rng.chisquare(dof, len(part)))


def _tolerance(linear: Uncertain, digits: int) -> float:
    """Half the last of so many significant digits of u (JCGM 101, 7.9.2), and some round-off."""
    round_off = 1e-9 * abs(linear.value)
    if not 0 < linear.u < math.inf:
        return round_off
    first_digit = math.floor(math.log10(float(f"{linear.u:.{digits}g}")))
    return 0.5 * 10.0 ** (first_digit - digits + 1) + round_off


def _judge(
    linear: Uncertain, deviations: Array, digits: int, rng: np.random.Generator
) -> MonteCarlo:
    draws = len(deviations)
    solved = deviations[np.isfinite(deviations)]
    failed = draws - len(solved)
    if failed > draws / 2:
        return MonteCarlo(draws, failed, math.nan, math.nan, (math.nan, math.nan), agrees=False)
    unit = unit_of_deviations(linear)
    mean = linear.value + unit * solved.mean(dtype=float)
    u = unit * solved.std(ddof=1, dtype=float)
    _widen(solved, linear.dof, rng)

    # A sample's quantile is itself uncertain, so each end is allowed its own binomial range (3 σ).
    slack = 3 * math.sqrt(_TAIL * (1 - _TAIL) / draws)
    levels = np.clip(np.add.outer([-slack, 0.0, slack], [_TAIL, 1 - _TAIL]), 0.0, 1.0)
    least, ends, most = linear.value + unit * np.quantile(solved, levels).astype(float)
    tolerance = _tolerance(linear, digits)
    is_within = (least - tolerance <= linear.interval95) & (linear.interval95 <= most + tolerance)
    return MonteCarlo(
        draws=draws,
        failed=failed,
        mean=float(mean),
        u=float(u),
        interval95=(float(ends[0]), float(ends[1])),
        agrees=bool(is_within.all()) and failed <= _MOST_FAILED * draws,
    )


def monte_carlo(
    model: MeasurementModel,
    inputs: Mapping[str, Real],
    draws: int = 10_000,
    *,
    seed: int = 0,
    digits: int = 1,
) -> dict[str, MonteCarlo]:
    """Check a model's first-order results by running it on random draws of its inputs (JCGM 101).

    Args:
        model: A function of the inputs, which returns its results in a dict. It is called many
            times, so it should do nothing but calculate.
        inputs: Its arguments by name. Quantities are drawn, and anything else is passed as it is.
        draws: How many, from 100 to 10⁷.
        seed: The same seed gives the same numbers.
        digits: To how many significant digits of u the two intervals must agree.

    Returns:
        For each scalar result that is no constant, a record of the draws' `mean`, `u` and
        `interval95`, the number of `draws`, how many `failed` to give a number, and whether the
        first-order interval `agrees`.

    Example:
        >>> from kelvinlab.uncertainty import monte_carlo, quantity
        >>> def model(x):
        ...     return {"double": 2 * x, "square": x**2}
        >>> checks = monte_carlo(model, {"x": quantity(0.0, 1.0, "x")})
        >>> checks["double"].agrees, checks["square"].agrees
        (True, False)
        >>> round(checks["square"].u, 1)
        1.4
    """
    if not 100 <= draws <= MAX_DRAWS:
        raise InputError(f"Monte Carlo takes from 100 to {MAX_DRAWS:,} draws, not {draws:,}")
    if not isinstance(inputs, Mapping):
        raise InputError('a model takes its inputs by name, such as {"v": volts, "i": amperes}')
    rng = np.random.default_rng(seed)
    simulation = Simulation(model, inputs, partial(unit_errors, rng=rng))
    deviations = simulation.deviations(int(draws))
    checks = {}
    for name, linear in simulation.linear.items():
        # A plain number that the draws change came from a comparison, and is not exact after all.
        if name not in simulation.plain or np.any(np.abs(deviations[name]) > 0):
            checks[name] = _judge(linear, deviations[name], digits, rng)
    return checks
