"""The roles of the NESR facility."""

from kelvinlab.analysis.nesr.model import RADIANCE
from kelvinlab.devices.meter import Meter
from kelvinlab.devices.nesr.cavity import Cavity
from kelvinlab.devices.nesr.sphere import Sphere
from kelvinlab.devices.sim.nesr.facility import (
    SimulatedCavity,
    SimulatedRadiometer,
    SimulatedSensor,
    SimulatedSphere,
    SimulatedTransferSpectrometer,
)
from kelvinlab.devices.sim.thermal import SimulatedChamber
from kelvinlab.devices.spectrometer import Spectrometer
from kelvinlab.devices.thermostat import Chamber
from kelvinlab.experiments.role import Role, limited_by, stage
from kelvinlab.settings.ranges.nesr import RANGES

_SPHERE = Role(
    device=Sphere,
    simulator=SimulatedSphere,
    simulated_config={
        "min_radiance": 140.0,
        "max_radiance": 1600.0,
        "components_percent": {
            "u2": 0.025,
            "u3": 0.02,
            "u4": 0.006,
            "u7": 0.01,
            "u8": 0.02,
            "u9": 0.052,
            "u10": 0.25,
            "u11": 0.15,
        },
    },
)
_CAVITY = Role(
    device=Cavity,
    simulator=SimulatedCavity,
    simulated_config={
        "min_K": 283.0,
        "max_K": 363.0,
        "standby_K": 295.0,
        "thermometer_error_K": {"value": 0.0, "u": 0.05},
    },
)
_CHAMBER = Role(
    device=Chamber,
    simulator=SimulatedChamber,
    simulated_config={
        "min_K": 140.0,
        "max_K": 320.0,
        "standby_K": 293.0,
        "band_K": 0.15,
        "poll_s": 30.0,
    },
    example=(
        'driver = "eurotherm"\n'
        'options = { address = "COM3", unit = 2 }\n'
        'also = [{ driver = "plc", options = { address = "tcp://HOST:502", '
        "points = { pump.coil = 5, pressure_Pa.input = 2 } } }]"
    ),
)
_RADIOMETER = Role(
    device=Meter,
    simulator=SimulatedRadiometer,
    simulated_config={"units": RADIANCE},
)
_LONG_WAVE = {
    "points": 2048,
    "sample_spacing_cm": 2.53168e-4,
    "band_per_cm": [600.0, 1750.0],
    "scan_time_s": 3.5,
    "full_scale": 2.0**23,
    "nonlinearity": {"value": 0.0, "u": 0.01},
    "drift_bound": 0.005,
}
_TRANSFER_SPECTROMETER = Role(
    device=Spectrometer,
    simulator=SimulatedTransferSpectrometer,
    simulated_config=_LONG_WAVE,
)
_SENSOR = Role(
    device=Spectrometer,
    simulator=SimulatedSensor,
    simulated_config=_LONG_WAVE,
)

_ROLES = {
    "sphere": _SPHERE,
    "cavity": _CAVITY,
    "mirror": stage(units="°", low=-5.0, high=270.0, tolerance=0.003),
    "source_chamber": _CHAMBER,
    "work_chamber": _CHAMBER,
    "calibration_chamber": _CHAMBER,
    "stage_x": stage(units="mm", low=-150.0, high=150.0),
    "stage_y": stage(units="mm", low=-150.0, high=150.0),
    "stage_z": stage(units="mm", low=0.0, high=300.0),
    "stage_rotation": stage(units="°", low=-45.0, high=45.0),
    "radiometer": _RADIOMETER,
    "transfer_spectrometer": _TRANSFER_SPECTROMETER,
    "sensor": _SENSOR,
}
ROLES = limited_by(RANGES, _ROLES)
