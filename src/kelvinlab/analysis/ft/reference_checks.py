"""What the references can tell of each other, and of the gain between views."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from kelvinlab.analysis.arrays import Real
from kelvinlab.analysis.checks.agreement import differs
from kelvinlab.analysis.checks.evidence import strongest
from kelvinlab.analysis.checks.references import Reference, fit_their_signals
from kelvinlab.analysis.drift import drift_errors
from kelvinlab.analysis.ft.measurement import Measurement
from kelvinlab.analysis.ft.model import Unknown, Visit
from kelvinlab.analysis.ft.scan_checks import warming, window_weights
from kelvinlab.analysis.radiometry import planck, relative_slope_per_K
from kelvinlab.analysis.uncertainty import Uncertain, nominal, weighted_sum


def stated_temperatures(measurement: Measurement) -> None:
    """Test those of the coldest and the hottest reference against their signals."""
    views = measurement.views
    signals = [signal.spectrum.value for signal in measurement.signals]

    def reference(view: int) -> Reference:
        return Reference(views[view].name, nominal(views[view].temperature_K), signals[view])

    cold = reference(measurement.levels[0][0])
    hot = reference(measurement.levels[-1][0])
    others = {view.name: signals[i] for i, view in enumerate(views) if view.temperature_K is None}
    fit_their_signals(measurement.outcome.findings, measurement.per_cm, cold, hot, others)


def agreement(measurement: Measurement, unknown: Unknown) -> list[tuple[int, Real]]:
    """Read each reference between two others as if it were an unknown. Any of the three may be the wrong one."""
    findings = measurement.outcome.findings
    levels = measurement.levels
    timeline = measurement.timeline
    if len(levels) < 3:
        findings.cannot("references agree", "it needs references at three temperatures")
    weights = window_weights(measurement, unknown)
    errors = []
    per_cm = measurement.per_cm * measurement.instrument.wavenumber_scale
    for trio in zip(levels, levels[1:], levels[2:], strict=False):
        low, middle, high = trio
        visits = [
            Visit(v, 1 / len(middle), timeline.shares(low, v), timeline.shares(high, v))
            for v in middle
        ]
        stated = sum(measurement.known(view, per_cm) for view in middle) / len(middle)
        difference = weighted_sum(measurement.radiance(visits) - stated, weights)
        if not difference.u:
            findings.cannot(
                "references agree", "the references have neither uncertainties nor repeated scans"
            )
            continue
        kelvin = nominal(measurement.views[middle[0]].temperature_K)
        per_K = weights @ (
            planck(measurement.per_cm, kelvin) * relative_slope_per_K(measurement.per_cm, kelvin)
        )
        lowest, between, highest = (
            weights @ nominal(measurement.known(level[0], per_cm)) for level in trio
        )
        ratio = (between - lowest) / (highest - lowest)
        names = [measurement.views[level[0]].name for level in trio]
        error = findings.weigh(
            "references agree",
            differs(difference),
            f"the reference {names[1]} reads {difference.value / per_K:+.2g} K from its stated temperature, "
            f"by {names[0]} and {names[2]}",
            "one of these references disagrees with the others: check their thermometers and emissivities, "
            "and the detector's linearity",
            error=np.diag(abs(difference.value) / np.array([1 - ratio, 1.0, ratio])) / np.sqrt(3),
        )
        if isinstance(error, Uncertain):
            for place, level in enumerate(trio):
                errors += [
                    (view, error[place] * warming(measurement, view, weights)) for view in level
                ]
    return errors


def repeated_visits(
    measurement: Measurement, unknown: Unknown, changes: Sequence[dict[int, Uncertain]]
) -> list[tuple[int, Real]]:
    """Test each return to a reference against the stated drift. A step could lie on either side of an unknown."""
    findings = measurement.outcome.findings
    options = measurement.options
    timeline = measurement.timeline
    if max(map(len, changes)) < 2:
        findings.cannot("stated drift", "it needs a reference that is viewed twice")
        return []
    if timeline.times_s is not None and not (options.drift_bound or options.calibrated_walk):
        findings.cannot("stated drift", "no drift_bound is stated")
        return []
    stated, _ = drift_errors(
        timeline, [{0: Uncertain(0.0)}], options.drift_bound, "stated", options.calibrated_walk
    )
    weights = window_weights(measurement, unknown)
    tests = {}
    for visits in changes:
        order = sorted(
            visits, key=lambda view: view if timeline.times_s is None else timeline.times_s[view]
        )
        for earlier, later in pairwise(order):
            # The gain also scales the instrument's own emission, which may outweigh a cool reference's.
            whole = weights @ (measurement.signals[later].spectrum.value / measurement.response)
            lever = max(abs(whole) / (weights @ measurement.seen_radiance(later)), 1.0)
            change = (visits[later] - visits[earlier]) / lever + stated[later] - stated[earlier]
            if change.u:
                tests[earlier, later] = differs(change)
    if not tests:
        findings.cannot(
            "stated drift", "the references have neither uncertainties nor repeated scans"
        )
        return []
    evidence = strongest(*tests.values())
    first, second = (
        measurement.views[view].name for view in min(tests, key=lambda pair: tests[pair].chance)
    )
    visits_named = f"two visits to {first}" if first == second else f"{first} and {second}"
    unknowns = [
        number for number, view in enumerate(measurement.views) if view.temperature_K is None
    ]
    error = findings.weigh(
        "stated drift",
        evidence,
        f"the signal changed by {100 * evidence.size:+.2g} % between {visits_named}",
        "that contradicts the stated drift (drift_bound): the gain stepped or drifted, or the reference changed; "
        "let the instrument settle, and view the references just before and after the unknown",
        error=abs(evidence.size) / 2 * np.eye(len(unknowns)),
    )
    if not isinstance(error, Uncertain):
        return []
    return [
        (view, error[place] * measurement.signals[view].from_source)
        for place, view in enumerate(unknowns)
    ]


def thermometer(measurement: Measurement, name: str, kelvin: Uncertain) -> None:
    """In a plan the unknown is the blackbody itself, whose thermometer measures it a second time."""
    views = [view for view in measurement.views if view.name == name and view.read_K is not None]
    if not views:
        return
    scans = [view.counts.sum() for view in views]
    kelvin = measurement.outcome.findings.without_doubts(kelvin)
    difference = kelvin - sum(
        view.read_K * count for view, count in zip(views, scans, strict=True)
    ) / sum(scans)
    evidence = differs(difference)
    if abs(evidence.size) > kelvin.u or not evidence.significant:
        measurement.outcome.findings.require(
            "thermometer",
            evidence,
            f"{name}: the result is {difference.value:+.2g} K from the blackbody's own thermometer",
            "the thermometer is worse than stated, or the gain changed; check both",
            [f"{name}."],
        )
