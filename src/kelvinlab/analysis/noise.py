"""The noise of a spectrum, from repeated scans or from its own roughness."""

from collections.abc import Sequence

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.scatter import unexplained
from kelvinlab.analysis.uncertainty import Uncertain, independent, shared, weighted_sum

_SMOOTHED_DOF = (
    300  # pooled into each point's variance, so that weights made from it are not themselves noisy
)


def smooth(values: Array, width: int) -> Array:
    """A centred moving average along the last axis, which narrows at the ends."""
    count = values.shape[-1]
    places = np.arange(count)
    first, last = np.maximum(places - width // 2, 0), np.minimum(places + width // 2 + 1, count)
    total = np.concatenate([np.zeros((*values.shape[:-1], 1)), np.cumsum(values, axis=-1)], axis=-1)
    return (total[..., last] - total[..., first]) / (last - first)


def neighbour_correlation(residuals: Array) -> list[float]:
    """The correlation of points 1, 2, … apart along the last axis, for as long as it stands out of chance."""
    power, lags = np.mean(residuals**2), list[float]()
    for lag in range(1, min(residuals.shape[-1] // 8, 64) + 1):
        product = np.sum(residuals[..., lag:] * residuals[..., :-lag]) / residuals.size
        if product <= power / np.sqrt(residuals.size):
            break
        lags.append(float(product / power))
    return lags


def points_per_error(correlation: Sequence[float]) -> float:
    """How many neighbouring points count as one independent point."""
    return max(1.0 + 2.0 * sum(correlation), 1.0)


def mean_spectrum(
    rows: Array, counts: Array, identity: str, correlation: Sequence[float] | None = None
) -> Uncertain:
    """The mean of batches of scans, with its noise; a single batch gives no estimate of it.

    Flicker of the whole spectrum from scan to scan does not average away over points, so it is kept apart.
    Without a known `correlation` between neighbours, the one that the scans show is used.
    """
    average, total, dof = counts @ rows / counts.sum(), counts.sum(), len(counts) - 1
    residuals = (rows - average) * np.sqrt(counts)[:, None]
    if not dof or not average.any() or not residuals.any():
        return Uncertain(average)
    onto_signal = average / (average @ average)
    flicker = residuals @ onto_signal
    residuals -= np.outer(flicker, average)
    variance = np.maximum(
        smooth(np.sum(residuals**2, axis=0) / dof, max(_SMOOTHED_DOF // dof, 9)), 1e-300
    )
    if correlation is None:
        correlation = neighbour_correlation(residuals / np.sqrt(variance))
    free_points = max(len(average) / points_per_error(correlation), 2.0)
    variance *= free_points / (free_points - 1)
    spectrum = independent(
        average,
        np.sqrt(variance / total),
        "noise",
        identity=identity,
        dof=dof * (free_points - 1),
        correlation=correlation,
    )
    observed, expected = (
        np.sum(flicker**2) / dof / total,
        weighted_sum(spectrum, onto_signal).u ** 2,
    )
    if excess := unexplained(observed, expected, dof):
        spectrum += (
            shared(0.0, np.sqrt(excess), "noise", identity=f"{identity}:flicker", dof=dof) * average
        )
    return spectrum
