"""From the views' spectra to each unknown's temperature: choose the points, check the model, and run it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.ft import model, reference_checks, scan_checks, spectrum_checks
from kelvinlab.analysis.ft.measurement import Measurement, Options
from kelvinlab.analysis.ft.model import Instrument, Unknown
from kelvinlab.analysis.ft.views import Spectra, View
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.radiometry import planck
from kelvinlab.analysis.uncertainty import Uncertain, nominal, shared
from kelvinlab.errors import AnalysisError

_CHECKED_VALUES = 1_000_000  # draws × points × views of the default Monte Carlo check


def _unknowns(measurement: Measurement) -> dict[str, Unknown]:
    """Those that have clear points, and that a grey body can be fitted to if one is asked for."""
    unknowns = {}
    failures = []
    for name in dict.fromkeys(
        view.name for view in measurement.views if view.temperature_K is None
    ):
        try:
            unknown = measurement.unknown(name)
            spectrum_checks.best_fit(measurement, name, unknown)
        except AnalysisError as error:
            failures.append(str(error))
        else:
            unknowns[name] = unknown
    if not unknowns:
        raise AnalysisError("; ".join(failures))
    for failure in failures:
        measurement.outcome.warn(failure)
    return unknowns


def _check(measurement: Measurement, unknowns: dict[str, Unknown]) -> None:
    """The spectra's shapes are tested against the errors that were stated, before any check adds its own."""
    narrowest = min(unknowns.values(), key=lambda unknown: len(unknown.points))
    changes = measurement.reference_changes(narrowest)
    measurement.add_drift(changes)
    errors = reference_checks.agreement(measurement, narrowest)
    errors += reference_checks.repeated_visits(measurement, narrowest, changes)
    errors += scan_checks.steadiness(measurement, narrowest)
    nonlinearity = spectrum_checks.linearity(measurement)
    for name, unknown in unknowns.items():
        errors += spectrum_checks.shape(measurement, name, unknown)
    for view, error in errors:
        measurement.add_error(view, error)
    instrument = measurement.instrument
    measurement.instrument = replace(
        instrument, nonlinearity=instrument.nonlinearity + nonlinearity
    )


def _explain(measurement: Measurement, name: str, unknown: Unknown) -> None:
    outcome = measurement.outcome
    kelvin = outcome.estimates[f"{name}.temperature"].quantity
    low_K, high_K = measurement.reference_K(unknown)
    if not low_K - 2 * kelvin.u <= kelvin.value <= high_K + 2 * kelvin.u:
        outcome.warn(
            f"{name}: {kelvin.value:.1f} K is outside the references, {low_K:.1f} to {high_K:.1f} K; "
            "extrapolation magnifies their errors and the detector's nonlinearity"
        )
    if unknown.grey_body:
        advice = "the source is not grey, or what it reflects is wrong; state its emissivity and surroundings_K"
        outcome.require_within(f"{name}.emissivity", 0.0, 1.0, advice, [f"{name}."])
        outcome.warn(
            f"{name}: the fit assumes one emissivity across the window; a slope in it would shift the "
            "temperature, and is not in the budget"
        )
    reference_checks.thermometer(measurement, name, kelvin)


def analyse(
    views: Sequence[View],
    spectra: Spectra,
    instrument: Instrument,
    options: Options,
    outcome: Outcome,
) -> None:
    """Add the temperature of every view that is not a reference; views with one name are averaged."""
    scan_checks.phase(spectra, outcome)
    measurement = Measurement(views, spectra, instrument, options, outcome)
    reference_checks.stated_temperatures(measurement)
    unknowns = _unknowns(measurement)
    _check(measurement, unknowns)
    # Eq 14 is the first term of a series and uses a smoothed response, so it is trusted to half its size.
    resolution = shared(1.0, 0.5, "resolution", identity=f"{options.identity}:resolution")
    inputs = {
        "per_cm": measurement.per_cm,
        "signals": measurement.signals,
        "unknowns": unknowns,
        "instrument": measurement.instrument,
        "resolution_factor": 1.0 if spectra.line_variance_per_cm2 is None else resolution,
    }
    units = {f"{name}.temperature": "K" for name in unknowns}
    units |= {f"{name}.emissivity": "" for name, unknown in unknowns.items() if unknown.grey_body}
    draws = options.draws
    if draws is None:
        draws = int(np.clip(_CHECKED_VALUES // (len(measurement.per_cm) * len(views)), 500, 10_000))
    results = dict(outcome.evaluate(model.thermometry, inputs, units, draws))
    for name, unknown in unknowns.items():
        _explain(measurement, name, unknown)
    measurement.add_spectra(unknowns, results)


def best_case(
    per_cm: Array, low_K: Uncertain, high_K: Uncertain, unknown_K: float, instrument: Instrument
) -> Uncertain:
    """The temperature that no noise and no drift would give, at the wavenumber where it is surest."""
    true_per_cm = per_cm * instrument.wavenumber_scale
    signals = (
        planck(nominal(true_per_cm), t, instrument.c2_m_K)
        for t in (unknown_K, low_K.value, high_K.value)
    )
    references = (planck(true_per_cm, t, instrument.c2_m_K) for t in (low_K, high_K))
    kelvin = instrument.temperature(
        true_per_cm, model.interpolated_radiance(*signals, *references), 1.0
    )
    return kelvin[int(np.argmin(kelvin.u))]
