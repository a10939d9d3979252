"""Planck's law, band radiance and the thermometers' scales (docs/reference/radiometry.md).

Every function takes numbers, lists, arrays and quantities, and raises `kelvinlab.InputError` for
what is impossible. Temperatures are on ITS-90. For thermodynamic ones, give `c2_m_K=C2_SI_M_K`.

Constants:
    PLANCK_J_S, LIGHT_M_PER_S, BOLTZMANN_J_PER_K: h, c and k, which the SI fixes.
    C1_W_M2_PER_SR: The first radiation constant for radiance, 2hc².
    C2_SI_M_K, C2_ITS90_M_K: The second, as hc/k and as ITS-90 fixes it.
    STEFAN_BOLTZMANN_W_PER_M2_K4: σ.
    ZERO_CELSIUS_K: 273.15.

Example:
    >>> from kelvinlab import radiometry
    >>> from kelvinlab.uncertainty import quantity
    >>> seen = radiometry.planck_wavelength(0.65, 1500.0)
    >>> emissivity = quantity(0.90, 0.01, "emissivity")
    >>> radiometry.inverse_planck_wavelength(0.65, seen / emissivity)
    1510.8 ± 1.1
"""

import numpy as np

from kelvinlab.analysis import radiometry as _laws
from kelvinlab.analysis.arrays import Real
from kelvinlab.analysis.band_integral import BandIntegral
from kelvinlab.analysis.radiometry import (
    BOLTZMANN_J_PER_K,
    C1_W_M2_PER_SR,
    C2_ITS90_M_K,
    C2_SI_M_K,
    LIGHT_M_PER_S,
    PLANCK_J_S,
    STEFAN_BOLTZMANN_W_PER_M2_K4,
    ZERO_CELSIUS_K,
)
from kelvinlab.analysis.sakuma_hattori import SakumaHattori
from kelvinlab.analysis.thermometers import (
    platinum_resistance_ohm,
    platinum_temperature_K,
    type_s_emf_mV,
    type_s_temperature_K,
)
from kelvinlab.analysis.uncertainty import as_numbers
from kelvinlab.analysis.uncertainty.draws import rows_of
from kelvinlab.errors import InputError

__all__ = [
    "BOLTZMANN_J_PER_K",
    "C1_W_M2_PER_SR",
    "C2_ITS90_M_K",
    "C2_SI_M_K",
    "LIGHT_M_PER_S",
    "PLANCK_J_S",
    "STEFAN_BOLTZMANN_W_PER_M2_K4",
    "ZERO_CELSIUS_K",
    "SakumaHattori",
    "band_radiance",
    "inverse_band_radiance",
    "inverse_planck_wavelength",
    "inverse_planck_wavenumber",
    "inverse_sakuma_hattori",
    "planck_wavelength",
    "planck_wavenumber",
    "platinum_resistance_ohm",
    "platinum_temperature_K",
    "sakuma_hattori",
    "type_s_emf_mV",
    "type_s_temperature_K",
]


def _positive(x: Real, name: str) -> Real:
    x = as_numbers(x) * np.float64(1.0)  # single precision would overflow in Planck's law
    if np.size(x) and not (np.min(x) > 0 and np.max(x) < np.inf):
        values = np.ravel(rows_of(x))
        wrong = values[~((values > 0) & (values < np.inf))]
        raise InputError(f"{name} must be a finite number above 0, not {wrong[0]:g}")
    return x


def planck_wavelength(
    wavelength_um: Real,
    temperature_K: Real,
    *,
    refractive_index: Real = 1.0,
    c2_m_K: float = C2_ITS90_M_K,
) -> Real:
    """A blackbody's spectral radiance for each µm of wavelength, by Planck's law.

    Args:
        wavelength_um: The wavelength, in the medium.
        temperature_K: The blackbody's temperature.
        refractive_index: Of the medium: about 1.00027 for air.
        c2_m_K: The second radiation constant.

    Returns:
        The radiance in W m⁻² sr⁻¹ µm⁻¹.

    Example:
        >>> from kelvinlab.radiometry import planck_wavelength
        >>> planck_wavelength([8, 10, 12], 303.0).round(3)
        array([ 9.634, 10.41 ,  9.33 ])
    """
    return _laws.planck_wavelength(
        _positive(wavelength_um, "wavelength_um"),
        _positive(temperature_K, "temperature_K"),
        _positive(c2_m_K, "c2_m_K"),
        _positive(refractive_index, "refractive_index"),
    )


