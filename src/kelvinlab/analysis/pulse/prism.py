"""Checking the polarimeter's alignment on glass (Boboridis 2001, section 3.8.2.5.2)."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks.agreement import differs
from kelvinlab.analysis.checks.evidence import strongest
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.readings import checked_mean
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.pulse.wire_thermometer import Reflection
from kelvinlab.analysis.uncertainty import Uncertain, mean, stack
from kelvinlab.errors import AnalysisError


def _mean_signals(
    findings: Findings, filter_name: str, readings: Array, identity: str
) -> list[Uncertain]:
    means = []
    for number, volts in enumerate(readings.T):
        subject = f"i{number} through the {filter_name} filter"
        own_identity = f"{identity}:{filter_name}:{number}"
        means.append(checked_mean(findings, subject, volts, "noise", own_identity, unit="V"))
    return means


def _require_glass(findings: Findings, n: Uncertain, k: Uncertain, glass_index: float) -> None:
    findings.require(
        "prism",
        strongest(differs(n - glass_index), differs(k)),
        f"the prism should have n = {glass_index:g} and k = 0, not {n.value:.4f} and {k.value:.4f}",
        "realign the polarimeter, or calibrate it again",
    )


def _require_linear(findings: Findings, brightest_n: Uncertain, dimmest_n: Uncertain) -> None:
    change = differs(brightest_n - dimmest_n)
    findings.require(
        "linearity",
        change,
        f"n changes by {change.size:.2g} with the signal's size",
        "a detector is not linear, or has an offset",
    )


def _model(reflections: Sequence[Reflection]) -> dict[str, Real]:
    """The means over the filters."""
    surfaces = [reflection.surface() for reflection in reflections]
    return {
        "n": mean(stack([surface.n for surface in surfaces])),
        "k": mean(stack([surface.k for surface in surfaces])),
        "reflectance": 1 - mean(stack([surface.emittance for surface in surfaces])),
    }


def check_prism(
    readings: Mapping[str, Array],
    reflection: Callable[[Sequence[Uncertain]], Reflection],
    glass_index: float,
    identity: str,
    draws: int,
    outcome: Outcome,
) -> None:
    """Add the glass's optical constants, and whether they are right at every size of signal.

    `readings` has rows of the four signals for each filter, and `reflection` reads such signals.
    """
    if not readings:
        raise AnalysisError("no reading has been taken")
    findings = outcome.findings
    reflections = []
    for filter_name, rows in readings.items():
        reflections.append(reflection(_mean_signals(findings, filter_name, rows, identity)))
    units = dict.fromkeys(("n", "k", "reflectance"), "")
    glass = outcome.evaluate(_model, {"reflections": reflections}, units, draws)

    n_by_filter = stack([one.surface().n for one in reflections])
    _require_glass(findings, glass["n"], glass["k"], glass_index)
    _require_linear(findings, brightest_n=n_by_filter[0], dimmest_n=n_by_filter[-1])
    outcome.add("signal", np.array([rows.mean() for rows in readings.values()]), "V")
    outcome.add("n_by_signal", n_by_filter, "")
