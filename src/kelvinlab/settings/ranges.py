"""The range of every quantity that a user can state, by its key.

A key means the same in a record, in lab.toml, in a plan and in a re-analysis. `parent.key` takes
the place of `key` within that parent, and a tuple gives the columns of a table. The ranges are
wide: what a laboratory could really have is plausible, and whatever could give a right result is
possible.
"""

import math
from dataclasses import replace

from kelvinlab.settings.bounds import (
    AMPERE,
    CENTIMETRE,
    DEGREE,
    HECTOPASCAL,
    HOUR,
    KELVIN,
    KELVIN_STEP,
    KG_PER_M,
    KG_PER_M3,
    KG_PER_MOL,
    METRE,
    MICROMETRE,
    MILLIMETRE,
    MILLIVOLT,
    NANOMETRE,
    NUMBER,
    OHM,
    PER_CENT,
    PER_CENTIMETRE,
    PER_NANOMETRE,
    SECOND,
    SHARE,
    VOLT,
    Bounds,
    Unit,
)

_Section = dict[str, Bounds | tuple[Bounds, ...]]

# In an instrument's own units, or checked whole by its own model.
FREE = Bounds(NUMBER, (-math.inf, math.inf))
_ABOVE_ZERO = (0.0, 1e30)

_HOTTEST_K = 20_000.0
_LIKE_CELSIUS = (5.0, 60.0)  # between liquid helium and liquid nitrogen
_SOURCE = Bounds(KELVIN, (0.0, _HOTTEST_K), (1.0, 4000.0), gap=_LIKE_CELSIUS, u_shares=(0.0, 0.2))
_GLOWING = Bounds(KELVIN, (0.0, _HOTTEST_K), (400.0, 6000.0), u_shares=(0.0, 0.2))
_SURROUNDINGS = Bounds(KELVIN, (0.0, 1e6), (1.0, 500.0), gap=_LIKE_CELSIUS)
_HOUSING = Bounds(KELVIN, (0.0, 1e6), (70.0, 400.0))
_ERROR_K = Bounds(KELVIN_STEP, (-1000.0, 1000.0), (-30.0, 30.0))
_SLOPE = Bounds(SHARE, (-1.0, 1.0), (-0.1, 0.1))
_RELATIVE_U = Bounds(SHARE, (0.0, 0.999), (0.0, 0.2))
_SCATTER = Bounds(SHARE, (0.0, 1000.0), (0.0, 0.2))
_EMISSIVITY = Bounds(SHARE, (0.0, 1.0), (0.005, 1.0))
_TRANSMITTANCE = Bounds(SHARE, (0.0, 1.0), (0.02, 1.0))
_WAVELENGTH = Bounds(NANOMETRE, _ABOVE_ZERO, (100.0, 1e5))
_ANGLE = Bounds(DEGREE, (-720.0, 720.0))
_SMALL_ANGLE = Bounds(DEGREE, (0.0, 360.0))
# The ends of a search or of a fit, which may be set far out so as to leave nothing out.
_LIMITS_K = Bounds(KELVIN, _ABOVE_ZERO)

_ANY_EXPERIMENT: _Section = {
    "valid_days": Bounds(Unit("days"), (0.0, 36500.0)),
    "time_s": Bounds(SECOND, (-1e19, 1e19)),
    "temperature_K": _SOURCE,
    "surroundings_K": _SURROUNDINGS,
    "thermometer_error_K": _ERROR_K,
    "reading_error_K": _ERROR_K,
    "emissivity": Bounds(SHARE, (0.0, 1.0), (0.3, 1.0)),
    "size_of_source": Bounds(SHARE, (0.5, 1.5), (0.7, 1.3)),
    "full_scale": FREE,
    "columns": FREE,
    "simulated": FREE,
}