def inverse_planck_wavelength(
    wavelength_um: Real,
    radiance_W_per_m2_sr_um: Real,
    *,
    refractive_index: Real = 1.0,
    c2_m_K: float = C2_ITS90_M_K,
) -> Real:
    """The radiance temperature: that of the blackbody with this radiance at this wavelength.

    Args:
        wavelength_um: The wavelength, in the medium.
        radiance_W_per_m2_sr_um: The spectral radiance.
        refractive_index: Of the medium: about 1.00027 for air.
        c2_m_K: The second radiation constant.

    Returns:
        The temperature in K.

    Example:
        >>> from kelvinlab.radiometry import inverse_planck_wavelength
        >>> from kelvinlab.uncertainty import quantity
        >>> inverse_planck_wavelength(10.0, quantity(10.41, 0.02, "radiometer"))
        303.00 ± 0.12
    """
    return _laws.radiance_temperature(
        _positive(wavelength_um, "wavelength_um"),
        _positive(radiance_W_per_m2_sr_um, "radiance_W_per_m2_sr_um"),
        _positive(c2_m_K, "c2_m_K"),
        _positive(refractive_index, "refractive_index"),
    )


def planck_wavenumber(
    wavenumber_per_cm: Real, temperature_K: Real, *, c2_m_K: float = C2_ITS90_M_K
) -> Real:
    """A blackbody's spectral radiance for each cm⁻¹ of wavenumber, by Planck's law.

    Args:
        wavenumber_per_cm: The wavenumber, in vacuum.
        temperature_K: The blackbody's temperature.
        c2_m_K: The second radiation constant.

    Returns:
        The radiance in W m⁻² sr⁻¹ (cm⁻¹)⁻¹.

    Example:
        >>> from kelvinlab.radiometry import planck_wavenumber
        >>> print(f"{planck_wavenumber(1000.0, 303.0):.4f}")
        0.1041
    """
    return _laws.planck(
        _positive(wavenumber_per_cm, "wavenumber_per_cm"),
        _positive(temperature_K, "temperature_K"),
        _positive(c2_m_K, "c2_m_K"),
    )


def inverse_planck_wavenumber(
    wavenumber_per_cm: Real, radiance_W_cm_per_m2_sr: Real, *, c2_m_K: float = C2_ITS90_M_K
) -> Real:
    """The radiance temperature: that of the blackbody with this radiance at this wavenumber.

    Args:
        wavenumber_per_cm: The wavenumber, in vacuum.
        radiance_W_cm_per_m2_sr: The spectral radiance, in W m⁻² sr⁻¹ (cm⁻¹)⁻¹.
        c2_m_K: The second radiation constant.

    Returns:
        The temperature in K.

    Example:
        >>> from kelvinlab.radiometry import inverse_planck_wavenumber
        >>> print(f"{inverse_planck_wavenumber(1000.0, 0.1041):.1f}")
        303.0
    """
    return _laws.brightness_temperature(
        _positive(wavenumber_per_cm, "wavenumber_per_cm"),
        _positive(radiance_W_cm_per_m2_sr, "radiance_W_cm_per_m2_sr"),
        _positive(c2_m_K, "c2_m_K"),
    )


def _band(band_um: Real, response: Real, c2_m_K: float) -> BandIntegral:
    band_um = _positive(band_um, "band_um")
    if np.ndim(band_um) != 1 or len(band_um) < 2:
        raise InputError("band_um must hold the band's two ends, or a response's wavelengths")
    response = np.ones(len(band_um)) if response is None else as_numbers(response) * np.float64(1)
    if np.shape(response) != np.shape(band_um) or not np.all(np.isfinite(response)):
        raise InputError(f"response must be {len(band_um)} finite numbers, one for each of band_um")
    if band_um[0] > band_um[-1]:  # as a table that was in wavenumbers is
        band_um = band_um[::-1]
        response = response[::-1]
    if not np.min(np.diff(band_um)) > 0:
        raise InputError("the wavelengths of band_um must be in order, and none may be repeated")
    if not np.trapezoid(response, band_um) > 0:
        raise InputError("the response passes no light: its integral must be above 0")
    return BandIntegral.of(band_um, response, _positive(c2_m_K, "c2_m_K"))


