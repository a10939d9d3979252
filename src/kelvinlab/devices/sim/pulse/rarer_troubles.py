"""Rarer troubles of a shot."""

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.devices.sim.pulse.optics import _DARK_V
from kelvinlab.devices.sim.pulse.troubles import _DETECTORS, _PYROMETER, _in_channels
from kelvinlab.devices.sim.trouble import Troubles, alter
from kelvinlab.devices.sim.world import World

RARER = Troubles(rarer=True)


@RARER.add("pulse-heating", 0.005, 0.3)
def shot_probe_slips(world: World, size: float) -> None:
    """As the hot wire bows, a knife edge slides along it for 2 µs, and the probed length loses this share."""
    start_us = world.fixed("knife edge").uniform(15.0, 35.0)

    def shortened(trace: Array, time_us: Array) -> Array:
        return trace * np.interp(time_us, [start_us, start_us + 2.0], [1.0, 1.0 - size])

    _in_channels(world, ("voltage_V",), shortened)


@RARER.add("pulse-heating", 0.003, 0.3)
def shot_smoke(world: World, size: float) -> None:
    """Once the wire begins to melt, its smoke dims the pyrometer by this optical depth in each 10 µs."""
    chamber = world.parts["shot_chamber"]
    sample_us = 1e6 / world.configs["digitizer"].rate_Hz

    def dimmed(signals: Array, kelvin: Real, index: Real) -> Array:
        if not np.ndim(kelvin):  # a resting wire does not smoke
            return signals
        molten_us = sample_us * np.cumsum(kelvin >= chamber.wire.metal.melting_K)
        dark_V = _DARK_V[:, None]
        return dark_V + (signals - dark_V) * np.exp(-size * molten_us / 10.0)

    alter(world.parts["pyrometer"], "from_wire", dimmed)


@RARER.add("pulse-heating", 1.0, 12.0)
def shot_lost_samples(world: World, size: float) -> None:
    """In mid-shot the digitizer loses so many samples of every channel, and its time axis closes over the gap."""
    gap_s = 1e-6 * world.fixed("lost samples").uniform(10.0, 50.0)
    lost_s = round(size) / world.configs["digitizer"].rate_Hz
    digitizer = world.parts["digitizer"]
    unbroken = digitizer.analogue

    def broken(time_s: Array, volts: float, crowbar: bool) -> dict[str, Array]:
        return unbroken(time_s + lost_s * (time_s > gap_s), volts, crowbar)

    digitizer.analogue = broken


@RARER.add("pulse-heating", 0.002, 0.3)
def shot_ground_loop(world: World, size: float) -> None:
    """Through a shared ground, every optical channel reads so many volts more for each 10 kA of the current."""

    def lifted(traces: dict[str, Array], *shot: object) -> dict[str, Array]:
        ground_V = size * traces["current_A"] / 1e4
        return traces | {
            name: traces[name] + ground_V for name in (*_PYROMETER, *_DETECTORS) if name in traces
        }

    alter(world.parts["digitizer"], "analogue", lifted)
