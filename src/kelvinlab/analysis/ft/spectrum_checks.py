"""Whether an unknown's spectrum is that of a black or a grey body, seen by a linear detector."""

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks.agreement import outside
from kelvinlab.analysis.checks.misfit import Misfit, polynomials
from kelvinlab.analysis.checks.scatter import excess, unexplained
from kelvinlab.analysis.ft import model
from kelvinlab.analysis.ft.measurement import Measurement
from kelvinlab.analysis.ft.model import Instrument, Unknown
from kelvinlab.analysis.noise import neighbour_correlation, points_per_error
from kelvinlab.analysis.radiometry import planck, relative_slope_per_K
from kelvinlab.analysis.uncertainty import (
    Uncertain,
    independent,
    mean,
    nominal,
    polynomial_fit,
    shared,
)
from kelvinlab.errors import AnalysisError

_PHASE_RIPPLE = (
    3e-5  # what Mertz's correction leaves in a radiance; it averages out of a temperature
)
_NOISE_MARGIN = 1.25  # of a variance, for the error of the noise's own estimate


def linearity(measurement: Measurement) -> Real:
    """The error of the nonlinearity, if interferograms show more of it below the band than was stated."""
    findings, shown = measurement.outcome.findings, measurement.spectra.nonlinearity
    if not shown.possible:
        findings.cannot(
            "linearity", "it needs interferograms, with some dark wavenumbers below the band"
        )
        return 0.0
    stated = Uncertain(0.0) + measurement.instrument.nonlinearity
    beyond = outside(stated + shown.size - stated.value, high=abs(stated.value))
    return findings.weigh(
        "linearity",
        beyond if shown.significant else shown,
        f"signal below the detector's band shows a nonlinearity of at least {100 * shown.size:.2g} %, "
        f"where {100 * stated.value:.2g} % is stated",
        "the detector is nonlinear, or its centre burst is clipped; lower the flux, or run ft-linearity",
        reach=3.0,  # the gain changes by more, as not all of the light is modulated
    )


def best_fit(measurement: Measurement, name: str, unknown: Unknown) -> tuple[float, Real]:
    """An unknown's temperature and emissivity."""
    given = measurement.instrument
    instrument = Instrument(1.0, 0.0, nominal(given.surroundings_K), given.c2_m_K)
    at = measurement.per_cm[unknown.points] * nominal(given.wavenumber_scale)
    radiance = measurement.radiance(unknown.visits).value[unknown.points] + unknown.resolution
    if not unknown.grey_body:
        spectral_K = instrument.temperature(at, radiance, nominal(unknown.emissivity))
        return mean(
            spectral_K, model.kelvin_weights(measurement.per_cm, unknown)
        ), unknown.emissivity
    try:
        kelvin, emissivity = model.grey_body_fit(
            at, radiance, unknown.weights, unknown.guess_K, instrument
        )
    except AnalysisError:
        raise AnalysisError(
            f"{name}: the spectrum is not that of a grey body at any temperature, so its emissivity varies across "
            "the window; choose a narrower window, and state the emissivity there"
        ) from None
    return kelvin, emissivity


def _not_black(
    measurement: Measurement, name: str, misfit: Misfit, radiance: Array, per_K: Array
) -> Real:
    findings, tilt = measurement.outcome.findings, misfit.along(radiance)
    across_K = tilt.size * (radiance[-1] / per_K[-1] - radiance[0] / per_K[0])
    error = findings.weigh(
        "black body",
        tilt,
        f"{name}: the temperature changes by {across_K:+.2g} K across the window, "
        f"as it would if its signal were off by {100 * tilt.size:+.2g} %",
        "the gain changed or drifted between views, the source is not black (state its emissivity, or see grey_body), "
        "or a reference is wrong",
        error=tilt.size * radiance,
    )
    if tilt.significant:
        return error
    other = misfit.any_shape()
    return findings.weigh(
        "black body",
        other,
        f"{name}: the spectrum leaves Planck's law by {100 * other.size / radiance.mean():.2g} %",
        "the source is not black, or absorption changed between views; choose a clearer window",
        error=misfit.shapes(other.size),
        reach=5.0,
    )


