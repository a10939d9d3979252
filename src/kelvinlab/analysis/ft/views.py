"""The views of one measurement, as real spectra on one grid."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.fourier.transform import Apodisation, Transform, centre_burst
from kelvinlab.analysis.fourier.windows import band_and_window
from kelvinlab.analysis.ft.alignment import align, shifted
from kelvinlab.analysis.ft.emissivity_table import EmissivityTable
from kelvinlab.analysis.ft.interferograms import out_of_band
from kelvinlab.analysis.scans import Moments
from kelvinlab.analysis.two_references import reference_levels
from kelvinlab.analysis.uncertainty import Uncertain, nominal


@dataclass(frozen=True)
class SourceView:
    """One look at one source. It is a reference if it has a temperature.

    rows, counts: the mean of each batch of scans, and the number of scans in it.
    has_peak: its `emissivity` is only the highest that it has in the window.
    powers: a number for each scan, by which a bad one is found in its batch.
    read_K: what a contact thermometer says of an unknown.
    visit: the plan's number for this view.
    """

    name: str
    rows: Array
    counts: Array
    temperature_K: Uncertain | None = None
    emissivity: Uncertain | EmissivityTable | float = 1.0
    grey_body: bool = False
    has_peak: bool = False
    time_s: float | None = None
    duration_s: float = 0.0
    powers: Array | None = None
    read_K: Uncertain | None = None
    visit: int = 0

    @property
    def is_reference(self) -> bool:
        return self.temperature_K is not None

    def emissivity_at(self, per_cm: Array) -> Uncertain | float:
        """At each of these wavenumbers, or one for them all."""
        if isinstance(self.emissivity, EmissivityTable):
            return self.emissivity.at(per_cm)
        return self.emissivity

    @property
    def scans(self) -> int:
        """How many were taken."""
        return int(self.counts.sum())

    @property
    def average(self) -> Array:
        """The mean of all its scans."""
        return self.counts @ self.rows / self.scans


def duration_s(times_s: Moments) -> float:
    """The length of a stretch over which these times are evenly spread."""
    return float(np.sqrt(12 * times_s.variance))


def references_of(views: Sequence[SourceView]) -> list[list[int]]:
    """The numbers of each reference's views, coldest first."""
    return reference_levels([nominal(view.temperature_K) for view in views])


@dataclass(frozen=True)
class Reduction:
    """How scans become spectra.

    per_cm: the wavenumbers, if the instrument's own software has transformed the scans.
    spacing_cm: between an interferogram's samples, if it has not.
    windows: the bands to average over, or None for the air's clear ones.
    resolution_per_cm: for spectra, the half-width of the line shape taken as a rectangle.
    full_scale: the converter's limit.
    """

    per_cm: Array
    spacing_cm: float | None
    windows: Sequence[Sequence[float]] | None
    apodisation: Apodisation
    resolution_per_cm: float | None
    full_scale: float | None


@dataclass(frozen=True)
class ViewSpectra:
    """The views' spectra, over the band in which the references differ.

    rows: for each view, the spectra of its batches.
    window: the mask of the points to average.
    levels: each view's flux, as a share of that at which the nonlinearity is stated.
    line_variance_per_cm2: of the line shape, if that is known.

    Only interferograms show the rest:

    noise_correlation: at 1, 2, … points apart.
    out_of_phase: the share of the signal that no shift brings into phase.
    nonlinearity: the least that the signal below the band implies.
    """

    per_cm: Array
    rows: list[Array]
    window: Array
    levels: Array
    line_variance_per_cm2: float | None
    noise_correlation: list[float] | None = None
    out_of_phase: float | None = None
    has_sure_phase: bool = True
    single_sided: bool = False
    nonlinearity: Evidence = field(default_factory=Evidence)


def _band_and_window(
    per_cm: Array, span: Array, views: Sequence[SourceView], reduction: Reduction
) -> tuple[Array, Array]:
    """The band ends where a table of emissivity does."""
    band, window = band_and_window(per_cm, span, reduction.windows)
    for view in views:
        if isinstance(view.emissivity, EmissivityTable):
            view.emissivity.require_over(per_cm[window], view.name)
            band = band & view.emissivity.covers(per_cm)
    return band, window


