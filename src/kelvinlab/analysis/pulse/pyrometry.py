"""Single-wavelength radiation thermometry (sections 3.7 and 4.1)."""

from dataclasses import dataclass

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.radiometry import C2_ITS90_M_K, planck_wavelength, radiance_temperature
from kelvinlab.analysis.uncertainty import weighted_sum


@dataclass(frozen=True)
class Optics:
    wavelength_nm: Real
    air_index: float = 1.0
    c2_m_K: float = C2_ITS90_M_K

    def radiance(self, temperature_K: Real) -> Real:
        return planck_wavelength(
            self.wavelength_nm / 1000, temperature_K, self.c2_m_K, self.air_index
        )

    def temperature(self, radiance: Real) -> Real:
        return radiance_temperature(
            self.wavelength_nm / 1000, radiance, self.c2_m_K, self.air_index
        )

    def radiance_temperature(self, signal_ratio: Real, calibration_K: Real) -> Real:
        """Eq 3.11, whose printed exponent has the temperature on the wrong side of the line."""
        return self.temperature(signal_ratio * self.radiance(calibration_K))

    def true_temperature(self, radiance_K: Real, emittance: Real) -> Real:
        """Eq 4.1, likewise."""
        return self.temperature(self.radiance(radiance_K) / emittance)


def limiting_wavelength(
    wavelength_nm: Real, responsivity: Real, steps_nm: Array, temperature_K: float
) -> Real:
    """Eq 3.17."""
    weighted = responsivity * planck_wavelength(wavelength_nm / 1000, temperature_K)
    return weighted_sum(weighted, steps_nm) / weighted_sum(weighted / wavelength_nm, steps_nm)


def mean_wavelength(first_nm: Real, second_nm: Real) -> Real:
    """The mean effective wavelength between two temperatures, from their limiting ones (Eq 2.47)."""
    return 2 / (1 / first_nm + 1 / second_nm)


def lamp_temperature(certificate: Array, current_A: Real) -> tuple[Real, float]:
    """From a quadratic through a certificate's currents and radiance temperatures, and the fit's scatter in K."""
    curve = np.polynomial.Polynomial.fit(certificate[:, 0], certificate[:, 1], 2).convert()
    residuals = certificate[:, 1] - curve(certificate[:, 0])
    constant, slope, bend = curve.coef
    return constant + current_A * (slope + bend * current_A), float(
        np.sqrt(residuals @ residuals / max(len(residuals) - 3, 1))
    )
