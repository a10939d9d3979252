"""The views of one measurement, as real spectra on one grid."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.fourier.transform import Apodisation, Transform, centre_burst
from kelvinlab.analysis.fourier.windows import band_and_window
from kelvinlab.analysis.ft.interferograms import aligned, out_of_band
from kelvinlab.analysis.uncertainty import Uncertain


@dataclass(frozen=True)
class View:
    """One look at one source: batches of scans, with a temperature if it is a reference.

    `powers` has a number for each scan, by which a bad one is found in its batch. `read_K` is what a contact
    thermometer says of an unknown. `visit` is the plan's number for it.
    """

    name: str
    rows: Array
    counts: Array
    temperature_K: Uncertain | None = None
    emissivity: Real = 1.0
    grey_body: bool = False
    time_s: float | None = None
    duration_s: float = 0.0
    powers: Array | None = None
    read_K: Uncertain | None = None
    visit: int = 0

    @property
    def average(self) -> Array:
        return self.counts @ self.rows / self.counts.sum()


@dataclass(frozen=True)
class Spectra:
    """`rows` holds each view's batches over the band; `window` marks the points to average.

    Interferograms also show the share of the signal that is `out_of_phase`, and a least `nonlinearity`.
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


def _relative(sizes: Sequence[float], full_scale: float | None = None) -> Array:
    return np.array(sizes) / (full_scale or max(sizes))


def from_spectra(
    views: Sequence[View],
    ends: tuple[int, int],
    per_cm: Array,
    windows: Sequence[Sequence[float]] | None,
    resolution_per_cm: float | None,
) -> Spectra:
    """Views that an instrument's own software has transformed. `ends` are a coldest and a hottest reference."""
    band, window = band_and_window(per_cm, views[ends[1]].average - views[ends[0]].average, windows)
    levels = _relative([np.abs(view.average).sum() for view in views])
    variance = None if resolution_per_cm is None else resolution_per_cm**2 / 3
    return Spectra(
        per_cm[band], [view.rows[:, band] for view in views], window[band], levels, variance
    )


def from_interferograms(
    views: Sequence[View],
    ends: tuple[int, int],
    spacing_cm: float,
    windows: Sequence[Sequence[float]] | None,
    apodisation: Apodisation,
    full_scale: float | None,
) -> Spectra:
    """Every view gets the phase of the references' difference, in which self-emission has cancelled.

    The transform is then the same linear one for all, so a difference of these spectra is the transform of
    the difference of the interferograms (Eq 4).
    """
    low, high = ends
    averages = [view.average for view in views]
    transform = Transform(
        len(averages[high]), centre_burst(averages[high]), spacing_cm, apodisation
    )
    rough_span = np.abs(transform.coarse(averages[high] - averages[low]))
    window = band_and_window(transform.per_cm, rough_span, None)[1]
    batches, misfit = aligned(
        [view.rows for view in views], low, high, spacing_cm, window, transform
    )
    span = batches[high].mean(axis=0) - batches[low].mean(axis=0)
    band, window = band_and_window(transform.per_cm, transform.spectra(span, span), windows)
    peaks = [np.abs(average - average.mean()).max() for average in averages]
    bend = out_of_band(averages[int(np.argmax(peaks))], spacing_cm)
    return Spectra(
        per_cm=transform.per_cm[band],
        rows=[transform.spectra(rows, span)[:, band] for rows in batches],
        window=window[band],
        levels=_relative(peaks, full_scale),
        line_variance_per_cm2=transform.line_variance_per_cm2,
        noise_correlation=transform.noise_correlation,
        out_of_phase=misfit,
        has_sure_phase=transform.has_sure_phase,
        single_sided=transform.single_sided,
        # The unmodulated flux is at least the centre burst, and changes the gain by twice the bend (Dufour, section 4).
        nonlinearity=replace(bend, size=2 * abs(bend.size) * (full_scale or max(peaks))),
    )
