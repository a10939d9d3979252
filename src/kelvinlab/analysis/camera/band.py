"""A camera's spectral band, and the radiance that it takes from a blackbody."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.radiometry import C2_ITS90_M_K, planck_wavelength
from kelvinlab.analysis.uncertainty import fit, nominal, weighted_sum
from kelvinlab.errors import InputError

BAND_RADIANCE = "W m⁻² sr⁻¹"
# Of the wavelength. Two Gauss points then integrate Planck's law to better than 1e-6.
_WIDEST_STEP = 0.02
_TABULATED_K = np.geomspace(120.0, 4000.0, 600)


@dataclass(frozen=True)
class Piecewise:
    """A polynomial between each two knots, in the distance from the first of them.

    `coefficients` has a row for each power, from the highest down. scipy's `PPoly` does the same,
    but takes longer to import than a short run takes.
    """

    coefficients: Array
    knots_um: Array

    def __call__(self, wavelength_um: Array) -> Array:
        piece = np.searchsorted(self.knots_um[1:-1], wavelength_um, side="right")
        distance_um = wavelength_um - self.knots_um[piece]
        values = np.zeros_like(distance_um)
        for row in self.coefficients:
            values = values * distance_um + row[piece]
        return values


def table_curve(pairs: Sequence[Sequence[float]]) -> Piecewise:
    """Straight lines between pairs of wavelength and value."""
    wavelength_um, values = np.transpose(pairs)
    slopes = np.diff(values) / np.diff(wavelength_um)
    return Piecewise(np.array([slopes, values[:-1]]), wavelength_um)


def spline_curve(pieces: Sequence[Sequence[float]]) -> Piecewise:
    """A cubic spline (Ji 2014, Eq 19).

    A piece is its first and last wavelength, and then its coefficients from the cubic one down.
    """
    first_um, last_um, *coefficients = np.transpose(pieces)
    return Piecewise(np.array(coefficients), np.append(first_um, last_um[-1]))


def _common_knots_um(curves: Sequence[Piecewise]) -> Array:
    """The knots of all the curves, within the range that they share."""
    first_um = max(curve.knots_um[0] for curve in curves)
    last_um = min(curve.knots_um[-1] for curve in curves)
    knots_um = np.concatenate([curve.knots_um for curve in curves])
    return np.unique(np.clip(knots_um, first_um, last_um))


def _gauss_nodes(knots_um: Array) -> tuple[Array, Array]:
    """The wavelengths and the widths of a quadrature in which no step crosses a knot."""
    steps_between = np.ceil(np.diff(knots_um) / knots_um[:-1] / _WIDEST_STEP).astype(int)
    steps_before = np.concatenate([[0], np.cumsum(steps_between)])
    edges_um = np.interp(np.arange(steps_before[-1] + 1), steps_before, knots_um)
    half_um = np.diff(edges_um) / 2
    middles_um = edges_um[:-1] + half_um
    nodes_um = middles_um[:, None] + np.outer(half_um, [-1, 1]) / np.sqrt(3)
    return nodes_um.ravel(), np.repeat(half_um, 2)


@dataclass(frozen=True)
class Band:
    """A response at the nodes of a quadrature.

    `tilt` is its relative error at the band's long end, and the opposite of that at the short.
    """

    wavelength_um: Array
    response: Array
    width_um: Array
    tilt: Real = 0.0
    c2_m_K: float = C2_ITS90_M_K

    @classmethod
    def of(cls, curves: Sequence[Piecewise]) -> Self:
        """The product of curves, each of which is zero beyond its ends."""
        wavelength_um, width_um = _gauss_nodes(_common_knots_um(curves))
        response = np.prod([curve(wavelength_um) for curve in curves], axis=0)
        if not response @ width_um > 0:
            raise InputError(
                "the response passes no light: its curves are zero, or have no wavelength in common"
            )
        passing = response != 0
        return cls(wavelength_um[passing], response[passing], width_um[passing])

    @property
    def tilted(self) -> Real:
        """The response with its error. The band's ends enclose 99 % of what it passes."""
        passed = np.cumsum(np.abs(self.response) * self.width_um)
        short_um, long_um = np.interp([0.005, 0.995], passed / passed[-1], self.wavelength_um)
        error = self.tilt * (2 * self.wavelength_um - short_um - long_um) / (long_um - short_um)
        return self.response * (1 + error)

    def radiance(self, kelvin: Real) -> Real:
        """Of a perfect blackbody, in W m⁻² sr⁻¹ (Ji 2014, Eqs 4 and 5, with an emissivity of 1)."""
        spectrum = planck_wavelength(self.wavelength_um, kelvin, self.c2_m_K)
        return weighted_sum(self.tilted * spectrum, self.width_um)

    def temperatures(self, radiance: Array) -> Array:
        """The inverse of `radiance` for an image, with no errors; NaN where there is none."""
        spectra = planck_wavelength(self.wavelength_um, _TABULATED_K[:, None], self.c2_m_K)
        table = spectra @ (nominal(self.tilted) * self.width_um)
        with np.errstate(invalid="ignore", divide="ignore"):
            highest_before = np.maximum.accumulate(np.concatenate([[0.0], table[:-1]]))
            rising = table > highest_before
            # By Wien's law, 1/T is nearly straight in the logarithm of the radiance.
            per_K = np.interp(
                np.log(radiance),
                np.log(table[rising]),
                1 / _TABULATED_K[rising],
                left=np.nan,
                right=np.nan,
            )
            return 1 / per_K

    def temperature(self, radiance: Real, near_K: float) -> Real:
        """The inverse of `radiance` for one value, with its errors."""
        return fit(lambda kelvin: np.log(self.radiance(kelvin) / radiance), [near_K])[0]
