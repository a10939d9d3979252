"""The roles of the room, of Fourier-transform thermometry and of NESR."""

from kelvinlab.analysis.nesr.analysis import RADIANCE
from kelvinlab.devices.ambient import Interlock, Room
from kelvinlab.devices.meter import Meter
from kelvinlab.devices.motion import Apertures
from kelvinlab.devices.sim.air import WATER_LINES_PER_CM
from kelvinlab.devices.sim.ambient import SimulatedInterlock, SimulatedRoom
from kelvinlab.devices.sim.motion import SimulatedApertures
from kelvinlab.devices.sim.nesr import (
    SimulatedRadiometer,
    SimulatedSensor,
    SimulatedSphere,
    SimulatedTransferSpectrometer,
)
from kelvinlab.devices.sim.spectrometer import SimulatedSpectrometer
from kelvinlab.devices.sim.thermal import SimulatedBlackbody, SimulatedChamber
from kelvinlab.devices.spectrometer import Spectrometer
from kelvinlab.devices.sphere import Sphere
from kelvinlab.devices.thermostat import Blackbody, Chamber
from kelvinlab.profile.roles.role import Role, stage

_CHAMBER = Role(
    Chamber, SimulatedChamber, {"min_K": 140.0, "max_K": 320.0, "standby_K": 293.0, "band_K": 0.15, "poll_s": 30.0}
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

ROLES = {
    "room": Role(Room, SimulatedRoom),
    "interlock": Role(Interlock, SimulatedInterlock),
    "blackbody": Role(
        Blackbody,
        SimulatedBlackbody,
        {
            "min_K": 300.0,
            "max_K": 1300.0,
            "standby_K": 323.15,
            "thermometer_error_K": {"value": 0.0, "u": 0.7},
            "reading_error_K": {"value": 0.0, "u": 0.4},
        },
    ),
    "spectrometer": Role(
        Spectrometer,
        SimulatedSpectrometer,
        {
            "points": 4096,
            "sample_spacing_cm": 6.3292e-5,
            "band_per_cm": [400.0, 5000.0],
            "scan_time_s": 3.5,
            "full_scale": 2.0**23,
            "wavenumber_scale": {"value": 1.00016, "u": 1e-4},
            "nonlinearity": {"value": 0.0, "u": 1e-3},
            "drift_bound": 0.005,
            "lines_per_cm": list(WATER_LINES_PER_CM),
        },
    ),
    "apertures": Role(Apertures, SimulatedApertures),
    "sphere": Role(
        Sphere,
        SimulatedSphere,
        {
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
    ),
    "cavity": Role(
        Blackbody,
        SimulatedBlackbody,
        {"min_K": 283.0, "max_K": 363.0, "standby_K": 295.0, "thermometer_error_K": {"value": 0.0, "u": 0.05}},
    ),
    "mirror": stage("°", -5.0, 270.0, tolerance=0.003),
    "source_chamber": _CHAMBER,
    "work_chamber": _CHAMBER,
    "calibration_chamber": _CHAMBER,
    "stage_x": stage("mm", -150.0, 150.0),
    "stage_y": stage("mm", -150.0, 150.0),
    "stage_z": stage("mm", 0.0, 300.0),
    "stage_rotation": stage("°", -45.0, 45.0),
    "radiometer": Role(Meter, SimulatedRadiometer, {"units": RADIANCE}),
    "transfer_spectrometer": Role(Spectrometer, SimulatedTransferSpectrometer, _LONG_WAVE),
    "sensor": Role(Spectrometer, SimulatedSensor, _LONG_WAVE),
}
