"""A spectrometer's scale from two references (Dufour 1998)."""

from collections.abc import Sequence

import numpy as np

from kelvinlab.analysis.arrays import Real
from kelvinlab.errors import InputError


def interpolated_radiance(
    signal: Real, low_signal: Real, high_signal: Real, low: Real, high: Real
) -> Real:
    """Radiance from the signals and radiances of two references (Eqs 4 and 5, and 15 if they are grey)."""
    ratio = (signal - low_signal) / (high_signal - low_signal)
    return ratio * high + (1 - ratio) * low


def reference_levels(temperatures_K: Sequence[float | None]) -> list[list[int]]:
    """The views of each reference, coldest first. Visits to one reference may differ a little in temperature."""
    known = sorted(
        (kelvin, view) for view, kelvin in enumerate(temperatures_K) if kelvin is not None
    )
    span = known[-1][0] - known[0][0] if known else 0.0
    if span < 1.0:
        found = (
            f"all are at {known[0][0]:g} K, within 1 K"
            if len(known) > 1
            else f"there are {len(known)}"
        )
        raise InputError(f"two references with different temperatures are needed, but {found}")
    levels, start = list[list[int]](), -np.inf
    for kelvin, view in known:
        if kelvin - start > min(0.1 * span, 0.01 * kelvin):
            levels.append([])
            start = kelvin
        levels[-1].append(view)
    return [sorted(level) for level in levels]
