"""The simulated facility of Huang 2023: the sphere, and the three instruments that look at it."""

import math

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.radiometry import planck
from kelvinlab.devices.nesr.sphere import LAMPS, SphereConfig
from kelvinlab.devices.sim.interferometer import SimulatedInterferometer
from kelvinlab.devices.sim.motion import SimulatedStage
from kelvinlab.devices.sim.thermal import SimulatedBlackbody, SimulatedChamber
from kelvinlab.devices.sim.world import Wander, World

TEN_MICROMETRES_PER_CM = 1000.0
_COLOUR_K = 340.0
_LAG_S = 45.0
_WANDER_MEMORY_S = 600.0
_WIDEST_ANGLE_DEG = 20.0
_RADIOMETER_NOISE = 0.2  # in µW cm⁻² sr⁻¹ µm⁻¹
_MIRROR_FIELD_DEG = 5.0  # beyond this, the mirror shows nothing of a source


def per_micrometre(per_cm: Real, radiance: Real) -> Real:
    """From W m⁻² sr⁻¹ (cm⁻¹)⁻¹ to µW cm⁻² sr⁻¹ µm⁻¹."""
    return radiance * per_cm**2 / 100.0


class SimulatedCavity(SimulatedBlackbody):
    """Grey, if the lab states its emissivity. It then reflects the calibration chamber."""

    def __init__(self, world: World, role: str) -> None:
        super().__init__(world, role)
        drawn = world.true_value(f"{role} emissivity", self.config.emissivity, unstated=1.0)
        self._reflectance = max(1 - drawn, 0.0)

    def radiance(self, per_cm: Real) -> Real:
        black = planck(per_cm, self.true_K())
        if not self._reflectance:
            return black
        chamber_K = self.world.part("calibration_chamber", SimulatedChamber).true_K()
        return black + self._reflectance * (planck(per_cm, chamber_K) - black)


class SimulatedSphere:
    """Each of its faults is within 20 % of the size that the lab states for it."""

    def __init__(self, world: World, role: str) -> None:
        self.world = world
        self.config: SphereConfig = world.configs[role]
        own = world.fixed(role)
        self._components: dict[str, float] = {}
        for key, percent in sorted(self.config.components_percent.items()):
            self._components[key] = percent / 100 * own.uniform(0.8, 1.2)
        self._one_lamp = self.config.max_radiance / LAMPS * own.normal(1.0, 0.005)
        self._wander = Wander(own, memory_s=_WANDER_MEMORY_S)
        self._tilt_direction = own.uniform(0, 2 * np.pi)
        self._lean_sign = own.choice([-1.0, 1.0])
        self.at_sensor = self._somewhere(own)
        self._from_radiance = 0.0
        self._to_radiance = 0.0
        self._since_s = 0.0

    def _somewhere(self, random: np.random.Generator) -> float:
        """The pattern at any place on the port and at any angle, as the sensor's field may be."""
        radius_mm = self.config.port_diameter_mm / 2 * np.sqrt(random.uniform(0, 1))
        direction = 2 * np.pi * random.uniform(0, 1)
        angle_deg = random.uniform(-_WIDEST_ANGLE_DEG, _WIDEST_ANGLE_DEG)
        return self.pattern(radius_mm * np.cos(direction), radius_mm * np.sin(direction), angle_deg)

    def component(self, key: str) -> float:
        """The true relative size of one of the paper's components."""
        return self._components.get(key, 0.0)

    def _nominal(self) -> float:
        remaining = math.exp((self._since_s - self.world.clock.elapsed) / _LAG_S)
        return self._to_radiance + (self._from_radiance - self._to_radiance) * remaining

    def light(self, lamps: int, iris: float) -> None:
        self._from_radiance = self._nominal()
        self._to_radiance = self._one_lamp * lamps * iris
        self._since_s = self.world.clock.elapsed

    def level(self) -> float:
        """The mean radiance of the port at 10 µm."""
        unit_wander = self._wander(self.world.clock.elapsed) / np.sqrt(_WANDER_MEMORY_S / 2)
        return self._nominal() * (1 + self.component("u9") * unit_wander)

    def pattern(self, x_mm: float, y_mm: float, angle_deg: float) -> float:
        """The radiance at a place and angle, relative to the mean.

        Each shape has zero mean and unit variance, and so has a sum with weights 0.6 and 0.8.
        """
        x = 2 * x_mm / self.config.port_diameter_mm
        y = 2 * y_mm / self.config.port_diameter_mm
        tilt = 2 * (x * math.cos(self._tilt_direction) + y * math.sin(self._tilt_direction))
        bowl = np.sqrt(12) * (x * x + y * y - 0.5)
        across = 0.6 * tilt - 0.8 * bowl

        angle = angle_deg / _WIDEST_ANGLE_DEG
        lean = np.sqrt(3) * angle * self._lean_sign
        bend = np.sqrt(45 / 4) * (angle**2 - 1 / 3)
        around = 0.6 * lean - 0.8 * bend
        return (1 + self.component("u10") * across) * (1 + self.component("u11") * around)

    def radiance(self, per_cm: Array | float) -> Real:
        """In W m⁻² sr⁻¹ (cm⁻¹)⁻¹, with the colour of a blackbody."""
        at_10_um = per_micrometre(TEN_MICROMETRES_PER_CM, planck(TEN_MICROMETRES_PER_CM, _COLOUR_K))
        return self.level() * planck(per_cm, _COLOUR_K) / at_10_um