_INFRARED: _Section = {
    "view.emissivity": _EMISSIVITY,
    "type_s_mV": Bounds(MILLIVOLT, (-1.0, 20.0)),
    "platinum_ohm": Bounds(OHM, (0.0, 1e6)),
    "platinum_r0_ohm": Bounds(OHM, (0.0, 1e6)),
    "sample_spacing_cm": Bounds(CENTIMETRE, (0.0, 1e4), (1e-6, 0.02)),
    "window_per_cm": Bounds(PER_CENTIMETRE, (0.0, 1e8), (1.0, 60_000.0)),
    "band_per_cm": Bounds(PER_CENTIMETRE, (0.0, 1e8)),
    "lines_per_cm": Bounds(PER_CENTIMETRE, (0.0, 1e8), (1.0, 60_000.0)),
    "line_u_per_cm": Bounds(PER_CENTIMETRE, (0.0, 1e4), (0.0, 10.0)),
    "resolution_per_cm": Bounds(PER_CENTIMETRE, (0.0, 1e5), (0.0, 256.0)),
    "wavenumber_scale": Bounds(NUMBER, (0.99, 1.01)),
    "nonlinearity": Bounds(SHARE, (-0.2, 0.2)),
    "drift_bound": Bounds(SHARE, (0.0, 0.5), (1e-9, 0.2)),
    "drift_period_h": Bounds(HOUR, _ABOVE_ZERO, (0.0, 3000.0)),
    "target_u_K": Bounds(KELVIN_STEP, _ABOVE_ZERO),
    "target_relative_u": Bounds(SHARE, (0.0, 1.0)),
    "report_at_um": Bounds(MICROMETRE, (0.0, 1e5), (0.1, 1000.0)),
    "band_um": Bounds(MICROMETRE, _ABOVE_ZERO),
    "pool_um": Bounds(MICROMETRE, _ABOVE_ZERO, (0.0, 100.0), touches=("*nesr*", "snr")),
    "components_percent": Bounds(PER_CENT, (0.0, 1e4), (0.0, 20.0)),
    "cavity_K": _SOURCE,
    "chamber_band_K": Bounds(KELVIN_STEP, (0.0, _HOTTEST_K), (0.0, 30.0)),
    "cavity_tolerance_deg": _SMALL_ANGLE,
    "sphere_tolerance_deg": _SMALL_ANGLE,
}

_OF_THE_WIRE = (1e-5, 1.0)  # no wire is weighed or measured more finely
_VOLUME_RATIO = Bounds(SHARE, (0.0, 1000.0), (0.8, 3.0), touches=("*_corrected", "*_conductivity"))
_EXPANSION = (replace(_LIMITS_K, plausible=(0.0, _HOTTEST_K)), _VOLUME_RATIO)
_PULSE: _Section = {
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
    "emittance": _EMISSIVITY,
    "melting_temperature_K": Bounds(KELVIN, (0.0, 10_000.0), (230.0, 5200.0), u_shares=(0.0, 0.2)),
    "lorenz_relative_u": Bounds(SHARE, (0.0, 0.999), (0.0, 0.5), touches=("*.thermal_*",)),
    "current_relative_u": _RELATIVE_U,
    "voltage_relative_u": _RELATIVE_U,
    "window_relative_u": _RELATIVE_U,
    "emittance_relative_u": _RELATIVE_U,
    "alignment_relative_u": _RELATIVE_U,
    "wavelength_nm": Bounds(NANOMETRE, (100.0, 20_000.0), (200.0, 15_000.0), u_shares=(0.0, 0.2)),
    "calibration_temperature_K": _GLOWING,
    "high_gain_temperature_K": _GLOWING,
    # Only a signal's ratio to these counts, so a record may keep both in a converter's counts.
    "calibration_signal_V": Bounds(VOLT, (0.0, 1e12), (1e-12, 1e8)),
    "high_gain_signal_V": Bounds(VOLT, (0.0, 1e12), (1e-12, 1e8)),
    "full_scale_V": Bounds(VOLT, _ABOVE_ZERO),
    "air_index": Bounds(NUMBER, (1.0, 1.01)),
    "incidence_deg": Bounds(DEGREE, (0.0, 89.0), (10.0, 89.0), u_shares=(0.0, 0.2)),
    "incident_stokes": FREE,
    "instrument_matrix": FREE,
    "prism_index": Bounds(NUMBER, (1.0, 10.0), (1.2, 4.5)),
    "retardance_u_deg": replace(_SMALL_ANGLE, plausible=(0.0, 30.0)),
    "solid_range_K": _LIMITS_K,
    "liquid_range_K": _LIMITS_K,
    "plateau_part": Bounds(SHARE, (0.0, 1.0)),
    "certificate": (Bounds(AMPERE, (0.0, 1e6)), _GLOWING),
    "temperature_error_K": _ERROR_K,
    "wavelength_error_nm": Bounds(NANOMETRE, (-1000.0, 1000.0), (-20.0, 20.0)),
    "responsivity_slope_per_nm": Bounds(PER_NANOMETRE, (-100.0, 100.0), (-0.1, 0.1)),
    "calibration_K": _GLOWING,
    "target_K": _GLOWING,
    "hold_K": _GLOWING,
    "tolerance_deg": _SMALL_ANGLE,
    "coil_deg": _ANGLE,
}

