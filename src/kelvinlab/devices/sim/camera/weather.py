"""The simulated air between the camera and its blackbody."""

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.devices.sim.world import World


class SimulatedWeather:
    """A cold, hazy day, another on each bench."""

    def __init__(self, world: World, role: str) -> None:
        self.world = world
        self.role = role
        rng = world.fixed("weather")
        self._mean_K = rng.uniform(275.0, 283.0)
        self._mean_humidity_percent = rng.uniform(30.0, 70.0)
        self._mean_visibility_m = rng.uniform(3000.0, 9000.0)

    def _error(self, key: str) -> float:
        """What the station reads too high."""
        stated = getattr(self.world.configs[self.role], key, None)
        return self.world.true_value(f"{self.role} {key}", stated)

    # The air itself

    def true_air_K(self) -> float:
        return self._mean_K + 1.5 * self.world.daily_cycle()

    def _true_humidity_percent(self) -> float:
        return self._mean_humidity_percent * (1 - 0.09 * self.world.daily_cycle())

    def _true_visibility_m(self) -> float:
        return self._mean_visibility_m * (1 + 0.02 * self.world.daily_cycle())

    def extinction_per_m(self, wavelength_um: Array) -> Array:
        """Haze by Koschmieder's law, the wing of water's 6.3 µm band, and CO₂ at 4.26 µm."""
        haze = 3.912 / self._true_visibility_m() * (0.55 / wavelength_um) ** 1.3
        vapour = self._true_humidity_percent() / 50 * np.exp((self.true_air_K() - 278.0) / 15.0)
        wing = np.exp(np.minimum(wavelength_um - 4.7, 0.5) / 0.2)
        water = 1e-4 * vapour * (1 + wing)
        carbon_dioxide = 0.05 * np.exp(-0.5 * ((wavelength_um - 4.26) / 0.04) ** 2)
        return haze + water + carbon_dioxide

    # What the station reads

    def air_temperature_K(self) -> float:
        return self.true_air_K() + self._error("air_thermometer_error_K")

    def humidity_percent(self) -> float:
        return self._true_humidity_percent() + self._error("humidity_error_percent")

    def pressure_hPa(self) -> float:
        return 1010.7 + 0.5 * self.world.daily_cycle() + self._error("pressure_error_hPa")

    def visibility_m(self) -> float:
        return self._true_visibility_m() * (1 + self._error("visibility_error"))
