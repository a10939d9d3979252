"""The phases of a hot wire, when its solid may have transitions."""

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.pulse import phases, transitions
from kelvinlab.analysis.pulse.against_enthalpy import as_a_solid
from kelvinlab.analysis.pulse.hot_wire import HotWire


def phases_reached(hot: HotWire, plateau_part: tuple[float, float]) -> dict[str, Array]:
    """A transition bends the solid, so the plateau is then looked for again above it."""
    temperature_K = hot.temperature_K.value
    reached = phases.split(hot.enthalpy_kJ, temperature_K, plateau_part)
    solid = as_a_solid(hot.enthalpy_kJ, hot.temperature_K)
    first = 0
    while halts := transitions.find_halts(solid, reached["solid"][reached["solid"] >= first]):
        first = halts[0].stop
        again = phases.split(hot.enthalpy_kJ, temperature_K, plateau_part, first)
        if "plateau" in again:
            reached = again
    return reached


def split_hot_solid(
    findings: Findings, hot: HotWire, points: Array | None
) -> transitions.SplitSolid:
    """At its transitions. `points` is None if the solid was not seen."""
    if points is None:
        return transitions.SplitSolid({})
    gain_changes = 1 + np.flatnonzero(np.diff(hot.thermometer.gains[0].share))
    solid = as_a_solid(hot.enthalpy_kJ, hot.temperature_K)
    return transitions.split_solid(findings, solid, points, gain_changes)


def require_the_melting_solid(
    findings: Findings, hot: HotWire, whole: Array, fitted: Array
) -> None:
    """A range that ends below a transition cannot be carried on to melting."""
    melts_from = split_hot_solid(Findings(), hot, whole).parts["solid"][0]
    above_K = hot.temperature_K.value[melts_from]
    findings.require(
        "solid transition",
        Evidence.certain(fitted[-1] < melts_from),
        f"solid_range_K ends below a transition that the solid passes before {above_K:.0f} K",
        "its heat is counted as melting's; leave solid_range_K out, or set it above that",
        ["heat_of_fusion", "*_melt_start*", "solidus_temperature"],
    )
