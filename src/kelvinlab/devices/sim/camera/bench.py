"""The simulated camera, its large blackbody, and the air between them."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import scipy
from scipy.special import ndtr

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.camera.blackbody import ERROR_AT_K, POINTS
from kelvinlab.analysis.radiometry import planck_wavelength
from kelvinlab.devices.sim.thermal import SimulatedThermostat
from kelvinlab.devices.sim.world import Wander, World
from kelvinlab.settings.camera.measurements import band_of

Data = Mapping[str, Any]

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
_LONG_WAVE_UM = np.linspace(8.0, 14.0, 25)
_OFFSET_MEMORY_S = 4 * 3600.0


class SimulatedAreaBlackbody(SimulatedThermostat):
    """It takes half an hour over 20 K, never settles twice at quite one temperature, and is uneven."""

    lag_s = 250.0

    def __init__(self, world: World, role: str) -> None:
        super().__init__(world, role)
        true = {
            key: world.true_value(f"{role} {key}", getattr(self.config, key))
            for key in ("thermometer_error_K", "thermometer_slope")
        }
        self._error_K, self._slope = true.values()
        self.emissivity = min(
            world.true_value(f"{role} emissivity", self.config.emissivity, 1.0), 1.0
        )
        self.unevenness = self.config.non_uniformity.value if self.config.non_uniformity else 0.0
        self._spots = dict(
            zip((*POINTS, "close"), world.fixed(f"{role} face").standard_normal(6), strict=True)
        )
        self.settled_K = 0.0

    def set_point(self, kelvin: float) -> None:
        super().set_point(kelvin)
        size_K = self.config.repeatability_K.value if self.config.repeatability_K else 0.0
        self.settled_K = size_K * self.world.noise.standard_normal()

    def error_K(self, kelvin: float) -> float:
        return self._error_K + self._slope * (kelvin - ERROR_AT_K)

    def true_K(self, spot: str | None = None) -> float:
        """Of one spot, or of the whole face."""
        kelvin = self._indicated_K() - self.error_K(self._indicated_K()) + self.settled_K
        return kelvin + self.unevenness * self._spots.get(spot or "", 0.0) * (
            kelvin - self.world.room_K()
        )

    def spectrum(
        self, wavelength_um: Array, surroundings_K: float, spot: str | None = None
    ) -> Array:
        emitted, reflected = (
            planck_wavelength(wavelength_um, t) for t in (self.true_K(spot), surroundings_K)
        )
        return self.emissivity * emitted + (1 - self.emissivity) * reflected


class SimulatedReferenceThermometer:
    """It sees 8 to 14 µm, and allows for the room's reflection at the emissivity that it is set to."""

    def __init__(self, world: World, role: str) -> None:
        self.world, self._emissivity, config = world, 1.0, world.configs[role]
        self._error_K = world.true_value(f"{role} error", config.reference_error_K)
        self._slope = world.true_value(f"{role} slope", config.reference_slope)

    def set_emissivity(self, emissivity: float) -> None:
        self._emissivity = emissivity

    def measure(self) -> float:
        parts, room_K = self.world.parts, self.world.room_K()
        seen = (
            parts["area_blackbody"]
            .spectrum(_LONG_WAVE_UM, room_K, parts["thermometer_aim"].selected)
            .sum()
        )
        emitted = (
            seen - (1 - self._emissivity) * planck_wavelength(_LONG_WAVE_UM, room_K).sum()
        ) / self._emissivity
        kelvin = scipy.optimize.brentq(
            lambda t: planck_wavelength(_LONG_WAVE_UM, t).sum() - emitted, 100.0, 2000.0
        )
        return (
            kelvin
            + self._error_K
            + self._slope * (kelvin - ERROR_AT_K)
            + 0.02 * self.world.noise.standard_normal()
        )


