"""The simulated large blackbody, and the reference thermometer that checks it."""

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.camera.blackbody import ERROR_AT_K, POINTS
from kelvinlab.analysis.radiometry import planck_wavelength
from kelvinlab.devices.camera.instruments import AreaBlackbodyConfig, ReferenceThermometerConfig
from kelvinlab.devices.sim.camera.bisection import temperature_giving
from kelvinlab.devices.sim.motion import SimulatedSelector
from kelvinlab.devices.sim.thermal import SimulatedThermostat
from kelvinlab.devices.sim.world import World

CLOSE_SPOT = "close"  # what the camera sees of the face at close range
_LONG_WAVE_UM = np.linspace(8.0, 14.0, 25)
_REFERENCE_NOISE_K = 0.02


class SimulatedAreaBlackbody(SimulatedThermostat):
    """It takes half an hour over 20 K, never settles twice quite alike, and is uneven."""

    config: AreaBlackbodyConfig
    lag_s = 250.0

    def __init__(self, world: World, role: str) -> None:
        super().__init__(world, role)
        config = self.config
        self.error_K = world.true_value(f"{role} thermometer_error_K", config.thermometer_error_K)
        self.slope = world.true_value(f"{role} thermometer_slope", config.thermometer_slope)
        self.emissivity = min(world.true_value(f"{role} emissivity", config.emissivity, 1.0), 1.0)
        self.unevenness = config.non_uniformity.value if config.non_uniformity else 0.0
        spots = (*POINTS, CLOSE_SPOT)
        draws = world.fixed(f"{role} face").standard_normal(len(spots))
        self._spots = dict(zip(spots, draws, strict=True))
        self._settled_K = 0.0

    def set_point(self, kelvin: float) -> None:
        super().set_point(kelvin)
        size_K = self.config.repeatability_K.value if self.config.repeatability_K else 0.0
        self._settled_K = size_K * self.world.noise.standard_normal()

    def true_K(self, spot: str | None = None) -> float:
        """Of one spot, or of the whole face."""
        indicated_K = self._indicated_K()
        too_high_K = self.error_K + self.slope * (indicated_K - ERROR_AT_K)
        face_K = indicated_K - too_high_K + self._settled_K
        heating_K = face_K - self.world.room_K()
        return face_K + self.unevenness * self._spots.get(spot or "", 0.0) * heating_K

    def spectrum(
        self, wavelength_um: Array, surroundings_K: float, spot: str | None = None
    ) -> Array:
        """The spectral radiance that it emits and reflects."""
        emitted = planck_wavelength(wavelength_um, self.true_K(spot))
        reflected = planck_wavelength(wavelength_um, surroundings_K)
        return self.emissivity * emitted + (1 - self.emissivity) * reflected


def _long_wave_signal(kelvin: float) -> float:
    return planck_wavelength(_LONG_WAVE_UM, kelvin).sum()


class SimulatedReferenceThermometer:
    """It sees 8 to 14 µm, and allows for the room's reflection at the emissivity that is set."""

    def __init__(self, world: World, role: str) -> None:
        config: ReferenceThermometerConfig = world.configs[role]
        self.world = world
        self._emissivity = 1.0
        self._error_K = world.true_value(f"{role} error", config.reference_error_K)
        self._slope = world.true_value(f"{role} slope", config.reference_slope)

    def set_emissivity(self, emissivity: float) -> None:
        self._emissivity = emissivity

    def measure(self) -> float:
        blackbody = self.world.part("area_blackbody", SimulatedAreaBlackbody)
        point = self.world.part("thermometer_aim", SimulatedSelector).selected
        room_K = self.world.room_K()
        seen = blackbody.spectrum(_LONG_WAVE_UM, room_K, point).sum()
        reflected = (1 - self._emissivity) * _long_wave_signal(room_K)
        emitted = (seen - reflected) / self._emissivity
        kelvin = temperature_giving(emitted, _long_wave_signal)
        too_high_K = self._error_K + self._slope * (kelvin - ERROR_AT_K)
        return kelvin + too_high_K + _REFERENCE_NOISE_K * self.world.noise.standard_normal()
