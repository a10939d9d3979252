"""Simulated things with a temperature."""

import math

from kelvinlab.analysis.arrays import Real
from kelvinlab.analysis.radiometry import planck
from kelvinlab.devices.sim.world import World

_ATMOSPHERE_PA = 101325.0


class SimulatedThermostat:
    """Approaches its set point with a first-order lag, and hunts a little around it."""

    lag_s = 120.0
    hunting_K = 0.004
    hunting_s_per_radian = 37.0
    noise_K = 0.005

    def __init__(self, world: World, role: str) -> None:
        self.world = world
        self.role = role
        self.config = world.configs[role]
        self._from_K: float = self.config.standby_K
        self._to_K: float = self.config.standby_K
        self._since = world.clock.elapsed

    def _indicated_K(self) -> float:
        now = self.world.clock.elapsed
        settling_K = (self._from_K - self._to_K) * math.exp((self._since - now) / self.lag_s)
        hunting_K = self.hunting_K * math.sin(now / self.hunting_s_per_radian)
        return self._to_K + settling_K + hunting_K

    def set_point(self, kelvin: float) -> None:
        self.follow_temperature_K(self._indicated_K())
        self._to_K = kelvin

    def follow_temperature_K(self, kelvin: float) -> None:
        """Go on from this, which the real thermostat that it stands in for has read."""
        self._from_K = kelvin
        self._since = self.world.clock.elapsed

    def read_set_point(self) -> float:
        return self._to_K

    def temperature_K(self) -> float:
        return self._indicated_K() + self.noise_K * self.world.noise.standard_normal()

    def true_K(self) -> float:
        """What the rest of the bench sees."""
        return self._indicated_K()


class SimulatedBlackbody(SimulatedThermostat):
    """The controller believes its thermocouple: one common error, and one at each set point."""

    def __init__(self, world: World, role: str) -> None:
        super().__init__(world, role)
        self.set_point(self.config.standby_K)

    def set_point(self, kelvin: float) -> None:
        super().set_point(kelvin)
        self.set_point_K = kelvin
        true_value = self.world.true_value
        common_K = true_value(f"{self.role} thermometer", self.config.thermometer_error_K)
        own_K = true_value(f"{self.role} reading {kelvin}", self.config.reading_error_K)
        self._error_K = common_K + own_K

    def true_K(self) -> float:
        return self._indicated_K() - self._error_K

    def radiance(self, per_cm: Real) -> Real:
        """Its true spectral radiance at these wavenumbers."""
        return planck(per_cm, self.true_K())


class SimulatedChamber(SimulatedThermostat):
    """Its cooler reaches 150 K and no lower."""

    lag_s = 400.0
    hunting_K = 0.05
    coldest_K = 150.0
    pumping_s = 60.0
    lowest_Pa = 1e-5

    def __init__(self, world: World, role: str) -> None:
        super().__init__(world, role)
        self._pumped_since = math.inf
        self._wanted_K: float = self.config.standby_K

    def set_point(self, kelvin: float) -> None:
        super().set_point(max(kelvin, self.coldest_K))
        self._wanted_K = kelvin

    def read_set_point(self) -> float:
        return self._wanted_K

    def evacuate(self) -> None:
        self._pumped_since = min(self._pumped_since, self.world.clock.elapsed)

    def pressure_Pa(self) -> float:
        pumped_s = max(self.world.clock.elapsed - self._pumped_since, 0.0)
        return self.lowest_Pa + _ATMOSPHERE_PA * math.exp(-pumped_s / self.pumping_s)
