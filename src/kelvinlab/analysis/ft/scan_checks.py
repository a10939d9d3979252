"""Whether each view's scans are sound repeats of one steady source."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks import readings
from kelvinlab.analysis.checks.converter import all_codes
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.repeats import Repeats, resolution
from kelvinlab.analysis.checks.scatter import robust_deviation
from kelvinlab.analysis.checks.traces import at_one_limit
from kelvinlab.analysis.ft.alignment import OUT_OF_PHASE_LIMIT
from kelvinlab.analysis.ft.interferograms import Interferograms
from kelvinlab.analysis.ft.measurement import FtMeasurement, ViewError
from kelvinlab.analysis.ft.model import Unknown
from kelvinlab.analysis.ft.stability import phase_drift_loss
from kelvinlab.analysis.ft.views import SourceView, ViewSpectra
from kelvinlab.analysis.noise import points_per_error
from kelvinlab.analysis.uncertainty import Uncertain

_UNKNOWN_WIDTH = 4.0  # points that may share one error, in spectra whose apodisation is not known
_JITTER_CM = 2e-6  # of a sound interferometer's zero of path difference, from scan to scan


def raw_scans(
    findings: Findings,
    name: str,
    scans: Interferograms,
    full_scale: float | None,
    *,
    is_reference: bool,
) -> None:
    """Test one view's interferograms for clipping and for a stuck bit."""
    findings.require(
        "clipping",
        Evidence.certain(scans.is_clipped(full_scale)),
        f"{name}: the interferogram is clipped at the converter's limit",
        "the results are wrong by more than their uncertainty; lower the gain or the aperture",
        affects=None if is_reference else [f"{name}."],
    )
    all_codes(findings, "the spectrometer", scans.first)


def _clipped_spectrum(findings: Findings, name: str, spectrum: Array, window: Array) -> None:
    size = np.abs(spectrum)
    noise = robust_deviation(np.diff(size[size < size.max()]))
    clipped = at_one_limit(size, noise, resolution(size))
    findings.require(
        "clipping",
        Evidence.certain(clipped[window].any()),
        f"{name}: the spectrum is clipped at {clipped.sum()} points",
        "lower the gain or the aperture",
    )


def _independent_points(spectra: ViewSpectra, points: int) -> float:
    if spectra.noise_correlation is None:
        return points / _UNKNOWN_WIDTH
    return points / points_per_error(spectra.noise_correlation)


def _loss_by_jitter(spectra: ViewSpectra) -> float:
    """The share that a shifted scan loses.

    It goes as the shift's square, so it has a long tail that is no fault.
    """
    if spectra.out_of_phase is None:
        return 0.0
    return -float(np.mean(phase_drift_loss(spectra.per_cm[spectra.window], _JITTER_CM)))


def _sound_batches(
    findings: Findings, view: SourceView, rows: Array, spectra: ViewSpectra
) -> Array:
    """The mask of a view's batches that are like the rest in the window."""
    in_window = rows[:, spectra.window]
    typical = np.median(in_window, axis=0)
    strengths = in_window @ typical / (typical @ typical or 1.0)
    levels = Repeats(strengths, view.counts, noise=_loss_by_jitter(spectra), singles=view.powers)
    columns = _independent_points(spectra, in_window.shape[1])
    return readings.sound_scans(findings, view.name, levels, in_window, columns)


def without_bad_scans(
    views: Sequence[SourceView], spectra: ViewSpectra, findings: Findings
) -> list[SourceView] | None:
    """The views without their bad scans, or None if they have none."""
    masks = []
    for view, rows in zip(views, spectra.rows, strict=True):
        masks.append(_sound_batches(findings, view, rows, spectra))
        if spectra.out_of_phase is None:  # there were no interferograms to test for clipping
            _clipped_spectrum(findings, view.name, rows[0], spectra.window)
    if all(mask.all() for mask in masks):
        return None
    return [
        replace(view, rows=view.rows[kept], counts=view.counts[kept])
        for view, kept in zip(views, masks, strict=True)
    ]


