"""The roles of the infrared camera and of its blackbody."""

from kelvinlab.devices.camera.instruments import (
    AreaBlackbody,
    Camera,
    Distance,
    ReferenceThermometer,
    ThermometerAim,
    Weather,
)
from kelvinlab.devices.sim.camera.blackbody import (
    SimulatedAreaBlackbody,
    SimulatedReferenceThermometer,
)
from kelvinlab.devices.sim.camera.imager import RESPONSE, SimulatedCamera
from kelvinlab.devices.sim.camera.weather import SimulatedWeather
from kelvinlab.devices.sim.motion import SimulatedSelector
from kelvinlab.devices.sim.thermal import SimulatedThermostat
from kelvinlab.devices.thermostat import Thermostat
from kelvinlab.experiments.role import Role, limited_by, stage
from kelvinlab.formats.records.camera.response import with_response_curves
from kelvinlab.settings.ranges.camera import RANGES

_ROLES = {
    "camera": Role(
        device=Camera,
        simulator=SimulatedCamera,
        simulated_config={
            "rows": 96,
            "columns": 128,
            "full_scale": 65535,
            "response_curves": [{"table": RESPONSE}],
            "response_tilt": {"value": 0.0, "u": 0.011},
            "gray_gain": {"value": 24000.0, "u": 480.0},
            "gray_offset": {"value": 8000.0, "u": 300.0},
            "gray_housing_K": 301.0,
            "offset_drift_per_kelvin": {"value": 50.0, "u": 10.0},
            "gain_drift_per_kelvin": {"value": 0.0, "u": 3e-4},
            "offset_instability": 10.0,
            "gain_instability": 1e-3,
            "size_of_source": {"value": 0.995, "u": 0.002},
        },
        read_files=with_response_curves,
    ),
    "camera_enclosure": Role(
        device=Thermostat,
        simulator=SimulatedThermostat,
        simulated_config={"min_K": 263.0, "max_K": 323.0, "standby_K": 295.0},
    ),
    "area_blackbody": Role(
        device=AreaBlackbody,
        simulator=SimulatedAreaBlackbody,
        simulated_config={
            "min_K": 273.15,
            "max_K": 373.15,
            "standby_K": 298.15,
            "poll_s": 30.0,
            "emissivity": {"value": 0.97, "u": 0.0115, "distribution": "rectangular"},
            "thermometer_error_K": {"value": 0.0, "u": 0.25},
            "thermometer_slope": {"value": 0.0, "u": 0.008},
            "repeatability_K": 0.02,
            "non_uniformity": 0.002,
        },
    ),
    "distance": stage(units="m", low=0.0, high=2000.0, device=Distance, distance_u_m=0.1),
    "weather": Role(
        device=Weather,
        simulator=SimulatedWeather,
        simulated_config={
            "air_thermometer_error_K": {"value": 0.0, "u": 0.2},
            "humidity_error_percent": {"value": 0.0, "u": 2.0},
            "pressure_error_hPa": {"value": 0.0, "u": 0.5},
            "visibility_error": {"value": 0.0, "u": 0.1},
        },
    ),
    "reference_thermometer": Role(
        device=ReferenceThermometer,
        simulator=SimulatedReferenceThermometer,
        simulated_config={
            "reference_error_K": {"value": 0.0, "u": 0.06},
            "reference_slope": {"value": 0.0, "u": 0.002},
        },
        example='driver = "manual"',
    ),
    "thermometer_aim": Role(device=ThermometerAim, simulator=SimulatedSelector),
}
ROLES = limited_by(RANGES, _ROLES)
