"""The range of each quantity that can be stated in this family."""

from dataclasses import replace
from typing import Annotated

from kelvinlab.settings.bounds import (
    AMPERE,
    FREE,
    KELVIN,
    NANOMETRE,
    NUMBER,
    PER_NANOMETRE,
    SECOND,
    SHARE,
    Bounds,
    Ranges,
)
from kelvinlab.settings.plausibility import possible_by
from kelvinlab.settings.quantity import Quantity
from kelvinlab.settings.ranges.general import (
    ABOVE_ZERO,
    EMISSIVITY,
    ERROR_K,
    GENERAL,
    GLOWING,
    HOTTEST_K,
    LIMITS_K,
    SCATTER,
    SOURCE,
    TRANSMITTANCE,
)

_WAVELENGTH = Bounds(NANOMETRE, ABOVE_ZERO, (100.0, 1e5))
_EXPOSURE = Bounds(SECOND, (0.0, 1e6), (1e-9, 1e4))

RANGES: Ranges = {
    **GENERAL,
    "wavelength_offset_nm": Bounds(NANOMETRE, (-1000.0, 1000.0), (-10.0, 10.0)),
    "wavelength_slope": Bounds(SHARE, (-1.0, 1.0), (-0.02, 0.02)),
    "slit_width_nm": Bounds(NANOMETRE, (0.0, 1000.0), (0.0, 100.0)),
    "stray_per_nm": Bounds(PER_NANOMETRE, (-1.0, 1.0), (-1e-4, 1e-4)),
    "stray_slope_per_nm": Bounds(PER_NANOMETRE, (-1.0, 1.0), (-0.1, 0.1)),
    "second_order": Bounds(SHARE, (-100.0, 100.0), (-0.5, 0.5)),
    "second_order_slope_per_nm": Bounds(PER_NANOMETRE, (-1.0, 1.0), (-2e-3, 2e-3)),
    "response_tilt_u": SCATTER,
    "response_curvature_u": SCATTER,
    "response_scatter_u": SCATTER,
    "signal_relative_u": SCATTER,
    "range_gain_u": SCATTER,
    "emissivity_tilt_u": replace(SCATTER, plausible=(0.0, 0.5)),
    "plateau_tolerance": Bounds(SHARE, ABOVE_ZERO),
    "emissivity_ratio": Bounds(SHARE, (0.0, 1e4), (0.02, 20.0)),
    "response_assumed_K": Bounds(KELVIN, (1.0, HOTTEST_K), (1.0, 6000.0)),
    "freezing_K": GLOWING,
    "standard_K": GLOWING,
    "standard_emissivity": EMISSIVITY,
    "standard_emissivity_tilt": Bounds(SHARE, (-1.0, 1.0), (-0.5, 0.5)),
    "exposure_s": _EXPOSURE,
    "dark_exposure_s": _EXPOSURE,
    "standard_exposure_s": _EXPOSURE,
    "standard_dark_exposure_s": _EXPOSURE,
    "dark_bias": FREE,
    "certificate_k": Bounds(NUMBER, (1.0, 15.0), (1.0, 4.0)),
    "certificate_correlation_nm": Bounds(NANOMETRE, (0.0, 1e6), (1.0, 1e5)),
    "realisation_error_K": replace(ERROR_K, plausible=(-5.0, 5.0)),
    "temperatures_K": GLOWING,
    "bracket_K": LIMITS_K,
    "band_nm": Bounds(NANOMETRE, ABOVE_ZERO),
    "narrowband_nm": _WAVELENGTH,
    "lines_nm": _WAVELENGTH,
    "lamp_spectrum": (_WAVELENGTH, FREE),
    "notch_nm": _WAVELENGTH,
    "notch_width_nm": Bounds(NANOMETRE, (0.0, 1e5), (0.1, 500.0)),
    "notch_transmittance": TRANSMITTANCE,
    "first_ratio": Bounds(NUMBER, ABOVE_ZERO, (1.0, 1e30)),
    "second_ratio": Bounds(NUMBER, ABOVE_ZERO, (1.0, 1e30)),
    # What a plan commands, and a device's limits. They are read back, so no result rests on them.
    "furnace_K": SOURCE,
    "ranges_A": Bounds(AMPERE, (0.0, 1e6)),
    "backlash_nm": Bounds(NANOMETRE, (0.0, 1e4)),
}

Bounded = Annotated[Quantity, possible_by(RANGES)]
