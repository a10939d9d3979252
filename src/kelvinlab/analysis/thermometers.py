"""Contact thermometers: type S thermocouples (NIST's ITS-90 function) and platinum (IEC 60751)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from kelvinlab.analysis.arrays import Real
from kelvinlab.analysis.radiometry import ZERO_CELSIUS_K
from kelvinlab.analysis.uncertainty import as_numbers
from kelvinlab.errors import InputError

# Each polynomial gives mV from °C, from its constant up. The knots are where one ends.
_TYPE_S_KNOTS_C = (1064.18, 1664.5)
_TYPE_S_MV = (
    (0.0, 5.40313308631e-3, 1.25934289740e-5, -2.32477968689e-8, 3.22028823036e-11,
     -3.31465196389e-14, 2.55744251786e-17, -1.25068871393e-20, 2.71443176145e-24),
    (1.32900444085, 3.34509311344e-3, 6.54805192818e-6, -1.64856259209e-9, 1.29989605174e-14),
    (146.628232636, -0.258430516752, 1.63693574641e-4, -3.30439046987e-8, -9.43223690612e-15),
)  # fmt: skip

_PLATINUM_A = 3.9083e-3
_PLATINUM_B = -5.775e-7
_PLATINUM_C = -4.183e-12

_ROUND_OFF = 1e-9


def _type_s_mV(celsius: Real) -> Real:
    low, middle, high = (np.polyval(piece[::-1], celsius) for piece in _TYPE_S_MV)
    upper = np.where(celsius <= _TYPE_S_KNOTS_C[1], middle, high)
    return np.where(celsius <= _TYPE_S_KNOTS_C[0], low, upper)


def _platinum_ratio(celsius: Real) -> Real:
    below_zero = _PLATINUM_C * (celsius - 100.0) * np.minimum(celsius, 0.0) ** 3
    return 1.0 + _PLATINUM_A * celsius + _PLATINUM_B * celsius**2 + below_zero


def _is_within(values: Real, low: float, high: float) -> bool:
    return bool(np.all((values >= low - _ROUND_OFF) & (values <= high + _ROUND_OFF)))


@dataclass(frozen=True)
class _Sensor:
    """`curve` is its reference function, which gives its reading from °C."""

    name: str
    curve: Callable[[Real], Real]
    lowest_C: float
    highest_C: float

    @property
    def _range(self) -> str:
        return f"{self.lowest_C:g} to {self.highest_C:g} °C"

    def reading(self, temperature_K: Real) -> Real:
        celsius = as_numbers(temperature_K) - np.float64(ZERO_CELSIUS_K)
        if not _is_within(celsius, self.lowest_C, self.highest_C):
            raise InputError(f"a {self.name} is defined from {self._range} only")
        return self.curve(celsius)

    def temperature_K(self, reading: Real) -> Real:
        """The curve itself is inverted: published inverse polynomials are off by up to 20 mK."""
        grid_C = np.linspace(self.lowest_C, self.highest_C, 200)
        table = self.curve(grid_C)
        if not _is_within(reading, table[0], table[-1]):
            raise InputError(f"the reading is outside a {self.name}'s range, {self._range}")
        celsius = np.interp(reading, table, grid_C)
        slope = np.interp(celsius, grid_C, np.gradient(table, grid_C))
        for _ in range(5):
            celsius = celsius - (self.curve(celsius) - reading) / slope
        return celsius + ZERO_CELSIUS_K


_TYPE_S = _Sensor("type S thermocouple", _type_s_mV, lowest_C=-50.0, highest_C=1768.1)
_PLATINUM = _Sensor("platinum thermometer", _platinum_ratio, lowest_C=-200.0, highest_C=850.0)


def type_s_emf_mV(temperature_K: Real, junction_K: Real = ZERO_CELSIUS_K) -> Real:
    """The voltage of a type S thermocouple, by NIST's ITS-90 reference function.

    Args:
        temperature_K: Of the measuring junction, from −50 to 1768.1 °C.
        junction_K: Of the reference junction.

    Returns:
        The voltage in mV.

    Example:
        >>> from kelvinlab.radiometry import type_s_emf_mV
        >>> print(f"{type_s_emf_mV(1273.15):.3f}")
        9.587
    """
    return _TYPE_S.reading(temperature_K) - _TYPE_S.reading(junction_K)


def type_s_temperature_K(emf_mV: Real, junction_K: Real = ZERO_CELSIUS_K) -> Real:
    """The temperature of a type S thermocouple: the inverse of `type_s_emf_mV`.

    Args:
        emf_mV: Its voltage.
        junction_K: The temperature of the reference junction.

    Returns:
        The temperature in K. The thermocouple's own departure from its type is not in its `u`.

    Example:
        >>> from kelvinlab.radiometry import type_s_temperature_K
        >>> from kelvinlab.uncertainty import quantity
        >>> type_s_temperature_K(quantity(9.587, 0.002, "voltmeter"))
        1273.14 ± 0.17
    """
    return _TYPE_S.temperature_K(as_numbers(emf_mV) + type_s_emf_mV(junction_K))


def _checked_r0(r0_ohm: Real) -> Real:
    r0_ohm = as_numbers(r0_ohm)
    if not np.all(r0_ohm > 0):
        raise InputError("a platinum thermometer's r0_ohm must be above 0")
    return r0_ohm * np.float64(1.0)


def platinum_resistance_ohm(temperature_K: Real, r0_ohm: Real = 100.0) -> Real:
    """The resistance of an industrial platinum thermometer, by IEC 60751.

    Args:
        temperature_K: From −200 to 850 °C.
        r0_ohm: Its resistance at 0 °C: 100 for a Pt100.

    Returns:
        The resistance in Ω.

    Example:
        >>> from kelvinlab.radiometry import platinum_resistance_ohm
        >>> print(f"{platinum_resistance_ohm(373.15):.2f}")
        138.51
    """
    return _checked_r0(r0_ohm) * _PLATINUM.reading(temperature_K)


def platinum_temperature_K(resistance_ohm: Real, r0_ohm: Real = 100.0) -> Real:
    """The temperature of a platinum thermometer: the inverse of `platinum_resistance_ohm`.

    Args:
        resistance_ohm: Its resistance.
        r0_ohm: Its resistance at 0 °C: 100 for a Pt100.

    Returns:
        The temperature in K.

    Example:
        >>> from kelvinlab.radiometry import platinum_temperature_K
        >>> from kelvinlab.uncertainty import quantity
        >>> platinum_temperature_K(138.5055, r0_ohm=quantity(100.0, 0.01, "R0"))
        373.150 ± 0.037
    """
    return _PLATINUM.temperature_K(as_numbers(resistance_ohm) / _checked_r0(r0_ohm))
