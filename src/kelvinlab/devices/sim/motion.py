"""Simulated things that move."""

import numpy as np

from kelvinlab.devices.sim.world import World


class SimulatedStage:
    """Crosses its whole range in ten seconds."""

    def __init__(self, world: World, role: str) -> None:
        config, self.clock = world.configs[role], world.clock
        self._speed = (config.max - config.min) / 10.0
        self._from = self._to = float(np.clip(0.0, config.min, config.max))
        self._since = self.clock.elapsed

    def position(self) -> float:
        reach = self._speed * (self.clock.elapsed - self._since)
        return self._from + min(max(self._to - self._from, -reach), reach)

    def move_to(self, position: float) -> None:
        self._from, self._to, self._since = self.position(), position, self.clock.elapsed

    def halt(self) -> None:
        self.move_to(self.position())


class SimulatedSelector:
    def __init__(self, world: World, role: str) -> None:
        self.selected = ""

    def select(self, position: str) -> None:
        self.selected = position
