"""What the references can tell of each other."""

from collections.abc import Sequence

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.agreement import differs
from kelvinlab.analysis.checks.references import Reference, fit_their_signals
from kelvinlab.analysis.ft.measurement import FtMeasurement, ViewError
from kelvinlab.analysis.ft.model import Unknown, radiance_per_K
from kelvinlab.analysis.uncertainty import Uncertain, nominal, weighted_sum

_AGREEMENT = "references agree"


def stated_temperatures(measurement: FtMeasurement) -> None:
    """Test those of the coldest and the hottest reference against their signals."""
    views = measurement.views
    signals = [signal.spectrum.value for signal in measurement.signals]

    def reference(view: int) -> Reference:
        return Reference(views[view].name, measurement.stated_K(view), signals[view])

    cold = reference(measurement.low)
    hot = reference(measurement.high)
    others = {
        view.name: signal
        for view, signal in zip(views, signals, strict=True)
        if not view.is_reference
    }
    fit_their_signals(measurement.findings, measurement.per_cm, cold, hot, others)


def _misreading(measurement: FtMeasurement, trio: Sequence[list[int]], weights: Array) -> Uncertain:
    """The middle reference's radiance as the outer two give it, less its stated one."""
    low, middle, high = trio
    visits = [measurement.visit(view, 1 / len(middle), low, high) for view in middle]
    stated = sum(measurement.known(view, measurement.true_per_cm) for view in middle) / len(middle)
    return weighted_sum(measurement.radiance(visits) - stated, weights)


def _sensitivities(measurement: FtMeasurement, trio: Sequence[list[int]], weights: Array) -> Array:
    """How much of an error in each reference's radiance shows (Dufour 1998, Eq 5)."""
    low, middle, high = (
        weights @ nominal(measurement.known(views[0], measurement.true_per_cm)) for views in trio
    )
    ratio = (middle - low) / (high - low)
    return np.array([1 - ratio, 1.0, ratio])


def _agreement_of(
    measurement: FtMeasurement, trio: Sequence[list[int]], weights: Array
) -> list[ViewError]:
    """Of three references, given by their views and coldest first. Any one may be wrong."""
    findings = measurement.findings
    misreading = _misreading(measurement, trio, weights)
    if not misreading.u:
        findings.cannot(_AGREEMENT, "the references have neither uncertainties nor repeated scans")
        return []

    first_views = [views[0] for views in trio]
    low_name, middle_name, high_name = (measurement.views[view].name for view in first_views)
    middle_K = measurement.stated_K(first_views[1])
    misreading_K = misreading.value / (weights @ radiance_per_K(measurement.per_cm, middle_K))
    if_alone_at_fault = abs(misreading.value) / _sensitivities(measurement, trio, weights)
    error = findings.weigh(
        _AGREEMENT,
        differs(misreading),
        f"the reference {middle_name} reads {misreading_K:+.2g} K from its stated temperature, "
        f"by {low_name} and {high_name}",
        "one of these references disagrees with the others: check their thermometers and "
        "emissivities, and the detector's linearity",
        error=np.diag(if_alone_at_fault) / np.sqrt(3),
    )
    if not isinstance(error, Uncertain):
        return []
    errors = []
    for place, views in enumerate(trio):
        for view in views:
            errors.append(ViewError(view, error[place] * measurement.warming(view, weights)))
    return errors


def agreement(measurement: FtMeasurement, unknown: Unknown) -> list[ViewError]:
    """Read each reference that lies between two others as if it were an unknown."""
    references = measurement.references
    if len(references) < 3:
        measurement.findings.cannot(_AGREEMENT, "it needs references at three temperatures")
    weights = measurement.window_weights(unknown)
    errors = []
    for first in range(len(references) - 2):
        errors += _agreement_of(measurement, references[first : first + 3], weights)
    return errors
