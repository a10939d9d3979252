"""Troubles of the grating spectroradiometer and its sources."""

from collections.abc import Callable

import numpy as np

from kelvinlab.devices.sim.trouble import Troubles, alter, count, seconds_since_first
from kelvinlab.devices.sim.world import World

TROUBLES = Troubles()

_LOW_A = 1e-12  # the electrometer's amperes for each unit of the light that the grating passes


def _in_light(world: World, source: str | None, change: Callable[[float, float], float]) -> None:
    """What passes the grating from one source, or from any, becomes `change(light, wavelength in nm)`."""
    grating, stage = world.parts["grating"], world.parts["source_stage"]

    def changed(light: float, _: object) -> float:
        return change(light, grating.position()) if source in (None, stage.selected) else light

    alter(grating, "passed", changed)


@TROUBLES.add("sdwt", 0.03, 30.0)
def sdwt_light_leak(world: World, size: float) -> None:
    """With the shutter open, so many picoamperes of room light are read too."""
    _in_light(world, None, lambda light, nm: light + size * 1e-12 / _LOW_A)


@TROUBLES.add("sdwt", 0.0003, 0.1)
def sdwt_water(world: World, size: float) -> None:
    """Water absorbs this share at 935 nm."""
    _in_light(
        world,
        None,
        lambda light, nm: light * (1 - size * np.exp(-0.5 * ((nm - 935.0) / 12.0) ** 2)),
    )


@TROUBLES.add("sdwt", 0.1, 30.0)
def sdwt_furnace_drift(world: World, size: float) -> None:
    """The furnace rises by so many kelvin in ten minutes, once it is viewed."""
    stage = world.parts["source_stage"]

    def drifting(kelvin: float) -> float:
        return (
            kelvin + size * seconds_since_first(world, "furnace") / 600
            if stage.selected == "furnace"
            else kelvin
        )

    alter(world.parts["furnace"], "true_K", drifting)


@TROUBLES.add("sdwt", 0.01, 2.0)
def sdwt_wavelength_slip(world: World, size: float) -> None:
    """The grating's drive has slipped by so many nanometres."""
    world.parts["grating"].offset_nm += size


@TROUBLES.add("sdwt", 0.0001, 0.03)
def sdwt_gain_step(world: World, size: float) -> None:
    """The furnace reads this share too high beyond 870 nm, as after a change of range."""
    _in_light(world, "furnace", lambda light, nm: light * (1 + size * (nm > 870.0)))


@TROUBLES.add("sdwt", 0.001, 1.0)
def sdwt_spike(world: World, size: float) -> None:
    """One reading of the furnace is this share too high."""
    _in_light(
        world, "furnace", lambda light, nm: light * (1 + size * (count(world, "readings") == 12))
    )


@TROUBLES.add("sdwt", 0.0001, 0.03)
def sdwt_nonlinear(world: World, size: float) -> None:
    """The photodiode loses this share at the furnace's level."""
    _in_light(world, None, lambda light, nm: light * (1 - size * light * _LOW_A / 5e-7))


@TROUBLES.add("sdwt", 0.003, 0.3)
def sdwt_clipped(world: World, size: float) -> None:
    """The electrometer stops this share below the furnace's highest signal."""
    limit_A = 5.4e-7 * (1 - size)
    alter(world.parts["electrometer"], "measure", lambda amperes: min(amperes, limit_A))


@TROUBLES.add("spectral-pyrometry", 0.9, 1.0)
def sdwt_blocked_source(world: World, size: float) -> None:
    """This share of the furnace's light is blocked, and a steady leak is read in its place."""
    _in_light(world, "furnace", lambda light, nm: light * (1 - size) + 3e4)


@TROUBLES.add("spectral-pyrometry", 0.0003, 0.1)
def sdwt_not_grey(world: World, size: float) -> None:
    """The furnace's window absorbs this share in a band near 780 nm."""
    _in_light(
        world,
        "furnace",
        lambda light, nm: light * (1 - size * np.exp(-0.5 * ((nm - 780.0) / 30.0) ** 2)),
    )
