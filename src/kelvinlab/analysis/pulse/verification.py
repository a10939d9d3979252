"""Checking the instrument matrix on known states (Boboridis 2001, section 3.8.2.5.1)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kelvinlab.analysis.checks.agreement import differs
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.pulse import polarimetry
from kelvinlab.analysis.pulse.generated_states import GeneratedStates
from kelvinlab.analysis.repeats import type_a
from kelvinlab.analysis.uncertainty import Uncertain, independent, mean, weighted_sum
from kelvinlab.errors import AnalysisError

_WORST_STOKES_ERROR = 0.05
_ADVICE = "calibrate the polarimeter again"


def half_turn(states: GeneratedStates) -> GeneratedStates:
    """The mean of the four half turns that the retarder has made.

    Half a turn of either element gives the same state, and reverses the beam's wander.
    """
    polarizer_deg = states.polarizer_deg
    if np.ptp(polarizer_deg) < 90 or np.sum(polarizer_deg < 90) != np.sum(polarizer_deg > 90):
        raise AnalysisError("the retarder has not made its two whole turns")
    signals = states.signals.reshape(4, -1, 4).mean(axis=0)
    return replace(states[: len(signals)], signals=signals)


def _retardance_deg(
    states: GeneratedStates, measured: Sequence[Uncertain], identity: str
) -> Uncertain:
    """By least squares: s1 and s2 are linear in its cosine, and s3 hardly changes with it."""
    ideal = states.stokes()[1:3]
    slopes = states.stokes(retardance_deg=0.0)[1:3] - ideal
    weights = slopes / np.sum(slopes**2)
    s1_off = measured[0] - ideal[0]
    s2_off = measured[1] - ideal[1]
    cosine = weighted_sum(s1_off, weights[0]) + weighted_sum(s2_off, weights[1])

    residuals = np.array([s1_off.value, s2_off.value]) - cosine.value * slopes
    noise_u = np.diff(residuals).std() / np.sqrt(2)
    noise = independent(
        np.zeros(slopes.size), noise_u, "noise", identity=f"{identity}:noise", unit=""
    )
    cosine = cosine + weighted_sum(noise, weights.ravel())
    return np.arctan2(np.sqrt(1 - cosine**2), cosine) * 180 / np.pi


def _mean_polarisation(measured: Sequence[Uncertain], identity: str) -> Uncertain:
    """With the errors of the matrix, and of the scatter between the states."""
    degrees = polarimetry.length(measured)
    scatter = type_a(degrees.value, "noise", f"{identity}:degree", "") - degrees.value.mean()
    return mean(degrees) + scatter


def verify(
    states: GeneratedStates, inverse_matrix: Uncertain, identity: str, outcome: Outcome
) -> None:
    """Compare the states of a `half_turn`, as measured, with Boboridis 2001, Eq 3.65."""
    measured = polarimetry.normalised(polarimetry.stokes(inverse_matrix, list(states.signals.T)))
    measured_values = np.array([parameter.value for parameter in measured])
    predicted = states.stokes()[1:]
    rms_error = np.sqrt(np.mean((measured_values - predicted) ** 2))
    polarisation = _mean_polarisation(measured, identity)
    outcome.add("retardance", _retardance_deg(states, measured, identity), "°")
    outcome.add("polarisation", polarisation, "")
    outcome.add("rms_error", rms_error, "")

    too_far = Evidence.certain(rms_error > _WORST_STOKES_ERROR)
    seen = "the measured states are far from the generated ones"
    outcome.findings.require("states agree", too_far, seen, _ADVICE)
    depolarised = differs(polarisation - 1)
    seen = f"the degree of polarisation is {1 + depolarised.size:.4f}"
    outcome.findings.require("polarisation", depolarised, seen, _ADVICE)

    outcome.add("retarder", states.retarder_deg, "°")
    outcome.add("predicted", predicted.T, "")
    outcome.add("measured", measured_values.T, "")
