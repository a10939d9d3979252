"""Shots made fit to average: with the same names for their solids, and means over one range."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.outcome import Estimate, Outcome, PropertyTable
from kelvinlab.analysis.pulse import campaign
from kelvinlab.analysis.uncertainty import Uncertain
from kelvinlab.journal.result import Result
from kelvinlab.journal.value import Value


def _listed(shots: Sequence[Result]) -> str:
    return ", ".join(shot.uid[:8] for shot in shots)


# The solids


def _transitions_K(shot: Result) -> list[float]:
    names = [name for name in shot.results if re.fullmatch(r"transition\d+\.temperature", name)]
    return sorted(shot[name].value for name in names)


def _solids_of(shot: Result, transitions_K: Array) -> dict[str, str | None]:
    """Each one's name among these transitions, or None if it was fitted across one."""
    names: dict[str, str | None] = {}
    for name, table in shot.tables.items():
        if solid := re.fullmatch(r"(solid\d*)\.enthalpy", name):
            below = campaign.transitions_below(table, transitions_K)
            if below is None:
                names[solid[1]] = None
            elif below == len(transitions_K):
                names[solid[1]] = "solid"
            else:
                names[solid[1]] = f"solid{below + 1}"
    return names


def _renamed(name: str, solids: dict[str, str | None]) -> str | None:
    """None for what is to be left out. The shot's transitions have other numbers, so they are."""
    phase, dot, rest = name.partition(".")
    if dot and phase.startswith("solid"):
        new = solids.get(phase)
        return f"{new}.{rest}" if new else None
    if name.startswith("heat_capacity_solid"):  # which is of the solid that melts
        return name if solids.get("solid") == "solid" else None
    return None if name.startswith("transition") else name


def _with_solids(shot: Result, solids: dict[str, str | None]) -> Result:
    results = {new: one for name, one in shot.results.items() if (new := _renamed(name, solids))}
    tables = {new: one for name, one in shot.tables.items() if (new := _renamed(name, solids))}
    checks = []
    for check in shot.checks:
        affects = [_renamed(name, solids) for name in check["affects"]]
        checks.append(check | {"affects": list(filter(None, affects))})
    return replace(shot, results=results, tables=tables, checks=checks)


def with_the_same_solids(shots: list[Result], outcome: Outcome) -> list[Result]:
    """A shot names its solids by the transitions that it saw, and a short one saw fewer."""
    most = max(len(_transitions_K(shot)) for shot in shots)
    seeing = [shot for shot in shots if len(_transitions_K(shot)) == most]
    transitions_K = np.median([_transitions_K(shot) for shot in seeing], axis=0)
    others = [shot for shot in shots if len(_transitions_K(shot)) < most]
    solids = {shot.uid: _solids_of(shot, transitions_K) for shot in others}
    across = [shot for shot in others if None in solids[shot.uid].values()]
    where = f"near {' and '.join(f'{kelvin:.0f}' for kelvin in transitions_K)} K"
    if len(across) > len(seeing):
        outcome.warn(
            f"only {_listed(seeing)} found a solid transition {where}, so the others' solid is "
            "fitted across it; if it is real, reanalyze them with a solid_range_K clear of it"
        )
        return shots
    if across:
        outcome.warn(
            f"the solid of {_listed(across)} is left out, since it was fitted across the "
            f"transition that other shots found {where}"
        )
    return [_with_solids(shot, solids[shot.uid]) if shot.uid in solids else shot for shot in shots]


# Means over a phase


class _PhaseMean(NamedTuple):
    """A result that is a mean over its shot's own range, and how a `table` gives it for another."""

    name: str
    phase: str
    table: str
    between: Callable[[PropertyTable, tuple[float, float]], Uncertain]


def _phase_means(shots: Sequence[Result]) -> list[_PhaseMean]:
    means = [
        _PhaseMean(
            f"heat_capacity_{phase}", phase, f"{phase}.enthalpy", campaign.mean_heat_capacity
        )
        for phase in ("solid", "liquid")
    ]
    if any("liquid.emittance" in shot.tables for shot in shots):  # or else it is taken as constant
        table = "liquid.emittance"
        means.append(_PhaseMean("emittance_liquid", "liquid", table, campaign.mean_between))
    return means


def _without(shot: Result, mean: _PhaseMean) -> Result:
    names = (mean.name, f"{mean.name}_from", f"{mean.name}_to")
    return replace(
        shot, results={key: one for key, one in shot.results.items() if key not in names}
    )


def _over(shot: Result, mean: _PhaseMean, range_K: tuple[float, float]) -> Result:
    quantity = mean.between(shot.tables[mean.table], range_K)
    results = shot.results | {mean.name: Value.of(Estimate(quantity, shot[mean.name].unit))}
    if mean.name.startswith("heat_capacity"):
        for end, kelvin in zip(("from", "to"), range_K, strict=True):
            results[f"{mean.name}_{end}"] = Value.of(Estimate(Uncertain(kelvin), "K"))
    return replace(shot, results=results)


def _changed_for(mean: _PhaseMean, having: list[Result], outcome: Outcome) -> list[Result]:
    """Those of the shots that must give up their own mean, as they are without it."""
    are_usual = campaign.have_the_usual_range(
        [shot.tables.get(f"{mean.phase}.enthalpy") for shot in having]
    )
    if are_usual.all():
        return []
    if are_usual.sum() > len(having) / 2:
        unusual = list(compress(having, ~are_usual))
        outcome.warn(
            f"{mean.name} is without {_listed(unusual)}, which covered another range "
            f"of the {mean.phase} than the other shots"
        )
        return [_without(shot, mean) for shot in unusual]
    range_K = campaign.common_range_K([shot.tables.get(mean.table) for shot in having])
    if range_K is None:
        outcome.warn(f"{mean.name} is left out, since the shots have no range of it in common")
        return [_without(shot, mean) for shot in having]
    outcome.warn(
        f"the shots cover unlike ranges, so {mean.name} is that from "
        f"{range_K[0]:g} to {range_K[1]:g} K, which all of them reached"
    )
    return [_over(shot, mean, range_K) for shot in having]


def over_the_same_ranges(shots: list[Result], outcome: Outcome) -> list[Result]:
    """A few unlike shots are left out of a phase's mean. Many give it for their common range."""
    for mean in _phase_means(shots):
        having = [shot for shot in shots if mean.name in shot.results]
        if len(having) > 1:
            changed = {shot.uid: shot for shot in _changed_for(mean, having, outcome)}
            shots = [changed.get(shot.uid, shot) for shot in shots]
    return shots
