"""For a family's simulated bench and its troubles (docs/reference/plugin-parts.md)."""

from kelvinlab.devices.sim.motion import SimulatedSelector, SimulatedStage
from kelvinlab.devices.sim.thermal import SimulatedThermostat
from kelvinlab.devices.sim.trouble import Moves, alter, count, seconds_since_first
from kelvinlab.devices.sim.truth import Data
from kelvinlab.devices.sim.world import Wander

__all__ = [
    "Data",
    "Moves",
    "SimulatedSelector",
    "SimulatedStage",
    "SimulatedThermostat",
    "Wander",
    "alter",
    "count",
    "seconds_since_first",
]
