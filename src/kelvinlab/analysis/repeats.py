"""The mean of repeated results."""

from collections.abc import Sequence

import numpy as np

from kelvinlab.analysis.noise import exceeds
from kelvinlab.analysis.uncertainty import Uncertain, shared


def mean_of_repeats(repeats: Sequence[Uncertain], identity: str) -> tuple[Uncertain, float | None]:
    """The mean, in which shared errors stay whole, and how many times too widely the repeats scatter, if they do.

    Scatter beyond what their own errors explain is added as a component.
    """
    count = len(repeats)
    average = sum(repeats, Uncertain(0.0)) / count
    deviations = [repeat - average for repeat in repeats]
    observed, expected = (sum(getattr(d, part) ** 2 for d in deviations) / (count - 1) for part in ("value", "u"))
    if not exceeds(observed, expected + (1e-12 * average.value) ** 2, count - 1, chance=0.01):
        return average, None
    excess = shared(
        0.0, np.sqrt((observed - expected) / count), "scatter between runs", identity=identity, dof=count - 1
    )
    return average + excess, float(np.sqrt(observed / expected)) if expected else np.inf
