"""The simulated facility of Huang 2023: the sphere, and the three instruments that look at it."""

import math

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.radiometry import planck
from kelvinlab.devices.sim.interferometer import SimulatedInterferometer
from kelvinlab.devices.sim.world import Wander, World

_COLOUR_K = 340.0
_LAG_S = 45.0


def per_micrometre(per_cm: Real, radiance: Real) -> Real:
    """From W m⁻² sr⁻¹ (cm⁻¹)⁻¹ to µW cm⁻² sr⁻¹ µm⁻¹."""
    return radiance * per_cm**2 / 100.0


class SimulatedSphere:
    """Each of its faults is within 20 % of the size that the lab states for it."""

    def __init__(self, world: World, role: str) -> None:
        self.world, self.config, own = world, world.configs[role], world.fixed(role)
        self.size = {
            key: stated / 100 * own.uniform(0.8, 1.2)
            for key, stated in sorted(self.config.components_percent.items())
        }
        self._output = self.config.max_radiance / 4 * own.normal(1.0, 0.005)
        self._wander = Wander(own, memory_s=600.0)
        self._tilt, self._lean = own.uniform(0, 2 * np.pi), own.choice([-1.0, 1.0])
        # The sensor's field lies somewhere on the port, and at some angle to it.
        reach = (
            self.config.port_diameter_mm
            / 2
            * np.sqrt(own.uniform(0, 1))
            * np.exp(2j * np.pi * own.uniform(0, 1))
        )
        self.at_sensor = self.pattern(reach.real, reach.imag, own.uniform(-20, 20))
        self._from = self._to = self._since = 0.0

    def _nominal(self) -> float:
        return self._to + (self._from - self._to) * math.exp(
            (self._since - self.world.clock.elapsed) / _LAG_S
        )

    def light(self, lamps: int, iris: float) -> None:
        self._from, self._to, self._since = (
            self._nominal(),
            self._output * lamps * iris,
            self.world.clock.elapsed,
        )

    def level(self) -> float:
        """The mean radiance of the port at 10 µm."""
        return self._nominal() * (
            1 + self.size.get("u9", 0.0) * self._wander(self.world.clock.elapsed) / np.sqrt(300.0)
        )

    def pattern(self, x_mm: float, y_mm: float, angle_deg: float) -> float:
        """The radiance at a place and angle, relative to the mean. Each shape has zero mean and unit variance."""
        x, y, angle = (
            2 * x_mm / self.config.port_diameter_mm,
            2 * y_mm / self.config.port_diameter_mm,
            angle_deg / 20,
        )
        across = 0.6 * 2 * (x * math.cos(self._tilt) + y * math.sin(self._tilt)) - 0.8 * np.sqrt(
            12
        ) * (x * x + y * y - 0.5)
        around = 0.6 * np.sqrt(3) * angle * self._lean - 0.8 * np.sqrt(45 / 4) * (angle**2 - 1 / 3)
        return (1 + self.size.get("u10", 0.0) * across) * (1 + self.size.get("u11", 0.0) * around)

    def radiance(self, per_cm: Real) -> Real:
        return (
            self.level()
            * planck(per_cm, _COLOUR_K)
            / per_micrometre(1000.0, planck(1000.0, _COLOUR_K))
        )


class SimulatedRadiometer:
    def __init__(self, world: World, role: str) -> None:
        self.world = world

    def seen(self) -> float:
        """The pattern where the stages point it."""
        parts = self.world.parts
        stages = (
            parts[role].position() if role in parts else 0.0
            for role in ("stage_x", "stage_y", "stage_rotation")
        )
        return parts["sphere"].pattern(*stages)

    def measure(self) -> float:
        return (
            self.world.parts["sphere"].level() * self.seen()
            + 0.2 * self.world.noise.standard_normal()
        )


class _InVacuum(SimulatedInterferometer):
    design_K = 363.0
    noise_at_per_cm = 1000.0
    chamber: str

    def surroundings_K(self) -> float:
        return self.world.parts[self.chamber].true_K()


class SimulatedTransferSpectrometer(_InVacuum):
    """Sees the cavity or the sphere by way of the mirror, and the chamber's wall as the mirror turns away."""

    relative_noise = 0.0006
    chamber = "calibration_chamber"

    def incoming(self, surroundings: Array) -> Array:
        parts, sphere = self.world.parts, self.world.configs["sphere"]
        radiance = surroundings
        for role, key, facing, tolerance in (
            ("cavity", "u2", sphere.mirror_to_cavity_deg, sphere.cavity_tolerance_deg),
            ("sphere", "u3", sphere.mirror_to_sphere_deg, sphere.sphere_tolerance_deg),
        ):
            off = parts["mirror"].position() - facing
            if abs(off) < 5.0:
                miss = off / tolerance + self.world.fixed(f"{role} alignment").uniform(-1, 1)
                share = math.exp(-parts["sphere"].size.get(key, 0.0) * miss**2)
                radiance = surroundings + share * (parts[role].radiance(self.per_cm) - surroundings)
        return radiance


class SimulatedSensor(_InVacuum):
    """The spectrometer under test, which faces the sphere."""

    chamber = "work_chamber"

    def __init__(self, world: World, role: str) -> None:
        self.relative_noise = 0.0003 * world.fixed("sensor noise").uniform(0.7, 1.4)
        super().__init__(world, role)

    def incoming(self, surroundings: Array) -> Array:
        return (
            self.world.parts["sphere"].radiance(self.per_cm) * self.world.parts["sphere"].at_sensor
        )
