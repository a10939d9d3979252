"""What `kind` may be in lab.toml: the roles that a device of any name can take."""

from kelvinlab.devices import kinds
from kelvinlab.devices.as_it_is import Unconnected
from kelvinlab.devices.sim.ambient import SimulatedInterlock
from kelvinlab.devices.sim.kinds import (
    SimulatedFlatCamera,
    SimulatedFlatSpectrometer,
    SimulatedMeter,
    SimulatedSlide,
)
from kelvinlab.devices.sim.motion import SimulatedStage
from kelvinlab.devices.sim.thermal import SimulatedThermostat
from kelvinlab.experiments.role import Role

# For a device of ophyd or ophyd-async that has no kind.
AS_IT_IS = Role(Unconnected)

KINDS = {
    "meter": Role(kinds.GeneralMeter, SimulatedMeter),
    "thermostat": Role(
        kinds.GeneralThermostat,
        SimulatedThermostat,
        {"min_K": 200.0, "max_K": 1500.0, "standby_K": 295.0},
    ),
    "stage": Role(kinds.GeneralStage, SimulatedStage, {"min": -100.0, "max": 100.0}),
    "supply": Role(kinds.GeneralSupply, SimulatedStage, {"max": 10.0}),
    "selector": Role(kinds.GeneralSelector, SimulatedSlide),
    "interlock": Role(kinds.GeneralInterlock, SimulatedInterlock),
    "spectrometer": Role(kinds.GeneralSpectrometer, SimulatedFlatSpectrometer, {"points": 256}),
    "camera": Role(kinds.GeneralCamera, SimulatedFlatCamera, {"rows": 24, "columns": 32}),
}
