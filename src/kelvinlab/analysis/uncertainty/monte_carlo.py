"""Propagation of distributions (JCGM 101) in bounded memory, and its test of the linear result."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.uncertainty.draws import Draws, rows_of
from kelvinlab.analysis.uncertainty.sources import Source
from kelvinlab.analysis.uncertainty.uncertain import Uncertain
from kelvinlab.errors import InputError

MAX_DRAWS = 10**7
_VALUES_PER_BATCH = 2**15  # small enough that the arrays of a model stay in the cache
_TAIL = 0.025


@dataclass(frozen=True)
class MonteCarlo:
    """One result's distribution. `agrees` says whether the linear interval passed JCGM 101, section 8."""

    draws: int
    failed: int
    mean: float
    u: float
    interval95: tuple[float, float]
    agrees: bool


def unit_errors(source: Source, count: int, rng: np.random.Generator) -> Array:
    shape = (count, source.size)
    if source.distribution == "rectangular":
        return rng.uniform(-math.sqrt(3), math.sqrt(3), shape)
    if source.distribution == "triangular":
        return rng.triangular(-math.sqrt(6), 0.0, math.sqrt(6), shape)
    if source.distribution == "arcsine":
        return math.sqrt(2) * np.sin(rng.uniform(-np.pi, np.pi, shape))
    if lags := source.correlation:
        # White noise on a ring long enough not to join the two ends, filtered to the right spectrum.
        length = next_fast_len(source.size + 2 * len(lags), real=True)
        power = 2 * rfft([0.5, *lags], length).real
        white = rfft(rng.standard_normal((count, length)))
        return irfft(white * np.sqrt(np.maximum(power, 0.0)), length)[:, : source.size]
    return rng.standard_normal(shape)


def _replace_inputs(node: Any, convert: Callable[[Uncertain], Real]) -> Any:
    """Convert every uncertain quantity, however it is nested in lists, mappings and dataclasses."""
    if isinstance(node, Uncertain):
        return convert(node)
    if isinstance(node, Mapping):
        return {key: _replace_inputs(item, convert) for key, item in node.items()}
    if isinstance(node, list | tuple):
        return [_replace_inputs(item, convert) for item in node]
    if is_dataclass(node) and not isinstance(node, type):
        return replace(
            node, **{f.name: _replace_inputs(getattr(node, f.name), convert) for f in fields(node)}
        )
    return node


def _batch(inputs: Mapping[str, Any], count: int, rng: np.random.Generator) -> dict[str, Any]:
    drawn: dict[Source, Array] = {}

    def draw(quantity: Uncertain) -> Real:
        rows = quantity.value
        for mode, coefficient in quantity.terms.items():
            if mode.source not in drawn:
                drawn[mode.source] = unit_errors(mode.source, count, rng)
            errors = Draws(drawn[mode.source])
            error = (
                errors[mode.index] if mode.weights is None else errors.weighted_sum(mode.weights)
            )
            rows = rows + coefficient * error.rows
        return (
            Draws(np.broadcast_to(rows, (count, np.size(quantity.value))))
            if quantity.terms
            else rows
        )

    return _replace_inputs(inputs, draw)


def _judge(
    linear: Uncertain, deviations: Array, digits: int, rng: np.random.Generator
) -> MonteCarlo:
    draws, finite = len(deviations), deviations[np.isfinite(deviations)]
    if len(finite) < draws / 2:
        return MonteCarlo(
            draws, draws - len(finite), math.nan, math.nan, (math.nan, math.nan), False
        )
    mean, spread = (
        float(linear.value + finite.mean(dtype=float)),
        float(finite.std(ddof=1, dtype=float)),
    )
    # Few degrees of freedom widen the result once, as they do the linear interval. A t distribution for each
    # input (JCGM 101, 6.4.9) would fail the test for exactly linear models, whose intervals do cover 95 %.
    if math.isfinite(dof := linear.dof):
        for part in np.array_split(finite, len(finite) // _VALUES_PER_BATCH + 1):
            part *= np.sqrt(dof / rng.chisquare(dof, len(part)))
    # A sample's quantile is itself uncertain, so each end is allowed its own binomial range (3 σ).
    slack = 3 * math.sqrt(_TAIL * (1 - _TAIL) / draws)
    levels = np.clip(np.add.outer([_TAIL, 1 - _TAIL], [-slack, 0.0, slack]), 0.0, 1.0)
    least, ends, most = (np.quantile(finite, levels).astype(float) + linear.value).T
    u = float(linear.u)
    tolerance = (
        0.5 * 10.0 ** (math.floor(math.log10(float(f"{u:.{digits}g}"))) - digits + 1) if u else 0.0
    )
    tolerance += 1e-9 * abs(linear.value)
    agrees = np.all(
        (least - tolerance <= linear.interval95) & (linear.interval95 <= most + tolerance)
    )
    return MonteCarlo(
        draws=draws,
        failed=draws - len(finite),
        mean=mean,
        u=spread,
        interval95=(float(ends[0]), float(ends[1])),
        agrees=bool(agrees) and draws - len(finite) <= 0.001 * draws,
    )


def monte_carlo(
    model: Callable[..., Mapping[str, Real]],
    inputs: Mapping[str, Any],
    draws: int = 10_000,
    *,
    seed: int = 0,
    digits: int = 1,
) -> dict[str, MonteCarlo]:
    """Check every scalar result of `model(**inputs)`, to `digits` significant digits of its uncertainty."""
    if not 100 <= draws <= MAX_DRAWS:
        raise InputError(f"Monte Carlo takes from 100 to {MAX_DRAWS:,} draws, not {draws:,}")
    linear = {
        k: v
        for k, v in model(**inputs).items()
        if isinstance(v, Uncertain) and not np.ndim(v.value)
    }
    sizes = [1]
    _replace_inputs(
        inputs, lambda x: sizes.extend([np.size(x.value), *(m.source.size for m in x.terms)])
    )
    batch = min(max(_VALUES_PER_BATCH // max(sizes), 1), 2000)
    rng = np.random.default_rng(seed)
    deviations = {name: np.empty(draws, dtype=np.float32) for name in linear}
    for first in range(0, draws, batch):
        count = min(batch, draws - first)
        with np.errstate(all="ignore"):
            results = model(**_batch(inputs, count, rng))
            for name, column in deviations.items():
                column[first : first + count] = (
                    np.ravel(rows_of(results[name])) - linear[name].value
                )
    return {name: _judge(linear[name], deviations[name], digits, rng) for name in linear}
