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
FAULTS = ("stray_per_nm", "second_order", "slit_width_nm")
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_STRAY_NM, _STRAY_STEPS_NM = (
    725.0 + 375.0 * _NODES,
    375.0 * _WEIGHTS,
)  # silicon's range, 350 to 1100 nm


@dataclass(frozen=True)
class Optics:
    """A fault that is None is absent. `gain` is the response over that at 808 nm; it only shapes the faults."""

    wavelength_nm: Real
    in_air: bool = True
    c2_m_K: float = C2_SI_M_K
    stray_per_nm: Real = None
    stray_slope_per_nm: Real = 0.0
    second_order: Real = None
    second_order_slope_per_nm: Real = 0.0
    slit_width_nm: Real = None
    gain: Real = 1.0
    gain_slope_per_nm: Real = 0.0

    def planck(self, nm: Real, kelvin: Real) -> Real:
        return planck_wavelength(
            nm / 1000, kelvin, self.c2_m_K, air_index(nm / 1000) if self.in_air else 1.0
        )

    def temperature(self, nm: Real, radiance: Real) -> Real:
        return radiance_temperature(
            nm / 1000, radiance, self.c2_m_K, air_index(nm / 1000) if self.in_air else 1.0
        )

    def scattered(self, kelvin: Real) -> Real:
        """The integral of Eq 33 without D₀. An exponential stands in for the response outside the sweep."""
        weight = np.exp(self.stray_slope_per_nm * (_STRAY_NM - REFERENCE_NM))
        return weighted_sum(weight * self.planck(_STRAY_NM, kelvin), _STRAY_STEPS_NM)

    def seen(self, kelvin: Real) -> Real:
        """The signal over the response, at each wavelength."""
        nm = self.wavelength_nm
        if self.slit_width_nm is None:
            total = self.planck(nm, kelvin)
        else:  # two points with the variance of a triangular slit
            spread = self.slit_width_nm / np.sqrt(6)
            sides = (
                (1 + self.gain_slope_per_nm * d) * self.planck(nm + d, kelvin)
                for d in (spread, -spread)
            )
            total = sum(sides) / 2
        if self.stray_per_nm is not None:
            total = total + self.stray_per_nm * self.scattered(kelvin) / self.gain
        if self.second_order is not None:
            share = self.second_order + self.second_order_slope_per_nm * (nm - REFERENCE_NM)
            total = total + share / self.gain * self.planck(nm / 2, kelvin)
        return total

    def excess(self, kelvin: Real) -> Real:
        """The factor by which the faults raise the signal."""
        return self.seen(kelvin) / self.planck(self.wavelength_nm, kelvin)

    def shaped_by(self, signal: Array, kelvin: float) -> "Optics":
        """With the gain that this sweep of a blackbody shows, so that no calibrated response is needed."""
        nm = nominal(self.wavelength_nm)
        log_gain = np.log(signal / self.planck(nm, kelvin))
        log_gain -= np.interp(REFERENCE_NM, nm, log_gain)
        slope = np.gradient(log_gain, nm) if len(nm) > 1 else 0.0
        return replace(self, gain=np.exp(log_gain), gain_slope_per_nm=slope)

    def only(self, *faults: str) -> "Optics":
        """Without uncertainties, and with no faults but these."""
        dropped = set(FAULTS) - set(faults)
        plain: dict[str, Real] = {
            key: nominal(value) for key, value in vars(self).items() if key not in dropped
        }
        return Optics(**plain)
