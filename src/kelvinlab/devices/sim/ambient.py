"""The simulated room and its interlock."""

from kelvinlab.devices.sim.world import World


class SimulatedRoom:
    """It follows the day."""

    def __init__(self, world: World, role: str) -> None:
        self.world = world

    def temperature_K(self) -> float:
        return self.world.room_K()


class SimulatedInterlock:
    """It is closed, unless somebody changes `closed`."""

    def __init__(self, world: World, role: str) -> None:
        self.closed = True

    def is_closed(self) -> bool:
        return self.closed
