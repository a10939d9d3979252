"""The range of each quantity that can be stated in this family."""

from dataclasses import replace
from typing import Annotated

from kelvinlab.settings.bounds import (
    AMPERE,
    DEGREE,
    FREE,
    KELVIN,
    KG_PER_M,
    KG_PER_M3,
    KG_PER_MOL,
    MILLIMETRE,
    NANOMETRE,
    NUMBER,
    PER_NANOMETRE,
    SECOND,
    SHARE,
    VOLT,
    Bounds,
    Ranges,
    Unit,
)
from kelvinlab.settings.plausibility import possible_by
from kelvinlab.settings.quantity import Quantity
from kelvinlab.settings.ranges.general import (
    ABOVE_ZERO,
    ANGLE,
    EMISSIVITY,
    ERROR_K,
    GENERAL,
    GLOWING,
    HOTTEST_K,
    LIMITS_K,
    SMALL_ANGLE,
    SOURCE,
)

_RELATIVE_U = Bounds(SHARE, (0.0, 0.999), (0.0, 0.2))
_FACTOR = Bounds(NUMBER, (0.1, 10.0), (0.8, 1.25), u_shares=(0.0, 0.2))
_OF_THE_WIRE = (1e-5, 1.0)  # no wire is weighed or measured more finely
_VOLUME_RATIO = Bounds(SHARE, (0.0, 1000.0), (0.8, 3.0), touches=("*_corrected", "*_conductivity"))
_EXPANSION = (replace(LIMITS_K, plausible=(0.0, HOTTEST_K)), _VOLUME_RATIO)

RANGES: Ranges = {
    **GENERAL,
    "molar_mass_kg_per_mol": Bounds(KG_PER_MOL, (0.0, 0.5), (0.005, 0.5)),
    "density_kg_per_m3": Bounds(
        KG_PER_M3,
        (100.0, 30_000.0),
        (400.0, 23_000.0),
        touches=("*resistivity*", "*.thermal_*"),
        u_shares=_OF_THE_WIRE,
    ),
    # From aluminium 10 µm thick to tungsten of 10 mm.
    "linear_density_kg_per_m": Bounds(KG_PER_M, (0.0, 1e4), (2e-7, 1.5), u_shares=_OF_THE_WIRE),
    "effective_length_mm": Bounds(MILLIMETRE, (0.0, 1e6), (1.0, 1000.0), u_shares=_OF_THE_WIRE),
    "expansion.solid": _EXPANSION,
    "expansion.liquid": _EXPANSION,
    "relative_u": replace(_RELATIVE_U, touches=_VOLUME_RATIO.touches),
    "emittance": EMISSIVITY,
    "total_emittance": EMISSIVITY,
    "melting_temperature_K": Bounds(KELVIN, (0.0, 10_000.0), (230.0, 5200.0), u_shares=(0.0, 0.2)),
    "lorenz_relative_u": Bounds(SHARE, (0.0, 0.999), (0.0, 0.5), touches=("*.thermal_*",)),
    "current_relative_u": _RELATIVE_U,
    "voltage_relative_u": _RELATIVE_U,
    "current_factor": _FACTOR,
    "voltage_factor": _FACTOR,
    "standard_factor": _FACTOR,
    "transfer_relative_u": _RELATIVE_U,
    "window_relative_u": _RELATIVE_U,
    "emittance_relative_u": _RELATIVE_U,
    "alignment_relative_u": _RELATIVE_U,
    "wavelength_nm": Bounds(NANOMETRE, (100.0, 20_000.0), (200.0, 15_000.0), u_shares=(0.0, 0.2)),
    "calibration_temperature_K": GLOWING,
    "high_gain_temperature_K": GLOWING,
    # Only a signal's ratio to these counts, so a record may keep both in a converter's counts.
    "calibration_signal_V": Bounds(VOLT, (0.0, 1e12), (1e-12, 1e8)),
    "high_gain_signal_V": Bounds(VOLT, (0.0, 1e12), (1e-12, 1e8)),
    "full_scale_V": Bounds(VOLT, ABOVE_ZERO),
    "air_index": Bounds(NUMBER, (1.0, 1.01)),
    "incidence_deg": Bounds(DEGREE, (0.0, 89.0), (10.0, 89.0), u_shares=(0.0, 0.2)),
    "incident_stokes": FREE,
    "instrument_matrix": FREE,
    "prism_index": Bounds(NUMBER, (1.0, 10.0), (1.2, 4.5)),
    "retardance_u_deg": replace(SMALL_ANGLE, plausible=(0.0, 30.0)),
    "solid_range_K": LIMITS_K,
    "liquid_range_K": LIMITS_K,
    "plateau_part": Bounds(SHARE, (0.0, 1.0)),
    "certificate": (Bounds(AMPERE, (0.0, 1e6)), GLOWING),
    "temperature_error_K": ERROR_K,
    "wavelength_error_nm": Bounds(NANOMETRE, (-1000.0, 1000.0), (-20.0, 20.0)),
    "responsivity_slope_per_nm": Bounds(PER_NANOMETRE, (-100.0, 100.0), (-0.1, 0.1)),
    "calibration_K": GLOWING,
    "target_K": GLOWING,
    "hold_K": GLOWING,
    "tolerance_deg": SMALL_ANGLE,
    "coil_deg": ANGLE,
    # What a plan commands, and a device's limits. They are read back, so no result rests on them.
    "low_gain_K": SOURCE,
    "high_gain_K": SOURCE,
    "charge_V": Bounds(VOLT, (0.0, 1e6)),
    "trial_V": Bounds(VOLT, (0.0, 1e6)),
    "max_V": Bounds(VOLT, ABOVE_ZERO),
    "trial_max_V": Bounds(VOLT, ABOVE_ZERO),
    "safe_V": Bounds(VOLT, ABOVE_ZERO),
    "current_A": Bounds(AMPERE, (0.0, 1e6)),
    "argon_Pa": Bounds(Unit("Pa"), (0.0, 1e10)),
    "hold_s": Bounds(SECOND, (0.0, 1e9)),
    "cool_s": Bounds(SECOND, (0.0, 1e9)),
    "ramp_limit_s": Bounds(SECOND, (0.0, 1e9)),
    "rate_Hz": Bounds(Unit("Hz"), (1.0, 1e12)),
}

Bounded = Annotated[Quantity, possible_by(RANGES)]
BoundedNumber = Annotated[float, possible_by(RANGES)]
