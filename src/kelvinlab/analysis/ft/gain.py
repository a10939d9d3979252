"""The gain between views: its drift for the budget, and a test of what was stated of that."""

from itertools import pairwise

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.agreement import differs
from kelvinlab.analysis.checks.evidence import Evidence, strongest
from kelvinlab.analysis.drift import ReferenceChanges, Walk, drift_errors
from kelvinlab.analysis.ft.measurement import FtMeasurement, ViewError
from kelvinlab.analysis.ft.model import Unknown
from kelvinlab.analysis.repeats import implied_dof
from kelvinlab.analysis.uncertainty import Uncertain, mean, nominal

_CHECK = "stated drift"
_FEWEST_DOF = 3.0  # the fewest at which Student's t has a variance


def calibrated_walk(drift_in_1_h: Uncertain, row: str) -> Walk:
    """The walk that `ft-stability` found. Its mean square includes that result's uncertainty."""
    rate = (drift_in_1_h.value**2 + drift_in_1_h.u**2) / 3600
    return Walk(rate, max(implied_dof(drift_in_1_h), _FEWEST_DOF), row)


def _excess_radiance(measurement: FtMeasurement, view: int, points: Array) -> Uncertain:
    """A reference's signal as a radiance, less its known one. Only drift should change this."""
    spectrum = measurement.bench.linear(measurement.signals[view])[points]
    known = measurement.known(view, measurement.per_cm[points])
    return spectrum / measurement.response[points] - known


def reference_changes(measurement: FtMeasurement, unknown: Unknown) -> ReferenceChanges:
    """Each reference's apparent change at each visit, where the window is clear for `unknown`."""
    per_cm = measurement.per_cm[unknown.points]
    changes = []
    for views in measurement.references:
        radiance = nominal(measurement.known(views[0], per_cm))
        weights = unknown.weights * radiance**2
        excess = {view: _excess_radiance(measurement, view, unknown.points) for view in views}
        first = excess[views[0]]
        changes.append({view: mean((excess[view] - first) / radiance, weights) for view in views})
    return changes


def add_drift(measurement: FtMeasurement, changes: ReferenceChanges) -> None:
    """Give each view its error from drift, or warn of what could not be evaluated."""
    options = measurement.options
    drifts, warning = drift_errors(
        measurement.timeline,
        changes,
        options.drift_bound,
        f"{options.identity}:drift",
        options.calibrated_walk,
    )
    if warning:
        measurement.outcome.warn(warning)
    measurement.set_drift(drifts)


def _stated_drifts(measurement: FtMeasurement) -> list[Uncertain]:
    """Each view's error by the bound and the calibration alone, whatever the references show."""
    options = measurement.options
    one_visit = [{0: Uncertain(0.0)}]
    drifts, _ = drift_errors(
        measurement.timeline, one_visit, options.drift_bound, "stated", options.calibrated_walk
    )
    return drifts


def _leverage(measurement: FtMeasurement, view: int, weights: Array) -> float:
    """A reference's apparent change over the gain's.

    The gain also scales the instrument's own emission, which may outweigh a cool reference's.
    """
    whole = weights @ measurement.whole_radiance(view)
    from_source = weights @ measurement.rough_radiance(view)
    return max(abs(whole) / from_source, 1.0)


def _returns(
    measurement: FtMeasurement, unknown: Unknown, changes: ReferenceChanges
) -> dict[tuple[int, int], Evidence]:
    """For each two successive views of a reference, whether the gain changed more than stated."""
    stated = _stated_drifts(measurement)
    weights = measurement.window_weights(unknown)
    tests = {}
    for visits in changes:
        for earlier, later in pairwise(measurement.timeline.in_order(list(visits))):
            seen = (visits[later] - visits[earlier]) / _leverage(measurement, later, weights)
            change = seen + stated[later] - stated[earlier]
            if change.u:
                tests[earlier, later] = differs(change)
    return tests


def _why_untestable(measurement: FtMeasurement, changes: ReferenceChanges) -> str | None:
    options = measurement.options
    if all(len(visits) < 2 for visits in changes):
        return "it needs a reference that is viewed twice"
    is_stated = options.drift_bound or options.calibrated_walk
    if measurement.timeline.times_s is not None and not is_stated:
        return "no drift_bound is stated"
    return None


def _named(measurement: FtMeasurement, earlier: int, later: int) -> str:
    first = measurement.views[earlier].name
    second = measurement.views[later].name
    return f"two visits to {first}" if first == second else f"{first} and {second}"


def check_stated_drift(
    measurement: FtMeasurement, unknown: Unknown, changes: ReferenceChanges
) -> list[ViewError]:
    """Test each return to a reference against the stated drift."""
    findings = measurement.findings
    if reason := _why_untestable(measurement, changes):
        findings.cannot(_CHECK, reason)
        return []
    tests = _returns(measurement, unknown, changes)
    if not tests:
        findings.cannot(_CHECK, "the references have neither uncertainties nor repeated scans")
        return []

    evidence = strongest(*tests.values())
    earlier, later = min(tests, key=lambda pair: tests[pair].chance)
    between = _named(measurement, earlier, later)
    unknown_views = [
        number for number, view in enumerate(measurement.views) if not view.is_reference
    ]
    error = findings.weigh(
        _CHECK,
        evidence,
        f"the signal changed by {100 * evidence.size:+.2g} % between {between}",
        "that contradicts the stated drift (drift_bound): the gain stepped or drifted, or the "
        "reference changed; let the instrument settle, and view the references just before and "
        "after the unknown",
        # A step could lie on either side of each unknown.
        error=abs(evidence.size) / 2 * np.eye(len(unknown_views)),
    )
    if not isinstance(error, Uncertain):
        return []
    return [
        ViewError(view, error[place] * measurement.signals[view].from_source)
        for place, view in enumerate(unknown_views)
    ]