def _from_spectra(
    views: Sequence[SourceView], low: int, high: int, reduction: Reduction
) -> ViewSpectra:
    span = views[high].average - views[low].average
    band, window = _band_and_window(reduction.per_cm, span, views, reduction)
    fluxes = np.array([np.abs(view.average).sum() for view in views])
    half_width = reduction.resolution_per_cm
    return ViewSpectra(
        per_cm=reduction.per_cm[band],
        rows=[view.rows[:, band] for view in views],
        window=window[band],
        levels=fluxes / fluxes.max(),
        line_variance_per_cm2=None if half_width is None else half_width**2 / 3,
    )


def _aligned(
    views: Sequence[SourceView], low: int, high: int, transform: Transform
) -> tuple[list[Array], float]:
    """Each view's batches on one axis of path difference, and the share left out of phase."""
    rough_span = np.abs(transform.coarse(views[high].average - views[low].average))
    _, strong = band_and_window(transform.per_cm, rough_span, None)
    means = [view.rows.mean(axis=0) for view in views]
    alignment = align(means, low, high, transform, strong)
    batches = [
        shifted(view.rows, delay_cm, transform)
        for view, delay_cm in zip(views, alignment.delays_cm, strict=True)
    ]
    return batches, alignment.out_of_phase


def _least_nonlinearity(interferogram: Array, spacing_cm: float, full_scale: float) -> Evidence:
    """The gain's relative change at full scale, by the bend of the strongest interferogram.

    The unmodulated flux is at least the centre burst, and changes the gain by twice the bend
    (Dufour 1998, section 4).
    """
    bend = out_of_band(interferogram, spacing_cm)
    return replace(bend, size=2 * abs(bend.size) * full_scale)


def _from_interferograms(
    views: Sequence[SourceView], low: int, high: int, spacing_cm: float, reduction: Reduction
) -> ViewSpectra:
    """Every view gets the phase of the references' difference, in which self-emission cancels.

    The transform is then the same linear one for all. So a difference of these spectra is the
    transform of the difference of the interferograms (Dufour 1998, Eq 4).
    """
    averages = [view.average for view in views]
    hottest = averages[high]
    transform = Transform(len(hottest), centre_burst(hottest), spacing_cm, reduction.apodisation)
    batches, out_of_phase = _aligned(views, low, high, transform)

    span = batches[high].mean(axis=0) - batches[low].mean(axis=0)
    rotation = transform.rotation(phase_of=span)
    span_spectrum = (transform.complex_spectra(span) * rotation).real
    band, window = _band_and_window(transform.per_cm, span_spectrum, views, reduction)

    peaks = np.array([np.abs(average - average.mean()).max() for average in averages])
    full_scale = reduction.full_scale or peaks.max()
    return ViewSpectra(
        per_cm=transform.per_cm[band],
        rows=[(transform.complex_spectra(rows)[:, band] * rotation[band]).real for rows in batches],
        window=window[band],
        levels=peaks / full_scale,
        line_variance_per_cm2=transform.line_variance_per_cm2,
        noise_correlation=transform.noise_correlation,
        out_of_phase=out_of_phase,
        has_sure_phase=transform.has_sure_phase,
        single_sided=transform.single_sided,
        nonlinearity=_least_nonlinearity(averages[peaks.argmax()], spacing_cm, full_scale),
    )


def spectra_of(views: Sequence[SourceView], reduction: Reduction) -> ViewSpectra:
    """The views as spectra, whether their scans are spectra already or interferograms."""
    references = references_of(views)
    low = references[0][0]
    high = references[-1][0]
    if reduction.per_cm.size or reduction.spacing_cm is None:
        return _from_spectra(views, low, high, reduction)
    return _from_interferograms(views, low, high, reduction.spacing_cm, reduction)
