"""One source's temperature from the shape of its spectrum, against a standard lamp."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.sdwt.checks import lost_in_noise, without_spikes
from kelvinlab.analysis.sdwt.grating import KnownGrating
from kelvinlab.analysis.sdwt.grey_body import colour_temperature_K, fit_grey_body, scaled_to
from kelvinlab.analysis.sdwt.misfit import FittedSpectrum, spectrum_misfit, unexplained_scatter
from kelvinlab.analysis.sdwt.optics import TILT_SPAN_NM, GratingOptics
from kelvinlab.analysis.sdwt.readings import FEWEST_POINTS, Sweep
from kelvinlab.analysis.sdwt.standards import CurveErrors, LampSpectrum, lamp_radiance
from kelvinlab.analysis.sdwt.views import SweptViews
from kelvinlab.analysis.uncertainty import Uncertain, nominal, shared
from kelvinlab.errors import InputError

_NUDGE_K = 0.01


@dataclass(frozen=True)
class PyrometryInputs:
    """What is stated beside the sweeps. With no `lamp_spectrum`, the view `certificate` serves."""

    grating: KnownGrating
    lamp_spectrum: LampSpectrum | None
    lamp_errors: CurveErrors
    band_nm: Sequence[float] | None
    has_relative_weights: bool
    emissivity_tilt_u: float


@dataclass(frozen=True)
class _Comparison:
    """The source against the lamp. `radiance` is the source's, in the unit of `lamp_radiance`."""

    nm: Array
    optics: GratingOptics
    source_signal: Array
    lamp_signal: Array
    lamp_radiance: Array
    radiance: Uncertain


def _sound_band(
    source: Sweep, lamp: Sweep, band_nm: Sequence[float] | None, findings: Findings
) -> Array:
    """The places that lie within the band, and have no spike."""
    first_nm, last_nm = band_nm or (0.0, np.inf)
    band = np.flatnonzero((source.nm >= first_nm) & (source.nm <= last_nm))
    if band.size < FEWEST_POINTS:
        raise InputError(
            f"band_nm holds {band.size} points; "
            f"the sweep is {source.nm[0]:g} to {source.nm[-1]:g} nm"
        )
    ratio = source.signal.value[band] / lamp.signal.value[band]
    return band[without_spikes(findings, source.nm[band], {"the source over the lamp": ratio})]


def _certified(certificate: Sweep, nm: Array) -> Array:
    if nm[0] < certificate.nm[0] or nm[-1] > certificate.nm[-1]:
        raise InputError(
            f"the lamp is known from {certificate.nm[0]:g} to {certificate.nm[-1]:g} nm; "
            "set band_nm"
        )
    return np.interp(nm, certificate.nm, certificate.signal.value)


def _compared(views: SweptViews, inputs: PyrometryInputs, outcome: Outcome) -> _Comparison:
    source, lamp = views.aligned(["high", "lamp"], outcome, first_may_be_dark=True)
    band = _sound_band(source, lamp, inputs.band_nm, outcome.findings)
    source = source.at(band)
    lamp = lamp.at(band)
    nm = source.nm

    optics = inputs.grating.optics(nm, outcome)
    if inputs.lamp_spectrum:
        known = lamp_radiance(inputs.lamp_spectrum, optics.wavelength_nm)
    else:
        known = _certified(views.sweep("certificate", outcome), nm)
    lamp_K = colour_temperature_K(optics, nominal(known))
    optics = optics.shaped_by(lamp.signal.value, lamp_K)

    tilt = shared(0.0, inputs.emissivity_tilt_u, "greyness", identity=f"{views.uid}:greyness")
    radiance = source.signal / lamp.signal * known * optics.excess(lamp_K)
    radiance = radiance * (1 + tilt * (nm - nm.mean()) / TILT_SPAN_NM)
    radiance = radiance * inputs.lamp_errors.factor(nm, "lamp", f"{views.uid}:lamp")
    return _Comparison(nm, optics, source.signal.value, lamp.signal.value, nominal(known), radiance)


def _weights(compared: _Comparison, are_relative: bool, findings: Findings) -> Array:
    """Relative weights come from a first fit, and not from the points, which have noise."""
    even = np.ones(len(compared.nm))
    curve = fit_grey_body(compared.optics.ideal(), compared.radiance.value, even).spectrum
    if not are_relative:
        return even
    expected = curve * compared.lamp_signal / compared.lamp_radiance
    if lost_in_noise(findings, compared.nm, compared.source_signal, expected):
        return even
    return curve**-2.0


def _fitted(compared: _Comparison, kelvin: float, weights: Array) -> FittedSpectrum:
    """The grey body as the grating sees it, with the errors of the grating's faults."""
    seen = compared.optics.seen(kelvin)
    curve = scaled_to(compared.radiance.value, nominal(seen), weights)
    if_hotter = nominal(compared.optics.seen(kelvin + _NUDGE_K)) / nominal(seen) - 1
    return FittedSpectrum(
        compared.nm,
        measured=compared.radiance,
        fitted=seen * (curve / nominal(seen)),
        free=[curve, curve * if_hotter],
        weights=weights,
    )


def _misfit_error(
    compared: _Comparison, spectrum: FittedSpectrum, uid: str, outcome: Outcome
) -> Uncertain | float:
    """The radiance's error for what the fit leaves: first its shape, and then its scatter."""
    per_signal = compared.lamp_radiance / compared.lamp_signal
    causes = {
        "a dark offset in the source's signal, or no light": per_signal,
        "a dark offset in the lamp's signal": nominal(spectrum.fitted) / compared.lamp_signal,
    }
    subject = "the spectrum is not a grey body's: it leaves the best one"
    of_shape, rough = spectrum_misfit(spectrum, causes, subject, outcome)
    noise = compared.radiance.independent_u
    return of_shape + unexplained_scatter(rough, noise, spectrum.weights, f"{uid}:misfit")


def add_grey_body_temperature(views: SweptViews, inputs: PyrometryInputs, outcome: Outcome) -> None:
    """From the views `high`, which is the source, and `lamp`, the standard as it was read."""
    compared = _compared(views, inputs, outcome)
    weights = _weights(compared, inputs.has_relative_weights, outcome.findings)
    kelvin = fit_grey_body(compared.optics, compared.radiance, weights).kelvin
    spectrum = _fitted(compared, kelvin.value, weights)
    error = _misfit_error(compared, spectrum, views.uid, outcome)
    if isinstance(error, Uncertain):
        kelvin = fit_grey_body(compared.optics, compared.radiance + error, weights).kelvin
    outcome.add("temperature", kelvin, "K")
    outcome.add("wavelength", compared.nm, "nm")
    outcome.add("radiance", compared.radiance.value, "")
    outcome.add("grey_body", nominal(spectrum.fitted), "")
