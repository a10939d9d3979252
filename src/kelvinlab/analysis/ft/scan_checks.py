"""Whether each view's scans are sound repeats of one steady source."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks import readings
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.checks.repeats import Repeats, resolution
from kelvinlab.analysis.checks.scatter import robust_deviation
from kelvinlab.analysis.checks.traces import at_one_limit
from kelvinlab.analysis.drift import LINE_TO_WALK
from kelvinlab.analysis.ft.characterisation import phase_drift_loss
from kelvinlab.analysis.ft.interferograms import MISFIT_LIMIT
from kelvinlab.analysis.ft.measurement import Measurement
from kelvinlab.analysis.ft.model import Unknown
from kelvinlab.analysis.ft.views import Spectra, View
from kelvinlab.analysis.noise import points_per_error
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.radiometry import brightness_temperature, planck, relative_slope_per_K

_UNKNOWN_WIDTH = 4.0  # points that may share one error, in spectra whose apodisation is not known
_JITTER_CM = (
    2e-6  # by which a sound interferometer's zero of path difference may differ from scan to scan
)


def _points_per_error(spectra: Spectra) -> float:
    return (
        _UNKNOWN_WIDTH
        if spectra.noise_correlation is None
        else points_per_error(spectra.noise_correlation)
    )


def _loss_by_jitter(spectra: Spectra) -> float:
    """The share that a shifted scan loses. It goes as the shift's square, so it has a long tail that is no fault."""
    if spectra.out_of_phase is None:
        return 0.0
    return -float(np.mean(phase_drift_loss(spectra.per_cm[spectra.window], _JITTER_CM)))


def without_bad_scans(
    views: Sequence[View], spectra: Spectra, outcome: Outcome
) -> list[View] | None:
    """The views without their bad scans, or None if they have none."""
    jitter_loss = _loss_by_jitter(spectra)
    masks = []
    for view, rows in zip(views, spectra.rows, strict=True):
        inside = rows[:, spectra.window]
        typical = np.median(inside, axis=0)
        shares = inside @ typical / (typical @ typical or 1.0)
        levels = Repeats(shares, view.counts, noise=jitter_loss, singles=view.powers)
        columns = inside.shape[1] / _points_per_error(spectra)
        masks.append(readings.sound_scans(outcome.findings, view.name, levels, inside, columns))
        if spectra.out_of_phase is None:
            _check_clipped_spectrum(view, rows[0], spectra.window, outcome)
    if all(mask.all() for mask in masks):
        return None
    return [
        replace(view, rows=view.rows[kept], counts=view.counts[kept])
        for view, kept in zip(views, masks, strict=True)
    ]


def _check_clipped_spectrum(view: View, spectrum: Array, window: Array, outcome: Outcome) -> None:
    size = np.abs(spectrum)
    clipped = at_one_limit(
        size, robust_deviation(np.diff(size[size < size.max()])), resolution(size)
    )
    outcome.findings.require(
        "clipping",
        Evidence.certain(clipped[window].any()),
        f"{view.name}: the spectrum is clipped at {clipped.sum()} points",
        "lower the gain or the aperture",
    )


def phase(spectra: Spectra, outcome: Outcome) -> None:
    if spectra.out_of_phase is None:
        outcome.findings.cannot("phase", "it needs interferograms")
        return
    outcome.findings.require(
        "phase",
        Evidence.certain(spectra.out_of_phase > MISFIT_LIMIT),
        f"the views disagree in phase ({spectra.out_of_phase:.0%} of the signal is out of phase)",
        "the instrument changed between them, or they are not from one instrument; take them all again",
    )
    outcome.findings.require(
        "phase",
        Evidence.certain(not spectra.has_sure_phase),
        "too little of the interferogram lies before its centre burst for a sure phase correction",
        "the results may be off by tenths of a kelvin, which is not in the budget",
    )


def warming(measurement: Measurement, view: int, weights: Array) -> Array:
    """How a view's signal changes with its source's temperature, scaled so that its weighted radiance rises by 1."""
    per_cm = measurement.per_cm
    middle = np.average(per_cm, weights=weights)
    radiance = np.average(measurement.seen_radiance(view), weights=weights)
    kelvin = max(brightness_temperature(middle, max(radiance, 1e-30)), 200.0)
    slope = planck(per_cm, kelvin) * relative_slope_per_K(per_cm, kelvin)
    return measurement.response * slope / np.average(slope, weights=weights)


def window_weights(measurement: Measurement, unknown: Unknown) -> Array:
    """An unknown's weights over the whole window. They add up to 1."""
    weights = np.zeros(len(measurement.per_cm))
    weights[unknown.points] = unknown.weights / unknown.weights.sum()
    return weights


def _allowed_change(measurement: Measurement, view: View) -> float:
    """The standard uncertainty of the gain's relative change through a view, by what is stated of its drift."""
    bound = measurement.options.drift_bound
    walk = measurement.options.calibrated_walk
    calibrated = float(np.sqrt(LINE_TO_WALK * walk.rate * view.duration_s)) if walk else 0.0
    return max(bound.change_in(view.duration_s) if bound else 0.0, calibrated)


def steadiness(measurement: Measurement, unknown: Unknown) -> list[tuple[int, Real]]:
    """Each view's errors from a trend through its scans, and from their correlation."""
    outcome = measurement.outcome
    weights = window_weights(measurement, unknown)
    columns = len(unknown.points) / _points_per_error(measurement.spectra)
    named = []
    errors = []
    deviations = []
    for number, view in enumerate(measurement.views):
        rows = measurement.spectra.rows[number][:, measurement.spectra.window]
        spectrum = measurement.signals[number].spectrum
        levels = (rows - spectrum.value) @ (weights / measurement.response)
        signal = abs(float(weights @ measurement.seen_radiance(number)))
        drifting = max(signal, abs(float(weights @ (spectrum.value / measurement.response))))
        allowed = _allowed_change(measurement, view) * drifting
        named.append((view.name, Repeats(levels, view.counts, allowed=allowed, signal=signal)))
        deviations.append(100 * levels / (signal or 1.0))

        rough = rows[view.counts == view.counts[0]][:, unknown.points]
        rough = rough - rough.mean(axis=1, keepdims=True)
        shape = rough.mean(axis=0)
        rough = rough - np.outer(rough @ shape, shape) / (shape @ shape or 1.0)
        u = spectrum.weighted_sum(weights / measurement.response).u
        errors.append(readings.independent(outcome.findings, view.name, rough, u, columns))
    visits = {number: view.visit for number, view in enumerate(measurement.views)}
    trends = readings.steady(outcome.findings, named, "scan", visits=visits)
    in_order = np.concatenate(deviations)
    if in_order.any():
        outcome.add_residuals("the scans", np.arange(1, len(in_order) + 1), "", in_order, "%")
    return [
        (number, (error + trend) * warming(measurement, number, weights))
        for number, (error, trend) in enumerate(zip(errors, trends, strict=True))
    ]
