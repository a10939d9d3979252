"""Solid transitions: where the temperature halts on its way to melting.

They are found in the data alone. The solid that melts is named `solid`, and the one below the
first transition `solid1`.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.agreement import differs
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.misfit import Misfit
from kelvinlab.analysis.checks.scatter import unexplained
from kelvinlab.analysis.pulse.against_enthalpy import AgainstEnthalpy, supported_degrees
from kelvinlab.analysis.pulse.model import EnthalpyCurve, Transition
from kelvinlab.analysis.pulse.plateau import fit_every_run
from kelvinlab.analysis.uncertainty import Uncertain, shared

_CHECK = "solid transition"
_MOST_TRANSITIONS = 3
_FEWEST_BESIDE = 4  # points of solid on each side
_FEWEST_ABOVE_A_STEP = 8
_FEWEST_TO_TRIM = 6  # with so many, the point next to a corner is left out
_FEWEST_TO_SLOPE = 5
_FEWEST_RESOLVED = 3  # points on a halt, for it to be told from a step of the pyrometer's gain
_LEAST_DELAY_K = 5.0  # about 0.2 kJ/mol
_SLOPING = 0.5  # of the solid's slope: the most that a halt may have


@dataclass(frozen=True)
class SplitSolid:
    """The points of each solid phase by name, coldest first, and the transitions between them."""

    parts: dict[str, Array]
    transitions: Sequence[Transition] = ()


def _misfit(solid: AgainstEnthalpy, points: Array) -> Misfit:
    return solid.misfit(points, max(supported_degrees(len(points))))


def _side_degree(count: int) -> int:
    """Low, so that a side's curve cannot follow the halt."""
    return int(np.clip(count // 3, 1, 3))


def _side_squares(solid: AgainstEnthalpy, points: Array) -> Array:
    """The χ² that a curve leaves of the first points, for every count of them."""
    squares = np.full(len(points) + 1, np.inf)
    for count in range(_FEWEST_BESIDE, len(points) + 1):
        side = points[:count]
        at_kJ = solid.enthalpy_kJ[side]
        values_K = solid.values.value[side]
        curve = Polynomial.fit(at_kJ, values_K, _side_degree(count), w=1 / solid.noise[side])
        squares[count] = np.sum(((values_K - curve(at_kJ)) / solid.noise[side]) ** 2)
    return squares


def _best_halt(solid: AgainstEnthalpy, points: Array) -> slice:
    """In the best fit of a curve, a halt and a curve. It may be too brief to hold a point."""
    at_kJ = solid.enthalpy_kJ[points]
    values_K = solid.values.value[points]
    runs = fit_every_run(at_kJ, values_K)
    first, end = np.indices(runs.slope.shape)
    is_gentle = np.abs(runs.slope) < _SLOPING * np.ptp(values_K) / np.ptp(at_kJ)
    may_slope = is_gentle & (end - first >= _FEWEST_TO_SLOPE)
    halt = np.where(may_slope, runs.line_squares, runs.level_squares)
    halt = halt / np.median(solid.noise[points]) ** 2
    halt += 9.0 * (end > first)  # a lone point is on a halt only if it is 3 σ from the curves

    below = _side_squares(solid, points)[:, None]
    above = _side_squares(solid, points[::-1])[::-1][None, :]
    squares = np.where(end >= first, below + halt + above, np.inf)
    best = int(np.argmin(squares))
    start = int(points[first.flat[best]])
    return slice(start, start + int((end - first).flat[best]))


def _sides(points: Array, halts: Sequence[slice]) -> list[Array]:
    """The points below, between and above the halts."""
    starts = [0, *(halt.stop for halt in halts)]
    stops = [*(halt.start for halt in halts), points[-1] + 1]
    ends = zip(starts, stops, strict=True)
    return [points[(points >= start) & (points < stop)] for start, stop in ends]


def find_halts(solid: AgainstEnthalpy, points: Array) -> list[slice]:
    """Where the solid may halt, if it follows no single curve. Each slice is of all hot points."""
    halts: list[slice] = []
    while len(halts) < _MOST_TRANSITIONS and len(points) > 2 * _FEWEST_BESIDE:
        sides = [side for side in _sides(points, halts) if len(side) > 2 * _FEWEST_BESIDE]
        bent = [side for side in sides if _misfit(solid, side).any_shape().significant]
        if not bent:
            break
        halts = sorted([*halts, _best_halt(solid, bent[0])], key=lambda halt: halt.start)
    if len(halts) > 1:  # each was found with the others still in its curves
        for number in range(len(halts)):
            others = halts[:number] + halts[number + 1 :]
            halts[number] = _best_halt(solid, _sides(points, others)[number])
    return halts


def _trimmed(sides: Sequence[Array]) -> list[Array]:
    """Clear of the corners, which a pyrometer rounds."""
    trimmed = list(sides)
    for number in range(len(sides) - 1):
        if len(trimmed[number]) >= _FEWEST_TO_TRIM:
            trimmed[number] = trimmed[number][:-1]
        if len(trimmed[number + 1]) >= _FEWEST_TO_TRIM:
            trimmed[number + 1] = trimmed[number + 1][1:]
    return trimmed


def _delay_K(solid: AgainstEnthalpy, below: Array, above: Array) -> Uncertain:
    """By how much the curve above a halt lies under the one below it."""
    middle_kJ = (solid.enthalpy_kJ[below[-1]] + solid.enthalpy_kJ[above[0]]) / 2

    def carried_on(side: Array) -> Uncertain:
        weights = solid.noise[side] ** -2.0
        degree = _side_degree(len(side))
        curve = EnthalpyCurve.through(solid.enthalpy_kJ[side], solid.values[side], degree, weights)
        return curve(middle_kJ)

    return carried_on(below) - carried_on(above)


def _is_resolved(halt: slice) -> bool:
    return halt.stop - halt.start >= _FEWEST_RESOLVED


def _is_a_transition(
    solid: AgainstEnthalpy, halt: slice, delay_K: Uncertain, gain_changes: Array
) -> bool:
    """It takes up heat, the wire does not cool, and no change of gain could have made it."""
    if delay_K.value < _LEAST_DELAY_K or not differs(delay_K).significant:
        return False
    rise_K = solid.values.value[halt.stop] - solid.values.value[halt.start - 1]
    if rise_K < -5 * solid.noise[halt.stop]:
        return False
    is_at_a_change = np.any((gain_changes >= halt.start) & (gain_changes <= halt.stop))
    return _is_resolved(halt) or not is_at_a_change


def _transition(solid: AgainstEnthalpy, halt: slice, below: str, above: str) -> Transition:
    """Its temperature is the halt's mean or, if that is too brief, anywhere between its sides."""
    if _is_resolved(halt):
        points = np.arange(halt.start, halt.stop)
        if len(points) > _FEWEST_RESOLVED:
            points = points[1:-1]
        variance = solid.values.value[points].var(ddof=1)
        u_K = np.sqrt(unexplained(variance, np.mean(solid.noise[points] ** 2), len(points) - 1))
    else:
        points = np.array([halt.start - 1, halt.stop])
        u_K = np.ptp(solid.values.value[points]) / np.sqrt(12)
    error_K = shared(0.0, u_K, "place of the transition", distribution="rectangular", unit="K")
    return Transition(below, above, points, error_K)


def _above_a_step(findings: Findings, solid: AgainstEnthalpy, points: Array) -> Array:
    """The solid's points from its last step up, if that leaves a sound curve."""
    step = _misfit(solid, points).step()
    if not step.significant or step.place is None:
        return points
    from_step = points[step.place]
    above = from_step[2:]
    if len(above) < _FEWEST_ABOVE_A_STEP or _misfit(solid, above).any_shape().likely:
        return points
    near_K = solid.values.value[from_step[0]]
    findings.mend(
        _CHECK,
        step,
        f"the solid's temperature steps by {step.size:+.2g} K near {near_K:.0f} K",
        "that is a solid transition, or a change of the pyrometer's gain; "
        "the solid is fitted only above it",
    )
    return above


def _name_if_brief(findings: Findings, halt: slice, near_K: float, delay_K: Uncertain) -> None:
    findings.mend(
        _CHECK,
        Evidence.certain(not _is_resolved(halt)),
        f"the solid's temperature falls behind by {delay_K.value:.0f} K near {near_K:.0f} K",
        "that is taken for a solid transition, though it is too brief to be told from a jump of "
        "the pyrometer's gain; sample faster, and compare shots",
    )


def split_solid(
    findings: Findings, solid: AgainstEnthalpy, points: Array, gain_changes: Array
) -> SplitSolid:
    """At its transitions, if it has any.

    `gain_changes` are the points at which another of the pyrometer's outputs takes over.
    """
    halts = find_halts(solid, points)
    sides = _trimmed(_sides(points, halts))
    names = [*(f"solid{number}" for number in range(1, len(sides))), "solid"]
    delays_K = [_delay_K(solid, sides[i], sides[i + 1]) for i in range(len(halts))]
    are_transitions = all(
        _is_a_transition(solid, halt, delay_K, gain_changes)
        for halt, delay_K in zip(halts, delays_K, strict=True)
    )
    if halts and not all(map(_is_resolved, halts)):  # a bend of any kind can pass for a brief one
        are_transitions &= not any(_misfit(solid, side).any_shape().significant for side in sides)
    if not halts or not are_transitions:
        return SplitSolid({"solid": _above_a_step(findings, solid, points)})

    transitions = []
    for number, halt in enumerate(halts):
        transitions.append(_transition(solid, halt, names[number], names[number + 1]))
        _name_if_brief(findings, halt, solid.values.value[halt.start], delays_K[number])
    return SplitSolid(dict(zip(names, sides, strict=True)), transitions)
