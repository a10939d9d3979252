"""The ranges that the families share, by key.

The ranges are wide: what a laboratory could really have is plausible, and whatever could give a
right result is possible.
"""

from typing import Annotated

from kelvinlab.settings.bounds import (
    CENTIMETRE,
    DEGREE,
    FREE,
    HOUR,
    KELVIN,
    KELVIN_STEP,
    MILLIMETRE,
    NANOMETRE,
    NUMBER,
    PER_CENTIMETRE,
    SECOND,
    SHARE,
    Bounds,
    Ranges,
    Unit,
)
from kelvinlab.settings.plausibility import possible_by
from kelvinlab.settings.quantity import Quantity

ABOVE_ZERO = (0.0, 1e30)

HOTTEST_K = 20_000.0
_LIKE_CELSIUS = (5.0, 60.0)  # between liquid helium and liquid nitrogen
SOURCE = Bounds(KELVIN, (0.0, HOTTEST_K), (1.0, 4000.0), gap=_LIKE_CELSIUS, u_shares=(0.0, 0.2))
GLOWING = Bounds(KELVIN, (0.0, HOTTEST_K), (400.0, 6000.0), u_shares=(0.0, 0.2))
SURROUNDINGS = Bounds(KELVIN, (0.0, 1e6), (1.0, 500.0), gap=_LIKE_CELSIUS)
ERROR_K = Bounds(KELVIN_STEP, (-1000.0, 1000.0), (-30.0, 30.0))
SCATTER = Bounds(SHARE, (0.0, 1000.0), (0.0, 0.2))
EMISSIVITY = Bounds(SHARE, (0.0, 1.0), (0.005, 1.0))
TRANSMITTANCE = Bounds(SHARE, (0.0, 1.0), (0.02, 1.0))
ANGLE = Bounds(DEGREE, (-720.0, 720.0))
SMALL_ANGLE = Bounds(DEGREE, (0.0, 360.0))
# The ends of a search or of a fit, which may be set far out so as to leave nothing out.
LIMITS_K = Bounds(KELVIN, ABOVE_ZERO)

GENERAL: Ranges = {
    "valid_days": Bounds(Unit("days"), (0.0, 36500.0)),
    "time_s": Bounds(SECOND, (-1e19, 1e19)),
    "temperature_K": SOURCE,
    "surroundings_K": SURROUNDINGS,
    "thermometer_error_K": ERROR_K,
    "reading_error_K": ERROR_K,
    "emissivity": Bounds(SHARE, (0.0, 1.0), (0.3, 1.0)),
    "size_of_source": Bounds(SHARE, (0.5, 1.5), (0.7, 1.3)),
    "full_scale": FREE,
    "columns": FREE,
    "simulated": FREE,
    # A Fourier-transform spectrometer
    "sample_spacing_cm": Bounds(CENTIMETRE, (0.0, 1e4), (1e-6, 0.02)),
    "band_per_cm": Bounds(PER_CENTIMETRE, (0.0, 1e8)),
    "lines_per_cm": Bounds(PER_CENTIMETRE, (0.0, 1e8), (1.0, 60_000.0)),
    "resolution_per_cm": Bounds(PER_CENTIMETRE, (0.0, 1e5), (0.0, 256.0)),
    "wavenumber_scale": Bounds(NUMBER, (0.99, 1.01)),
    "nonlinearity": Bounds(SHARE, (-0.2, 0.2)),
    "drift_bound": Bounds(SHARE, (0.0, 0.5), (1e-9, 0.2)),
    "drift_period_h": Bounds(HOUR, ABOVE_ZERO, (0.0, 3000.0)),
    # What a plan commands, and a device's limits. They are read back, so no result rests on them.
    "standby_K": SOURCE,
    "min_K": LIMITS_K,
    "max_K": LIMITS_K,
    "band_K": LIMITS_K,
    "watch_K": LIMITS_K,
    "vacuum_Pa": Bounds(Unit("Pa"), (0.0, 1e10)),
    "duration_s": Bounds(SECOND, (0.0, 1e9)),
    "sweep_nm": Bounds(NANOMETRE, (0.0, 1e6)),
    "step_nm": Bounds(NANOMETRE, (0.0, 1e6)),
    "window_nm": Bounds(NANOMETRE, (0.0, 1e6)),
    "diameter_mm": Bounds(MILLIMETRE, (0.0, 1e5)),
    "relative_tolerance": Bounds(SHARE, (0.0, 100.0)),
    # In the unit of their own stage or supply.
    "min": FREE,
    "max": FREE,
    "tolerance": FREE,
    "ramp_per_s": FREE,
}

Bounded = Annotated[Quantity, possible_by(GENERAL)]
BoundedNumber = Annotated[float, possible_by(GENERAL)]
