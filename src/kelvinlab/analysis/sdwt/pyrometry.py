"""One source's temperature from the shape of its spectrum."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.noise import smooth
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.sdwt.checks import lost_in_noise
from kelvinlab.analysis.sdwt.comparison import SpectralComparison
from kelvinlab.analysis.sdwt.grey_body import GreyBody, fit_grey_body, nearest_grey_K, scaled_to
from kelvinlab.analysis.sdwt.misfit import FittedSpectrum, spectrum_misfit, unexplained_scatter
from kelvinlab.analysis.sdwt.optics import TILT_SPAN_NM, GratingOptics
from kelvinlab.analysis.sdwt.standards import CurveErrors
from kelvinlab.analysis.uncertainty import Uncertain, nominal, shared
from kelvinlab.errors import InputError

Weighting = Literal["equal", "relative", "noise"]

_NUDGE_K = 0.01
_USUAL_DRAWS = 500
_MOST_POINTS_DRAWN = 2100  # unless Monte Carlo is asked for
_STANDARD_SMOOTHED_POINTS = 9


@dataclass(frozen=True)
class PyrometryInputs:
    """What is stated beside the spectra. `curve_errors` are those of the standard.

    With no `weighting`, it is by the noise if the source's has been measured, and else equal.
    """

    uid: str
    curve_errors: CurveErrors
    weighting: Weighting | None
    has_repeats: bool
    emissivity_tilt_u: float
    draws: int | None


def _by_noise(compared: SpectralComparison) -> Array:
    """1/u² of each point, with u found at smooth signals, so that no point weights itself."""
    ideal = compared.optics.ideal()
    measured = compared.radiance
    curve = fit_grey_body(ideal, measured.value, measured.independent_u**-2.0).spectrum
    read = compared.standard.value
    level = smooth(read, _STANDARD_SMOOTHED_POINTS)
    expected = curve * level / nominal(compared.known)
    source = compared.source - compared.source.value + expected
    standard = compared.standard - read + level
    noise = (source / standard * nominal(compared.known)).independent_u
    # To divide by a noisy standard raises a ratio on average, and this factor undoes that.
    return noise**-2.0 * read / level


def _weights(compared: SpectralComparison, inputs: PyrometryInputs, findings: Findings) -> Array:
    """Relative weights come from a first fit, and not from the points, which have noise."""
    is_noise_known = compared.source.independent_u.all()
    if inputs.weighting == "noise" and not is_noise_known:
        raise InputError(
            'weighting = "noise" needs repeated frames of the source, or signal_relative_u'
        )
    is_measured = inputs.has_repeats and is_noise_known
    if inputs.weighting == "noise" or (inputs.weighting is None and is_measured):
        return _by_noise(compared)
    even = np.ones(len(compared.nm))
    if inputs.weighting != "relative":
        return even
    curve = fit_grey_body(compared.optics.ideal(), compared.radiance.value, even).spectrum
    expected = curve * compared.standard.value / nominal(compared.known)
    if lost_in_noise(findings, compared.nm, compared.source.value, expected):
        return even
    return curve**-2.0


def _with_errors_of_curves(
    compared: SpectralComparison, first: GreyBody, weights: Array, inputs: PyrometryInputs
) -> Uncertain:
    """The radiance, with how far from grey the source may be, and the standard from its curve."""
    nm = compared.nm
    identity = f"{inputs.uid}:greyness"
    tilt = shared(0.0, inputs.emissivity_tilt_u, "greyness", identity=identity, unit="")
    radiance = compared.radiance * (1 + tilt * (nm - nm.mean()) / TILT_SPAN_NM)
    radiance = radiance * inputs.curve_errors.factor(nm, "lamp", f"{inputs.uid}:lamp")
    if compared.errors is None:
        return radiance
    # By Wien, a change of temperature turns the spectrum about this wavelength.
    pivot_nm = 1 / np.average(1 / nm, weights=weights * first.spectrum**2)
    return radiance + first.spectrum * compared.errors.relative_error(nm, pivot_nm)


def _fitted(
    compared: SpectralComparison, measured: Uncertain, kelvin: float, weights: Array
) -> FittedSpectrum:
    """The grey body as the grating sees it, with the errors of the grating's faults."""
    seen = compared.optics.seen(kelvin)
    curve = scaled_to(measured.value, nominal(seen), weights)
    if_hotter = compared.optics.nominal().seen(kelvin + _NUDGE_K) / nominal(seen) - 1
    return FittedSpectrum(
        compared.nm,
        measured=measured,
        fitted=seen * (curve / nominal(seen)),
        free=[curve, curve * if_hotter],
        weights=weights,
        noise_may_vary=True,
    )


def _misfit_error(
    compared: SpectralComparison, spectrum: FittedSpectrum, uid: str, outcome: Outcome
) -> Uncertain | float:
    """The radiance's error for what the fit leaves: first its shape, and then its scatter."""
    standard = compared.standard.value
    causes = {
        "a dark offset in the source's signal, or no light": nominal(compared.known) / standard
    }
    if isinstance(compared.known, Uncertain | np.ndarray):
        causes["a dark offset in the lamp's signal"] = nominal(spectrum.fitted) / standard
    subject = "the spectrum is not a grey body's: it leaves the best one"
    of_shape, rough = spectrum_misfit(spectrum, causes, subject, outcome)
    return of_shape + unexplained_scatter(spectrum, rough, f"{uid}:misfit")


def _draws(wanted: int | None, points: int) -> int:
    if wanted is not None:
        return wanted
    return _USUAL_DRAWS if points <= _MOST_POINTS_DRAWN else 0


def add_grey_body_temperature(
    compared: SpectralComparison, inputs: PyrometryInputs, outcome: Outcome
) -> None:
    """The temperature of the grey body that fits the source's radiance best."""
    nm = compared.nm
    weights = _weights(compared, inputs, outcome.findings)
    first = fit_grey_body(compared.optics.nominal(), compared.radiance.value, weights)
    radiance = _with_errors_of_curves(compared, first, weights, inputs)
    leeway: Real = 0.0
    if compared.errors:
        compared.errors.say_what_is_assumed(outcome)
        leeway = compared.errors.leeway(nm)
    spectrum = _fitted(compared, radiance + first.spectrum * leeway, first.kelvin, weights)
    misfit = _misfit_error(compared, spectrum, inputs.uid, outcome)

    def model(optics: GratingOptics, radiance: Real) -> dict[str, Real]:
        return {"temperature": nearest_grey_K(optics, radiance, weights, first.kelvin)}

    given = {"optics": compared.optics, "radiance": radiance + misfit}
    outcome.evaluate(model, given, {"temperature": "K"}, _draws(inputs.draws, len(nm)))
    outcome.add("wavelength", nm, "nm")
    outcome.add("radiance", radiance.value, "")
    outcome.add("grey_body", nominal(spectrum.fitted), "")
    if radiance.independent_u.all():
        outcome.add("noise", radiance.independent_u, "")
