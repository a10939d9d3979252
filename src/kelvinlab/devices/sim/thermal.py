"""Simulated things with a temperature."""

import math

from kelvinlab.analysis.arrays import Real
from kelvinlab.analysis.radiometry import planck
from kelvinlab.devices.sim.world import World


class SimulatedThermostat:
    """Approaches its set point with a first-order lag, and hunts a little around it."""

    lag_s = 120.0
    hunting_K = 0.004
    noise_K = 0.005

    def __init__(self, world: World, role: str) -> None:
        self.world, self.role, self.config = world, role, world.configs[role]
        self._from_K = self._to_K = self.config.standby_K
        self._since = world.clock.elapsed

    def _indicated_K(self) -> float:
        now = self.world.clock.elapsed
        settling = (self._from_K - self._to_K) * math.exp((self._since - now) / self.lag_s)
        return self._to_K + settling + self.hunting_K * math.sin(now / 37.0)

    def set_point(self, kelvin: float) -> None:
        self._from_K, self._to_K, self._since = (
            self._indicated_K(),
            kelvin,
            self.world.clock.elapsed,
        )

    def read_set_point(self) -> float:
        return self._to_K

    def temperature_K(self) -> float:
        return self._indicated_K() + self.noise_K * self.world.noise.standard_normal()

    def true_K(self) -> float:
        return self._indicated_K()


class SimulatedBlackbody(SimulatedThermostat):
    """The controller believes its thermocouple, which has one common error and one of its own at each set point."""

    def __init__(self, world: World, role: str) -> None:
        super().__init__(world, role)
        self.set_point(self.config.standby_K)

    def set_point(self, kelvin: float) -> None:
        super().set_point(kelvin)
        self.set_point_K = kelvin
        common = self.world.true_value(f"{self.role} thermometer", self.config.thermometer_error_K)
        self._error_K = common + self.world.true_value(
            f"{self.role} reading {kelvin}", self.config.reading_error_K
        )

    def true_K(self) -> float:
        return self._indicated_K() - self._error_K

    def radiance(self, per_cm: Real) -> Real:
        return planck(per_cm, self.true_K())


class SimulatedChamber(SimulatedThermostat):
    """Its cooler reaches 150 K and no lower."""

    lag_s = 400.0
    hunting_K = 0.05
    coldest_K = 150.0

    def __init__(self, world: World, role: str) -> None:
        super().__init__(world, role)
        self._pumped_since, self._wanted_K = math.inf, self.config.standby_K

    def set_point(self, kelvin: float) -> None:
        super().set_point(max(kelvin, self.coldest_K))
        self._wanted_K = kelvin

    def read_set_point(self) -> float:
        return self._wanted_K

    def evacuate(self) -> None:
        self._pumped_since = min(self._pumped_since, self.world.clock.elapsed)

    def pressure_Pa(self) -> float:
        return 1e-5 + 101325.0 * math.exp(
            -max(self.world.clock.elapsed - self._pumped_since, 0.0) / 60.0
        )
