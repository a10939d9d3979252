"""A value against another measurement of it, a stated bound, or its physical range."""

import math

from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.uncertainty import Uncertain


def differs(difference: Uncertain) -> Evidence:
    """Whether two measurements of one thing disagree, once their shared errors have cancelled."""
    return Evidence.of_departure(float(difference.value), float(difference.u), difference.dof)


def outside(quantity: Uncertain, low: float = -math.inf, high: float = math.inf) -> Evidence:
    """Whether a value lies beyond a range or a bound. The size is by how much."""
    nearest = min(max(float(quantity.value), low), high)
    return differs(quantity - nearest)
