"""What the resistivity's curve shows of a shot's electrical channels: droop, delay, and probes that slip."""

from dataclasses import replace

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks.evidence import strongest
from kelvinlab.analysis.checks.traces import jump
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.pulse import channel_checks, channels, circuit, model, phases
from kelvinlab.analysis.pulse.model import Phase, Shot
from kelvinlab.analysis.uncertainty import nominal

_UNEVEN = 4e-3  # by this share a sound metal's resistivity may be uneven


def _resistivity_errors(
    time_s: Array,
    electrical: channels.Electrical,
    points: Array,
    liquid: Phase | None,
    outcome: Outcome,
) -> tuple[Real, Real]:
    """Of the resistivity and the enthalpy at `points`, if the liquid's resistivity is not straight.

    A drooping current monitor bends it more and more as the current dies.
    """
    if liquid is None:
        return 0.0, 0.0
    x, rho, amperes = electrical.enthalpy_kJ, electrical.resistivity, electrical.current_A
    lacking = circuit.integral(time_s, amperes) / np.maximum(amperes, 1e-3 * amperes.max())
    noise = np.hypot(rho.independent_u, 3e-4 * rho.value)
    molten, findings = points[liquid.points], outcome.findings
    if amperes[molten].min() < amperes[molten].max() / 2:
        droop = phases.misfit_of(x, rho, molten, 2, noise).along((rho.value * lacking)[molten])
        seen = "the liquid's resistivity runs away as the current dies"
        rate = findings.weigh("droop", droop, seen, channel_checks.DROOP)
        if droop.significant:
            return -rate * (rho.value * lacking)[points], rate * np.cumsum(
                lacking * np.diff(x, prepend=0.0)
            )[points]
    misfit = phases.misfit_of(x, rho, molten, 1, noise)
    evidence, shapes = misfit.any_shape(), np.zeros((3, len(points)))
    shapes[:, liquid.points] = misfit.shapes(evidence.size)
    seen = f"the liquid's resistivity leaves its line by {evidence.size:.2g} µΩ cm"
    advice = "the wire deforms, or an electrical channel is clipped, drifts or droops; set liquid_range_K clear of that"
    return findings.weigh("straight liquid", evidence, seen, advice, error=shapes, reach=3.0), 0.0


def _delay_error(
    time_s: Array,
    electrical: channels.Electrical,
    shot: Shot,
    kelvin: Array,
    points: Array,
    outcome: Outcome,
) -> Real:
    """Of the enthalpy at `points`, if resistivity and temperature disagree on when the wire melts."""
    if len(shot.phases) < 3:
        outcome.findings.cannot("delay", "it needs both ends of the plateau")
        return 0.0
    curves = {
        name: model.Curve.through(shot.enthalpy_kJ, kelvin, p, p.degree)
        for name, p in shot.phases.items()
    }
    ends = model.ends_of_melting(shot, curves)
    usable, x = np.flatnonzero(electrical.usable), electrical.enthalpy_kJ
    usable = usable[usable <= points[-1]]
    melting_kJ = (nominal(ends["solid"]), nominal(ends["liquid"]))
    evidence = phases.delay_evidence(
        time_s[usable], x[usable], electrical.resistivity[usable], melting_kJ
    )
    return outcome.findings.weigh(
        "delay",
        evidence,
        f"the pyrometer shows the melting {1e6 * abs(evidence.size):.2g} µs "
        f"{'before' if evidence.size > 0 else 'after'} the resistivity does",
        "there is a delay between the channels, or the pyrometer is slow; match their cables and filters",
        error=evidence.size * np.gradient(x, time_s)[points],
    )


def _probe_error(
    electrical: channels.Electrical, shot: Shot, points: Array, outcome: Outcome
) -> Real:
    """The voltage's relative error, if the resistivity steps where the temperature is smooth."""
    steps = []
    for name in {"solid", "plateau"} & set(shot.phases):
        part = points[shot.phases[name].points]
        rho = electrical.resistivity[part]
        noise, longest = float(np.median(rho.independent_u / rho.value)), max(len(part) // 6, 2)
        steps.append(
            jump(electrical.enthalpy_kJ[part], np.log(np.abs(rho.value)), noise, longest, _UNEVEN)
        )
    evidence = strongest(*steps)
    return outcome.findings.weigh(
        "steady probes",
        evidence,
        f"the resistivity steps by {100 * evidence.size:+.2g} % where the temperature does not",
        "a knife edge slipped or lost contact, or a monitor's gain jumped; check the probes, and repeat the shot",
        reach=3.0,
    )


def with_electrical_errors(
    shot: Shot,
    kelvin: Array,
    time_s: Array,
    electrical: channels.Electrical,
    points: Array,
    outcome: Outcome,
) -> Shot:
    """An error of the enthalpy moves each curve along its own slope."""
    x, rho = shot.enthalpy_kJ, shot.resistivity
    delay_kJ = _delay_error(time_s, electrical, shot, kelvin, points, outcome)
    rho_error, droop_kJ = _resistivity_errors(
        time_s, electrical, points, shot.phases.get("liquid"), outcome
    )
    error_kJ = electrical.enthalpy_error_kJ[points] + droop_kJ
    probes = 1 + _probe_error(electrical, shot, points, outcome)
    return replace(
        shot,
        enthalpy_scale=shot.enthalpy_scale * probes,
        error_K=shot.error_K - phases.slopes_of(x, kelvin, shot.phases) * (error_kJ + delay_kJ),
        resistivity=rho * probes
        + rho_error
        - phases.slopes_of(x, rho.value, shot.phases) * error_kJ,
    )
