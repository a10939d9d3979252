"""Rarer troubles of the infrared camera and its blackbody, out of doors."""

import numpy as np
import scipy

from kelvinlab.analysis.arrays import Array
from kelvinlab.devices.sim.camera.blackbody import SimulatedAreaBlackbody
from kelvinlab.devices.sim.camera.imager import SimulatedCamera
from kelvinlab.devices.sim.camera.troubles import USUAL_STEP, brightened
from kelvinlab.devices.sim.camera.weather import SimulatedWeather
from kelvinlab.devices.sim.trouble import Troubles, alter
from kelvinlab.devices.sim.world import Wander, World

RARER = Troubles(rarer=True)


@RARER.add("transmittance", 0.002, 0.3)
def camera_wind(world: World, size: float) -> None:
    """Gusts cool the blackbody's face, unseen by its thermometer, by about this share of its
    excess over the air.
    """
    weather = world.part("weather", SimulatedWeather)
    gusts = Wander(world.fixed("gusts"), memory_s=200.0)

    def cooled(kelvin: float, *spot: object) -> float:
        deviations = gusts(world.clock.elapsed) / 10.0  # the wander's standard deviation is 10
        strength = np.exp(0.4 * deviations)
        return kelvin - size * strength * (kelvin - weather.true_air_K())

    alter(world.part("area_blackbody", SimulatedAreaBlackbody), "true_K", cooled)


@RARER.add("transmittance", 0.5, 15.0)
def camera_shaking(world: World, size: float) -> None:
    """The tripod shakes, and each frame's image is displaced with this standard deviation, in
    pixels.
    """

    def displaced(cover: Array, distance_m: float) -> Array:
        return scipy.ndimage.shift(cover, size * world.noise.standard_normal(2), order=1)

    alter(world.part("camera", SimulatedCamera), "cover", displaced)


@RARER.add("transmittance", 0.01, 1.0)
def camera_sun_glint(world: World, size: float) -> None:
    """Between clouds, the sun glints on a patch of the blackbody's face with up to this share of
    the step.
    """
    camera = world.part("camera", SimulatedCamera)
    clouds = Wander(world.fixed("clouds"), memory_s=1800.0)

    def glinting(frame: Array) -> Array:
        if not camera.distance_m:
            return frame
        face = camera.cover(camera.distance_m)
        radius = np.sqrt(face.sum() / np.pi)
        row, column = scipy.ndimage.center_of_mass(face)
        rows, columns = np.indices(face.shape)
        off = np.hypot(rows - row + 0.3 * radius, columns - column) / radius
        sunshine = scipy.special.expit(clouds(world.clock.elapsed) / 10.0)
        patch = np.exp(-((off / 0.4) ** 2))
        return brightened(frame, size * USUAL_STEP * sunshine * face * patch)

    alter(camera, "frame", glinting)


@RARER.add("transmittance", 0.005, 0.5)
def camera_row_crosstalk(world: World, size: float) -> None:
    """Bright pixels load their row's amplifier, which sags by this share of the row's mean excess
    over the scenery.
    """

    def sagging(frame: Array) -> Array:
        excess = frame.mean(axis=1, keepdims=True) - np.quantile(frame, 0.2)
        return brightened(frame, -size * excess)

    alter(world.part("camera", SimulatedCamera), "frame", sagging)