def _not_grey(measurement: Measurement, name: str, misfit: Misfit, radiance: Array) -> Real:
    evidence = misfit.any_shape()
    return measurement.outcome.findings.weigh(
        "grey body",
        evidence,
        f"{name}: the spectrum leaves the best grey body by {100 * evidence.size / radiance.mean():.2g} %",
        "the source is not grey: its emissivity varies across the window; choose a narrower one, and state the "
        "emissivity there",
        error=misfit.shapes(evidence.size),
    )


def _scatter(
    measurement: Measurement, name: str, at: Array, residuals: Array, rough: float | None
) -> Real:
    """What the points scatter by, beyond the scans' noise, as a multiple of that.

    It is taken about a parabola or, where there is smooth misfit, is their `rough` variance alone.
    """
    x = (at - at.mean()) / np.ptp(at)
    left = residuals - np.polyval(polynomial_fit(x, residuals, 2)[::-1], x)
    lags = neighbour_correlation(left) if rough is None else []
    variance = np.sum(left**2) / (len(x) - 3) if rough is None else rough
    dof = max(len(x) / points_per_error(lags) - 3, 1.0)
    row = "noise"
    if measurement.has_scatter:
        if rough is not None:
            return 0.0
        measurement.outcome.findings.mend(
            "scatter",
            excess(variance, _NOISE_MARGIN, dof),
            f"{name}: the spectrum scatters {np.sqrt(variance):.1f} times as much as the noise of the scans explains",
            "the excess is in the budget as unexplained scatter",
        )
        if not unexplained(variance, _NOISE_MARGIN, dof):
            return 0.0
        variance, row = variance - 1, "unexplained scatter"
    identity = f"{measurement.options.identity}:roughness:{name}"
    size = len(measurement.per_cm)
    return independent(
        np.zeros(size), np.sqrt(variance), row, identity=identity, dof=dof, correlation=lags
    )


def shape(measurement: Measurement, name: str, unknown: Unknown) -> list[tuple[int, Real]]:
    """Test what the best fit leaves, and only then book its scatter as noise. Returns errors for the views."""
    instrument, points = measurement.instrument, unknown.points
    kelvin, emissivity = best_fit(measurement, name, unknown)
    at = measurement.per_cm[points]
    radiance = measurement.radiance(unknown.visits)[points] + unknown.resolution
    fitted = instrument.leaving(at * instrument.wavenumber_scale, kelvin, emissivity)
    residuals, noise = radiance - fitted, unknown.weights**-0.5
    if measurement.spectra.single_sided:
        residuals += sum(
            shared(0.0, _PHASE_RIPPLE * radiance.value, "ripple") * bend
            for bend in polynomials(at, 5)
        )
    per_K = nominal(emissivity) * planck(at, kelvin) * relative_slope_per_K(at, kelvin)
    free = (
        [per_K, planck(at, kelvin) - nominal(instrument.reflected(at))]
        if unknown.grey_body
        else [per_K]
    )
    width = max((points_per_error(mode.source.correlation) for mode in radiance.terms), default=1.0)
    misfit = Misfit(
        at, residuals, noise, free, known=measurement.has_scatter, points_per_error=width
    )
    if unknown.grey_body:
        error = _not_grey(measurement, name, misfit, radiance.value)
    else:
        error = _not_black(measurement, name, misfit, nominal(fitted), per_K)
    measurement.outcome.add_residuals(
        name, at, "cm⁻¹", 100 * residuals.value / nominal(fitted), "%"
    )

    is_rugged = isinstance(error, Uncertain) and misfit.any_shape().significant
    scatter = _scatter(
        measurement, name, at, residuals.value / noise, misfit.rough_variance if is_rugged else None
    )
    nearest = np.searchsorted(points, np.arange(len(measurement.per_cm))).clip(max=len(points) - 1)
    whole = scatter * noise[nearest] + (error[nearest] if isinstance(error, Uncertain) else 0.0)
    return [(visit.view, whole * measurement.response) for visit in unknown.visits]
