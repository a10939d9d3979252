"""Rarer troubles of the grating spectroradiometer."""

import numpy as np

from kelvinlab.devices.sim.sdwt.troubles import _LOW_A
from kelvinlab.devices.sim.trouble import Troubles, alter
from kelvinlab.devices.sim.world import World

RARER = Troubles(rarer=True)


@RARER.add("sdwt", 0.0001, 0.03)
def sdwt_afterglow(world: World, size: float) -> None:
    """Traps in the photodiode hold back this share of its current, and release it over twenty seconds."""

    def trailing(amperes: float) -> float:
        now = world.clock.elapsed
        then, released_A = world.notes.get("traps", (now, amperes))
        released_A = amperes + (released_A - amperes) * np.exp((then - now) / 20.0)
        world.notes["traps"] = now, released_A
        return float(amperes + size * (released_A - amperes))

    alter(world.parts["electrometer"], "measure", trailing)


@RARER.add("sdwt", 0.003, 1.0)
def sdwt_bent_screw(world: World, size: float) -> None:
    """The grating's lead screw is bent, and swings the wavelength by so many nanometres in each turn of 50 nm."""
    phase = world.fixed("lead screw").uniform(0.0, 2 * np.pi)
    alter(
        world.parts["grating"],
        "centre_nm",
        lambda nm: nm + size * np.sin(2 * np.pi * nm / 50.0 + phase),
    )


@RARER.add("sdwt", 0.00001, 0.01)
def sdwt_shutter_ajar(world: World, size: float) -> None:
    """The closed shutter passes this share of the source's light, which is then taken for the dark."""
    electrometer, grating, shutter = (
        world.parts[role] for role in ("electrometer", "grating", "grating_shutter")
    )

    def leaking(amperes: float) -> float:
        if shutter.selected == "open":
            return amperes
        return amperes + size * _LOW_A * grating.passed(electrometer._light)

    alter(electrometer, "measure", leaking)


@RARER.add("sdwt", 0.01, 3.0)
def sdwt_burst_noise(world: World, size: float) -> None:
    """The electrometer's offset hops between two levels so many picoamperes apart, once in some thirty readings."""

    def hopping(amperes: float) -> float:
        if world.noise.uniform() < 1 / 30:
            world.notes["upper level"] = not world.notes.get("upper level", False)
        return amperes + 1e-12 * size * world.notes.get("upper level", False)

    alter(world.parts["electrometer"], "measure", hopping)