class SimulatedWeather:
    """A cold, hazy day, another on each bench."""

    def __init__(self, world: World, role: str) -> None:
        self.world, rng = world, world.fixed("weather")
        self._kelvin, self._percent, self._metres = rng.uniform(
            [275.0, 30.0, 3000.0], [283.0, 70.0, 9000.0]
        )

    def air_temperature_K(self) -> float:
        return self._kelvin + 1.5 * self.world.daily_cycle()

    def humidity_percent(self) -> float:
        return self._percent * (1 - 0.09 * self.world.daily_cycle())

    def pressure_hPa(self) -> float:
        return 1010.7 + 0.5 * self.world.daily_cycle()

    def visibility_m(self) -> float:
        return self._metres * (1 + 0.02 * self.world.daily_cycle())

    def extinction_per_m(self, wavelength_um: Array) -> Array:
        """Haze by Koschmieder's law, the wing of water's 6.3 µm band, and carbon dioxide at 4.26 µm."""
        vapour = self.humidity_percent() / 50 * np.exp((self.air_temperature_K() - 278.0) / 15.0)
        haze = 3.912 / self.visibility_m() * (0.55 / wavelength_um) ** 1.3
        water = 1e-4 * vapour * (1 + np.exp(np.minimum(wavelength_um - 4.7, 0.5) / 0.2))
        return haze + water + 0.05 * np.exp(-0.5 * ((wavelength_um - 4.26) / 0.04) ** 2)


