"""The grey body that best fits one spectrum."""

from functools import partial
from typing import NamedTuple

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.sdwt.optics import GratingOptics
from kelvinlab.analysis.sdwt.solutions import least_inside
from kelvinlab.analysis.uncertainty import fit, nominal, weighted_sum
from kelvinlab.errors import AnalysisError

_COLDEST_K = 300.0
_HOTTEST_K = 20000.0


class GreyBody(NamedTuple):
    """Its temperature, and its spectrum as a grating without faults would see it."""

    kelvin: float
    spectrum: Array


def scaled_to(measured: Real, shape: Real, weights: Array) -> Real:
    """The multiple of a shape that is nearest to what was measured."""
    return shape * weighted_sum(shape * measured, weights) / weighted_sum(shape * shape, weights)


def _first_guess_K(ideal: GratingOptics, radiance: Array, weights: Array) -> float:
    def squares(kelvin: float) -> float:
        left = radiance - scaled_to(radiance, ideal.seen(kelvin), weights)
        return weights @ left**2

    grid_K = np.geomspace(_COLDEST_K, _HOTTEST_K, 80)
    with np.errstate(all="ignore"):
        best = least_inside([squares(kelvin) for kelvin in grid_K])
    if best is None or weights @ radiance <= 0:
        raise AnalysisError(
            f"the spectrum is not that of a grey body from {_COLDEST_K:g} to {_HOTTEST_K:g} K; "
            "check that the source, the lamp and its certificate are not swapped"
        )
    return grid_K[best]


def nearest_grey_K(optics: GratingOptics, radiance: Real, weights: Array, start_K: float) -> Real:
    """By least squares on the radiance itself, so that points may be zero or negative."""

    def residuals(optics: GratingOptics, radiance: Real, kelvin: Real) -> Real:
        left = radiance - scaled_to(radiance, optics.seen(kelvin), weights)
        return left * np.sqrt(weights)

    plain = partial(residuals, optics.nominal(), nominal(radiance))
    (kelvin,) = fit(partial(residuals, optics, radiance), [start_K], plain=plain)
    return kelvin


def fit_grey_body(optics: GratingOptics, radiance: Array, weights: Array) -> GreyBody:
    """At whatever temperature, for optics and a radiance without uncertainties."""
    ideal = optics.ideal()
    kelvin = nearest_grey_K(optics, radiance, weights, _first_guess_K(ideal, radiance, weights))
    return GreyBody(kelvin, scaled_to(radiance, ideal.seen(kelvin), weights))


def colour_temperature_K(optics: GratingOptics, radiance: Array) -> float:
    """Of a lamp's known spectrum. It says how much unwanted light the lamp makes."""
    return fit_grey_body(optics.ideal(), radiance, np.ones(len(radiance))).kelvin