_SWEEPS: _Section = {
    "wavelength_offset_nm": Bounds(NANOMETRE, (-1000.0, 1000.0), (-10.0, 10.0)),
    "wavelength_slope": Bounds(SHARE, (-1.0, 1.0), (-0.02, 0.02)),
    "slit_width_nm": Bounds(NANOMETRE, (0.0, 1000.0), (0.0, 100.0)),
    "stray_per_nm": Bounds(PER_NANOMETRE, (-1.0, 1.0), (-1e-4, 1e-4)),
    "stray_slope_per_nm": Bounds(PER_NANOMETRE, (-1.0, 1.0), (-0.1, 0.1)),
    "second_order": Bounds(SHARE, (-100.0, 100.0), (-0.5, 0.5)),
    "second_order_slope_per_nm": Bounds(PER_NANOMETRE, (-1.0, 1.0), (-2e-3, 2e-3)),
    "response_tilt_u": _SCATTER,
    "response_curvature_u": _SCATTER,
    "response_scatter_u": _SCATTER,
    "signal_relative_u": _SCATTER,
    "range_gain_u": _SCATTER,
    "emissivity_tilt_u": replace(_SCATTER, plausible=(0.0, 0.5)),
    "plateau_tolerance": Bounds(SHARE, _ABOVE_ZERO),
    "emissivity_ratio": Bounds(SHARE, (0.0, 1e4), (0.02, 20.0)),
    "response_assumed_K": Bounds(KELVIN, (1.0, _HOTTEST_K), (1.0, 6000.0)),
    "freezing_K": _GLOWING,
    "realisation_error_K": replace(_ERROR_K, plausible=(-5.0, 5.0)),
    "temperatures_K": _GLOWING,
    "bracket_K": _LIMITS_K,
    "band_nm": Bounds(NANOMETRE, _ABOVE_ZERO),
    "narrowband_nm": _WAVELENGTH,
    "lines_nm": _WAVELENGTH,
    "lamp_spectrum": (_WAVELENGTH, FREE),
    "notch_nm": _WAVELENGTH,
    "notch_width_nm": Bounds(NANOMETRE, (0.0, 1e5), (0.1, 500.0)),
    "notch_transmittance": _TRANSMITTANCE,
    "first_ratio": Bounds(NUMBER, _ABOVE_ZERO, (1.0, 1e30)),
    "second_ratio": Bounds(NUMBER, _ABOVE_ZERO, (1.0, 1e30)),
}

