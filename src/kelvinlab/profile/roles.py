"""The roles that a laboratory can fill, and how the simulated one fills them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from kelvinlab.devices.ambient import Interlock, Room
from kelvinlab.devices.instrument import Instrument
from kelvinlab.devices.sim.ambient import SimulatedInterlock, SimulatedRoom
from kelvinlab.devices.sim.spectrometer import SimulatedSpectrometer
from kelvinlab.devices.sim.thermal import SimulatedBlackbody
from kelvinlab.devices.sim.world import World
from kelvinlab.devices.spectrometer import Spectrometer
from kelvinlab.devices.thermostat import Blackbody


@dataclass(frozen=True)
class Role:
    """`simulated_config` holds the defaults of the simulated back end; a real one states its own."""

    device: type[Instrument]
    simulator: Callable[[World, str], Any]
    simulated_config: Mapping[str, Any] = field(default_factory=dict)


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
        },
    ),
}
