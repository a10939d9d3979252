"""Single-wavelength radiation thermometry (Boboridis 2001, sections 3.7 and 4.1)."""

from dataclasses import dataclass, replace
from typing import Self

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.radiometry import C2_ITS90_M_K, planck_wavelength, radiance_temperature
from kelvinlab.analysis.uncertainty import nominal, weighted_sum


@dataclass(frozen=True)
class PyrometerBand:
    """Planck's law at the pyrometer's effective wavelength."""

    wavelength_nm: Real
    air_index: float = 1.0
    c2_m_K: float = C2_ITS90_M_K

    def without_errors(self) -> Self:
        return replace(self, wavelength_nm=nominal(self.wavelength_nm))

    def radiance(self, temperature_K: Real) -> Real:
        """A blackbody's spectral radiance."""
        wavelength_um = self.wavelength_nm / 1000
        return planck_wavelength(wavelength_um, temperature_K, self.c2_m_K, self.air_index)

    def temperature(self, radiance: Real) -> Real:
        """In K, of the blackbody that has this spectral radiance."""
        wavelength_um = self.wavelength_nm / 1000
        return radiance_temperature(wavelength_um, radiance, self.c2_m_K, self.air_index)

    def radiance_temperature(self, signal_ratio: Real, calibration_K: Real) -> Real:
        """From a signal over that of the calibration (Boboridis 2001, Eq 3.11).

        The printed exponent is multiplied by the temperature, and should be divided by it.
        """
        return self.temperature(signal_ratio * self.radiance(calibration_K))

    def true_temperature(self, radiance_K: Real, emittance: Real) -> Real:
        """Boboridis 2001, Eq 4.1, whose exponent has the same misprint."""
        return self.temperature(self.radiance(radiance_K) / emittance)

    def emittance(self, radiance_K: Real, true_K: Real) -> Real:
        """Where the true temperature is known: Boboridis 2001, Eq 4.1, solved for the emittance."""
        return self.radiance(radiance_K) / self.radiance(true_K)


@dataclass(frozen=True)
class LampPoint:
    """The radiance temperature at which an output was calibrated, and its net signal there."""

    temperature_K: Real
    signal_V: Real

    def without_errors(self) -> Self:
        return replace(
            self, temperature_K=nominal(self.temperature_K), signal_V=nominal(self.signal_V)
        )


def limiting_wavelength(
    wavelength_nm: Real, responsivity: Real, steps_nm: Array, temperature_K: float
) -> Real:
    """The limiting effective wavelength in nm (Boboridis 2001, Eq 3.17)."""
    weighted = responsivity * planck_wavelength(wavelength_nm / 1000, temperature_K)
    return weighted_sum(weighted, steps_nm) / weighted_sum(weighted / wavelength_nm, steps_nm)


def mean_wavelength(first_nm: Real, second_nm: Real) -> Real:
    """The mean effective wavelength from two limiting ones (Boboridis 2001, Eq 2.47)."""
    return 2 / (1 / first_nm + 1 / second_nm)
