"""The simulated camera: what it sees, and the gray levels that its pixels make of that."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy.special import ndtr

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.radiometry import planck_wavelength
from kelvinlab.devices.camera.instruments import CameraConfig
from kelvinlab.devices.sim.camera.blackbody import CLOSE_SPOT, SimulatedAreaBlackbody
from kelvinlab.devices.sim.camera.weather import SimulatedWeather
from kelvinlab.devices.sim.motion import SimulatedStage
from kelvinlab.devices.sim.thermal import SimulatedThermostat
from kelvinlab.devices.sim.world import Wander, World
from kelvinlab.settings.camera.measurements import band_of

# Wavelength in µm, and response: the outline of Ji 2014, Table 3.
RESPONSE = [
    [3.5, 0.0],
    [3.56, 0.45],
    [3.63, 0.89],
    [4.2, 0.95],
    [4.42, 0.93],
    [4.57, 0.99],
    [4.74, 0.93],
    [4.8, 0.0],
]
TOP_GRAY = 65535
_OFFSET_MEMORY_S = 4 * 3600.0
_NONLINEARITY_AT_K = 308.15
_OUT_OF_VIEW = 1e4  # pixels


class SimulatedCamera:
    """At the closest range the blackbody fills the frame, and every pixel sees one spot of it.

    `weights` turn a spectral radiance at `wavelength_um` into a band radiance. `gain` is the mean
    of all pixels, and `gains` has each one's share of that.
    """

    def __init__(self, world: World, role: str) -> None:
        self.world = world
        self.config: CameraConfig = world.configs[role]
        self._draw_constants(role)
        rng = world.fixed(role)
        self._draw_pixels(rng)
        self._centre = np.array(self.gains.shape) * rng.uniform(0.4, 0.6, 2)
        if not self.config.simulated.aimed:
            self._centre += _OUT_OF_VIEW
        self._wander = Wander(rng, _OFFSET_MEMORY_S)
        self.cover = cache(self._covered)

    def _draw_constants(self, role: str) -> None:
        """The true value of each that lab.toml states."""

        def true(key: str, unstated: float = 0.0) -> float:
            return self.world.true_value(f"{role} {key}", getattr(self.config, key), unstated)

        tilt = self.world.true_value(f"{role} tilt", self.config.response_tilt)
        band = replace(band_of(self.config.response_curves), tilt=tilt)
        self.wavelength_um = band.wavelength_um
        self.weights = band.tilted * band.width_um
        self.gain = true("gray_gain", 24000.0)
        self._offset = true("gray_offset", 8000.0)
        self._offset_per_K = true("offset_drift_per_kelvin")
        self._gain_per_K = true("gain_drift_per_kelvin")
        self._size_of_source = true("size_of_source", 1.0)

    def _draw_pixels(self, rng: np.random.Generator) -> None:
        """They are uneven, and one in a thousand each is dead, stuck or noisy."""
        shape = (self.config.rows, self.config.columns)
        noise = self.config.simulated.noise
        self.gains = (1 + 0.02 * rng.standard_normal(shape)).astype(np.float32)
        self._offsets = (150.0 * rng.standard_normal(shape)).astype(np.float32)
        self._noises = np.full(shape, noise, np.float32)
        of_each_kind = self.gains.size // 1000 + 1
        dead, stuck, noisy = rng.choice(self.gains.size, (3, of_each_kind), replace=False)
        self.gains.flat[dead] = 0.0
        self._offsets.flat[stuck] = 1e6
        self._noises.flat[noisy] = 8 * noise
        self.bad_pixels = 3 * of_each_kind

    # What it sees

    @property
    def _blackbody(self) -> SimulatedAreaBlackbody:
        return self.world.part("area_blackbody", SimulatedAreaBlackbody)

    @property
    def _weather(self) -> SimulatedWeather:
        return self.world.part("weather", SimulatedWeather)

    @property
    def distance_m(self) -> float:
        """Beyond the close range."""
        if "distance" not in self.world.parts:
            return 0.0
        stage = self.world.part("distance", SimulatedStage)
        return stage.position() - self.world.configs["distance"].min

    def band_radiance(self, kelvin: float) -> float:
        """Of a perfect blackbody."""
        return float(self.weights @ planck_wavelength(self.wavelength_um, kelvin))

    def close_radiance(self) -> float:
        """Of the blackbody, at close range in the room."""
        spectrum = self._blackbody.spectrum(self.wavelength_um, self.world.room_K(), CLOSE_SPOT)
        return float(self.weights @ spectrum)

    def path(self) -> Array:
        """The air's spectral transmittance."""
        return np.exp(-self._weather.extinction_per_m(self.wavelength_um) * self.distance_m)

    def _covered(self, distance_m: float) -> Array:
        """The share of each pixel's view that the blurred blackbody fills, with its ripple."""
        radius_mrad = self._blackbody.config.diameter_mm / 2 / distance_m
        radius = radius_mrad / self.config.simulated.pixel_mrad
        rows, columns = np.indices(self.gains.shape) - self._centre[:, None, None]
        disc = ndtr(radius - np.hypot(rows, columns))
        pattern = np.sin(9 * rows / radius) * np.sin(9 * columns / radius)
        ripple = 2 * self._blackbody.unevenness * pattern
        return (disc * (1 + ripple)).astype(np.float32)

    def air_radiance(self) -> float:
        """The path and all that surrounds the blackbody are at the air's temperature."""
        return self.band_radiance(self._weather.true_air_K())

    def excess(self) -> Array:
        """The spectral radiance that leaves the distant blackbody, less that of the air."""
        air_K = self._weather.true_air_K()
        of_air = planck_wavelength(self.wavelength_um, air_K)
        return self._blackbody.spectrum(self.wavelength_um, air_K) - of_air

    def distant_contrast(self) -> float:
        """What the path and the optics leave of that excess, in the band."""
        return self.weights @ (self.path() * self.excess()) * self._size_of_source

    def _distant_scene(self) -> Array:
        turbulence = 0.004 * (self.distance_m / 300) ** (11 / 12)
        flicker = 1 + turbulence * self.world.noise.standard_normal()
        contrast = float(self.distant_contrast() * flicker)
        return self.air_radiance() + contrast * self.cover(self.distance_m)

    def _scene(self) -> Array | float:
        """The band radiance that reaches each pixel."""
        if self.distance_m:
            return self._distant_scene()
        if self.config.simulated.aimed:
            return self.close_radiance()
        return self.band_radiance(self.world.room_K())

    # What it makes of that

    def housing_K(self) -> float:
        """It runs 6 K above the air around it, and 3 K less out of doors."""
        if "camera_enclosure" in self.world.parts:
            air_K = self.world.part("camera_enclosure", SimulatedThermostat).true_K()
        else:
            air_K = self.world.room_K()
        indoors_K = air_K + 6.0 + 0.4 * self.world.daily_cycle()
        return indoors_K - 3.0 if self.distance_m > 0 else indoors_K

    def _warming_K(self) -> float:
        stated_K = self.config.gray_housing_K
        return self.housing_K() - stated_K if stated_K else 0.0

    def true_gain(self) -> float:
        """Each run finds it a little changed, so that two runs differ by its instability."""
        notes = self.world.notes
        if "gain" not in notes:
            instability = self.config.gain_instability or 0.0
            notes["gain"] = instability * self.world.noise.normal(0.0, 0.5**0.5)
        return self.gain * (1 + notes["gain"]) * (1 + self._gain_per_K * self._warming_K())

    def _true_offset(self) -> float:
        instability = self.config.offset_instability or 0.0
        wander = instability * self._wander(self.world.clock.elapsed) / _OFFSET_MEMORY_S**0.5
        return self._offset + self._offset_per_K * self._warming_K() + wander

    def frame(self) -> Array:
        radiance = self._scene()
        nonlinearity = self.config.simulated.nonlinearity
        loss = nonlinearity * radiance / (2 * self.band_radiance(_NONLINEARITY_AT_K))
        signal = radiance * (1 - loss)
        gray = self._noises * self.world.noise.standard_normal(self.gains.shape, np.float32)
        gray += self.gains * (signal * float(self.true_gain())) + self._offsets
        gray += float(self._true_offset())
        full_scale = min(self.config.full_scale or TOP_GRAY, TOP_GRAY)
        return np.clip(np.rint(gray), 0, full_scale).astype(np.uint16)
