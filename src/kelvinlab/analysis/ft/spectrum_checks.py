"""Whether an unknown's spectrum is that of a black or a grey body, seen by a linear detector."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.agreement import outside
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.misfit import Misfit, polynomials
from kelvinlab.analysis.checks.scatter import excess, unexplained
from kelvinlab.analysis.ft.measurement import FtMeasurement, ViewError
from kelvinlab.analysis.ft.model import Unknown, radiance_per_K
from kelvinlab.analysis.ft.unknowns import best_fit
from kelvinlab.analysis.noise import neighbour_correlation, points_per_error
from kelvinlab.analysis.radiometry import planck
from kelvinlab.analysis.uncertainty import Uncertain, independent, nominal, polynomial_fit, shared

_PHASE_RIPPLE = 3e-5  # what Mertz's correction leaves in a radiance; it averages out of a result
_NOISE_MARGIN = 1.25  # of a variance, for the error of the noise's own estimate


def linearity(measurement: FtMeasurement) -> Uncertain | float:
    """The error of the nonlinearity, if the signal below the band shows more than was stated."""
    findings = measurement.findings
    shown = measurement.spectra.nonlinearity
    if not shown.possible:
        findings.cannot(
            "linearity", "it needs interferograms, with some dark wavenumbers below the band"
        )
        return 0.0
    stated = Uncertain(0.0) + measurement.bench.nonlinearity
    shown_with_stated_errors = stated + shown.size - stated.value
    beyond_stated = outside(shown_with_stated_errors, high=abs(stated.value))
    return findings.weigh(
        "linearity",
        beyond_stated if shown.significant else shown,
        "signal below the detector's band shows a nonlinearity of at least "
        f"{100 * shown.size:.2g} %, where {100 * stated.value:.2g} % is stated",
        "the detector is nonlinear, or its centre burst is clipped; "
        "lower the flux, or run ft-linearity",
        reach=3.0,  # the gain changes by more, as not all of the light is modulated
    )


@dataclass(frozen=True)
class _PlanckFit:
    """An unknown's best fit, at its clear points. All but the wavenumbers are in radiance.

    noise: of each point or, with single scans, only in proportion to that.
    per_K: how the fitted radiance rises with the temperature.
    """

    name: str
    per_cm: Array
    measured: Array
    fitted: Array
    residuals: Array
    noise: Array
    per_K: Array
    misfit: Misfit


def _phase_ripple(per_cm: Array, radiance: Array) -> Uncertain:
    """The smooth errors that the phase correction of a single-sided scan leaves."""
    size = _PHASE_RIPPLE * radiance
    bends = [shared(0.0, size, "ripple") * bend for bend in polynomials(per_cm, 5)]
    return sum(bends, Uncertain(0.0))


def _points_per_error(radiance: Uncertain) -> float:
    widths = [points_per_error(mode.source.correlation) for mode in radiance.terms]
    return max(widths, default=1.0)


def _planck_fit(measurement: FtMeasurement, unknown: Unknown) -> _PlanckFit:
    bench = measurement.bench
    per_cm = measurement.per_cm[unknown.points]
    fitted_K, emissivity = best_fit(measurement, unknown)
    measured = measurement.radiance(unknown.visits)[unknown.points] + unknown.resolution
    fitted = bench.leaving(per_cm * bench.wavenumber_scale, fitted_K, emissivity)
    residuals = measured - fitted
    if measurement.spectra.single_sided:
        residuals += _phase_ripple(per_cm, measured.value)

    per_K = nominal(emissivity) * radiance_per_K(per_cm, fitted_K)
    per_parameter = [per_K]
    if unknown.grey_body:
        per_emissivity = planck(per_cm, fitted_K) - nominal(bench.reflected(per_cm))
        per_parameter.append(per_emissivity)
    noise = unknown.weights**-0.5
    misfit = Misfit(
        per_cm,
        residuals,
        noise,
        per_parameter,
        known=measurement.has_scatter,
        points_per_error=_points_per_error(measured),
    )
    return _PlanckFit(
        unknown.name, per_cm, measured.value, nominal(fitted), residuals.value, noise, per_K, misfit
    )


def _not_black(findings: Findings, fit: _PlanckFit) -> Uncertain | float:
    """Look first for a wrong gain, which tilts the temperature, and then for any other shape."""
    tilt = fit.misfit.along(fit.fitted)
    kelvin_per_gain = fit.fitted / fit.per_K
    across_K = tilt.size * (kelvin_per_gain[-1] - kelvin_per_gain[0])
    error = findings.weigh(
        "black body",
        tilt,
        f"{fit.name}: the temperature changes by {across_K:+.2g} K across the window, "
        f"as it would if its signal were off by {100 * tilt.size:+.2g} %",
        "the gain changed or drifted between views, the source is not black (state its "
        "emissivity, or see grey_body), or a reference is wrong",
        error=tilt.size * fit.fitted,
    )
    if tilt.significant:
        return error
    other = fit.misfit.any_shape()
    percent = 100 * other.size / fit.fitted.mean()
    return findings.weigh(
        "black body",
        other,
        f"{fit.name}: the spectrum leaves Planck's law by {percent:.2g} %",
        "the source is not black, or absorption changed between views; choose a clearer window",
        error=fit.misfit.shapes(other.size),
        reach=5.0,
    )


def _not_grey(findings: Findings, fit: _PlanckFit) -> Uncertain | float:
    evidence = fit.misfit.any_shape()
    percent = 100 * evidence.size / fit.measured.mean()
    return findings.weigh(
        "grey body",
        evidence,
        f"{fit.name}: the spectrum leaves the best grey body by {percent:.2g} %",
        "the source is not grey: its emissivity varies across the window; choose a narrower one, "
        "and state the emissivity there",
        error=fit.misfit.shapes(evidence.size),
    )


@dataclass(frozen=True)
class _Roughness:
    """The scatter of a fit's points, in units of their noise, and that of neighbours together."""

    variance: float
    correlation: Sequence[float]
    points: int

    @property
    def dof(self) -> float:
        return max(self.points / points_per_error(self.correlation) - 3, 1.0)


