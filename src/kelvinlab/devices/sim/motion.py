"""Simulated things that move."""

import numpy as np

from kelvinlab.devices.sim.world import World

_CROSSING_S = 10.0


class SimulatedStage:
    """Crosses its whole range in ten seconds."""

    def __init__(self, world: World, role: str) -> None:
        config = world.configs[role]
        self.clock = world.clock
        self._speed = (config.max - config.min) / _CROSSING_S
        self._from = float(np.clip(0.0, config.min, config.max))
        self._to = self._from
        self._since = self.clock.elapsed

    def position(self) -> float:
        reach = self._speed * (self.clock.elapsed - self._since)
        return self._from + min(max(self._to - self._from, -reach), reach)

    def move_to(self, position: float) -> None:
        self.follow_position(self.position())
        self._to = position

    def follow_position(self, position: float) -> None:
        """Go on from here, where the real stage that it stands in for has been read."""
        self._from = position
        self._since = self.clock.elapsed

    def halt(self) -> None:
        self.move_to(self.position())


class SimulatedSelector:
    """Other parts of the bench look at `selected`, which is empty until it is first set."""

    def __init__(self, world: World, role: str) -> None:
        self.selected = ""

    def select(self, position: str) -> None:
        self.selected = position
