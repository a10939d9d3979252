"""The spectroradiometer's relative response: its calibration, and its use by a measurement.

A calibration keeps the logarithm of the response in two parts. A polynomial carries the errors
that all wavelengths share, and a spectrum holds the fine structure that the polynomial leaves.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.sdwt.grating import KnownGrating
from kelvinlab.analysis.sdwt.grey_body import colour_temperature_K
from kelvinlab.analysis.sdwt.optics import GratingOptics
from kelvinlab.analysis.sdwt.readings import Sweep, SweepReadings, nearest_places
from kelvinlab.analysis.sdwt.standards import CurveErrors, LampSpectrum, lamp_radiance
from kelvinlab.analysis.uncertainty import Uncertain, independent, nominal, polynomial_fit
from kelvinlab.errors import AnalysisError, InputError

RESPONSE_TERMS = tuple(f"response_term{power}" for power in range(6))
RESPONSE_VALUES = (*RESPONSE_TERMS, "response_scatter", "response_assumed_K")
_FEWEST_POINTS = 2 * len(RESPONSE_TERMS)
_BEYOND_NM = 0.02  # by which a sweep may pass the ends of a calibration


def _across(nm: Array, band_nm: Array) -> Array:
    """The polynomial's variable, which runs from −1 to 1 across the band."""
    return (2 * nm - band_nm[0] - band_nm[-1]) / (band_nm[-1] - band_nm[0])


def polynomial_of(terms: Sequence[Uncertain], nm: Array, band_nm: Array) -> Real:
    """A calibration's polynomial, at some wavelengths within the band that it covers."""
    across = _across(nm, band_nm)
    return sum(term * across**power for power, term in enumerate(terms))


def require_enough_points(sweep: Sweep) -> None:
    """A response needs two wavelengths for each term of its polynomial."""
    if len(sweep.nm) < _FEWEST_POINTS:
        raise AnalysisError(
            f"a response needs {_FEWEST_POINTS} wavelengths, and there are {len(sweep.nm)}"
        )


def light_by_detector(sweep: Sweep, power: SweepReadings) -> Array:
    """What a flat detector read of the tunable source, at each wavelength of the sweep."""
    return np.array([power.signal[power.nm == nm].mean() for nm in sweep.nm])


def light_of_lamp(
    sweep: Sweep, grating: KnownGrating, spectrum: LampSpectrum, outcome: Outcome
) -> Real:
    """The lamp's radiance, with the unwanted light that a grey body of its colour would make."""
    optics = grating.optics(sweep.nm, outcome)
    radiance = lamp_radiance(spectrum, grating.true_nm(sweep.nm))
    colour_K = colour_temperature_K(optics, nominal(radiance))
    return radiance * optics.shaped_by(sweep.signal.value, colour_K).excess(colour_K)


def light_of_fixed_point(sweep: Sweep, optics: GratingOptics, assumed_K: Uncertain) -> Uncertain:
    """The denominator of Briaudeau 2020, Eq 27, with the unwanted light."""
    return optics.shaped_by(sweep.signal.value, assumed_K.value).seen(assumed_K)


def add_response(sweep: Sweep, light: Real, assumed_K: Uncertain, outcome: Outcome) -> None:
    """The signal over the `light` that made it. `assumed_K` is 0 if no temperature was assumed."""
    logarithm = np.log(sweep.signal / light)
    logarithm = logarithm - logarithm.value.max()
    shared_errors = {mode: size for mode, size in logarithm.terms.items() if not mode.pointwise}
    without_noise = Uncertain(logarithm.value, shared_errors)
    across = _across(sweep.nm, sweep.nm)
    terms = polynomial_fit(across, without_noise, len(RESPONSE_TERMS) - 1)
    smooth = np.polyval([term.value for term in reversed(terms)], across)

    outcome.add("response_ratio", np.exp(logarithm[-1] - logarithm[0]), "")
    for name, term in zip(RESPONSE_TERMS, terms, strict=True):
        outcome.add(name, term, "")
    outcome.add("response_scatter", np.sqrt(np.mean(logarithm.independent_u**2)), "")
    outcome.add("response_assumed_K", assumed_K, "K")
    outcome.add("response_scatter.spectrum", logarithm.value - smooth, "")
    outcome.add("wavelength", sweep.nm, "nm")
    outcome.add("response", np.exp(logarithm), "")


@dataclass(frozen=True)
class CalibratedResponse:
    """What `add_response` left in the calibration `uid`. `scatter` is the noise of each point."""

    uid: str
    label: str
    nm: Array
    terms: Sequence[Uncertain]
    fine_structure: Array
    scatter: float
    errors: None = None  # it has no table of them, as a `SuppliedResponse` may

    def for_sweep(self, nm: Array, grating: KnownGrating, outcome: Outcome) -> Uncertain:
        """The response at a later sweep's wavelengths. Both are as the grating read them."""
        if nm[0] < self.nm[0] - _BEYOND_NM or nm[-1] > self.nm[-1] + _BEYOND_NM:
            raise InputError(f"{self.label} covers only {self.nm[0]:g} to {self.nm[-1]:g} nm")
        smooth = polynomial_of(self.terms, nm, self.nm)
        fine = scipy.interpolate.CubicSpline(self.nm, self.fine_structure)(nm)
        zeros = np.zeros(len(self.nm))
        row = f"response ({self.label})"
        noise = independent(zeros, self.scatter, row, identity=f"{self.uid}:scatter", unit="")
        return np.exp(smooth + fine + noise[nearest_places(nm, self.nm)])


def stated_response(column: Sweep, errors: CurveErrors, scatter_u: float | None, uid: str) -> Real:
    """A record's column of the response, with the errors that the record states."""
    response = column.signal.value * errors.factor(column.nm, "response", f"{uid}:response")
    if not scatter_u:
        return response
    ones = np.ones(len(column.nm))
    return response * independent(ones, scatter_u, "response", identity=f"{uid}:scatter", unit="")


def with_assumed_temperature(response: Real, ideal: GratingOptics, assumed_K: Uncertain) -> Real:
    """A response that came from a blackbody, with the error of the temperature assumed for it.

    By Briaudeau 2020, Eq 27, the response falls as the assumed radiance rises.
    """
    return response * ideal.seen(assumed_K.value) / ideal.seen(assumed_K)
