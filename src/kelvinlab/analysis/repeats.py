"""What repeats tell: their mean, and their scatter."""

from collections.abc import Sequence

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.checks.scatter import excess, unexplained
from kelvinlab.analysis.uncertainty import Uncertain, shared
from kelvinlab.errors import AnalysisError


def mean_of_repeats(repeats: Sequence[Uncertain], identity: str) -> tuple[Uncertain, Evidence]:
    """The mean, in which shared errors stay whole, and whether the repeats scatter more than their own errors explain.

    Such scatter is added as a component.
    """
    count = len(repeats)
    average = sum(repeats, Uncertain(0.0)) / count
    deviations = [repeat - average for repeat in repeats]
    observed, expected = (
        sum(getattr(d, part) ** 2 for d in deviations) / (count - 1) for part in ("value", "u")
    )
    expected += (1e-12 * average.value) ** 2
    if variance := unexplained(observed, expected, count - 1):
        average += shared(
            0.0, np.sqrt(variance / count), "scatter between runs", identity=identity, dof=count - 1
        )
    return average, excess(observed, expected, count - 1)


def type_a(values: Sequence[float] | Array, name: str, identity: str) -> Uncertain:
    """The mean of independent repeats, with its experimental standard deviation."""
    if len(values) < 2:
        raise AnalysisError(f"{name}: at least two repeats are needed")
    u = np.std(values, ddof=1) / np.sqrt(len(values))
    return shared(np.mean(values), u, name, identity=identity, dof=len(values) - 1)


def standard_deviation(variance: Real, dof: float, identity: str) -> Uncertain:
    """With the uncertainty that it has from being estimated, 1/√(2 dof) of itself, and so no better known than it."""
    value = np.sqrt(variance)
    return shared(value, value / np.sqrt(2 * dof), "number of repeats", identity=identity, dof=dof)


def root(variance: Uncertain) -> Uncertain:
    """The root of a variance that may be near or below zero, where the slope of a root is no guide."""
    value = np.sqrt(max(variance.value, 0.0))
    slope = 1 / (2 * max(value, np.sqrt(variance.u) / 2)) if variance.u else 0.0
    return value + slope * (variance - variance.value)


def implied_dof(deviation: Uncertain) -> float:
    """The degrees of freedom that would give a standard deviation its uncertainty (JCGM 100, G.3)."""
    return float(0.5 * (deviation.value / deviation.u) ** 2) if deviation.u else np.inf
