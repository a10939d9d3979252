"""The range of each quantity that can be stated in this family."""

from typing import Annotated

from kelvinlab.settings.bounds import (
    KELVIN_STEP,
    MICROMETRE,
    MILLIVOLT,
    OHM,
    PER_CENTIMETRE,
    SHARE,
    Bounds,
    Ranges,
)
from kelvinlab.settings.plausibility import possible_by
from kelvinlab.settings.quantity import Quantity
from kelvinlab.settings.ranges.general import ABOVE_ZERO, EMISSIVITY, ERROR_K, GENERAL, SOURCE

RANGES: Ranges = {
    **GENERAL,
    "view.emissivity": EMISSIVITY,
    "peak_emissivity": EMISSIVITY,
    "spectral_emissivity.value": EMISSIVITY,
    "spectral_emissivity.u": Bounds(SHARE, (0.0, 0.5), (0.0, 0.2)),
    "spectral_emissivity.wavenumber_per_cm": Bounds(PER_CENTIMETRE, (0.0, 1e8)),
    "spectral_emissivity.wavelength_um": Bounds(MICROMETRE, (0.0, 1e8)),
    "contact_temperature_K": SOURCE,
    "contact_error_K": ERROR_K,
    "source_thermometer_error_K": ERROR_K,
    "type_s_mV": Bounds(MILLIVOLT, (-1.0, 20.0)),
    "platinum_ohm": Bounds(OHM, (0.0, 1e6)),
    "platinum_r0_ohm": Bounds(OHM, (0.0, 1e6)),
    "window_per_cm": Bounds(PER_CENTIMETRE, (0.0, 1e8), (1.0, 60_000.0)),
    "line_u_per_cm": Bounds(PER_CENTIMETRE, (0.0, 1e4), (0.0, 10.0)),
    "target_u_K": Bounds(KELVIN_STEP, ABOVE_ZERO),
    # What a plan commands, and a device's limits. They are read back, so no result rests on them.
    "low_K": SOURCE,
    "high_K": SOURCE,
    "unknown_K": SOURCE,
    "source_K": SOURCE,
}

Bounded = Annotated[Quantity, possible_by(RANGES)]
BoundedNumber = Annotated[float, possible_by(RANGES)]