def band_radiance(
    band_um: Real, temperature_K: Real, response: Real = None, *, c2_m_K: float = C2_ITS90_M_K
) -> Real:
    """A blackbody's radiance in a band: the integral of the response times Planck's law.

    Args:
        band_um: The band's two ends, or the wavelengths at which `response` is given, in vacuum.
        temperature_K: The blackbody's temperature, or many.
        response: The relative response at each wavelength; by default 1. It is straight between
            them and zero beyond them, and is not normalised.
        c2_m_K: The second radiation constant.

    Returns:
        The radiance in W m⁻² sr⁻¹, for each temperature.

    Example:
        >>> from kelvinlab.radiometry import band_radiance
        >>> print(f"{band_radiance([8, 14], 300.0):.2f}")
        54.93
        >>> band_radiance([8, 11, 14], [300.0, 400.0], response=[0, 1, 0]).round(1)
        array([28.1, 88.1])
    """
    band = _band(band_um, response, c2_m_K)
    return band.radiance(_positive(temperature_K, "temperature_K"))


def inverse_band_radiance(
    band_um: Real,
    radiance_W_per_m2_sr: Real,
    response: Real = None,
    *,
    c2_m_K: float = C2_ITS90_M_K,
) -> Real:
    """The temperature of the blackbody that has this radiance in a band.

    Args:
        band_um: As for `band_radiance`.
        radiance_W_per_m2_sr: The radiance in the band, or many.
        response: As for `band_radiance`.
        c2_m_K: The second radiation constant.

    Returns:
        The temperature in K, for each radiance.

    Example:
        >>> from kelvinlab.radiometry import inverse_band_radiance
        >>> from kelvinlab.uncertainty import quantity
        >>> inverse_band_radiance([8, 14], quantity(54.93, 0.25, "radiometer"))
        300.00 ± 0.30
    """
    band = _band(band_um, response, c2_m_K)
    return band.temperature_K(_positive(radiance_W_per_m2_sr, "radiance_W_per_m2_sr"))


def _equation(a_um: Real, b_um_K: Real, c: Real, c2_m_K: float) -> SakumaHattori:
    a_um = _positive(a_um, "a_um")
    return SakumaHattori(a_um, as_numbers(b_um_K), _positive(c, "c"), _positive(c2_m_K, "c2_m_K"))


def sakuma_hattori(
    temperature_K: Real, a_um: Real, b_um_K: Real, c: Real = 1.0, *, c2_m_K: float = C2_ITS90_M_K
) -> Real:
    """A radiation thermometer's signal from a blackbody: S = C / (exp(c₂/(A T + B)) − 1).

    Args:
        temperature_K: The blackbody's temperature.
        a_um: A, which is near the band's mean wavelength.
        b_um_K: B, which grows with the band's width.
        c: C, in the signal's own unit.
        c2_m_K: The second radiation constant.

    Returns:
        The signal, in the unit of `c`.

    Example:
        >>> from kelvinlab.radiometry import sakuma_hattori
        >>> print(f"{sakuma_hattori(1234.93, 1.58, 5.16):.4e}")
        6.4011e-04
    """
    equation = _equation(a_um, b_um_K, c, c2_m_K)
    temperature_K = _positive(temperature_K, "temperature_K")
    _positive(equation.a_um * temperature_K + equation.b_um_K, "A T + B")
    return equation.signal(temperature_K)


def inverse_sakuma_hattori(
    signal: Real, a_um: Real, b_um_K: Real, c: Real = 1.0, *, c2_m_K: float = C2_ITS90_M_K
) -> Real:
    """The temperature of the blackbody that gives a radiation thermometer this signal.

    Args:
        signal: Net of the dark, in the unit of `c`.
        a_um: As for `sakuma_hattori`.
        b_um_K: As for `sakuma_hattori`.
        c: As for `sakuma_hattori`.
        c2_m_K: The second radiation constant.

    Returns:
        The temperature in K.

    Example:
        >>> from kelvinlab.radiometry import inverse_sakuma_hattori, sakuma_hattori
        >>> gold = sakuma_hattori(1337.33, 0.65, 0.0)
        >>> print(f"{inverse_sakuma_hattori(100 * gold, 0.65, 0.0):.3f}")
        1852.836
    """
    kelvin = _equation(a_um, b_um_K, c, c2_m_K).temperature_K(_positive(signal, "signal"))
    return _positive(kelvin, "the temperature of this signal")
