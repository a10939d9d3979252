"""Which points belong to the solid, the plateau and the liquid."""

from collections.abc import Mapping

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.pulse.plateau import find_plateau
from kelvinlab.analysis.pulse.scale_checks import ENTROPIES_OF_FUSION, ROOM_K, SOLID_HEAT_CAPACITIES
from kelvinlab.errors import InputError

PHASES = ("solid", "plateau", "liquid")
FEWEST_POINTS = 3
_FEWEST_IN_SOLID = 5
_LEAST_RISE_K = 30.0  # above the plateau, for the liquid to have been reached
_COARSEST_KJ = 3.0  # per mole, from one sample to the next: a quarter of a small heat of fusion
# In lengths of the plateau from its start. The corners between the phases are rounded.
_SOLID_ENDS = -0.02
_LIQUID_STARTS = 1.04


def is_too_short_for_melting(length_kJ: float, temperature_K: float) -> bool:
    """By Richards's rule, loosely."""
    return 1000 * length_kJ / temperature_K < ENTROPIES_OF_FUSION[0]


def _is_a_solid_transition(plateau: slice, enthalpy_kJ: Array, temperature_K: Array) -> bool:
    """It is short and is left behind, and no wrong scale of the enthalpy explains that."""
    level_K = float(np.median(temperature_K[plateau]))
    if temperature_K.max() < level_K + _LEAST_RISE_K:
        return False
    heat_capacity = 1000 * enthalpy_kJ[plateau.start] / (level_K - ROOM_K)
    is_short = is_too_short_for_melting(np.ptp(enthalpy_kJ[plateau]), level_K)
    return is_short and heat_capacity > SOLID_HEAT_CAPACITIES[0]


def _melting_plateau(enthalpy_kJ: Array, temperature_K: Array, first: int) -> slice | None:
    """From the point `first` on, and past any plateau that is a solid transition."""
    while found := find_plateau(enthalpy_kJ[first:], temperature_K[first:]):
        plateau = slice(first + found.start, first + found.stop)
        if not _is_a_solid_transition(plateau, enthalpy_kJ, temperature_K):
            return plateau
        first = plateau.stop
    return None


def split(
    enthalpy_kJ: Array, temperature_K: Array, plateau_part: tuple[float, float], first: int = 0
) -> dict[str, Array]:
    """The points of each phase that was reached, clear of the corners between them.

    Melting is looked for from the point `first` on.
    """
    plateau = _melting_plateau(enthalpy_kJ, temperature_K, first)
    if plateau is None:
        return {"solid": np.arange(len(enthalpy_kJ))}
    plateau_kJ = enthalpy_kJ[plateau]
    plateau_K = temperature_K[plateau]

    def along_plateau_kJ(share: float) -> float:
        return plateau_kJ[0] + share * (plateau_kJ[-1] - plateau_kJ[0])

    first_share, last_share = plateau_part
    is_solid = enthalpy_kJ < along_plateau_kJ(_SOLID_ENDS)
    is_solid &= temperature_K < np.median(plateau_K)
    is_melting = enthalpy_kJ >= along_plateau_kJ(first_share)
    is_melting &= enthalpy_kJ <= along_plateau_kJ(last_share)
    is_liquid = enthalpy_kJ > along_plateau_kJ(_LIQUID_STARTS)

    parts = {"solid": np.flatnonzero(is_solid), "plateau": np.flatnonzero(is_melting)}
    hottest_K = temperature_K[is_liquid].max(initial=0.0)
    if hottest_K >= np.median(plateau_K[-3:]) + _LEAST_RISE_K:
        parts["liquid"] = np.flatnonzero(is_liquid)
    return parts


def within(
    parts: Mapping[str, Array], temperature_K: Array, ranges_K: Mapping[str, tuple[float, float]]
) -> dict[str, Array]:
    """In the user's ranges, and without the phases that have too few points."""
    kept = {}
    for name, points in parts.items():
        if name in ranges_K:
            low_K, high_K = ranges_K[name]
            points = points[(temperature_K[points] >= low_K) & (temperature_K[points] <= high_K)]
            if len(points) < FEWEST_POINTS:
                raise InputError(
                    f"{name}_range_K holds {len(points)} points of the {name}; "
                    f"it needs {FEWEST_POINTS}"
                )
        if len(points) >= FEWEST_POINTS:
            kept[name] = points
    return kept


def is_too_coarse(findings: Findings, enthalpy_kJ: Array, parts: Mapping[str, Array]) -> bool:
    """A phase may be short because the shot was. The sampling is at fault if its steps are long."""
    is_sparse = (
        "plateau" not in parts
        or len(parts["solid"]) < _FEWEST_IN_SOLID
        or any(len(points) < FEWEST_POINTS for points in parts.values())
    )
    step_kJ = float(np.median(np.diff(enthalpy_kJ)))
    counts = ", ".join(f"{len(points)} in the {name}" for name, points in parts.items())
    return findings.require(
        "sampling",
        Evidence.certain(is_sparse and step_kJ > _COARSEST_KJ),
        f"there are too few points ({counts}), since each sample brings {step_kJ:.2g} kJ/mol",
        "raise the sampling rate, or heat more slowly",
    )
