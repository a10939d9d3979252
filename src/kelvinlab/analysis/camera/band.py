"""A camera's spectral band, and the radiance that it takes from a blackbody (Ji 2014, Eqs 4 to 6)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.radiometry import C2_ITS90_M_K, planck_wavelength
from kelvinlab.analysis.uncertainty import fit, nominal, weighted_sum
from kelvinlab.errors import InputError

BAND_RADIANCE = "W m⁻² sr⁻¹"
_WIDEST_STEP = (
    0.02  # of the wavelength; two Gauss points then integrate Planck's law to better than 1e-6
)
_TABULATED_K = np.geomspace(120.0, 4000.0, 600)


def table_curve(pairs: Sequence[Sequence[float]]) -> "scipy.interpolate.PPoly":
    """Straight lines between pairs of wavelength and value."""
    wavelength_um, values = np.transpose(pairs)
    return scipy.interpolate.PPoly(
        [np.diff(values) / np.diff(wavelength_um), values[:-1]], wavelength_um
    )


def spline_curve(pieces: Sequence[Sequence[float]]) -> "scipy.interpolate.PPoly":
    """Eq 19. A piece is its first and last wavelength, and then its coefficients from the cubic one down."""
    first_um, last_um, *coefficients = np.transpose(pieces)
    return scipy.interpolate.PPoly(coefficients, [*first_um, last_um[-1]])


@dataclass(frozen=True)
class Band:
    """A response at the nodes of a quadrature. `tilt` is its relative error at the band's long end."""

    wavelength_um: Array
    response: Array
    width_um: Array
    tilt: Real = 0.0
    c2_m_K: float = C2_ITS90_M_K

    @classmethod
    def of(cls, curves: Sequence["scipy.interpolate.PPoly"]) -> "Band":
        """The product of curves, each of which is zero beyond its ends."""
        first, last = max(curve.x[0] for curve in curves), min(curve.x[-1] for curve in curves)
        knots = np.unique(np.clip(np.concatenate([curve.x for curve in curves]), first, last))
        counts = np.ceil(np.diff(knots) / knots[:-1] / _WIDEST_STEP).astype(int)
        edges = np.interp(
            np.arange(counts.sum() + 1), np.concatenate([[0], np.cumsum(counts)]), knots
        )
        half = np.diff(edges) / 2
        nodes = ((edges[:-1] + half)[:, None] + np.outer(half, [-1, 1]) / np.sqrt(3)).ravel()
        response, width = np.prod([curve(nodes) for curve in curves], axis=0), np.repeat(half, 2)
        if not response @ width > 0:
            raise InputError(
                "the response passes no light: its curves are zero, or have no wavelength in common"
            )
        return cls(nodes[response != 0], response[response != 0], width[response != 0])

    @property
    def tilted(self) -> Real:
        """The response with its error."""
        passed = np.cumsum(np.abs(self.response) * self.width_um)
        short, long = np.interp([0.005, 0.995], passed / passed[-1], self.wavelength_um)
        return self.response * (
            1 + self.tilt * (2 * self.wavelength_um - short - long) / (long - short)
        )

    def radiance(self, kelvin: Real) -> Real:
        """Of a perfect blackbody, in W m⁻² sr⁻¹."""
        return weighted_sum(
            self.tilted * planck_wavelength(self.wavelength_um, kelvin, self.c2_m_K), self.width_um
        )

    def temperatures(self, radiance: Array) -> Array:
        """The inverse of `radiance` for an image, with no errors; NaN where no temperature gives it."""
        spectra = planck_wavelength(self.wavelength_um, _TABULATED_K[:, None], self.c2_m_K)
        table = spectra @ (nominal(self.tilted) * self.width_um)
        with np.errstate(invalid="ignore", divide="ignore"):
            rising = table > np.maximum.accumulate(np.concatenate([[0.0], table[:-1]]))
            return 1 / np.interp(
                np.log(radiance), np.log(table[rising]), 1 / _TABULATED_K[rising], np.nan, np.nan
            )

    def temperature(self, radiance: Real, near_K: float) -> Real:
        """The inverse of `radiance` for one value, with its errors."""
        return fit(lambda kelvin: np.log(self.radiance(kelvin) / radiance), [near_K])[0]
