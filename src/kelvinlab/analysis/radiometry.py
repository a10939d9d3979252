"""Planck's law and its inverse, in wavenumber and in wavelength.

Every function takes numbers, arrays or quantities, and checks nothing. `kelvinlab.radiometry` is
the face that does.
"""

import numpy as np

from kelvinlab.analysis.arrays import Real
from kelvinlab.analysis.uncertainty.pointwise import with_derivatives

PLANCK_J_S = 6.62607015e-34
LIGHT_M_PER_S = 299792458.0
BOLTZMANN_J_PER_K = 1.380649e-23

C1_W_M2_PER_SR = 2 * PLANCK_J_S * LIGHT_M_PER_S**2
C2_SI_M_K = PLANCK_J_S * LIGHT_M_PER_S / BOLTZMANN_J_PER_K
C2_ITS90_M_K = 0.014388
STEFAN_BOLTZMANN_W_PER_M2_K4 = np.pi**5 / 15 * C1_W_M2_PER_SR / C2_SI_M_K**4
C2_BY_SCALE = {"ITS-90": C2_ITS90_M_K, "SI": C2_SI_M_K}

ZERO_CELSIUS_K = 273.15

_C1_PER_CM = 1e8 * C1_W_M2_PER_SR  # for wavenumbers in cm⁻¹


def _lies_within(values: Real, low: float, high: float) -> bool:
    """Whether these are an array of doubles, all between the limits."""
    is_doubles = type(values) is np.ndarray and values.dtype == np.float64 and values.size > 1
    return is_doubles and low < values.min() and values.max() < high


@with_derivatives(
    lambda y, prefactor, exponent: y / prefactor,
    lambda y, prefactor, exponent: -y * (1.0 + y / prefactor),
)
def _radiance(prefactor: Real, exponent: Real) -> Real:
    """prefactor/(exp(x) − 1), which neither overflows at large x nor loses digits at small x."""
    if _lies_within(exponent, 0.5, 700.0):  # the plain formula is as exact, and much quicker
        result = np.exp(exponent)
        result -= 1.0
        return np.divide(prefactor, result, out=result)
    return prefactor * (np.exp(-exponent) / -np.expm1(-exponent))


@with_derivatives(
    lambda y, prefactor, radiance: 1.0 / (prefactor + radiance),
    lambda y, prefactor, radiance: -prefactor / (prefactor + radiance) / radiance,
)
def _exponent(prefactor: Real, radiance: Real) -> Real:
    """ln(1 + prefactor/radiance), even where that ratio overflows, or is lost beside the 1."""
    with np.errstate(all="ignore"):
        ratio = np.divide(prefactor, radiance)
    if _lies_within(ratio, 0.5, np.inf):  # the plain formula is as exact, and much quicker
        ratio += 1.0
        return np.log(ratio, out=ratio)
    return np.logaddexp(0.0, np.log(prefactor) - np.log(radiance))


@with_derivatives(lambda y, per_cm: 3.0 * _C1_PER_CM * per_cm * per_cm)
def _prefactor(per_cm: Real) -> Real:
    """c₁ν³. numpy's power would take ten times as long."""
    result = _C1_PER_CM * per_cm
    result *= per_cm
    result *= per_cm
    return result


def planck(per_cm: Real, temperature_K: Real, c2_m_K: float = C2_ITS90_M_K) -> Real:
    """Blackbody radiance in W m⁻² sr⁻¹ (cm⁻¹)⁻¹ at a vacuum wavenumber."""
    return _radiance(_prefactor(per_cm), per_cm / (temperature_K / (100.0 * c2_m_K)))


def brightness_temperature(per_cm: Real, radiance: Real, c2_m_K: float = C2_ITS90_M_K) -> Real:
    """The inverse of `planck`, in K."""
    return 100.0 * c2_m_K * per_cm / _exponent(_prefactor(per_cm), radiance)


def relative_slope_per_K(per_cm: Real, temperature_K: Real, c2_m_K: float = C2_ITS90_M_K) -> Real:
    """(∂L/∂T)/L of a blackbody (Dufour 1998, Eq 7)."""
    exponent = c2_m_K * 100.0 * per_cm / temperature_K
    return exponent / temperature_K / -np.expm1(-exponent)


def planck_wavelength(
    wavelength_um: Real, temperature_K: Real, c2_m_K: float = C2_ITS90_M_K, index: Real = 1.0
) -> Real:
    """Blackbody radiance in W m⁻² sr⁻¹ µm⁻¹, at a wavelength in a medium of refractive `index`."""
    metres = 1e-6 * wavelength_um
    prefactor = 1e-6 * C1_W_M2_PER_SR / (index**2 * metres**5)
    return _radiance(prefactor, c2_m_K / (index * metres * temperature_K))


def radiance_temperature(
    wavelength_um: Real, radiance: Real, c2_m_K: float = C2_ITS90_M_K, index: Real = 1.0
) -> Real:
    """The inverse of `planck_wavelength`, in K."""
    metres = 1e-6 * wavelength_um
    prefactor = 1e-6 * C1_W_M2_PER_SR / (index**2 * metres**5)
    return c2_m_K / (index * metres * _exponent(prefactor, radiance))


def air_index(wavelength_um: Real) -> Real:
    """Refractive index of dry air at 15 °C and 101 325 Pa (Briaudeau 2020, Eq 6)."""
    inverse_square = wavelength_um**-2.0
    return 1.0 + 0.05792105 / (238.0185 - inverse_square) + 0.00167917 / (57.362 - inverse_square)
