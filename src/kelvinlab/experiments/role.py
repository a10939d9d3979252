"""One role: its device, and its simulated back end."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from kelvinlab.devices.ambient import Interlock, Room
from kelvinlab.devices.instrument import Instrument
from kelvinlab.devices.motion import Stage
from kelvinlab.devices.sim.ambient import SimulatedInterlock, SimulatedRoom
from kelvinlab.devices.sim.motion import SimulatedStage
from kelvinlab.devices.sim.world import World
from kelvinlab.errors import PluginError
from kelvinlab.settings.bounds import Ranges
from kelvinlab.settings.ranges.general import GENERAL

Keys = dict[str, Any]


@dataclass(frozen=True)
class Role:
    """A name that lab.toml may use under `[devices]`.

    device: the class that holds the instrument's logic.
    simulator: makes its simulated back end, from the world and the role's name.
    simulated_config: the keys of the simulated device. A real one states its own.
    safe_at_start: it is made safe before anything else at every start, and at every end.
    read_files: replaces keys that name files by what those hold. It is given the device's
        keys, the folder of lab.toml, and the place to name in an error.
    ranges: what its keys can be.
    example: the lines of lab.toml that give it a real driver, which `kelvinlab init` shows.

        Role(Meter, SimulatedPhotodiode, {"units": "A"})
    """

    device: type[Instrument]
    simulator: Callable[[World, str], object] | None = None
    simulated_config: Mapping[str, Any] = field(default_factory=dict)
    safe_at_start: bool = False
    read_files: Callable[[Keys, Path, str], Keys] | None = None
    ranges: Ranges = field(default_factory=lambda: GENERAL)
    example: str = ""

    def __post_init__(self) -> None:
        if not (isinstance(self.device, type) and issubclass(self.device, Instrument)):
            raise PluginError("a role's device must be a class of Instrument, such as Meter")


def stage(
    units: str, low: float, high: float, device: type[Stage] = Stage, **others: object
) -> Role:
    """The role of something that moves from `low` to `high`."""
    return Role(device, SimulatedStage, {"units": units, "min": low, "max": high, **others})


def limited_by(ranges: Ranges, roles: Mapping[str, Role]) -> dict[str, Role]:
    """These roles, each with its family's ranges."""
    return {name: replace(role, ranges=ranges) for name, role in roles.items()}


# What every bench stands in.
AMBIENT_ROLES = {
    "room": Role(Room, SimulatedRoom),
    "interlock": Role(Interlock, SimulatedInterlock),
}
