"""Tuning the coil that cancels the voltage's inductive part (Boboridis 2001, section 3.6)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks.agreement import outside
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.scatter import excess
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.pulse import circuit
from kelvinlab.analysis.pulse.traces import condense
from kelvinlab.analysis.uncertainty import Uncertain, mean, stack
from kelvinlab.errors import AnalysisError

_FIRST_TURN_DEG = 10.0
_NEAR_DEG = 2.0


@dataclass(frozen=True)
class CoilTrial:
    """What one discharge shows: the inductance that is left, and the voltage's lead."""

    coil_deg: float
    inductance_nH: Uncertain
    phase_deg: Uncertain


def coil_trial(
    coil_deg: float, time_s: Array, current_A: Array, voltage_V: Array, identity: str
) -> CoilTrial:
    """From the samples of a discharge that is too weak to heat the wire."""
    traces = condense(time_s, {"current_A": current_A, "voltage_V": voltage_V}, {}, identity)
    net_A = traces.current.net_values
    net_V = traces.voltage.net_values
    impedance = circuit.fitted_impedance(traces.time_s, net_A, net_V, identity, heated=False)
    if impedance is None:
        raise AnalysisError("the trial discharge has too few samples")
    phase_deg = circuit.phase_deg(impedance, traces.time_s, net_A)
    return CoilTrial(coil_deg, 1e9 * impedance.inductance_H, phase_deg)


def tuned_angle_deg(trials: Sequence[CoilTrial]) -> Uncertain:
    """Where the inductance is zero, from the trials near the last.

    The slope is that between the two trials farthest apart: between near ones it is mostly noise.
    """
    lowest = min(trials, key=lambda trial: trial.coil_deg)
    highest = max(trials, key=lambda trial: trial.coil_deg)
    change_nH = highest.inductance_nH - lowest.inductance_nH
    if isinstance(change_nH, Uncertain) and not abs(change_nH.value) > 0:
        raise AnalysisError("turning the coil changed nothing; check that it moves")
    nH_per_deg = change_nH / (highest.coil_deg - lowest.coil_deg)
    near = [trial for trial in trials if abs(trial.coil_deg - trials[-1].coil_deg) < _NEAR_DEG]
    zeros_deg = [trial.coil_deg - trial.inductance_nH / nH_per_deg for trial in near]
    return mean(stack(zeros_deg))


def next_angle_deg(trials: Sequence[CoilTrial], asked_deg: float) -> float:
    """Where to try after `asked_deg`. A single trial gives no slope, so the first turn is blind."""
    if len(trials) == 1:
        return asked_deg + math.copysign(_FIRST_TURN_DEG, -asked_deg)
    return float(tuned_angle_deg(trials).value)


def _scatter_error_nH(findings: Findings, trials: Sequence[CoilTrial]) -> Uncertain | float:
    """The inductance should be a sine of the coil's angle."""
    angles = np.radians([trial.coil_deg for trial in trials])
    inductances_nH = stack([trial.inductance_nH for trial in trials])
    design = np.column_stack([np.sin(angles), np.cos(angles)])
    coefficients = np.linalg.lstsq(design, inductances_nH.value, rcond=None)[0]
    residuals_nH = inductances_nH.value - design @ coefficients
    dof = len(trials) - 2
    expected = np.sum(inductances_nH.u**2) * dof / len(trials)
    evidence = excess(np.sum(residuals_nH**2), expected, dof)
    return findings.weigh(
        "scatter",
        evidence,
        f"the trials scatter {evidence.size:.1f} times as much as their noise explains",
        "the coil slips, or has backlash",
        error=np.sqrt(np.mean(residuals_nH**2)),
    )


def _model(trials: Sequence[CoilTrial]) -> dict[str, Real]:
    return {"coil_deg": tuned_angle_deg(trials)}


def add_tuning(
    trials: Sequence[CoilTrial], tolerance_deg: float, draws: int, outcome: Outcome
) -> None:
    """The tuned angle, if the last trial was in phase."""
    if len(trials) < 2:
        raise AnalysisError("fewer than two trials were made")
    last_phase_deg = trials[-1].phase_deg
    if outside(last_phase_deg, -tolerance_deg, tolerance_deg).significant:
        raise AnalysisError(
            f"after {len(trials)} trials the voltage still leads the current "
            f"by {last_phase_deg.value:.2g}°"
        )
    error_nH = _scatter_error_nH(outcome.findings, trials)
    trials = [replace(trial, inductance_nH=trial.inductance_nH + error_nH) for trial in trials]
    outcome.evaluate(_model, {"trials": trials}, {"coil_deg": "°"}, draws)
    outcome.add("phase", last_phase_deg, "°")
    outcome.add("trial_angle", np.array([trial.coil_deg for trial in trials]), "°")
    outcome.add("trial_phase", np.array([trial.phase_deg.value for trial in trials]), "°")
