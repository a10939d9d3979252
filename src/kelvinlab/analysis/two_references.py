"""A spectrometer's scale from two references (Dufour 1998)."""

from collections.abc import Sequence

import numpy as np

from kelvinlab.analysis.arrays import Real
from kelvinlab.errors import InputError


def interpolated_radiance(
    signal: Real, low_signal: Real, high_signal: Real, low: Real, high: Real
) -> Real:
    """Radiance from the signals and the radiances of two references (Dufour 1998, Eqs 4 and 5).

    With the radiances of grey references, the ratio is that of Dufour 1998, Eq 15.
    """
    ratio = (signal - low_signal) / (high_signal - low_signal)
    return ratio * high + (1 - ratio) * low


def _require_two_temperatures(known_K: Sequence[float]) -> None:
    if len(known_K) < 2:
        found = f"there are {len(known_K)}"
    elif max(known_K) - min(known_K) < 1.0:
        found = f"all are at {min(known_K):g} K, within 1 K"
    else:
        return
    raise InputError(f"two references with different temperatures are needed, but {found}")


def reference_levels(temperatures_K: Sequence[float | None]) -> list[list[int]]:
    """The views of each reference, coldest first. A view with no temperature is no reference.

    Visits to one reference may differ a little in temperature.
    """
    known_K = {view: kelvin for view, kelvin in enumerate(temperatures_K) if kelvin is not None}
    _require_two_temperatures(list(known_K.values()))
    span_K = max(known_K.values()) - min(known_K.values())
    levels: list[list[int]] = []
    level_K = -np.inf
    for view in sorted(known_K, key=lambda view: known_K[view]):
        kelvin = known_K[view]
        if kelvin - level_K > min(0.1 * span_K, 0.01 * kelvin):
            levels.append([])
            level_K = kelvin
        levels[-1].append(view)
    return [sorted(level) for level in levels]
