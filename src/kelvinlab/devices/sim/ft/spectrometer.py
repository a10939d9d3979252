"""The simulated spectrometer of Dufour 1998, and what it looks at."""

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.devices.sim.ft.air import carbon_dioxide_depth, water_depth
from kelvinlab.devices.sim.ft.sources import SimulatedEmitter
from kelvinlab.devices.sim.interferometer import SimulatedInterferometer
from kelvinlab.devices.sim.motion import SimulatedSelector
from kelvinlab.devices.sim.world import Wander, World


class SimulatedApertures:
    """Two openings that share the beam about equally. `transmission` is what they pass now."""

    def __init__(self, world: World, role: str) -> None:
        share = world.fixed(role).uniform(0.45, 0.55)
        self._transmissions = {"both": 1.0, "a": share, "b": 1.0 - share, "closed": 0.0}
        self.transmission = 1.0

    def select(self, position: str) -> None:
        self.transmission = self._transmissions[position]


class SimulatedSpectrometer(SimulatedInterferometer):
    """Views a source through the apertures and the room's air."""

    def __init__(self, world: World, role: str) -> None:
        super().__init__(world, role)
        self._usual_water = water_depth(self.per_cm)
        self._usual_carbon_dioxide = carbon_dioxide_depth(self.per_cm)
        self._humidity = Wander(world.fixed("humidity"))
        self._breath = Wander(world.fixed("carbon dioxide"))

    def surroundings_K(self) -> float:
        return self.world.room_K()

    def _air_transmittance(self) -> Array:
        """Both gases wander slowly about their usual amounts."""
        now_s = self.world.clock.elapsed
        water = self._usual_water * np.exp(3e-4 * self._humidity(now_s))
        carbon_dioxide = self._usual_carbon_dioxide * np.exp(5e-4 * self._breath(now_s))
        return np.exp(-(water + carbon_dioxide))

    def incoming(self, surroundings: Array) -> Array:
        """What the air and the apertures take from the source, they replace with the room's."""
        passed = self._air_transmittance()
        if "apertures" in self.world.parts:
            passed *= self.world.part("apertures", SimulatedApertures).transmission
        source = source_in_view(self.world).radiance(self.per_cm)
        return surroundings + passed * (source - surroundings)


def spectrometer_of(world: World) -> SimulatedSpectrometer:
    """The bench's spectrometer."""
    return world.part("spectrometer", SimulatedSpectrometer)


def blackbody_of(world: World) -> SimulatedEmitter:
    """The source of the bench's references."""
    return world.part("blackbody", SimulatedEmitter)


def source_in_view(world: World) -> SimulatedEmitter:
    """The blackbody, unless a mirror has turned the view away from it."""
    mirror = world.parts.get("view_mirror")
    if isinstance(mirror, SimulatedSelector) and mirror.selected == "sample_source":
        return world.part("sample_source", SimulatedEmitter)
    return blackbody_of(world)
