"""From the views to each unknown's temperature: choose the points, check the model, and run it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from kelvinlab.analysis.ft import (
    contact,
    gain,
    model,
    peak_source,
    reference_checks,
    scan_checks,
    spectrum_checks,
)
from kelvinlab.analysis.ft.measurement import FtMeasurement, ThermometryOptions
from kelvinlab.analysis.ft.model import FtBench, Unknown
from kelvinlab.analysis.ft.series import add_spectra
from kelvinlab.analysis.ft.unknowns import measurable
from kelvinlab.analysis.ft.views import Reduction, SourceView, spectra_of
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.uncertainty import Uncertain, shared

_CHECKED_VALUES = 1_000_000  # draws × points × views of the default Monte Carlo check


def analyse(
    views: Sequence[SourceView],
    reduction: Reduction,
    bench: FtBench,
    options: ThermometryOptions,
    outcome: Outcome,
) -> None:
    """Add the temperature of every source that is no reference. Views of one name are averaged.

    The Monte Carlo check is left to `outcome.confirm`.
    """
    spectra = spectra_of(views, reduction)
    sound_views = scan_checks.without_bad_scans(views, spectra, outcome.findings)
    if sound_views is not None:
        views = sound_views
        spectra = spectra_of(views, reduction)
    scan_checks.phase(spectra, outcome.findings)

    measurement = FtMeasurement(views, spectra, bench, options, outcome)
    reference_checks.stated_temperatures(measurement)
    unknowns = measurable(measurement)
    unknowns = _check_inputs(measurement, unknowns)
    results = _evaluate(measurement, unknowns)
    for unknown in unknowns:
        _check_result(measurement, unknown)
    add_spectra(measurement, unknowns, results)


def _check_inputs(measurement: FtMeasurement, unknowns: Sequence[Unknown]) -> list[Unknown]:
    """Test the views against the errors that were stated. Only then add what the tests found.

    Returns the unknowns, each with its peak if it has one.
    """
    narrowest = min(unknowns, key=lambda unknown: len(unknown.points))
    changes = gain.reference_changes(measurement, narrowest)
    gain.add_drift(measurement, changes)

    errors = reference_checks.agreement(measurement, narrowest)
    errors += gain.check_stated_drift(measurement, narrowest, changes)
    errors += scan_checks.steadiness(measurement, narrowest)
    nonlinearity_error = spectrum_checks.linearity(measurement)
    checked = []
    for unknown in unknowns:
        if unknown.has_peak:
            with_peak, spectrum_errors = peak_source.with_its_peak(measurement, unknown)
            checked.append(with_peak)
        else:
            spectrum_errors = spectrum_checks.shape(measurement, unknown)
            checked.append(unknown)
        errors += spectrum_errors

    measurement.add_errors(errors)
    nonlinearity = measurement.bench.nonlinearity + nonlinearity_error
    measurement.bench = replace(measurement.bench, nonlinearity=nonlinearity)
    return checked


def _resolution_factor(measurement: FtMeasurement) -> Uncertain | float:
    """Dufour 1998, Eq 14 is one term of a series, on a smoothed response: it is trusted to half."""
    if measurement.spectra.line_variance_per_cm2 is None:
        return 1.0
    identity = f"{measurement.options.identity}:resolution"
    return shared(1.0, 0.5, "resolution", identity=identity, unit="")


def _quick_draws(measurement: FtMeasurement) -> int:
    values_a_draw = len(measurement.per_cm) * len(measurement.views)
    return int(np.clip(_CHECKED_VALUES // values_a_draw, 500, 10_000))


def _evaluate(measurement: FtMeasurement, unknowns: Sequence[Unknown]) -> Mapping[str, Uncertain]:
    inputs = {
        "per_cm": measurement.per_cm,
        "signals": measurement.signals,
        "unknowns": unknowns,
        "bench": measurement.bench,
        "resolution_factor": _resolution_factor(measurement),
    }
    units = {f"{unknown.name}.temperature": "K" for unknown in unknowns}
    units |= {f"{unknown.name}.emissivity": "" for unknown in unknowns if unknown.grey_body}
    for unknown in unknowns:
        if unknown.contact_K is not None:
            units[f"{unknown.name}.contact_temperature"] = "K"
            units[f"{unknown.name}.difference"] = "K"
    quick_draws = _quick_draws(measurement)
    return measurement.outcome.evaluate_unconfirmed(model.thermometry, inputs, units, quick_draws)


def _check_result(measurement: FtMeasurement, unknown: Unknown) -> None:
    outcome = measurement.outcome
    name = unknown.name
    result_K = outcome.estimates[f"{name}.temperature"].quantity
    low_K, high_K = measurement.references_K(unknown)
    if not low_K - 2 * result_K.u <= result_K.value <= high_K + 2 * result_K.u:
        outcome.warn(
            f"{name}: {result_K.value:.1f} K is outside the references, "
            f"{low_K:.1f} to {high_K:.1f} K; "
            "extrapolation magnifies their errors and the detector's nonlinearity"
        )
    if unknown.grey_body:
        advice = (
            "the source is not grey, or what it reflects is wrong; "
            "state its emissivity and surroundings_K"
        )
        outcome.require_within(f"{name}.emissivity", 0.0, 1.0, advice, [f"{name}."])
        outcome.warn(
            f"{name}: the fit assumes one emissivity across the window; a slope in it would shift "
            "the temperature, and is not in the budget"
        )
    if unknown.has_peak and measurement.bench.surroundings_K is None:
        peak_source.note_unknown_surroundings(measurement, unknown, result_K.value)
    contact.compare(outcome, name)
