"""The simulated room and its interlock."""

from kelvinlab.devices.sim.world import World


class SimulatedRoom:
    def __init__(self, world: World, role: str) -> None:
        self.world = world

    def temperature_K(self) -> float:
        return self.world.room_K()


class SimulatedInterlock:
    def __init__(self, world: World, role: str) -> None:
        self.closed = True

    def is_closed(self) -> bool:
        return self.closed
