"""Planck's law integrated over a band of wavelengths, and its inverse."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import leggauss

from kelvinlab.analysis.arrays import Real
from kelvinlab.analysis.radiometry import (
    planck_wavelength,
    radiance_temperature,
    relative_slope_per_K,
)
from kelvinlab.analysis.uncertainty import nominal
from kelvinlab.analysis.uncertainty.draws import rows_of
from kelvinlab.errors import InputError

# Six Gauss points on each 5 % of wavelength are good to 1e-7, even where c₂/λT is 100.
_WIDEST_PIECE = 0.05
_GAUSS_PLACES, _GAUSS_WEIGHTS = leggauss(6)
_MOST_STEPS = 100
_CONVERGED = 1e-11


@dataclass(frozen=True)
class BandIntegral:
    """The nodes of a quadrature, each with its width times the response there."""

    wavelength_um: Real
    weight_um: Real
    c2_m_K: float

    @classmethod
    def of(cls, knots_um: Real, response: Real, c2_m_K: float) -> "BandIntegral":
        """For a response that is straight between rising wavelengths, and zero beyond them."""
        spans = np.log(knots_um[1:] / knots_um[:-1])
        longest = np.max(np.atleast_2d(rows_of(spans)), axis=0)  # of all draws, if there are any
        pieces = np.ceil(longest / _WIDEST_PIECE).astype(int)

        # Each node lies in a span between two knots, at some share of it on a logarithmic scale.
        span = np.repeat(np.arange(len(pieces)), pieces * len(_GAUSS_PLACES))
        piece = np.concatenate([np.arange(count) for count in pieces])
        share = np.add.outer(piece, (_GAUSS_PLACES + 1) / 2).ravel() / pieces[span]
        width = np.tile(_GAUSS_WEIGHTS / 2, len(piece)) / pieces[span]
        nodes_um = knots_um[span] * np.exp(share * spans[span])

        slopes = np.diff(response) / np.diff(knots_um)
        at_nodes = response[span] + slopes[span] * (nodes_um - knots_um[span])
        return cls(nodes_um, at_nodes * nodes_um * width * spans[span], c2_m_K)

    def _integral(self, spectrum: Callable[[Real, Real], Real], temperature_K: Real) -> Real:
        """Of a function of wavelength and temperature. The loop is over the fewer of the two."""
        if not np.ndim(temperature_K):
            return np.sum(self.weight_um * spectrum(self.wavelength_um, temperature_K))
        if np.ndim(temperature_K) == 1 and 0 < len(temperature_K) < len(self.weight_um):
            return np.hstack([self._integral(spectrum, kelvin) for kelvin in temperature_K])
        nodes = zip(self.wavelength_um, self.weight_um, strict=True)
        return sum(weight_um * spectrum(at_um, temperature_K) for at_um, weight_um in nodes)

    def _planck(self, wavelength_um: Real, temperature_K: Real) -> Real:
        return planck_wavelength(wavelength_um, temperature_K, self.c2_m_K)

    def _planck_per_K(self, wavelength_um: Real, temperature_K: Real) -> Real:
        relative = relative_slope_per_K(1e4 / wavelength_um, temperature_K, self.c2_m_K)
        return relative * self._planck(wavelength_um, temperature_K)

    def radiance(self, temperature_K: Real) -> Real:
        """Of a blackbody, in W m⁻² sr⁻¹."""
        return self._integral(self._planck, temperature_K)

    def temperature_K(self, radiance: Real) -> Real:
        """The inverse of `radiance`, by Newton's method on ln L against 1/T, nearly a line."""
        width_um = np.sum(self.weight_um)
        centre_um = np.sum(self.weight_um * self.wavelength_um) / width_um
        kelvin = radiance_temperature(centre_um, radiance / width_um, self.c2_m_K)
        for _ in range(_MOST_STEPS):
            # Only the last step carries errors: it has no length, and the solution's sensitivities.
            kelvin = nominal(kelvin)
            reached = self.radiance(kelvin)
            exponent = kelvin * self._integral(self._planck_per_K, kelvin) / reached
            step = np.log(reached / radiance) / exponent
            kelvin = kelvin / np.maximum(1 + step, 0.2)
            if np.all(np.abs(rows_of(step)) < _CONVERGED):
                return kelvin
        if np.all(np.abs(step) < _CONVERGED):  # this parts the draws that did from the others
            return kelvin
        raise InputError("no temperature gives this radiance in this band")