_FIELD_SOURCE = replace(_SOURCE, plausible=(70.0, 4000.0))
_CAMERA: _Section = {
    "response_curves": FREE,
    "response_tilt": Bounds(SHARE, (-100.0, 100.0), (-0.5, 0.5)),
    "gray_gain": Bounds(NUMBER, _ABOVE_ZERO, (1e-9, 1e12)),
    "gray_offset": FREE,
    "gray_u": FREE,
    "offset_drift_per_kelvin": FREE,
    "offset_instability": FREE,
    "gain_drift_per_kelvin": Bounds(SHARE, (-100.0, 100.0), (-0.05, 0.05)),
    "gain_instability": _SCATTER,
    "non_uniformity": Bounds(SHARE, (0.0, 100.0), (0.0, 0.1)),
    "repeatability_K": Bounds(KELVIN_STEP, (0.0, 100.0), (0.0, 5.0)),
    "thermometer_slope": _SLOPE,
    "reference_slope": _SLOPE,
    "reference_error_K": _ERROR_K,
    "housing_K": _HOUSING,
    "gray_housing_K": _HOUSING,
    "high_temperature_K": _FIELD_SOURCE,
    "low_temperature_K": _FIELD_SOURCE,
    "close_transmittance": Bounds(SHARE, (0.0, 1.0), (0.3, 1.0)),
    "factory_calibration": FREE,
    "camera_error_K": _ERROR_K,
    "air_transmittance": _TRANSMITTANCE,
    "window_transmittance": _TRANSMITTANCE,
    "window_K": Bounds(KELVIN, (70.0, 2000.0)),
    "target_emissivity": _EMISSIVITY,
    "reflected_K": replace(_SURROUNDINGS, plausible=(1.0, 3000.0)),
    "distance_m": Bounds(METRE, _ABOVE_ZERO, (0.01, 1e5), touches=("extinction", "temperature")),
    "air_temperature_K": Bounds(KELVIN, _ABOVE_ZERO, (170.0, 400.0), touches=("temperature",)),
    "humidity_percent": Bounds(PER_CENT, (0.0, 100.0)),
    "pressure_hPa": Bounds(HECTOPASCAL, _ABOVE_ZERO, (200.0, 1200.0), touches=()),
    "visibility_m": Bounds(METRE, _ABOVE_ZERO, (1.0, 1e6), touches=()),
}

# What a plan commands, and a device's limits. These are read back, so no result rests on them.
_SET_POINTS_K = (
    *("low_K", "high_K", "unknown_K", "source_K", "cold_K", "hot_K", "chamber_K", "furnace_K"),
    *("low_gain_K", "high_gain_K", "first_K", "last_K", "enclosure_K", "standby_K"),
)
_RADIANCES = ("low_radiance", "high_radiance", "sphere_radiance", "min_radiance", "max_radiance")
_COMMANDS: _Section = {
    **dict.fromkeys(_SET_POINTS_K, _SOURCE),
    **dict.fromkeys(("min_K", "max_K", "band_K", "watch_K"), _LIMITS_K),
    **dict.fromkeys(_RADIANCES, Bounds(NUMBER, _ABOVE_ZERO)),
    **dict.fromkeys(("charge_V", "trial_V"), Bounds(VOLT, (0.0, 1e6))),
    **dict.fromkeys(("max_V", "trial_max_V", "safe_V"), Bounds(VOLT, _ABOVE_ZERO)),
    **dict.fromkeys(("current_A", "ranges_A"), Bounds(AMPERE, (0.0, 1e6))),
    **dict.fromkeys(("vacuum_Pa", "argon_Pa"), Bounds(Unit("Pa"), (0.0, 1e10))),
    **dict.fromkeys(("duration_s", "hold_s", "ramp_limit_s"), Bounds(SECOND, (0.0, 1e9))),
    **dict.fromkeys(("sweep_nm", "step_nm", "window_nm"), Bounds(NANOMETRE, (0.0, 1e6))),
    **dict.fromkeys(("diameter_mm", "port_diameter_mm"), Bounds(MILLIMETRE, (0.0, 1e5))),
    **dict.fromkeys(("mirror_to_cavity_deg", "mirror_to_sphere_deg"), _ANGLE),
    # In the unit of their own stage or supply.
    **dict.fromkeys(("min", "max", "tolerance", "ramp_per_s"), FREE),
    "relative_tolerance": Bounds(SHARE, (0.0, 100.0)),
    "backlash_nm": Bounds(NANOMETRE, (0.0, 1e4)),
    "viewing_distance_mm": Bounds(MILLIMETRE, (-1e6, 1e6)),
    "distance_u_m": Bounds(METRE, (0.0, 1e5)),
    "rate_Hz": Bounds(Unit("Hz"), (1.0, 1e12)),
    "emissivities": _EMISSIVITY,
}

RANGES = _ANY_EXPERIMENT | _INFRARED | _PULSE | _SWEEPS | _CAMERA | _COMMANDS


def bounds_of(key: str, parent: str = "") -> tuple[Bounds, ...]:
    """Those of each column, or none for a key that holds further keys or no quantity."""
    found = RANGES.get(f"{parent}.{key}") or RANGES.get(key, ())
    return found if isinstance(found, tuple) else (found,)
