"""For each unknown: the references to read it by, the points that are clear, and their weights."""

from dataclasses import replace

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.fourier.windows import FEWEST_POINTS, departures
from kelvinlab.analysis.ft import contact, resolution
from kelvinlab.analysis.ft.measurement import FtMeasurement
from kelvinlab.analysis.ft.model import (
    FtBench,
    Unknown,
    UnknownVisit,
    grey_body_fit,
    radiance_per_K,
)
from kelvinlab.analysis.noise import smooth
from kelvinlab.analysis.radiometry import planck, relative_slope_per_K
from kelvinlab.analysis.uncertainty import Uncertain, mean, nominal
from kelvinlab.errors import AnalysisError

_NOISIEST_POINT = 0.2  # relative noise in radiance, past which a point's temperature is biased
_LEAST_DEPARTURE = 1e-4  # relative, in radiance
_SIGMAS_PER_STEP = 1.05  # white noise, over the median step from one point to the next


def _visits(measurement: FtMeasurement, name: str) -> list[UnknownVisit]:
    """An unknown's views, each between the two references that are nearest to it."""
    scans = {
        number: view.scans for number, view in enumerate(measurement.views) if view.name == name
    }
    references = measurement.references
    own_level = mean(measurement.whole_radiance(min(scans)))
    levels = [mean(measurement.whole_radiance(views[0])) for views in references]
    upper = int(np.clip(np.searchsorted(levels, own_level), 1, len(references) - 1))
    total = sum(scans.values())
    return [
        measurement.visit(view, count / total, references[upper - 1], references[upper])
        for view, count in scans.items()
    ]


def _above_noise(radiance: Array, noise_shape: Array) -> Array:
    """The mask of the points that are not lost in noise, whose size is taken from the spectrum."""
    steps = np.abs(np.diff(radiance) / noise_shape[1:])
    roughness = _SIGMAS_PER_STEP * np.median(steps)
    return noise_shape * roughness < _NOISIEST_POINT * smooth(radiance, 25)


def _steadily_absorbed(per_cm: Array, spectral_K: Array, noise: Array, guess_K: float) -> Array:
    """The mask of the points at which absorption did not change between views."""
    sigma_K = noise / radiance_per_K(per_cm, guess_K)
    least_K = _LEAST_DEPARTURE / relative_slope_per_K(per_cm, guess_K).mean()
    return ~departures(per_cm, spectral_K, sigma_K, least_K)


def _resolution_correction(measurement: FtMeasurement, unknown: Unknown) -> Array | float:
    """Dufour 1998, Eq 14, carried to radiance by Dufour 1998, Eq 10."""
    line_variance_per_cm2 = measurement.spectra.line_variance_per_cm2
    if line_variance_per_cm2 is None:
        return 0.0
    per_cm = measurement.per_cm[unknown.points]
    low_K, high_K = measurement.references_K(unknown)
    in_ratio = resolution.ratio_correction(
        per_cm,
        low_K=low_K,
        high_K=high_K,
        unknown_K=unknown.guess_K,
        line_variance_per_cm2=line_variance_per_cm2,
        response_slope=resolution.response_slope(per_cm, measurement.response[unknown.points]),
        c2_m_K=measurement.bench.c2_m_K,
    )
    return in_ratio * (planck(per_cm, high_K) - planck(per_cm, low_K))


def _unknown(measurement: FtMeasurement, name: str) -> Unknown:
    """Choose an unknown's clear points and their weights."""
    per_cm = measurement.per_cm
    visits = _visits(measurement, name)
    view = measurement.views[visits[0].view]
    radiance = measurement.radiance(visits)
    noise = measurement.noise_shape(radiance)
    emissivity = nominal(view.emissivity_at(per_cm))
    with np.errstate(invalid="ignore"):  # a radiance that is lost in noise may be negative
        spectral_K = nominal(measurement.bench.temperature(per_cm, radiance.value, emissivity))

    unabsorbed = ~measurement.in_air_lines
    clear = unabsorbed & np.isfinite(spectral_K) & _above_noise(radiance.value, noise)
    if clear.sum() < FEWEST_POINTS:
        raise AnalysisError(
            f"{name}: the window has no clear points; the signal is absorbed or lost in noise"
        )
    guess_K = float(np.median(spectral_K[clear]))
    if not (view.grey_body or view.has_peak):
        clear[clear] = _steadily_absorbed(per_cm[clear], spectral_K[clear], noise[clear], guess_K)
    if clear.mean() < 0.5:
        measurement.outcome.warn(
            f"{name}: {1 - clear.mean():.0%} of the window was left out as absorbed or too noisy"
        )

    points = np.flatnonzero(clear)
    unknown = Unknown(
        name=name,
        visits=visits,
        emissivity=view.emissivity_at(per_cm[points]),
        grey_body=view.grey_body,
        points=points,
        weights=noise[points] ** -2.0,
        guess_K=guess_K,
        has_peak=view.has_peak,
        contact_K=contact.reading_K(measurement.views, name),
    )
    return replace(unknown, resolution=_resolution_correction(measurement, unknown))


def best_fit(measurement: FtMeasurement, unknown: Unknown) -> tuple[float, Uncertain | float]:
    """An unknown's temperature and emissivity. Only a stated emissivity keeps its errors."""
    stated = measurement.bench
    exact = FtBench(
        wavenumber_scale=1.0,
        nonlinearity=0.0,
        surroundings_K=nominal(stated.surroundings_K),
        c2_m_K=stated.c2_m_K,
    )
    per_cm = measurement.per_cm[unknown.points] * nominal(stated.wavenumber_scale)
    radiance = measurement.radiance(unknown.visits).value[unknown.points] + unknown.resolution
    if not unknown.grey_body:
        spectral_K = exact.temperature(per_cm, radiance, nominal(unknown.emissivity))
        return mean(spectral_K, unknown.kelvin_weights(measurement.per_cm)), unknown.emissivity
    try:
        return grey_body_fit(per_cm, radiance, unknown.weights, unknown.guess_K, exact)
    except AnalysisError:
        raise AnalysisError(
            f"{unknown.name}: the spectrum is not that of a grey body at any temperature, so its "
            "emissivity varies across the window; choose a narrower window, and state the "
            "emissivity there"
        ) from None


def measurable(measurement: FtMeasurement) -> list[Unknown]:
    """The unknowns that have clear points, and that a grey body fits if one is asked for.

    Each of the others gets a warning. It is an error if none is left.
    """
    names = [view.name for view in measurement.views if not view.is_reference]
    unknowns = []
    failures = []
    for name in dict.fromkeys(names):
        try:
            unknown = _unknown(measurement, name)
            best_fit(measurement, unknown)
        except AnalysisError as error:
            failures.append(str(error))
        else:
            unknowns.append(unknown)
    if not unknowns:
        raise AnalysisError("; ".join(failures))
    for failure in failures:
        measurement.outcome.warn(failure)
    return unknowns
