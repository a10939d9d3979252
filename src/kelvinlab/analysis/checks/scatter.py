"""Scatter against what the known errors explain. Only here is it decided what is unexplained."""

import math

import numpy as np
from scipy.special import chdtrc, fdtrc

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.evidence import Evidence

SIGMAS_PER_MEDIAN_DEVIATION = 1.4826  # of a normal distribution


def excess(
    observed: float, expected: float, dof: float, expected_dof: float = math.inf
) -> Evidence:
    """Whether a variance is larger than expected. The size is the ratio of their roots."""
    if not (dof > 0 and expected_dof > 0):
        return Evidence()
    if not expected > 0:
        return Evidence.certain(observed > 0, math.inf if observed > 0 else 1.0)
    ratio = max(observed, 0.0) / expected
    if math.isinf(expected_dof):
        chance = chdtrc(dof, ratio * dof)  # the χ² test
    else:
        chance = fdtrc(dof, expected_dof, ratio)  # the F test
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
    return float(SIGMAS_PER_MEDIAN_DEVIATION * np.median(np.abs(values - np.median(values))))
