"""A source's relative spectral radiance: against a lamp, a blackbody or a calibrated response."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.sdwt.checks import clear_of_noise, without_spikes
from kelvinlab.analysis.sdwt.grating import KnownGrating
from kelvinlab.analysis.sdwt.grey_body import colour_temperature_K
from kelvinlab.analysis.sdwt.optics import TILT_SPAN_NM, GratingOptics
from kelvinlab.analysis.sdwt.readings import FEWEST_POINTS, Sweep, wavelengths
from kelvinlab.analysis.sdwt.response import CalibratedResponse
from kelvinlab.analysis.sdwt.standards import LampSpectrum, lamp_radiance
from kelvinlab.analysis.sdwt.supplied_response import SuppliedResponse
from kelvinlab.analysis.sdwt.tabulated import TabulatedErrors, interpolated
from kelvinlab.analysis.sdwt.views import SweptViews
from kelvinlab.analysis.uncertainty import Uncertain, nominal
from kelvinlab.errors import AnalysisError, InputError

_ANY_K = 2000.0  # a response's shape comes out the same for a blackbody at any temperature
_USUAL_TILT = 1e-3


@dataclass(frozen=True)
class SpectralComparison:
    """The `source` and the `standard` as they were read, and what the standard is `known` to emit.

    A calibrated response stands for a standard that emits 1 at every wavelength. `errors` are those
    that a table gives for `known`, which is without them.
    """

    nm: Array
    optics: GratingOptics
    source: Uncertain
    standard: Uncertain
    known: Real
    errors: TabulatedErrors | None = None

    @property
    def radiance(self) -> Uncertain:
        """The source's, in the unit of `known`."""
        return self.source / self.standard * self.known


@dataclass(frozen=True)
class StandardBlackbody:
    """The emissivity's tilt is its relative change over 200 nm; None if nobody stated it."""

    view: str
    kelvin: Real
    emissivity: Real
    emissivity_tilt: Real


def _band(nm: Array, band_nm: Sequence[float] | None) -> Array:
    first_nm, last_nm = band_nm or (0.0, np.inf)
    band = np.flatnonzero((nm >= first_nm) & (nm <= last_nm))
    if band.size < FEWEST_POINTS:
        raise InputError(
            f"band_nm holds {band.size} points; the sweep is {nm[0]:g} to {nm[-1]:g} nm"
        )
    return band


def _sound_places(nm: Array, source: Uncertain, standard: Uncertain, findings: Findings) -> Array:
    return without_spikes(
        findings, nm, {"the source over its standard": source.value / standard.value}
    )


def _tabulated(table: Sweep, read_nm: Array, true_nm: Real, what: str, uid: str) -> Real:
    if read_nm[0] < table.nm[0] or read_nm[-1] > table.nm[-1]:
        raise InputError(
            f"{what} is known from {table.nm[0]:g} to {table.nm[-1]:g} nm; set band_nm"
        )
    first, last = np.searchsorted(table.nm, [read_nm[0], read_nm[-1]])
    needed = table.signal.value[max(first - 1, 0) : last + 1]
    if not np.all(needed > 0):
        raise InputError(f"{what} is given as zero or negative within the band; set band_nm")
    positive = table.at(np.flatnonzero(table.signal.value > 0))
    return interpolated(positive.nm, positive.signal.value, true_nm, f"{uid}:certificate")


@dataclass(frozen=True)
class Comparer:
    """Compares the view `high`, which is the source, with one kind of standard."""

    views: SweptViews
    grating: KnownGrating
    band_nm: Sequence[float] | None
    outcome: Outcome

    def _where_lit(self, standard: Sweep, band: Array) -> Array:
        """Those places of the band at which the standard is more than noise."""
        is_lit = clear_of_noise(standard.at(band))
        if is_lit.sum() < FEWEST_POINTS:
            raise AnalysisError("the standard's signal is mostly noise; expose it for longer")
        if not is_lit.all():
            lost = wavelengths(standard.nm[band[~is_lit]])
            self.outcome.warn(
                f"the standard's signal is mostly noise at {lost}; those are left out"
            )
        return band[is_lit]

    def _source_and(self, view: str) -> tuple[Sweep, Sweep]:
        """Within the band, and where they have no spike."""
        source, standard = self.views.aligned(["high", view], self.outcome, first_may_be_dark=True)
        band = _band(source.nm, self.band_nm)
        band = self._where_lit(standard, band)
        source = source.at(band)
        standard = standard.at(band)
        kept = _sound_places(source.nm, source.signal, standard.signal, self.outcome.findings)
        return source.at(kept), standard.at(kept)

    def _certified(self, nm: Array, what: str) -> Real:
        table = self.views.sweep("certificate", self.outcome)
        return _tabulated(table, nm, self.grating.true_nm(nm), what, self.views.uid)

    def with_lamp(self, spectrum: LampSpectrum | None) -> SpectralComparison:
        """With no `spectrum`, the view `certificate` serves."""
        source, lamp = self._source_and("lamp")
        optics = self.grating.optics(source.nm, self.outcome)
        if spectrum:
            known = lamp_radiance(spectrum, self.grating.true_nm(source.nm))
        else:
            known = self._certified(source.nm, "the lamp")
        lamp_K = colour_temperature_K(optics, nominal(known))
        optics = optics.shaped_by(lamp.signal.value, lamp_K)
        known = known * optics.excess(lamp_K)
        return SpectralComparison(source.nm, optics, source.signal, lamp.signal, known)

    def with_blackbody(self, blackbody: StandardBlackbody) -> SpectralComparison:
        """A view `certificate` holds its spectral emissivity."""
        source, standard = self._source_and(blackbody.view)
        nm = source.nm
        optics = self.grating.optics(nm, self.outcome)
        emissivity = blackbody.emissivity
        tilt = blackbody.emissivity_tilt
        if self.views.has("certificate"):
            emissivity = emissivity * self._certified(nm, "the standard's emissivity")
        elif tilt is None:
            departure = "a change of its emissivity by 0.1 % over 200 nm"
            tilt = self.outcome.assume("the standard is taken as grey", departure, _USUAL_TILT)
        if tilt is not None:
            emissivity = emissivity * (1 + tilt * (nm - nm.mean()) / TILT_SPAN_NM)
        as_if_black = standard.signal.value / nominal(emissivity)
        optics = optics.shaped_by(as_if_black, nominal(blackbody.kelvin))
        known = emissivity * optics.seen(blackbody.kelvin)
        return SpectralComparison(nm, optics, source.signal, standard.signal, known)

    def with_response(self, response: CalibratedResponse | SuppliedResponse) -> SpectralComparison:
        """No standard is viewed."""
        (source,) = self.views.aligned(["high"], self.outcome, first_may_be_dark=True)
        source = source.at(_band(source.nm, self.band_nm))
        relative = response.for_sweep(source.nm, self.grating, self.outcome)
        kept = _sound_places(source.nm, source.signal, relative, self.outcome.findings)
        source = source.at(kept)
        relative = relative[kept]
        optics = self.grating.optics(source.nm, self.outcome)
        optics = optics.shaped_by(relative.value * optics.ideal().seen(_ANY_K), _ANY_K)
        errors = response.errors.of_the_reciprocal() if response.errors else None
        return SpectralComparison(source.nm, optics, source.signal, relative, 1.0, errors)
