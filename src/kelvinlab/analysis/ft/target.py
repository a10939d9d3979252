"""A target uncertainty: whether it can be reached, and with how many more scans."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from kelvinlab.analysis.fourier.windows import AIR_WINDOWS_PER_CM
from kelvinlab.analysis.ft.model import FtBench
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.radiometry import planck
from kelvinlab.analysis.two_references import interpolated_radiance
from kelvinlab.analysis.uncertainty import Uncertain, nominal
from kelvinlab.errors import InputError

_FALL_WITH_SCANS = ("noise", "drift", "unexplained", "check")  # the starts of these rows' names
_SCANS_MARGIN = 1.2  # since the noise is itself an estimate
_POINTS_A_WINDOW = 9


def _lasting(budget: Mapping[str, float]) -> dict[str, float]:
    """The components that more scans do not reduce."""
    return {row: part for row, part in budget.items() if not row.startswith(_FALL_WITH_SCANS)}


def _variance(budget: Mapping[str, float]) -> float:
    return sum(part**2 for part in budget.values())


def _largest(budget: Mapping[str, float]) -> str:
    row = max(budget, key=lambda row: budget[row])
    return f"{row} gives {budget[row]:.2g} K"


def _missing(outcome: Outcome, target_K: float) -> dict[str, Uncertain]:
    """The temperatures that miss the target."""
    return {
        name: estimate.quantity
        for name, estimate in outcome.estimates.items()
        if name.endswith(".temperature") and estimate.quantity.u > target_K
    }


def best_case(
    windows: Sequence[Sequence[float]] | None,
    low_K: Uncertain,
    high_K: Uncertain,
    unknown_K: float,
    bench: FtBench,
) -> Uncertain:
    """The temperature that no noise and no drift would give, where in the windows it is surest."""
    grids = [
        np.linspace(low, high, _POINTS_A_WINDOW) for low, high in windows or AIR_WINDOWS_PER_CM
    ]
    per_cm = np.concatenate(grids) * bench.wavenumber_scale
    radiance = interpolated_radiance(
        signal=planck(nominal(per_cm), unknown_K, bench.c2_m_K),
        low_signal=planck(nominal(per_cm), low_K.value, bench.c2_m_K),
        high_signal=planck(nominal(per_cm), high_K.value, bench.c2_m_K),
        low=planck(per_cm, low_K, bench.c2_m_K),
        high=planck(per_cm, high_K, bench.c2_m_K),
    )
    spectral_K = bench.temperature(per_cm, radiance, emissivity=1.0)
    return spectral_K[int(np.argmin(spectral_K.u))]


def require_reachable(best_K: Uncertain, unknown_K: float, target_K: float) -> None:
    """Refuse a target that even the `best_case` at this temperature misses."""
    if best_K.u > target_K:
        raise InputError(
            f"target_u_K = {target_K:g} is unreachable at {unknown_K:g} K: no number of scans "
            f"gives less than {best_K.u:.2g} K, of which {_largest(best_K.budget())}"
        )


def scans_still_needed(outcome: Outcome, target_K: float, done: int, least: int) -> int:
    """Of each source, after `done` scans: at least `least`, or none.

    It is none once the target is met, or if what does not average down already exceeds it.
    """
    needed = 0
    for temperature_K in _missing(outcome, target_K).values():
        budget = temperature_K.budget()
        room_for_noise = target_K**2 - _variance(_lasting(budget))
        if room_for_noise > 0:
            factor = _SCANS_MARGIN * budget.get("noise", 0.0) ** 2 / room_for_noise
            needed = max(needed, least, math.ceil(done * (factor - 1)))
    return needed


def warn_if_missed(outcome: Outcome, target_K: float) -> None:
    """Name the component that keeps each temperature from the target."""
    for name, temperature_K in _missing(outcome, target_K).items():
        budget = temperature_K.budget()
        lasting = _lasting(budget)
        if _variance(lasting) > target_K**2:
            verdict = f"is unreachable; {_largest(lasting)}"
        else:
            verdict = f"was not met; {_largest(budget)}"
        outcome.warn(f"{name}: the target of {target_K:g} K {verdict}")