class SimulatedRadiometer:
    """Reads the sphere at 10 µm, wherever the stages point it."""

    def __init__(self, world: World, role: str) -> None:
        self.world = world

    def _position(self, stage: str) -> float:
        if stage not in self.world.parts:
            return 0.0
        return self.world.part(stage, SimulatedStage).position()

    def seen(self) -> float:
        """The sphere's pattern, where it looks."""
        return self.world.part("sphere", SimulatedSphere).pattern(
            x_mm=self._position("stage_x"),
            y_mm=self._position("stage_y"),
            angle_deg=self._position("stage_rotation"),
        )

    def measure(self) -> float:
        radiance = self.world.part("sphere", SimulatedSphere).level() * self.seen()
        return radiance + _RADIOMETER_NOISE * self.world.noise.standard_normal()


class _InVacuum(SimulatedInterferometer):
    design_K = 363.0
    noise_at_per_cm = TEN_MICROMETRES_PER_CM
    chamber: str

    def surroundings_K(self) -> float:
        return self.world.part(self.chamber, SimulatedChamber).true_K()


class SimulatedTransferSpectrometer(_InVacuum):
    """Sees the cavity or the sphere by way of the mirror, and the wall as the mirror turns away."""

    relative_noise = 0.0006
    chamber = "calibration_chamber"

    def incoming(self, surroundings: Array) -> Array:
        sphere = self.world.part("sphere", SimulatedSphere)
        config = sphere.config
        mirror_deg = self.world.part("mirror", SimulatedStage).position()
        off_sphere_deg = mirror_deg - config.mirror_to_sphere_deg
        off_cavity_deg = mirror_deg - config.mirror_to_cavity_deg
        if abs(off_sphere_deg) < _MIRROR_FIELD_DEG:
            source = sphere.radiance(self.per_cm)
            miss = self._miss("sphere", off_sphere_deg / config.sphere_tolerance_deg)
            loss = sphere.component("u3") * miss**2
        elif abs(off_cavity_deg) < _MIRROR_FIELD_DEG:
            source = self.world.part("cavity", SimulatedBlackbody).radiance(self.per_cm)
            miss = self._miss("cavity", off_cavity_deg / config.cavity_tolerance_deg)
            loss = sphere.component("u2") * miss**2
        else:
            return surroundings
        return surroundings + math.exp(-loss) * (source - surroundings)

    def _miss(self, source: str, tolerances_off: float) -> float:
        """In tolerances. A source's true direction is up to one from where the lab believes."""
        return tolerances_off + self.world.fixed(f"{source} alignment").uniform(-1, 1)


class SimulatedSensor(_InVacuum):
    """The spectrometer under test, which faces the sphere."""

    chamber = "work_chamber"

    def __init__(self, world: World, role: str) -> None:
        self.relative_noise = 0.0003 * world.fixed("sensor noise").uniform(0.7, 1.4)
        super().__init__(world, role)

    def incoming(self, surroundings: Array) -> Array:
        sphere = self.world.part("sphere", SimulatedSphere)
        return sphere.radiance(self.per_cm) * sphere.at_sensor
