"""The bench's roles, and its simulator."""

from kelvinlab.plugin import Meter, Quantity, Role, Supply, Troubles, World

TROUBLES = Troubles()


class PhotometerConfig(Meter.Config):
    """The keys of [devices.photometer]."""

    responsivity_A_per_lx: Quantity
    distance_m: Quantity


class Photometer(Meter):
    Config = PhotometerConfig


class SimulatedLamp:
    """A supply's back end. The lamp gives about 250 cd at 6 A."""

    def __init__(self, world: World, role: str) -> None:
        self.rated_cd = world.fixed(role).uniform(240.0, 260.0)
        self.gain_per_s = 0.0
        self._clock = world.clock
        self._amperes = 0.0
        self._since_s = 0.0

    def move_to(self, amperes: float) -> None:
        self._amperes = amperes
        self._since_s = self._clock.elapsed

    def position(self) -> float:
        return self._amperes

    def halt(self) -> None:
        """It has nothing to stop."""

    def intensity_cd(self) -> float:
        warming = 1.0 + self.gain_per_s * (self._clock.elapsed - self._since_s)
        return self.rated_cd * (self._amperes / 6.0) ** 6 * warming


class SimulatedPhotometer:
    """A meter's back end. Each constant is wrong by one draw of its stated uncertainty."""

    def __init__(self, world: World, role: str) -> None:
        config = world.configs[role]
        self._world = world
        self._responsivity = world.true_value("responsivity", config.responsivity_A_per_lx)
        self._distance_m = world.true_value("distance", config.distance_m)

    def measure(self) -> float:
        lamp = self._world.part("standard_lamp", SimulatedLamp)
        illuminance_lx = lamp.intensity_cd() / self._distance_m**2
        return self._responsivity * illuminance_lx * self._world.noise.normal(1.0, 2e-4)


@TROUBLES.add("lamp-intensity", 1e-6, 1e-3)
def lamps_still_warming(world: World, size: float) -> None:
    """The lamp brightens by this share each second."""
    world.part("standard_lamp", SimulatedLamp).gain_per_s = size


ROLES = {
    "standard_lamp": Role(
        Supply,
        SimulatedLamp,
        {"units": "A", "min": 0.0, "max": 6.5},
        safe_at_start=True,  # a lamp that is left burning ages
    ),
    "photometer": Role(
        Photometer,
        SimulatedPhotometer,
        {
            "units": "A",
            "responsivity_A_per_lx": {"value": 1.2e-8, "u": 3.6e-11},
            "distance_m": {"value": 2.0, "u": 0.001},
        },
    ),
}