class SimulatedCamera:
    """At the closest range the blackbody fills the frame, and every pixel sees one spot of it, out of focus."""

    def __init__(self, world: World, role: str) -> None:
        self.world, self.config, rng = world, (config := world.configs[role]), world.fixed(role)
        band, shape = band_of(config.response_curves), (config.rows, config.columns)
        tilt = world.true_value(f"{role} tilt", config.response_tilt)
        self.um, self.weights = band.wavelength_um, replace(band, tilt=tilt).tilted * band.width_um
        keys = {
            "gray_gain": 24000.0,
            "gray_offset": 8000.0,
            "offset_drift_per_kelvin": 0.0,
            "gain_drift_per_kelvin": 0.0,
        }
        self.gain, self.offset, self._offset_per_K, self._gain_per_K, self._size_of_source = (
            world.true_value(f"{role} {key}", getattr(config, key), unstated)
            for key, unstated in (keys | {"size_of_source": 1.0}).items()
        )
        self.gains = (1 + 0.02 * rng.standard_normal(shape)).astype(np.float32)
        self._offsets = (150.0 * rng.standard_normal(shape)).astype(np.float32)
        self._noises = np.full(shape, config.simulated.noise, np.float32)
        dead, stuck, noisy = rng.choice(
            self.gains.size, (3, self.gains.size // 1000 + 1), replace=False
        )
        self.gains.flat[dead], self._offsets.flat[stuck], self._noises.flat[noisy] = (
            0.0,
            1e6,
            8 * config.simulated.noise,
        )
        self.bad_pixels = 3 * len(dead)
        self._centre = np.array(shape) * rng.uniform(0.4, 0.6, 2) + 1e4 * (
            not config.simulated.aimed
        )
        self._wander = Wander(rng, _OFFSET_MEMORY_S)
        self.cover = cache(self._covered)

    @property
    def distance_m(self) -> float:
        stage = self.world.parts.get("distance")
        return stage.position() - self.world.configs["distance"].min if stage else 0.0

    def housing_K(self) -> float:
        enclosure = self.world.parts.get("camera_enclosure")
        air_K = enclosure.true_K() if enclosure else self.world.room_K()
        return air_K + 6.0 + 0.4 * self.world.daily_cycle() - 3.0 * (self.distance_m > 0)

    def band_radiance(self, kelvin: float) -> float:
        return float(self.weights @ planck_wavelength(self.um, kelvin))

    def true_gain(self) -> float:
        """Each run finds it a little changed."""
        if "gain" not in self.world.notes:
            self.world.notes["gain"] = (
                self.config.gain_instability or 0.0
            ) * self.world.noise.normal(0.0, 0.5**0.5)
        return (
            self.gain * (1 + self.world.notes["gain"]) * (1 + self._gain_per_K * self._warming_K())
        )

    def _warming_K(self) -> float:
        return self.housing_K() - (self.config.gray_housing_K or self.housing_K())

    def path(self) -> Array:
        return np.exp(-self.world.parts["weather"].extinction_per_m(self.um) * self.distance_m)

    def close_radiance(self) -> float:
        return float(
            self.weights
            @ self.world.parts["area_blackbody"].spectrum(self.um, self.world.room_K(), "close")
        )

    def _covered(self, distance_m: float) -> Array:
        """The share of each pixel's view that the blurred blackbody fills, with the ripple of its face."""
        radius = (
            self.world.configs["area_blackbody"].diameter_mm
            / 2
            / distance_m
            / self.config.simulated.pixel_mrad
        )
        rows, columns = np.indices(self.gains.shape) - self._centre[:, None, None]
        ripple = (
            2
            * self.world.parts["area_blackbody"].unevenness
            * np.sin(9 * rows / radius)
            * np.sin(9 * columns / radius)
        )
        return (ndtr(radius - np.hypot(rows, columns)) * (1 + ripple)).astype(np.float32)

    def _scene(self) -> Array | float:
        if not self.distance_m:
            return (
                self.close_radiance()
                if self.config.simulated.aimed
                else self.band_radiance(self.world.room_K())
            )
        air_K = self.world.parts["weather"].air_temperature_K()
        beyond = self.world.parts["area_blackbody"].spectrum(self.um, air_K) - planck_wavelength(
            self.um, air_K
        )
        flicker = (
            1 + 0.004 * (self.distance_m / 300) ** (11 / 12) * self.world.noise.standard_normal()
        )
        contrast = float(self.weights @ (self.path() * beyond) * self._size_of_source * flicker)
        return self.band_radiance(air_K) + contrast * self.cover(self.distance_m)

    def frame(self) -> Array:
        radiance = self._scene()
        signal = radiance * (
            1 - self.config.simulated.nonlinearity * radiance / (2 * self.band_radiance(308.15))
        )
        wander = (
            (self.config.offset_instability or 0.0)
            * self._wander(self.world.clock.elapsed)
            / _OFFSET_MEMORY_S**0.5
        )
        gray = self._noises * self.world.noise.standard_normal(self.gains.shape, np.float32)
        gray += self.gains * (signal * float(self.true_gain())) + self._offsets
        gray += float(self.offset + self._offset_per_K * self._warming_K() + wander)
        return np.clip(np.rint(gray), 0, min(self.config.full_scale or 65535, 65535)).astype(
            np.uint16
        )


def check_truth(world: World, settings: Data, data: Data) -> dict[str, float]:
    source = world.parts["area_blackbody"]
    slope = source.error_K(ERROR_AT_K + 1) - source.error_K(ERROR_AT_K)
    return (
        {"thermometer_error_K": source.error_K(ERROR_AT_K), "thermometer_slope": slope}
        if "view" in data
        else {}
    )


def calibration_truth(world: World, settings: Data, data: Data) -> dict[str, float]:
    """Nothing for a curved response, which has no one gain."""
    camera = world.parts["camera"]
    if "camera_frame" not in data or camera.config.simulated.nonlinearity:
        return {}
    rows, columns = camera.config.rows, camera.config.columns
    top, bottom, left, right = settings.get("region") or (
        rows // 4,
        rows - 1 - rows // 4,
        columns // 4,
        columns - 1 - columns // 4,
    )
    gains = camera.gains[top : bottom + 1, left : right + 1]
    return {"gray_gain": camera.true_gain() * float(gains[gains > 0].mean())}


def thermogram_truth(world: World, settings: Data, data: Data) -> dict[str, float]:
    camera = world.parts["camera"]
    if "camera_frame" not in data or camera.distance_m or "target_emissivity" in settings:
        return {}
    radiance = camera.close_radiance()
    return {
        "temperature": scipy.optimize.brentq(
            lambda kelvin: camera.band_radiance(kelvin) - radiance, 100.0, 2000.0
        )
    }


def transmittance_truth(world: World, settings: Data, data: Data) -> dict[str, float]:
    """The path's spectral transmittance, weighted by the response and by the step in the blackbody's radiance."""
    if "camera_frame" not in data:
        return {}
    camera, seen = world.parts["camera"], world.notes.setdefault("temperatures", {})
    seen[data["view"]] = data["area_blackbody_temperature"]
    if len(seen) < 2:
        return {}
    step = camera.weights * (
        planck_wavelength(camera.um, seen["high"]) - planck_wavelength(camera.um, seen["low"])
    )
    mean = float(step @ camera.path() / step.sum())
    return {"transmittance": mean, "extinction": -1e3 * np.log(mean) / camera.distance_m}
