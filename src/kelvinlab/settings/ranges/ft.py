"""The range of each quantity that can be stated in this family."""

from typing import Annotated

from kelvinlab.settings.bounds import (
    KELVIN_STEP,
    MILLIVOLT,
    OHM,
    PER_CENTIMETRE,
    Bounds,
    Ranges,
)
from kelvinlab.settings.plausibility import possible_by
from kelvinlab.settings.quantity import Quantity
from kelvinlab.settings.ranges.general import ABOVE_ZERO, EMISSIVITY, GENERAL, SOURCE

RANGES: Ranges = {
    **GENERAL,
    "view.emissivity": EMISSIVITY,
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
