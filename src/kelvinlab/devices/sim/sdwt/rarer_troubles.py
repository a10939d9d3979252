"""Rarer troubles of the grating spectroradiometer."""

import numpy as np

from kelvinlab.devices.sim.motion import SimulatedSelector
from kelvinlab.devices.sim.sdwt.spectroradiometer import (
    AMPERES_PER_RADIANCE,
    SimulatedElectrometer,
    SimulatedGrating,
)
from kelvinlab.devices.sim.trouble import Troubles, alter
from kelvinlab.devices.sim.world import World

RARER = Troubles(rarer=True)


@RARER.add("sdwt", 0.0001, 0.03)
def sdwt_afterglow(world: World, size: float) -> None:
    """Traps in the photodiode hold back this share of its current, and release it over 20 s."""

    def trailing(amperes: float) -> float:
        now_s = world.clock.elapsed
        then_s, released_A = world.notes.get("traps", (now_s, amperes))
        released_A = amperes + (released_A - amperes) * np.exp((then_s - now_s) / 20.0)
        world.notes["traps"] = (now_s, released_A)
        return float(amperes + size * (released_A - amperes))

    alter(world.part("electrometer", SimulatedElectrometer), "measure", trailing)


@RARER.add("sdwt", 0.003, 1.0)
def sdwt_bent_screw(world: World, size: float) -> None:
    """A bent lead screw swings the wavelength by so many nanometres in each turn of 50 nm."""
    phase = world.fixed("lead screw").uniform(0.0, 2 * np.pi)

    def swinging(nm: float) -> float:
        return nm + size * np.sin(2 * np.pi * nm / 50.0 + phase)

    alter(world.part("grating", SimulatedGrating), "centre_nm", swinging)


@RARER.add("sdwt", 0.00001, 0.01)
def sdwt_shutter_ajar(world: World, size: float) -> None:
    """The closed shutter passes this share of the source's light, which is taken for the dark."""
    electrometer = world.part("electrometer", SimulatedElectrometer)
    grating = world.part("grating", SimulatedGrating)
    shutter = world.part("grating_shutter", SimulatedSelector)

    def leaking(amperes: float) -> float:
        if shutter.selected == "open":
            return amperes
        return amperes + size * AMPERES_PER_RADIANCE * grating.passed(electrometer.light)

    alter(electrometer, "measure", leaking)


@RARER.add("sdwt", 0.01, 3.0)
def sdwt_burst_noise(world: World, size: float) -> None:
    """The electrometer's offset hops up or back by so many picoamperes, once in 30 readings."""

    def hopping(amperes: float) -> float:
        is_up = world.notes.get("upper level", False)
        if world.noise.uniform() < 1 / 30:
            is_up = not is_up
        world.notes["upper level"] = is_up
        return amperes + 1e-12 * size if is_up else amperes

    alter(world.part("electrometer", SimulatedElectrometer), "measure", hopping)
