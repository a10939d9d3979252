"""Troubles of the grating spectroradiometer and its sources."""

from collections.abc import Callable

import numpy as np

from kelvinlab.devices.sim.motion import SimulatedSelector
from kelvinlab.devices.sim.sdwt.spectroradiometer import (
    AMPERES_PER_RADIANCE,
    Light,
    SimulatedElectrometer,
    SimulatedGrating,
)
from kelvinlab.devices.sim.thermal import SimulatedThermostat
from kelvinlab.devices.sim.trouble import Troubles, alter, count, seconds_since_first
from kelvinlab.devices.sim.world import World

TROUBLES = Troubles()


def _in_light(
    world: World, change: Callable[[float, float], float], source: str | None = None
) -> None:
    """What the grating passes of one source, or of any, becomes `change(light, nm)`."""
    grating = world.part("grating", SimulatedGrating)
    stage = world.part("source_stage", SimulatedSelector)

    def changed(passed: float, _: Light) -> float:
        if source in (None, stage.selected):
            return change(passed, grating.position())
        return passed

    alter(grating, "passed", changed)


def _band(nm: float, centre_nm: float, width_nm: float) -> float:
    """A Gaussian of height 1."""
    return np.exp(-0.5 * ((nm - centre_nm) / width_nm) ** 2)


@TROUBLES.add("sdwt", 0.03, 30.0)
def sdwt_light_leak(world: World, size: float) -> None:
    """With the shutter open, so many picoamperes of room light are read too."""
    leak = size * 1e-12 / AMPERES_PER_RADIANCE
    _in_light(world, lambda light, nm: light + leak)


@TROUBLES.add("sdwt", 0.0003, 0.1)
def sdwt_water(world: World, size: float) -> None:
    """Water absorbs this share at 935 nm."""
    _in_light(world, lambda light, nm: light * (1 - size * _band(nm, 935.0, 12.0)))


@TROUBLES.add("sdwt", 0.1, 30.0)
def sdwt_furnace_drift(world: World, size: float) -> None:
    """The furnace rises by so many kelvin in ten minutes, once it is viewed."""
    stage = world.part("source_stage", SimulatedSelector)

    def drifting(kelvin: float) -> float:
        if stage.selected != "furnace":
            return kelvin
        return kelvin + size * seconds_since_first(world, "furnace") / 600

    alter(world.part("furnace", SimulatedThermostat), "true_K", drifting)


@TROUBLES.add("sdwt", 0.01, 2.0)
def sdwt_wavelength_slip(world: World, size: float) -> None:
    """The grating's drive has slipped by so many nanometres."""
    world.part("grating", SimulatedGrating).offset_nm += size


@TROUBLES.add("sdwt", 0.0001, 0.03)
def sdwt_gain_step(world: World, size: float) -> None:
    """The furnace reads this share too high beyond 870 nm, as after a change of range."""

    def stepped(light: float, nm: float) -> float:
        return light * (1 + size) if nm > 870.0 else light

    _in_light(world, stepped, source="furnace")


@TROUBLES.add("sdwt", 0.001, 1.0)
def sdwt_spike(world: World, size: float) -> None:
    """One reading of the furnace is this share too high."""

    def spiked(light: float, nm: float) -> float:
        return light * (1 + size) if count(world, "readings") == 12 else light

    _in_light(world, spiked, source="furnace")


@TROUBLES.add("sdwt", 0.0001, 0.03)
def sdwt_nonlinear(world: World, size: float) -> None:
    """The photodiode loses this share at the furnace's level."""
    furnace_level = 5e-7 / AMPERES_PER_RADIANCE
    _in_light(world, lambda light, nm: light * (1 - size * light / furnace_level))


@TROUBLES.add("sdwt", 0.003, 0.3)
def sdwt_clipped(world: World, size: float) -> None:
    """The electrometer stops this share below the furnace's highest signal."""
    limit_A = 5.4e-7 * (1 - size)
    electrometer = world.part("electrometer", SimulatedElectrometer)
    alter(electrometer, "measure", lambda amperes: min(amperes, limit_A))


@TROUBLES.add("spectral-pyrometry", 0.9, 1.0)
def sdwt_blocked_source(world: World, size: float) -> None:
    """This share of the furnace's light is blocked, and a steady leak is read in its place."""
    _in_light(world, lambda light, nm: light * (1 - size) + 3e4, source="furnace")


@TROUBLES.add("spectral-pyrometry", 0.0003, 0.1)
def sdwt_not_grey(world: World, size: float) -> None:
    """The furnace's window absorbs this share in a band near 780 nm."""

    def absorbed(light: float, nm: float) -> float:
        return light * (1 - size * _band(nm, 780.0, 30.0))

    _in_light(world, absorbed, source="furnace")
