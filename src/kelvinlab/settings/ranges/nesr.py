"""The range of each quantity that can be stated in this family."""

from typing import Annotated

from kelvinlab.settings.bounds import (
    KELVIN_STEP,
    MICROMETRE,
    MILLIMETRE,
    NUMBER,
    PER_CENT,
    SHARE,
    Bounds,
    Ranges,
)
from kelvinlab.settings.plausibility import possible_by
from kelvinlab.settings.quantity import Quantity
from kelvinlab.settings.ranges.general import (
    ABOVE_ZERO,
    ANGLE,
    GENERAL,
    HOTTEST_K,
    SMALL_ANGLE,
    SOURCE,
)

RANGES: Ranges = {
    **GENERAL,
    "target_relative_u": Bounds(SHARE, (0.0, 1.0)),
    "report_at_um": Bounds(MICROMETRE, (0.0, 1e5), (0.1, 1000.0)),
    "band_um": Bounds(MICROMETRE, ABOVE_ZERO),
    "mean_band_um": Bounds(MICROMETRE, ABOVE_ZERO),
    "pool_um": Bounds(MICROMETRE, ABOVE_ZERO, (0.0, 100.0), touches=("*nesr*", "snr")),
    "components_percent": Bounds(PER_CENT, (0.0, 1e4), (0.0, 20.0)),
    "cavity_K": SOURCE,
    "chamber_band_K": Bounds(KELVIN_STEP, (0.0, HOTTEST_K), (0.0, 30.0)),
    "cavity_tolerance_deg": SMALL_ANGLE,
    "sphere_tolerance_deg": SMALL_ANGLE,
    # What a plan commands, and a device's limits. They are read back, so no result rests on them.
    "cold_K": SOURCE,
    "hot_K": SOURCE,
    "chamber_K": SOURCE,
    "low_radiance": Bounds(NUMBER, ABOVE_ZERO),
    "high_radiance": Bounds(NUMBER, ABOVE_ZERO),
    "sphere_radiance": Bounds(NUMBER, ABOVE_ZERO),
    "min_radiance": Bounds(NUMBER, ABOVE_ZERO),
    "max_radiance": Bounds(NUMBER, ABOVE_ZERO),
    "port_diameter_mm": Bounds(MILLIMETRE, (0.0, 1e5)),
    "mirror_to_cavity_deg": ANGLE,
    "mirror_to_sphere_deg": ANGLE,
    "viewing_distance_mm": Bounds(MILLIMETRE, (-1e6, 1e6)),
}

Bounded = Annotated[Quantity, possible_by(RANGES)]
BoundedNumber = Annotated[float, possible_by(RANGES)]
