"""What the resistivity's curve shows of the electrical channels: droop, delay, and slipping probes.

`points` are the hot points: those of the whole record that a `Shot` holds.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import Polynomial

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.evidence import Evidence, strongest
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.scatter import excess
from kelvinlab.analysis.checks.traces import jump
from kelvinlab.analysis.pulse import circuit, model
from kelvinlab.analysis.pulse.against_enthalpy import (
    AgainstEnthalpy,
    missed_by_the_curve,
    own_noise,
)
from kelvinlab.analysis.pulse.electrical import ElectricalHistory
from kelvinlab.analysis.pulse.electrical_checks import DROOP_ADVICE
from kelvinlab.analysis.pulse.model import Phase, Shot
from kelvinlab.analysis.pulse.phase_fits import HIDDEN
from kelvinlab.analysis.pulse.phases import PHASES
from kelvinlab.analysis.uncertainty import Uncertain, nominal

# By these shares a sound metal's resistivity may step, and be rough.
_UNEVEN = 4e-3
_ROUGH = 3e-4
_FEWEST_NEAR_MELTING = 16
_TRIED_DELAYS = np.linspace(-0.6, 0.6, 49)  # in times the duration of melting


@dataclass(frozen=True)
class _LiquidErrors:
    """At each hot point."""

    resistivity: Uncertain | float = 0.0
    enthalpy_kJ: Uncertain | float = 0.0


def _with_roughness(electrical: ElectricalHistory) -> AgainstEnthalpy:
    resistivity = electrical.resistivity
    noise = np.hypot(resistivity.independent_u, _ROUGH * resistivity.value)
    return AgainstEnthalpy(electrical.enthalpy_kJ, resistivity, noise)


def _droop_errors(
    findings: Findings, electrical: ElectricalHistory, points: Array, molten: Array
) -> _LiquidErrors | None:
    """A drooping monitor bends the resistivity more and more as the current dies."""
    current_A = electrical.current_A
    has_halved = current_A[molten].min() < current_A[molten].max() / 2
    if not has_halved:
        return None
    # The share of the current that is lost is the rate of droop times this.
    charge_C = circuit.integral(electrical.time_s, current_A)
    lost_s = charge_C / np.maximum(current_A, 1e-3 * current_A.max())
    bend = electrical.resistivity.value * lost_s
    droop = _with_roughness(electrical).misfit(molten, 2).along(bend[molten])
    seen = "the liquid's resistivity runs away as the current dies"
    rate_per_s = findings.weigh("droop", droop, seen, DROOP_ADVICE)
    if not droop.significant:
        return None
    lost_kJ_s = np.cumsum(lost_s * np.diff(electrical.enthalpy_kJ, prepend=0.0))
    return _LiquidErrors(
        resistivity=-rate_per_s * bend[points], enthalpy_kJ=rate_per_s * lost_kJ_s[points]
    )


def _liquid_errors(
    findings: Findings, electrical: ElectricalHistory, points: Array, liquid: Phase | None
) -> _LiquidErrors:
    """If the liquid's resistivity is not straight."""
    if liquid is None:
        return _LiquidErrors()
    molten = points[liquid.points]
    of_droop = _droop_errors(findings, electrical, points, molten)
    if of_droop:
        return of_droop
    misfit = _with_roughness(electrical).misfit(molten, 1)
    bend = misfit.any_shape()
    shapes = np.zeros((3, len(points)))
    shapes[:, liquid.points] = misfit.shapes(bend.size)
    error = findings.weigh(
        "straight liquid",
        bend,
        f"the liquid's resistivity leaves its line by {bend.size:.2g} µΩ cm",
        "the wire deforms, or an electrical channel is clipped, drifts or droops; "
        "set liquid_range_K clear of that",
        error=shapes,
        reach=HIDDEN,
    )
    return _LiquidErrors(resistivity=error)


def _squares_with_corners(
    resistivity: AgainstEnthalpy, points: Array, start_kJ: float, end_kJ: float
) -> float:
    """The χ² of a parabola, a line and a line that join where melting starts and ends."""
    at_kJ = resistivity.enthalpy_kJ[points]
    noise = resistivity.noise[points]
    from_start_kJ = at_kJ - start_kJ
    solid_kJ = from_start_kJ.clip(max=0.0)
    liquid_kJ = (at_kJ - end_kJ).clip(min=0.0)
    terms = [np.ones(len(points)), from_start_kJ, solid_kJ, solid_kJ**2, liquid_kJ]
    design = np.array(terms).T / noise[:, None]
    scaled = resistivity.values.value[points] / noise
    coefficients = np.linalg.lstsq(design, scaled, rcond=None)[0]
    return float(np.sum((scaled - design @ coefficients) ** 2))