def phase(spectra: ViewSpectra, findings: Findings) -> None:
    """Test that the views agree in phase, and that the phase could be measured."""
    if spectra.out_of_phase is None:
        findings.cannot("phase", "it needs interferograms")
        return
    findings.require(
        "phase",
        Evidence.certain(spectra.out_of_phase > OUT_OF_PHASE_LIMIT),
        f"the views disagree in phase ({spectra.out_of_phase:.0%} of the signal is out of phase)",
        "the instrument changed between them, or they are not from one instrument; "
        "take them all again",
    )
    findings.require(
        "phase",
        Evidence.certain(not spectra.has_sure_phase),
        "too little of the interferogram lies before its centre burst for a sure phase correction",
        "the results may be off by tenths of a kelvin, which is not in the budget",
    )


def _allowed_change(measurement: FtMeasurement, view: SourceView) -> float:
    """The standard uncertainty of the gain's relative change through a view, as it is stated."""
    stated = (measurement.options.drift_bound, measurement.options.calibrated_walk)
    return max((drift.change_in(view.duration_s) for drift in stated if drift), default=0.0)


def _window_rows(measurement: FtMeasurement, number: int) -> Array:
    return measurement.spectra.rows[number][:, measurement.spectra.window]


def _batch_radiances(measurement: FtMeasurement, number: int, weights: Array) -> Repeats:
    """How far each of a view's batches lies from their mean, as a weighted radiance."""
    view = measurement.views[number]
    residuals = _window_rows(measurement, number) - measurement.signals[number].spectrum.value
    radiances = residuals @ (weights / measurement.response)
    from_source = abs(float(weights @ measurement.rough_radiance(number)))
    whole = abs(float(weights @ measurement.whole_radiance(number)))
    allowed = _allowed_change(measurement, view) * max(from_source, whole)
    return Repeats(radiances, view.counts, allowed=allowed, signal=from_source)


def _correlation_error(
    measurement: FtMeasurement, number: int, unknown: Unknown, weights: Array
) -> Uncertain | float:
    """What correlation between a view's successive batches adds to its weighted radiance."""
    view = measurement.views[number]
    full_batches = _window_rows(measurement, number)[view.counts == view.counts[0]]
    clear = full_batches[:, unknown.points]
    # Only noise is to be left: not a batch's own level, nor its share of the common shape.
    levelled = clear - clear.mean(axis=1, keepdims=True)
    shape = levelled.mean(axis=0)
    noise = levelled - np.outer(levelled @ shape, shape) / (shape @ shape or 1.0)

    radiance = measurement.signals[number].spectrum.weighted_sum(weights / measurement.response)
    columns = _independent_points(measurement.spectra, len(unknown.points))
    return readings.independent(measurement.findings, view.name, noise, radiance.u, columns)


def _add_residuals(measurement: FtMeasurement, batches: Sequence[Repeats]) -> None:
    percent = np.concatenate([100 * view.values / (view.signal or 1.0) for view in batches])
    if percent.any():
        in_order = np.arange(1, len(percent) + 1)
        measurement.outcome.add_residuals("the scans", in_order, "", percent, "%")


def steadiness(measurement: FtMeasurement, unknown: Unknown) -> list[ViewError]:
    """Each view's errors from correlation between its scans, and from a trend through them."""
    views = measurement.views
    numbers = range(len(views))
    weights = measurement.window_weights(unknown)
    correlations = [_correlation_error(measurement, number, unknown, weights) for number in numbers]

    batches = [_batch_radiances(measurement, number, weights) for number in numbers]
    named = [(views[number].name, batches[number]) for number in numbers]
    visits = {number: views[number].visit for number in numbers}
    trends = readings.steady(measurement.findings, named, "scan", visits=visits)
    _add_residuals(measurement, batches)

    errors = []
    for number in numbers:
        in_radiance = correlations[number] + trends[number]
        errors.append(ViewError(number, in_radiance * measurement.warming(number, weights)))
    return errors
