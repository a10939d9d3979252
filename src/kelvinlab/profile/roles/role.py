"""One role: its device, and its simulated back end."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from kelvinlab.devices.instrument import Instrument
from kelvinlab.devices.motion import Stage
from kelvinlab.devices.sim.motion import SimulatedStage
from kelvinlab.devices.sim.world import World


@dataclass(frozen=True)
class Role:
    """`simulated_config` holds the defaults of the simulated back end; a real one states its own."""

    device: type[Instrument]
    simulator: Callable[[World, str], Any]
    simulated_config: Mapping[str, Any] = field(default_factory=dict)


def stage(units: str, low: float, high: float, device: type[Stage] = Stage, **others: Any) -> Role:
    return Role(device, SimulatedStage, {"units": units, "min": low, "max": high, **others})
