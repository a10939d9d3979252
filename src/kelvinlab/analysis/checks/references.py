"""Two references' stated temperatures against their signals.

Their line gives the radiance at which the signal would vanish: the instrument's own emission, of
either sign. A slip in a temperature makes that far brighter than anything in a room.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.radiometry import C2_ITS90_M_K, ZERO_CELSIUS_K, planck

# Each with what must be added to mend it.
CELSIUS_SLIPS = {
    "in °C under a name that ends in _K": ZERO_CELSIUS_K,
    "in kelvin under a name that ends in _C": -ZERO_CELSIUS_K,
}
_WARM_INSTRUMENT_K = 330.0
_CRYOGENIC_K = 250.0
_COLDEST_SEEN_K = 150.0
_FAINT_EXPONENT = 8.0  # of Planck's law: past it, a source is far down its short-wave side


class Reference(NamedTuple):
    """A source's stated temperature, and its signal at each wavenumber."""

    name: str
    kelvin: float
    signal: Array


def _own_emission(per_cm: Array, cold: Reference, hot: Reference) -> Array:
    low = planck(per_cm, cold.kelvin)
    high = planck(per_cm, hot.kelvin)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.abs(low - cold.signal * (high - low) / (hot.signal - cold.signal))


def _exceeds(per_cm: Array, cold: Reference, hot: Reference, rooms: float, share: float) -> bool:
    """Whether the own emission is above so many warm instruments', plus a share of `cold`'s."""
    bound = rooms * planck(per_cm, _WARM_INSTRUMENT_K) + share * planck(per_cm, cold.kelvin)
    return bool(np.mean(_own_emission(per_cm, cold, hot) > bound) > 0.5)


def _corrections(
    cold: Reference, hot: Reference, others: Mapping[str, Array]
) -> Iterator[tuple[str, Reference, Reference]]:
    """Each likely slip, with the two references as they would be without it."""
    for slip, shift in CELSIUS_SLIPS.items():
        new_cold = cold._replace(kelvin=cold.kelvin + shift)
        new_hot = hot._replace(kelvin=hot.kelvin + shift)
        yield f"the temperature of {cold.name} were {slip}", new_cold, hot
        yield f"the temperature of {hot.name} were {slip}", cold, new_hot
        yield f"both temperatures were {slip}", new_cold, new_hot
    for name, signal in others.items():
        yield f"{cold.name} and {name} were swapped", cold._replace(signal=signal), hot
        yield f"{hot.name} and {name} were swapped", cold, hot._replace(signal=signal)


def _slips(
    per_cm: Array,
    cold: Reference,
    hot: Reference,
    others: Mapping[str, Array],
) -> list[str]:
    """Those that would explain a bright instrument. With none, it is an offset, which cancels."""
    if not _exceeds(per_cm, cold, hot, rooms=5.0, share=0.5):
        return []
    slips = []
    for slip, low, high in _corrections(cold, hot, others):
        is_possible = 0 < low.kelvin < high.kelvin
        if is_possible and not _exceeds(per_cm, low, high, rooms=1.0, share=0.1):
            slips.append(slip)
    return slips


def fit_their_signals(
    findings: Findings, per_cm: Array, cold: Reference, hot: Reference, others: Mapping[str, Array]
) -> None:
    """Check the stated temperatures. `others` are the signals of the other views."""
    stated = f"{cold.name} at {cold.kelvin:.5g} K and {hot.name} at {hot.kelvin:.5g} K"
    is_dimmer = np.mean(np.abs(hot.signal) < np.abs(cold.signal)) > 0.5
    # A reference that is colder than the instrument may rightly give the stronger signal.
    rooms = 3.0 if cold.kelvin < _CRYOGENIC_K else 1.0
    is_swapped = is_dimmer and _exceeds(per_cm, cold, hot, rooms=rooms, share=0.0)
    if findings.require(
        "references",
        Evidence.certain(is_swapped),
        f"of the references, {stated}, the hotter is the dimmer one",
        "their temperatures or their files seem to be swapped, or one is in another unit",
    ):
        return
    exponent = 100 * C2_ITS90_M_K * per_cm.min() / hot.kelvin
    findings.require(
        "references",
        Evidence.certain(hot.kelvin < _COLDEST_SEEN_K and exponent > _FAINT_EXPONENT),
        f"the references, {stated}, would both be too cold to be seen",
        "their temperatures may be in °C",
    )
    slips = _slips(per_cm, cold, hot, others)
    findings.require(
        "references",
        Evidence.certain(bool(slips)),
        f"the signals of the references, {stated}, do not fit those temperatures",
        f"they would if {', or if '.join(slips)}",
    )
