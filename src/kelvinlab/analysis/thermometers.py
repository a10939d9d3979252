"""Contact thermometers: the type S thermocouple (NIST ITS-90 reference function) and platinum (IEC 60751)."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.radiometry import ZERO_CELSIUS_K
from kelvinlab.errors import InputError

_TYPE_S_RANGE_C = (-50.0, 1768.1)
_TYPE_S_KNOTS_C = (1064.18, 1664.5)
_TYPE_S_MV = (
    (0.0, 5.40313308631e-3, 1.25934289740e-5, -2.32477968689e-8, 3.22028823036e-11,
     -3.31465196389e-14, 2.55744251786e-17, -1.25068871393e-20, 2.71443176145e-24),
    (1.32900444085, 3.34509311344e-3, 6.54805192818e-6, -1.64856259209e-9, 1.29989605174e-14),
    (146.628232636, -0.258430516752, 1.63693574641e-4, -3.30439046987e-8, -9.43223690612e-15),
)  # fmt: skip

_PLATINUM_RANGE_C = (-200.0, 850.0)
_PLATINUM_A, _PLATINUM_B, _PLATINUM_C = 3.9083e-3, -5.775e-7, -4.183e-12


def _type_s(celsius: Array) -> Array:
    return np.choose(
        np.searchsorted(_TYPE_S_KNOTS_C, celsius), [polyval(celsius, c) for c in _TYPE_S_MV]
    )


def _platinum(celsius: Array) -> Array:
    below_zero = _PLATINUM_C * (celsius - 100.0) * np.minimum(celsius, 0.0) ** 3
    return 1.0 + _PLATINUM_A * celsius + _PLATINUM_B * celsius**2 + below_zero


def _celsius(temperature_K: ArrayLike, limits_C: tuple[float, float], sensor: str) -> Array:
    celsius = np.asarray(temperature_K, dtype=float) - ZERO_CELSIUS_K
    if not np.all((celsius >= limits_C[0] - 1e-9) & (celsius <= limits_C[1] + 1e-9)):
        raise InputError(f"a {sensor} is defined from {limits_C[0]:g} to {limits_C[1]:g} °C only")
    return celsius


def _kelvin(
    curve: Callable[[Array], Array], reading: Array, limits_C: tuple[float, float], sensor: str
) -> Array:
    """Invert a reference function itself: the published inverse polynomials are off by up to 20 mK."""
    grid = np.linspace(*limits_C, 200)
    table = curve(grid)
    if not np.all((reading >= table[0] - 1e-9) & (reading <= table[-1] + 1e-9)):
        raise InputError(
            f"the reading is outside a {sensor}'s range, {limits_C[0]:g} to {limits_C[1]:g} °C"
        )
    celsius = np.interp(reading, table, grid)
    slope = np.interp(celsius, grid, np.gradient(table, grid))
    for _ in range(5):
        celsius = celsius - (curve(celsius) - reading) / slope
    return celsius + ZERO_CELSIUS_K


def type_s_emf_mV(temperature_K: ArrayLike, junction_K: float = ZERO_CELSIUS_K) -> Array:
    """The voltage of a type S thermocouple whose reference junction is at `junction_K`."""
    hot, cold = (
        _celsius(t, _TYPE_S_RANGE_C, "type S thermocouple") for t in (temperature_K, junction_K)
    )
    return _type_s(hot) - _type_s(cold)


def type_s_temperature_K(emf_mV: ArrayLike, junction_K: float = ZERO_CELSIUS_K) -> Array:
    """The inverse of `type_s_emf_mV`."""
    from_zero = np.asarray(emf_mV, dtype=float) + type_s_emf_mV(junction_K)
    return _kelvin(_type_s, from_zero, _TYPE_S_RANGE_C, "type S thermocouple")


def platinum_resistance_ohm(temperature_K: ArrayLike, r0_ohm: float = 100.0) -> Array:
    """The resistance of an industrial platinum thermometer that has `r0_ohm` at 0 °C."""
    return r0_ohm * _platinum(_celsius(temperature_K, _PLATINUM_RANGE_C, "platinum thermometer"))


def platinum_temperature_K(resistance_ohm: ArrayLike, r0_ohm: float = 100.0) -> Array:
    """The inverse of `platinum_resistance_ohm`."""
    ratio = np.asarray(resistance_ohm, dtype=float) / r0_ohm
    return _kelvin(_platinum, ratio, _PLATINUM_RANGE_C, "platinum thermometer")
