"""What a grating spectroradiometer sees of a blackbody (Briaudeau 2020, section 6)."""

from dataclasses import dataclass, replace

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.radiometry import (
    C2_SI_M_K,
    air_index,
    planck_wavelength,
    radiance_temperature,
)
from kelvinlab.analysis.uncertainty import nominal, weighted_sum

REFERENCE_NM = 808.0  # where the wavelength's error and the unwanted light are stated
TILT_SPAN_NM = 200.0  # over which the tilt of a response or an emissivity is stated
FAULTS = ("stray_per_nm", "second_order", "slit_width_nm")

# Gauss–Legendre quadrature over silicon's range, 350 to 1100 nm.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_SILICON_NM = 725.0 + 375.0 * _NODES
_SILICON_STEPS_NM = 375.0 * _WEIGHTS


@dataclass(frozen=True)
class GratingOptics:
    """The true wavelengths of a sweep, and the grating's faults. A fault that is None is absent.

    `gain` is the response over that at 808 nm. It only shapes the faults.
    """

    wavelength_nm: Real
    in_air: bool = True
    c2_m_K: float = C2_SI_M_K
    stray_per_nm: Real = None
    stray_slope_per_nm: Real = 0.0
    second_order: Real = None
    second_order_slope_per_nm: Real = 0.0
    slit_width_nm: Real = None
    gain: Array | float = 1.0
    gain_slope_per_nm: Array | float = 0.0

    def _index(self, nm: Real) -> Real:
        return air_index(nm / 1000) if self.in_air else 1.0

    def planck(self, nm: Real, kelvin: Real) -> Real:
        """A blackbody's radiance in W m⁻² sr⁻¹ µm⁻¹ (Briaudeau 2020, Eq 5)."""
        return planck_wavelength(nm / 1000, kelvin, self.c2_m_K, self._index(nm))

    def temperature(self, nm: Real, radiance: Real) -> Real:
        """The inverse of `planck`, in K."""
        return radiance_temperature(nm / 1000, radiance, self.c2_m_K, self._index(nm))

    def scattered(self, kelvin: Real) -> Real:
        """All the light that can be scattered: the integral of Briaudeau 2020, Eq 33, without D₀.

        An exponential stands in for the response, which is not known outside the sweep.
        """
        response = np.exp(self.stray_slope_per_nm * (_SILICON_NM - REFERENCE_NM))
        return weighted_sum(response * self.planck(_SILICON_NM, kelvin), _SILICON_STEPS_NM)

    def _first_order(self, kelvin: Real) -> Real:
        """Two points, with the variance of a triangle, stand in for the slit."""
        if self.slit_width_nm is None:
            return self.planck(self.wavelength_nm, kelvin)

        def beside(step_nm: Real) -> Real:
            response = 1 + self.gain_slope_per_nm * step_nm
            return response * self.planck(self.wavelength_nm + step_nm, kelvin)

        spread_nm = self.slit_width_nm / np.sqrt(6)
        return (beside(spread_nm) + beside(-spread_nm)) / 2

    def seen(self, kelvin: Real) -> Real:
        """The signal over the response, at each wavelength (Briaudeau 2020, Eqs 32 and 37)."""
        nm = self.wavelength_nm
        total = self._first_order(kelvin)
        if self.stray_per_nm is not None:
            total = total + self.stray_per_nm * self.scattered(kelvin) / self.gain
        if self.second_order is not None:
            share = self.second_order + self.second_order_slope_per_nm * (nm - REFERENCE_NM)
            total = total + share / self.gain * self.planck(nm / 2, kelvin)
        return total

    def excess(self, kelvin: Real) -> Real:
        """The factor by which the faults raise the signal."""
        return self.seen(kelvin) / self.planck(self.wavelength_nm, kelvin)

    def shaped_by(self, signal: Array, kelvin: float) -> "GratingOptics":
        """With the gain that this sweep of a blackbody shows, so that no calibration is needed."""
        nm = nominal(self.wavelength_nm)
        log_gain = np.log(signal / self.planck(nm, kelvin))
        log_gain -= np.interp(REFERENCE_NM, nm, log_gain)
        slope_per_nm = np.gradient(log_gain, nm) if len(nm) > 1 else 0.0
        return replace(self, gain=np.exp(log_gain), gain_slope_per_nm=slope_per_nm)

    def only(self, *faults: str) -> "GratingOptics":
        """Without uncertainties, and with no faults but these."""
        dropped = set(FAULTS) - set(faults)
        values = {key: nominal(value) for key, value in vars(self).items() if key not in dropped}
        return GratingOptics(**values)

    def nominal(self) -> "GratingOptics":
        """Without uncertainties."""
        return self.only(*FAULTS)

    def ideal(self) -> "GratingOptics":
        """Without uncertainties, and without faults."""
        return self.only()
