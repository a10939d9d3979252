"""The range of each quantity that can be stated in this family."""

from dataclasses import replace
from typing import Annotated

from kelvinlab.settings.bounds import (
    FREE,
    HECTOPASCAL,
    KELVIN,
    KELVIN_STEP,
    METRE,
    NUMBER,
    PER_CENT,
    SHARE,
    Bounds,
    Ranges,
    Unit,
)
from kelvinlab.settings.plausibility import possible_by
from kelvinlab.settings.quantity import Quantity
from kelvinlab.settings.ranges.general import (
    ABOVE_ZERO,
    EMISSIVITY,
    ERROR_K,
    GENERAL,
    SCATTER,
    SOURCE,
    SURROUNDINGS,
    TRANSMITTANCE,
)

_HOUSING = Bounds(KELVIN, (0.0, 1e6), (70.0, 400.0))
_SLOPE = Bounds(SHARE, (-1.0, 1.0), (-0.1, 0.1))
_FIELD_SOURCE = replace(SOURCE, plausible=(70.0, 4000.0))

RANGES: Ranges = {
    **GENERAL,
    "response_curves": FREE,
    "response_tilt": Bounds(SHARE, (-100.0, 100.0), (-0.5, 0.5)),
    "gray_gain": Bounds(NUMBER, ABOVE_ZERO, (1e-9, 1e12)),
    "gray_offset": FREE,
    "gray_u": FREE,
    "offset_drift_per_kelvin": replace(FREE, unit=Unit("gray/K")),
    "offset_instability": replace(FREE, unit=Unit("gray")),
    "gain_drift_per_kelvin": Bounds(SHARE, (-100.0, 100.0), (-0.05, 0.05)),
    "gain_instability": SCATTER,
    "non_uniformity": Bounds(SHARE, (0.0, 100.0), (0.0, 0.1)),
    "repeatability_K": Bounds(KELVIN_STEP, (0.0, 100.0), (0.0, 5.0)),
    "thermometer_slope": _SLOPE,
    "reference_slope": _SLOPE,
    "reference_error_K": ERROR_K,
    "housing_K": _HOUSING,
    "gray_housing_K": _HOUSING,
    "high_temperature_K": _FIELD_SOURCE,
    "low_temperature_K": _FIELD_SOURCE,
    "close_transmittance": Bounds(SHARE, (0.0, 1.0), (0.3, 1.0)),
    "factory_calibration": FREE,
    "camera_error_K": ERROR_K,
    "air_transmittance": TRANSMITTANCE,
    "window_transmittance": TRANSMITTANCE,
    "window_K": Bounds(KELVIN, (70.0, 2000.0)),
    "target_emissivity": EMISSIVITY,
    "reflected_K": replace(SURROUNDINGS, plausible=(1.0, 3000.0)),
    "path_radiance": Bounds(NUMBER, (0.0, 1e9)),
    "air_thermometer_error_K": ERROR_K,
    "humidity_error_percent": Bounds(PER_CENT, (-100.0, 100.0), (-20.0, 20.0)),
    "pressure_error_hPa": Bounds(
        HECTOPASCAL, (-1000.0, 1000.0), (-50.0, 50.0), touches=("pressure",)
    ),
    "visibility_error": Bounds(SHARE, (-0.9, 10.0), (-0.5, 0.5), touches=("visibility",)),
    "distance_m": Bounds(METRE, ABOVE_ZERO, (0.01, 1e5), touches=("extinction", "temperature")),
    "air_temperature_K": Bounds(
        KELVIN, ABOVE_ZERO, (170.0, 400.0), touches=("temperature", "radiance", "path_radiance")
    ),
    "humidity_percent": Bounds(PER_CENT, (0.0, 100.0)),
    "pressure_hPa": Bounds(HECTOPASCAL, ABOVE_ZERO, (200.0, 1200.0), touches=()),
    "visibility_m": Bounds(METRE, ABOVE_ZERO, (1.0, 1e6), touches=()),
    # What a plan commands, and a device's limits. They are read back, so no result rests on them.
    "blackbody_K": SOURCE,
    "low_K": SOURCE,
    "high_K": SOURCE,
    "first_K": SOURCE,
    "last_K": SOURCE,
    "enclosure_K": SOURCE,
    "distance_u_m": Bounds(METRE, (0.0, 1e5)),
    "emissivities": EMISSIVITY,
}

Bounded = Annotated[Quantity, possible_by(RANGES)]
