"""A contact thermometer's reading of an unknown, against the result (Dufour 1998, Table 1)."""

from collections.abc import Sequence
from dataclasses import replace

from kelvinlab.analysis.checks.agreement import differs
from kelvinlab.analysis.ft.views import SourceView
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.uncertainty import Uncertain

_CHECK = "thermometer"


def reading_K(views: Sequence[SourceView], name: str) -> Uncertain | None:
    """The mean of what a contact thermometer read during an unknown's scans, if one did."""
    total_K = Uncertain(0.0)
    scans = 0
    for view in views:
        if view.name == name and view.read_K is not None:
            total_K += view.read_K * view.scans
            scans += view.scans
    return total_K / scans if scans else None


def compare(outcome: Outcome, name: str) -> None:
    """Test the difference, in which an error that is shared with the references mostly cancels."""
    findings = outcome.findings
    key = f"{name}.difference"
    if key not in outcome.estimates:
        findings.cannot(_CHECK, "it needs the unknown's contact_temperature_K")
        return
    # An assumption moves this as it moves the temperature, for which it is priced.
    estimate = outcome.estimates[key]
    outcome.estimates[key] = replace(
        estimate, quantity=outcome.without_assumptions(estimate.quantity)
    )
    difference_K = findings.without_doubts(estimate.quantity)
    result_K = findings.without_doubts(outcome.estimates[f"{name}.temperature"].quantity)
    evidence = differs(difference_K)
    if evidence.significant and abs(evidence.size) <= result_K.u:
        evidence = replace(evidence, chance=1.0)  # it is real, but too small to matter
    findings.require(
        _CHECK,
        evidence,
        f"{name}: the result is {difference_K.value:+.2g} K from its contact thermometer, "
        f"with a u of {difference_K.u:.2g} K",
        "a thermometer is worse than stated or not at the surface's temperature, an emissivity is "
        "wrong, or the gain changed; check them",
        [f"{name}."],
    )
