"""Troubles of the infrared camera and its blackbody."""

import numpy as np
import scipy

from kelvinlab.analysis.arrays import Array
from kelvinlab.devices.sim.trouble import Moves, Troubles, alter, count
from kelvinlab.devices.sim.world import World

TROUBLES = Troubles()

_STEP = 16000.0  # about the gray levels between the default temperatures


def _plus(frame: Array, levels: Array | float) -> Array:
    return np.clip(frame + np.rint(levels), 0, 65535).astype(np.uint16)


@TROUBLES.add("transmittance", 0.01, 1.0)
def camera_blocked_frame(world: World, size: float) -> None:
    """In one frame, this share of the blackbody's light is blocked."""
    alter(
        world.parts["camera"],
        "cover",
        lambda cover, _: cover * (1 - size * (count(world, "frames") == 5)),
    )


@TROUBLES.add("transmittance", 0.003, 0.3, cycles=1)
def camera_offset_jump(world: World, size: float) -> None:
    """After the first visit the offset jumps by this share of the step."""
    moves = Moves(world, "area_blackbody")
    alter(
        world.parts["camera"],
        "frame",
        lambda frame: _plus(frame, size * _STEP * (moves.number > 1)),
    )


@TROUBLES.add("transmittance", 0.003, 0.3, cycles=1)
def camera_passing_haze(world: World, size: float) -> None:
    """In the last of three visits, haze takes this share of the light."""
    moves = Moves(world, "area_blackbody")
    alter(world.parts["camera"], "cover", lambda cover, _: cover * (1 - size * (moves.number == 3)))


@TROUBLES.add("transmittance", 0.03, 3.0)
def camera_unsettled(world: World, size: float) -> None:
    """The blackbody's face is so many kelvin behind at a visit's first frame, and half of that ten frames later."""
    moves = Moves(world, "area_blackbody")

    def behind(kelvin: float, *spot: object) -> float:
        frames = count(world, f"frames {moves.number}")
        waited = max(moves.age_s - 2000.0, 0.0) / 100.0
        return kelvin - moves.direction * size * 0.5 ** (frames / 10 + waited)

    alter(world.parts["area_blackbody"], "true_K", behind)


@TROUBLES.add("transmittance", 1.0, 12.0)
def camera_out_of_focus(world: World, size: float) -> None:
    """The image is blurred with this standard deviation, in pixels."""
    alter(
        world.parts["camera"], "cover", lambda cover, _: scipy.ndimage.gaussian_filter(cover, size)
    )


@TROUBLES.add("transmittance", 1.0, 30.0, cycles=1)
def camera_moved(world: World, size: float) -> None:
    """After the first visit, the image moves by so many pixels."""
    moves = Moves(world, "area_blackbody")
    alter(
        world.parts["camera"],
        "cover",
        lambda cover, _: np.roll(cover, round(size) * (moves.number > 1), axis=1),
    )


@TROUBLES.add("transmittance", 0.01, 0.3)
def camera_bad_pixels(world: World, size: float) -> None:
    """This share of the pixels has died or stuck."""
    camera = world.parts["camera"]
    lots = world.fixed("more bad pixels").uniform(size=camera.gains.shape)
    change = np.select([lots < size / 2, lots < size], [-65535, 65535], 0)
    alter(camera, "frame", lambda frame: _plus(frame, change))


@TROUBLES.add("transmittance", 0.003, 0.2)
def camera_clipped(world: World, size: float) -> None:
    """The camera stops this share below the level of the blackbody's first frame."""

    def clipped(frame: Array) -> Array:
        brightest = scipy.ndimage.median_filter(frame, 5).max()
        return np.minimum(frame, world.notes.setdefault("limit", int((1 - size) * brightest)))

    alter(world.parts["camera"], "frame", clipped)
