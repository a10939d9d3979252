"""The temperature at which a simulated signal has a given size."""

from collections.abc import Callable

_COLDEST_K = 100.0
_HOTTEST_K = 2000.0
_HALVINGS = 50  # which leave 2e-12 K


def temperature_giving(signal: float, signal_at: Callable[[float], float]) -> float:
    """`signal_at` rises with the temperature. Importing scipy's solvers would take far longer."""
    low_K = _COLDEST_K
    high_K = _HOTTEST_K
    if not signal_at(low_K) <= signal <= signal_at(high_K):
        raise ValueError(f"no temperature from {low_K:g} to {high_K:g} K gives this signal")
    for _ in range(_HALVINGS):
        middle_K = (low_K + high_K) / 2
        if signal_at(middle_K) < signal:
            low_K = middle_K
        else:
            high_K = middle_K
    return (low_K + high_K) / 2
