"""Calibrating the current's or the voltage's channel against steps of a standard.

Boboridis 2001, sections 3.5 and 3.6, calibrates both, and does not say how.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.scatter import excess
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.pulse.traces import CLEAR, at_limit, first_sample, rounding_u
from kelvinlab.analysis.uncertainty import Uncertain, independent, mean, weighted_sum
from kelvinlab.errors import AnalysisError

_FEWEST_STEPS = 2
_RISING = 0.1  # of the time after the edge, which is left out
_FACTORS = (0.8, 1.25)  # a monitor is nearer than this to its nominal sensitivity


@dataclass(frozen=True)
class MonitorStep:
    """What a channel recorded of a step at time 0, and what the standard says that it was."""

    applied: float
    time_s: Array
    samples: Array


@dataclass(frozen=True)
class MonitorChannel:
    """`quantity` is `current` or `voltage`.

    standard: a factor of 1 that has the standard's error.
    transfer: the same for what differs between a step and a later discharge.
    """

    quantity: str
    unit: str
    full_scale: float | None
    standard: Real
    transfer: Real


@dataclass(frozen=True)
class _Height:
    """Of one step, and by how much the second half of its top is above the first."""

    value: float
    u: float
    sag: float
    sag_u: float


def _height(step: MonitorStep, channel: MonitorChannel) -> _Height:
    edge = first_sample(step.time_s)
    before = step.samples[:edge]
    after = step.samples[edge:]
    top = after[int(_RISING * len(after)) :]
    which = f"the step of {step.applied:g} {channel.unit}"
    noise = np.diff(top).std() / np.sqrt(2)
    if channel.full_scale and at_limit(top, channel.full_scale).any():
        raise AnalysisError(f"{which} saturates the {channel.quantity}'s channel; use lower levels")
    if not noise > 0:
        raise AnalysisError(f"{which} has no noise: it is clipped, or the channel is dead")
    u = noise * np.sqrt(1 / len(top) + 1 / len(before))
    if noise < 1.2 * rounding_u(step.samples):  # too little to dither the converter
        u = np.hypot(u, np.sqrt(2) * rounding_u(step.samples))
    value = abs(top.mean() - before.mean())  # either polarity may be wired
    if not value > CLEAR * u:
        raise AnalysisError(
            f"{which} hardly shows in the {channel.quantity}'s channel; "
            "check the standard's connection, and that its edge triggers the digitizer"
        )
    early, late = np.array_split(np.abs(top - before.mean()), 2)
    return _Height(value, u, late.mean() - early.mean(), 2 * noise / np.sqrt(len(top)))


def _sag_error(findings: Findings, heights: Sequence[_Height]) -> Real:
    """The heights' relative error, if the steps are not level."""
    values = np.array([height.value for height in heights])
    sags = independent([one.sag for one in heights], [one.sag_u for one in heights], "noise")
    share = weighted_sum(sags, values / (values @ values))
    return findings.weigh(
        "droop",
        Evidence.of_departure(2 * share.value, 2 * share.u),
        f"the steps change by {200 * share.value:+.2g} % along their tops",
        "the monitor droops or is slow, or the standard has not settled",
    )


def _misfit_error(findings: Findings, applied: Array, recorded: Uncertain) -> Real:
    """The heights' relative error, if they are not in proportion to the standard."""
    slope = (recorded.value @ applied) / (applied @ applied)
    residuals = recorded.value - slope * applied
    dof = len(applied) - 1
    evidence = excess(np.sum((residuals / recorded.u) ** 2), dof, dof)
    share = np.linalg.norm(residuals) / np.linalg.norm(recorded.value)
    return findings.weigh(
        "linearity",
        evidence,
        f"the steps leave their line by {100 * share:.2g} %",
        "the monitor saturates, the channel is not linear, or the standard does not repeat",
        error=share,
    )


def _factor(applied: Array, recorded: Real, standard: Real, transfer: Real) -> Real:
    """The true value over the recorded one, from a line through the origin."""
    return standard * transfer / mean(recorded / applied, applied**2)


def calibrate_monitor(
    steps: Sequence[MonitorStep], channel: MonitorChannel, draws: int, outcome: Outcome
) -> None:
    """Add `current_factor` or `voltage_factor`, by which a shot's trace is to be multiplied."""
    if len(steps) < _FEWEST_STEPS:
        raise AnalysisError(f"at least {_FEWEST_STEPS} steps are needed")
    applied = np.abs([step.applied for step in steps])
    if not applied.all():
        raise AnalysisError("the standard reads 0 in a step; check its output")
    heights = [_height(step, channel) for step in steps]
    values = np.array([height.value for height in heights])
    recorded = independent(values, [height.u for height in heights], "noise", unit=channel.unit)
    findings = outcome.findings
    error = _sag_error(findings, heights) + _misfit_error(findings, applied, recorded)

    name = f"{channel.quantity}_factor"

    def model(**inputs: Real) -> dict[str, Real]:
        return {name: _factor(applied, **inputs)}

    inputs = {
        "recorded": recorded * (1 + error),
        "standard": channel.standard,
        "transfer": channel.transfer,
    }
    factor = outcome.evaluate(model, inputs, {name: ""}, draws)[name]
    advice = "check the channel's scale and unit, and the standard's turns"
    outcome.require_within(name, *_FACTORS, advice, None)
    outcome.add("applied", applied, channel.unit)
    outcome.add("ratio", applied / recorded, "")
    outcome.add("time", 1e6 * steps[-1].time_s, "µs")
    outcome.add("last_step", steps[-1].samples, channel.unit)
    residuals = values - applied / factor.value
    outcome.add_residuals("the steps", applied, channel.unit, residuals, channel.unit)