def _delay(electrical: ElectricalHistory, used: Array, start_kJ: float, end_kJ: float) -> Evidence:
    """By how many seconds the resistivity's corners follow these of the temperature."""
    time_s = electrical.time_s[used]
    enthalpy_kJ = electrical.enthalpy_kJ[used]
    fusion_kJ = end_kJ - start_kJ
    near = used[(enthalpy_kJ > start_kJ - fusion_kJ) & (enthalpy_kJ < end_kJ + fusion_kJ)]
    if len(near) < _FEWEST_NEAR_MELTING or fusion_kJ <= 0:
        return Evidence()

    resistivity = _with_roughness(electrical)
    corners_s = np.interp([start_kJ, end_kJ], enthalpy_kJ, time_s)
    delays_s = np.ptp(corners_s) * _TRIED_DELAYS
    squares = np.zeros(len(delays_s))
    for number, delay_s in enumerate(delays_s):
        corners_kJ = np.interp(corners_s + delay_s, time_s, enthalpy_kJ)
        squares[number] = _squares_with_corners(resistivity, near, *corners_kJ)

    undelayed = squares[len(squares) // 2]
    dof = len(near) - 6  # five terms, and the delay
    evidence = excess(undelayed - squares.min(), max(squares.min() / dof, 1.0), 1, dof)
    return replace(evidence, size=float(delays_s[squares.argmin()])).among(4)


def _delay_error(
    findings: Findings,
    electrical: ElectricalHistory,
    points: Array,
    shot: Shot,
    temperature_K: Array,
) -> Uncertain | float:
    """Of the enthalpy, if resistivity and temperature disagree on when the wire melts."""
    if not all(name in shot.phases for name in PHASES):
        findings.cannot("delay", "it needs both ends of the plateau")
        return 0.0
    ends_kJ = model.ends_of_melting(shot, model.temperature_curves(shot, temperature_K))
    used = np.flatnonzero(electrical.usable[: points[-1] + 1])
    first_solid = shot.phases["solid"].points[0]
    if first_solid:  # what was left out below it may be a transition, with corners of its own
        used = used[used >= points[first_solid]]
    delay = _delay(electrical, used, nominal(ends_kJ["solid"]), nominal(ends_kJ["liquid"]))
    when = "before" if delay.size > 0 else "after"
    power_kJ_per_s = np.gradient(electrical.enthalpy_kJ, electrical.time_s)
    return findings.weigh(
        "delay",
        delay,
        f"the pyrometer shows the melting {1e6 * abs(delay.size):.2g} µs "
        f"{when} the resistivity does",
        "there is a delay between the channels, or the pyrometer is slow; "
        "match their cables and filters",
        error=delay.size * power_kJ_per_s[points],
    )


def _relative_step(enthalpy_kJ: Array, resistivity: Uncertain) -> Evidence:
    relative_noise = float(np.median(resistivity.independent_u / resistivity.value))
    longest = max(len(enthalpy_kJ) // 6, 2)
    logarithm = np.log(np.abs(resistivity.value))
    return jump(enthalpy_kJ, logarithm, relative_noise, longest, _UNEVEN)


def _probe_error(findings: Findings, shot: Shot) -> Uncertain | float:
    """The voltage's relative error, if the resistivity steps where the temperature is smooth."""
    steps = [
        _relative_step(shot.enthalpy_kJ[phase.points], shot.resistivity[phase.points])
        for name, phase in shot.phases.items()
        if name != "liquid"
    ]
    step = strongest(*steps)
    return findings.weigh(
        "steady probes",
        step,
        f"the resistivity steps by {100 * step.size:+.2g} % where the temperature does not",
        "a knife edge slipped or lost contact, or a monitor's gain jumped; "
        "check the probes, and repeat the shot",
        reach=HIDDEN,
    )


def _curve_error(shot: Shot) -> Uncertain | float:
    """What each solid's parabola misses of its resistivity."""
    measured = AgainstEnthalpy(shot.enthalpy_kJ, shot.resistivity, own_noise(shot.resistivity))
    error: Uncertain | float = 0.0
    for name, phase in shot.phases.items():
        if model.kind_of(name) == "solid":
            degree = model.resistivity_degree(name, phase)
            error += missed_by_the_curve(measured, phase.points, degree, "resistivity's curve")
    return error


def _slopes(enthalpy_kJ: Array, values: Array, phases: Mapping[str, Phase]) -> Array:
    """Per kJ/mol, at the points of each phase, from a parabola at most."""
    slopes = np.zeros(len(enthalpy_kJ))
    for phase in phases.values():
        at_kJ = enthalpy_kJ[phase.points]
        curve = Polynomial.fit(at_kJ, values[phase.points], min(phase.degree, 2))
        slopes[phase.points] = curve.deriv()(at_kJ)
    return slopes


def _lag_error_K(shot: Shot, slopes: Array, delay_kJ: Uncertain | float) -> Uncertain | float:
    """If a delay is the pyrometer's time constant, it is still catching up on the plateau."""
    if not isinstance(delay_kJ, Uncertain):
        return 0.0
    last_solid = shot.phases["solid"].points[-1]
    plateau = shot.phases["plateau"].points
    since_kJ = shot.enthalpy_kJ[plateau] - shot.enthalpy_kJ[last_solid]
    left = np.zeros(len(slopes))
    left[plateau] = np.exp(-since_kJ / np.maximum(delay_kJ.u[plateau], 1e-9))
    return -slopes[last_solid] * left * delay_kJ


def with_electrical_errors(
    findings: Findings,
    electrical: ElectricalHistory,
    points: Array,
    shot: Shot,
    temperature_K: Array,
) -> Shot:
    """Run these checks, and add their errors and the enthalpy's own to the model's inputs."""
    delay_kJ = _delay_error(findings, electrical, points, shot, temperature_K)
    of_liquid = _liquid_errors(findings, electrical, points, shot.phases.get("liquid"))
    probes = 1 + _probe_error(findings, shot)

    # An error of the enthalpy moves each curve along its own slope.
    error_kJ = electrical.enthalpy_error_kJ[points] + of_liquid.enthalpy_kJ
    temperature_slope = _slopes(shot.enthalpy_kJ, temperature_K, shot.phases)
    resistivity_slope = _slopes(shot.enthalpy_kJ, shot.resistivity.value, shot.phases)
    resistivity = shot.resistivity * probes + of_liquid.resistivity + _curve_error(shot)
    lag_K = _lag_error_K(shot, temperature_slope, delay_kJ)
    return replace(
        shot,
        enthalpy_scale=shot.enthalpy_scale * probes,
        error_K=shot.error_K - temperature_slope * (error_kJ + delay_kJ) + lag_K,
        resistivity=resistivity - resistivity_slope * error_kJ,
    )
