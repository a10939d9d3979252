"""Rarer troubles of a shot."""

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.devices.sim.pulse.chamber import SimulatedShotChamber
from kelvinlab.devices.sim.pulse.pyrometer import DARK_V, SimulatedPyrometer
from kelvinlab.devices.sim.pulse.rig import SimulatedDigitizer
from kelvinlab.devices.sim.pulse.troubles import OPTICAL_CHANNELS, in_channels
from kelvinlab.devices.sim.trouble import Troubles, alter
from kelvinlab.devices.sim.world import World

RARER = Troubles(rarer=True)


@RARER.add("pulse-heating", 0.005, 0.3)
def shot_probe_slips(world: World, size: float) -> None:
    """As the hot wire bows, a knife edge slides along it for 2 µs, and the probed length loses
    this share.
    """
    start_us = world.fixed("knife edge").uniform(15.0, 35.0)

    def shortened(trace: Array, time_us: Array) -> Array:
        return trace * np.interp(time_us, [start_us, start_us + 2.0], [1.0, 1.0 - size])

    in_channels(world, ["voltage_V"], shortened)


@RARER.add("pulse-heating", 0.003, 0.3)
def shot_smoke(world: World, size: float) -> None:
    """Once the wire begins to melt, its smoke dims the pyrometer by this optical depth in each
    10 µs.
    """
    chamber = world.part("shot_chamber", SimulatedShotChamber)
    sample_us = 1e6 / world.configs["digitizer"].rate_Hz

    def dimmed(signals: Array, temperature_K: Real, index: Real) -> Array:
        if not np.ndim(temperature_K):  # a resting wire does not smoke
            return signals
        is_molten = temperature_K >= chamber.mounted_wire().metal.melting_K
        molten_us = sample_us * np.cumsum(is_molten)
        dark_V = DARK_V[:, None]
        return dark_V + (signals - dark_V) * np.exp(-size * molten_us / 10.0)

    alter(world.part("pyrometer", SimulatedPyrometer), "from_wire", dimmed)


@RARER.add("pulse-heating", 1.0, 12.0)
def shot_lost_samples(world: World, size: float) -> None:
    """In mid-shot the digitizer loses so many samples of every channel, and its time axis closes
    over the gap.
    """
    gap_s = 1e-6 * world.fixed("lost samples").uniform(10.0, 50.0)
    lost_s = round(size) / world.configs["digitizer"].rate_Hz
    digitizer = world.parts["digitizer"]
    unbroken = digitizer.analogue

    def broken(time_s: Array, volts: float, crowbar: bool) -> dict[str, Array]:
        true_s = np.where(time_s > gap_s, time_s + lost_s, time_s)
        return unbroken(true_s, volts, crowbar)

    digitizer.analogue = broken


@RARER.add("pulse-heating", 0.002, 0.3)
def shot_ground_loop(world: World, size: float) -> None:
    """Through a shared ground, every optical channel reads so many volts more for each 10 kA of
    the current.
    """

    def lifted(traces: dict[str, Array], *shot: object) -> dict[str, Array]:
        ground_V = size * traces["current_A"] / 1e4
        for channel in OPTICAL_CHANNELS:
            if channel in traces:
                traces[channel] = traces[channel] + ground_V
        return traces

    alter(world.part("digitizer", SimulatedDigitizer), "analogue", lifted)
