"""The roles of the grating spectroradiometer and its sources."""

from kelvinlab.devices.sdwt.spectroradiometer import (
    Electrometer,
    Filter,
    FixedPoint,
    FlatDetector,
    Grating,
    Notch,
    SourceStage,
)
from kelvinlab.devices.shutter import Shutter
from kelvinlab.devices.sim.motion import SimulatedSelector
from kelvinlab.devices.sim.sdwt.sources import (
    SimulatedFixedPoint,
    SimulatedFlatDetector,
    certified_lamp,
)
from kelvinlab.devices.sim.sdwt.spectroradiometer import SimulatedElectrometer, SimulatedGrating
from kelvinlab.devices.sim.thermal import SimulatedThermostat
from kelvinlab.devices.thermostat import Thermostat
from kelvinlab.experiments.role import Role, limited_by, stage
from kelvinlab.settings.ranges.sdwt import RANGES

_LAMP_SPECTRUM = [[nm, float(certified_lamp(nm))] for nm in range(500, 1101, 20)]

_ROLES = {
    "grating": Role(
        device=Grating,
        simulator=SimulatedGrating,
        simulated_config={
            "units": "nm",
            "min": 350.0,
            "max": 1100.0,
            "tolerance": 0.001,
            "wavelength_offset_nm": {"value": 0.0, "u": 0.15},
            "wavelength_slope": {"value": 0.0, "u": 3e-4},
            "slit_width_nm": {"value": 5.0, "u": 0.05},
            "stray_per_nm": {"value": 5e-7, "u": 1e-7},
            "stray_slope_per_nm": {"value": -0.003, "u": 0.002},
            "second_order": {"value": 2.3e-3, "u": 5e-4},
            "second_order_slope_per_nm": {"value": 0.0, "u": 5e-6},
        },
    ),
    "grating_shutter": Role(device=Shutter, simulator=SimulatedSelector),
    "order_filter": Role(device=Filter, simulator=SimulatedSelector),
    "notch_filter": Role(
        device=Notch,
        simulator=SimulatedSelector,
        simulated_config={
            "notch_nm": 808.0,
            "notch_width_nm": 40.0,
            "notch_transmittance": {"value": 0.95, "u": 0.01},
        },
    ),
    "electrometer": Role(
        device=Electrometer,
        simulator=SimulatedElectrometer,
        simulated_config={
            "units": "A",
            "ranges_A": [2e-10, 2e-8, 2e-6],
            "range_gain_u": 1e-5,
            "signal_relative_u": 2e-5,
        },
        example='driver = "keithley-electrometer"\noptions = { address = "GPIB0::27::INSTR" }',
    ),
    "source_stage": Role(
        device=SourceStage,
        simulator=SimulatedSelector,
        simulated_config={
            "response_tilt_u": 1e-4,
            "response_curvature_u": 3e-5,
            "settle_s": 10.0,
            "lamp_spectrum": _LAMP_SPECTRUM,
            "emissivity_ratio": {"value": 1.0, "u": 5e-5},
        },
    ),
    "fixed_point": Role(
        device=FixedPoint,
        simulator=SimulatedFixedPoint,
        simulated_config={
            "min_K": 293.0,
            "max_K": 1400.0,
            "standby_K": 293.0,
            "band_K": 1.0,
            "dwell_s": 120.0,
            "metal": "copper",
            "freezing_K": {"value": 1357.8, "u": 0.03},
            "realisation_error_K": {"value": 0.0, "u": 0.01},
        },
    ),
    "furnace": Role(
        device=Thermostat,
        simulator=SimulatedThermostat,
        simulated_config={"min_K": 293.0, "max_K": 3300.0, "standby_K": 293.0, "dwell_s": 900.0},
    ),
    "tunable_source": stage(units="nm", low=450.0, high=1100.0),
    "reference_detector": Role(
        device=FlatDetector,
        simulator=SimulatedFlatDetector,
        simulated_config={"units": "W", "response_tilt_u": 1e-4, "response_curvature_u": 3e-5},
    ),
}
ROLES = limited_by(RANGES, _ROLES)
