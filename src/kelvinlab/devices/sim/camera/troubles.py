"""Troubles of the infrared camera and its blackbody."""

import numpy as np
import scipy

from kelvinlab.analysis.arrays import Array
from kelvinlab.devices.sim.camera.blackbody import SimulatedAreaBlackbody
from kelvinlab.devices.sim.camera.imager import TOP_GRAY, SimulatedCamera
from kelvinlab.devices.sim.trouble import Moves, Troubles, alter, count
from kelvinlab.devices.sim.world import World

TROUBLES = Troubles()

USUAL_STEP = 16000.0  # about the gray levels between the default temperatures


def brightened(frame: Array, levels: Array | float) -> Array:
    """The frame with so many gray levels more, as far as the camera can show them."""
    return np.clip(frame + np.rint(levels), 0, TOP_GRAY).astype(np.uint16)


@TROUBLES.add("transmittance", 0.01, 1.0)
def camera_blocked_frame(world: World, size: float) -> None:
    """In one frame, this share of the blackbody's light is blocked."""

    def blocked(cover: Array, distance_m: float) -> Array:
        return cover * (1 - size) if count(world, "frames") == 5 else cover

    alter(world.part("camera", SimulatedCamera), "cover", blocked)


@TROUBLES.add("transmittance", 0.003, 0.3, cycles=1)
def camera_offset_jump(world: World, size: float) -> None:
    """After the first visit the offset jumps by this share of the step."""
    moves = Moves(world, "area_blackbody")

    def jumped(frame: Array) -> Array:
        return brightened(frame, size * USUAL_STEP) if moves.number > 1 else frame

    alter(world.part("camera", SimulatedCamera), "frame", jumped)


@TROUBLES.add("transmittance", 0.003, 0.3, cycles=1)
def camera_passing_haze(world: World, size: float) -> None:
    """In the last of three visits, haze takes this share of the light."""
    moves = Moves(world, "area_blackbody")

    def hazy(cover: Array, distance_m: float) -> Array:
        return cover * (1 - size) if moves.number == 3 else cover

    alter(world.part("camera", SimulatedCamera), "cover", hazy)


@TROUBLES.add("transmittance", 0.03, 3.0)
def camera_unsettled(world: World, size: float) -> None:
    """The blackbody's face is so many kelvin behind at a visit's first frame, and half of that ten
    frames later.
    """
    moves = Moves(world, "area_blackbody")

    def behind(kelvin: float, *spot: object) -> float:
        frames = count(world, f"frames {moves.number}")
        waited_s = max(moves.age_s - 2000.0, 0.0)  # beyond the usual time to settle
        halvings = frames / 10 + waited_s / 100.0
        return kelvin - moves.direction * size * 0.5**halvings

    alter(world.part("area_blackbody", SimulatedAreaBlackbody), "true_K", behind)


@TROUBLES.add("transmittance", 1.0, 12.0)
def camera_out_of_focus(world: World, size: float) -> None:
    """The image is blurred with this standard deviation, in pixels."""

    def blurred(cover: Array, distance_m: float) -> Array:
        return scipy.ndimage.gaussian_filter(cover, size)

    alter(world.part("camera", SimulatedCamera), "cover", blurred)


@TROUBLES.add("transmittance", 1.0, 30.0, cycles=1)
def camera_moved(world: World, size: float) -> None:
    """After the first visit, the image moves by so many pixels."""
    moves = Moves(world, "area_blackbody")

    def moved(cover: Array, distance_m: float) -> Array:
        return np.roll(cover, round(size), axis=1) if moves.number > 1 else cover

    alter(world.part("camera", SimulatedCamera), "cover", moved)


@TROUBLES.add("transmittance", 0.01, 0.3)
def camera_bad_pixels(world: World, size: float) -> None:
    """This share of the pixels has died or stuck."""
    camera = world.part("camera", SimulatedCamera)
    lots = world.fixed("more bad pixels").uniform(size=camera.gains.shape)
    change = np.select([lots < size / 2, lots < size], [-TOP_GRAY, TOP_GRAY], 0)
    alter(camera, "frame", lambda frame: brightened(frame, change))


@TROUBLES.add("transmittance", 0.003, 0.2)
def camera_clipped(world: World, size: float) -> None:
    """The camera stops this share below the level of the blackbody's first frame."""

    def clipped(frame: Array) -> Array:
        if "limit" not in world.notes:
            brightest = scipy.ndimage.median_filter(frame, 5).max()
            world.notes["limit"] = int((1 - size) * brightest)
        return np.minimum(frame, world.notes["limit"])

    alter(world.part("camera", SimulatedCamera), "frame", clipped)