def _about_a_parabola(fit: _PlanckFit) -> _Roughness:
    across = (fit.per_cm - fit.per_cm.mean()) / np.ptp(fit.per_cm)
    scaled = fit.residuals / fit.noise
    parabola = np.polyval(polynomial_fit(across, scaled, 2)[::-1], across)
    left = scaled - parabola
    variance = np.sum(left**2) / (len(left) - 3)
    return _Roughness(variance, neighbour_correlation(left), len(left))


def _booked(measurement: FtMeasurement, name: str, roughness: _Roughness, row: str) -> Uncertain:
    """As an error at each point of the window."""
    return independent(
        np.zeros(len(measurement.per_cm)),
        np.sqrt(roughness.variance),
        row,
        identity=f"{measurement.options.identity}:roughness:{name}",
        dof=roughness.dof,
        correlation=roughness.correlation,
    )


def _unexplained_scatter(measurement: FtMeasurement, fit: _PlanckFit) -> Uncertain | float:
    """What the points scatter by beyond the noise of the scans."""
    seen = _about_a_parabola(fit)
    measurement.findings.mend(
        "scatter",
        excess(seen.variance, _NOISE_MARGIN, seen.dof),
        f"{fit.name}: the spectrum scatters {np.sqrt(seen.variance):.1f} times as much as the "
        "noise of the scans explains",
        "the excess is in the budget as unexplained scatter",
    )
    if not unexplained(seen.variance, _NOISE_MARGIN, seen.dof):
        return 0.0
    beyond_noise = _Roughness(seen.variance - 1, seen.correlation, seen.points)
    return _booked(measurement, fit.name, beyond_noise, "unexplained scatter")


def _scatter(measurement: FtMeasurement, fit: _PlanckFit, has_misfit: bool) -> Uncertain | float:
    """The scatter that the budget does not hold yet, as a multiple of the fit's `noise`.

    A smooth misfit has been booked as a shape, and must not count again as scatter.
    """
    if measurement.has_scatter:
        return 0.0 if has_misfit else _unexplained_scatter(measurement, fit)
    # Single scans show their noise only as the spectrum's roughness.
    if has_misfit:
        roughness = _Roughness(fit.misfit.rough_variance, [], len(fit.per_cm))
    else:
        roughness = _about_a_parabola(fit)
    return _booked(measurement, fit.name, roughness, "noise")


def shape(measurement: FtMeasurement, unknown: Unknown) -> list[ViewError]:
    """Test what the best fit leaves, and only then book its scatter as noise."""
    fit = _planck_fit(measurement, unknown)
    if unknown.grey_body:
        shape_error = _not_grey(measurement.findings, fit)
    else:
        shape_error = _not_black(measurement.findings, fit)
    percent = 100 * fit.residuals / fit.fitted
    measurement.outcome.add_residuals(unknown.name, fit.per_cm, "cm⁻¹", percent, "%")

    has_misfit = isinstance(shape_error, Uncertain) and fit.misfit.any_shape().significant
    scatter = _scatter(measurement, fit, has_misfit)

    # A point of the window that is not clear takes the errors of the next one that is.
    window = np.arange(len(measurement.per_cm))
    nearest = np.searchsorted(unknown.points, window).clip(max=len(unknown.points) - 1)
    error = scatter * fit.noise[nearest]
    if isinstance(shape_error, Uncertain):
        error = error + shape_error[nearest]
    return [ViewError(visit.view, error * measurement.response) for visit in unknown.visits]
