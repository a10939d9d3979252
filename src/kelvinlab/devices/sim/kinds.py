"""Plain simulators for the general devices. They have noise and no physics: none sees another."""

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.devices.sim.world import World

_RELATIVE_NOISE = 1e-3
_GRAY = 1000.0


def _near_one(world: World, shape: tuple[int, ...]) -> Array:
    return 1.0 + _RELATIVE_NOISE * world.noise.standard_normal(shape)


class SimulatedMeter:
    """Each channel reads 1, with noise."""

    def __init__(self, world: World, role: str) -> None:
        self._world = world
        self._channels = world.configs[role].channels

    def measure(self) -> float | Array:
        readings = _near_one(self._world, (self._channels,))
        return readings if self._channels > 1 else float(readings[0])


class SimulatedSlide:
    """It begins at its safe position, and tells where it is."""

    def __init__(self, world: World, role: str) -> None:
        self.selected: str = world.configs[role].positions[0]

    def select(self, position: str) -> None:
        self.selected = position

    def read_selection(self) -> str:
        return self.selected


class SimulatedFlatSpectrometer:
    """Its spectrum is 1 at every point, with noise. The axis counts the points from 1."""

    def __init__(self, world: World, role: str) -> None:
        self._world = world
        self._points = world.configs[role].points

    def spectrum(self) -> tuple[Array, Array]:
        axis = np.arange(1.0, self._points + 1)
        return axis, _near_one(self._world, (self._points,))

    def interferogram(self) -> Array:
        """That of a flat spectrum: one spike at the centre, on noise."""
        signal = _near_one(self._world, (self._points,)) - 1.0
        signal[self._points // 2] += 1.0
        return signal


class SimulatedFlatCamera:
    """Each pixel reads 1000, with noise."""

    def __init__(self, world: World, role: str) -> None:
        self._world = world
        config = world.configs[role]
        self._shape = (config.rows, config.columns)

    def frame(self) -> Array:
        return np.rint(_GRAY * _near_one(self._world, self._shape)).astype(np.uint16)
