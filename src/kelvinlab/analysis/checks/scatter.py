"""Scatter against what the known errors explain. Only here is it decided what counts as unexplained."""

import math

import numpy as np
from scipy.special import chdtrc, fdtrc

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.evidence import Evidence


def excess(
    observed: float, expected: float, dof: float, expected_dof: float = math.inf
) -> Evidence:
    """Whether a variance is larger than the expected one. The size is the ratio of the standard deviations."""
    if not (dof > 0 and expected_dof > 0):
        return Evidence()
    if not expected > 0:
        return Evidence.certain(observed > 0, math.inf if observed > 0 else 1.0)
    ratio = max(observed, 0.0) / expected
    chance = (
        chdtrc(dof, ratio * dof) if math.isinf(expected_dof) else fdtrc(dof, expected_dof, ratio)
    )
    return Evidence(math.sqrt(ratio), float(chance))


def unexplained(
    observed: float, expected: float, dof: float, expected_dof: float = math.inf
) -> float:
    """The variance to add to a budget: 0 where chance explains the excess."""
    if excess(observed, expected, dof, expected_dof).likely:
        return float(observed - expected)
    return 0.0


def robust_deviation(values: Array) -> float:
    """A standard deviation that a few wild values do not disturb."""
    return float(1.4826 * np.median(np.abs(values - np.median(values))))
