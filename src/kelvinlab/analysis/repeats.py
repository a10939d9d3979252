"""What repeats tell: their mean, and their scatter."""

from collections.abc import Sequence

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.uncertainty import Uncertain, shared
from kelvinlab.errors import AnalysisError


def type_a(
    values: Sequence[float] | Array, name: str, identity: str, unit: str | None = None
) -> Uncertain:
    """The mean of independent repeats, with s/√n (JCGM 100, 4.2). It tests nothing."""
    if len(values) < 2:
        raise AnalysisError(f"{name}: at least two repeats are needed")
    u = np.std(values, ddof=1) / np.sqrt(len(values))
    return shared(np.mean(values), u, name, identity=identity, dof=len(values) - 1, unit=unit)


def standard_deviation(variance: Real, dof: float, identity: str) -> Uncertain:
    """With the uncertainty that it has from being estimated: 1/√(2 dof) of itself."""
    value = np.sqrt(variance)
    return shared(value, value / np.sqrt(2 * dof), "number of repeats", identity=identity, dof=dof)


def root(variance: Uncertain) -> Uncertain:
    """Of a variance that may be near or below zero, where the slope of a root is no guide."""
    value = np.sqrt(max(variance.value, 0.0))
    slope = 0.0
    if variance.u:
        least_resolved = np.sqrt(variance.u) / 2
        slope = 1 / (2 * max(value, least_resolved))
    return value + slope * (variance - variance.value)


def implied_dof(deviation: Uncertain) -> float:
    """The degrees of freedom that give a standard deviation its u (JCGM 100, Eq G.3)."""
    return float(0.5 * (deviation.value / deviation.u) ** 2) if deviation.u else np.inf
