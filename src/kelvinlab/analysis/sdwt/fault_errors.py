"""The errors that a grating's faults make if nothing corrects them (Briaudeau 2020, section 6)."""

from collections.abc import Sequence

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.sdwt.optics import GratingOptics
from kelvinlab.analysis.sdwt.solutions import (
    TemperaturePair,
    at_every_wavelength,
    other_temperature,
)

TOTAL = "total"
# What the results call each fault of `GratingOptics`.
_FAULT_OF = {
    "stray_light": "stray_per_nm",
    "second_order": "second_order",
    "bandwidth": "slit_width_nm",
}


def _errors_K(
    faulty: GratingOptics,
    response: Array,
    kelvin: TemperaturePair,
    bracket_K: Sequence[float],
    is_circular: bool,
) -> dict[str, Array]:
    ideal = faulty.ideal()
    low = response * faulty.seen(kelvin.low_K)
    high = response * faulty.seen(kelvin.high_K)
    if is_circular:
        response = low / ideal.seen(kelvin.low_K)  # Briaudeau 2020, Eq 27
    low_K, high_K = at_every_wavelength(ideal, low, high, response, bracket_K)
    on_the_scale_K = other_temperature(ideal, ideal.wavelength_nm, kelvin.low_K, high / low)
    return {
        "T1": low_K - kelvin.low_K,
        "T2": high_K - kelvin.high_K,
        "T90": on_the_scale_K - kelvin.high_K,
    }


def errors_of_faults(
    optics: GratingOptics,
    response: Array,
    kelvin: TemperaturePair,
    bracket_K: Sequence[float],
    is_circular: bool = False,
) -> dict[str, dict[str, Array]]:
    """The errors of `T1`, `T2` and `T90` in K at each λm, by fault and in `total`.

    These are Briaudeau 2020, figures 12 to 14. With `is_circular`, the response is calibrated on
    the cold source, faults and all.
    """
    errors_K = {}
    for name, fault in _FAULT_OF.items():
        if getattr(optics, fault):
            errors_K[name] = _errors_K(optics.only(fault), response, kelvin, bracket_K, is_circular)
    if errors_K:
        errors_K[TOTAL] = _errors_K(optics.nominal(), response, kelvin, bracket_K, is_circular)
    return errors_K


def before_zeros(error_K: Array) -> Array:
    """The places after which an error changes its sign."""
    return np.flatnonzero(error_K[:-1] * error_K[1:] < 0)


def zeros_nm(nm: Array, error_K: Array) -> list[float]:
    """The paper's "magical" wavelengths, at which an error passes zero."""
    before = before_zeros(error_K)
    share_of_step = error_K[before] / (error_K[before] - error_K[before + 1])
    return (nm[before] + share_of_step * np.diff(nm)[before]).tolist()
