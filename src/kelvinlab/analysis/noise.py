"""The noise of a spectrum, from repeated scans or from its own roughness."""

from collections.abc import Sequence

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.scatter import unexplained
from kelvinlab.analysis.uncertainty import Uncertain, independent, shared, weighted_sum

# Pooled into each point's variance, so that weights made from it are not themselves noisy.
_SMOOTHED_DOF = 300
_MOST_LAGS = 64


def smooth(values: Array, width: int) -> Array:
    """A centred moving average along the last axis, which narrows at the ends."""
    count = values.shape[-1]
    places = np.arange(count)
    first = np.maximum(places - width // 2, 0)
    end = np.minimum(places + width // 2 + 1, count)
    zeros = np.zeros((*values.shape[:-1], 1))
    totals = np.concatenate([zeros, np.cumsum(values, axis=-1)], axis=-1)
    return (totals[..., end] - totals[..., first]) / (end - first)


def neighbour_correlation(residuals: Array) -> list[float]:
    """The correlation of points 1, 2, … apart along the last axis, while it exceeds chance."""
    power = np.mean(residuals**2)
    by_chance = power / np.sqrt(residuals.size)
    longest = min(residuals.shape[-1] // 8, _MOST_LAGS)
    correlation = []
    for lag in range(1, longest + 1):
        product = np.sum(residuals[..., lag:] * residuals[..., :-lag]) / residuals.size
        if product <= by_chance:
            break
        correlation.append(float(product / power))
    return correlation


def points_per_error(correlation: Sequence[float]) -> float:
    """How many neighbouring points count as one independent point."""
    return max(1.0 + 2.0 * sum(correlation), 1.0)


def mean_spectrum(
    rows: Array, counts: Array, identity: str, correlation: Sequence[float] | None = None
) -> Uncertain:
    """The mean of batches of scans, with its noise; a single batch gives no estimate of it.

    Flicker of the whole spectrum from scan to scan does not average away over points, so it is kept
    apart. Without a known `correlation` between neighbours, the one that the scans show is used.
    """
    scans = counts.sum()
    dof = len(counts) - 1
    average = counts @ rows / scans
    residuals = (rows - average) * np.sqrt(counts)[:, None]
    if not dof or not average.any() or not residuals.any():
        return Uncertain(average)

    onto_signal = average / (average @ average)
    flicker = residuals @ onto_signal
    residuals -= np.outer(flicker, average)
    spectrum = _with_noise(average, residuals, scans, identity, correlation)

    observed = np.sum(flicker**2) / dof / scans
    expected = weighted_sum(spectrum, onto_signal).u ** 2
    if excess := unexplained(observed, expected, dof):
        gain = shared(
            0.0, np.sqrt(excess), "noise", identity=f"{identity}:flicker", dof=dof, unit=""
        )
        spectrum += gain * average
    return spectrum


def _with_noise(
    average: Array,
    residuals: Array,
    scans: int,
    identity: str,
    correlation: Sequence[float] | None,
) -> Uncertain:
    """`residuals` has a row for each batch, scaled to one scan and freed of flicker."""
    dof = len(residuals) - 1
    variance = smooth(np.sum(residuals**2, axis=0) / dof, max(_SMOOTHED_DOF // dof, 9))
    variance = np.maximum(variance, 1e-300)
    if correlation is None:
        correlation = neighbour_correlation(residuals / np.sqrt(variance))
    # Taking the flicker out has used up one of the independent points.
    free_points = max(len(average) / points_per_error(correlation), 2.0)
    variance *= free_points / (free_points - 1)
    return independent(
        average,
        np.sqrt(variance / scans),
        "noise",
        identity=identity,
        dof=dof * (free_points - 1),
        correlation=correlation,
    )
