"""The simulated spectrometer of Dufour 1998, and what it looks at."""

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.devices.sim.ft.air import carbon_dioxide_depth, water_depth
from kelvinlab.devices.sim.interferometer import SimulatedInterferometer
from kelvinlab.devices.sim.world import Wander, World


class SimulatedSpectrometer(SimulatedInterferometer):
    """Views the blackbody through the apertures and the room's air."""

    def __init__(self, world: World, role: str) -> None:
        super().__init__(world, role)
        self._water, self._carbon_dioxide = (
            water_depth(self.per_cm),
            carbon_dioxide_depth(self.per_cm),
        )
        self._humidity, self._breath = (
            Wander(world.fixed("humidity")),
            Wander(world.fixed("carbon dioxide")),
        )

    def surroundings_K(self) -> float:
        return self.world.room_K()

    def incoming(self, surroundings: Array) -> Array:
        now, parts = self.world.clock.elapsed, self.world.parts
        depth = self._water * np.exp(3e-4 * self._humidity(now)) + self._carbon_dioxide * np.exp(
            5e-4 * self._breath(now)
        )
        passed = np.exp(-depth) * (parts["apertures"].transmission if "apertures" in parts else 1.0)
        return surroundings + passed * (parts["blackbody"].radiance(self.per_cm) - surroundings)


class SimulatedApertures:
    def __init__(self, world: World, role: str) -> None:
        share = world.fixed(role).uniform(0.45, 0.55)
        self._open = {"both": 1.0, "a": share, "b": 1.0 - share, "closed": 0.0}
        self.transmission = 1.0

    def select(self, position: str) -> None:
        self.transmission = self._open[position]
