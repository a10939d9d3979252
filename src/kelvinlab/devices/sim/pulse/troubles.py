"""Troubles of a shot: of its wire, its optics and its channels."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import scipy

from kelvinlab.analysis.arrays import Array
from kelvinlab.devices.sim.pulse.chamber import SimulatedShotChamber
from kelvinlab.devices.sim.pulse.polarimeter import SimulatedPolarimeter
from kelvinlab.devices.sim.pulse.rig import (
    POLARIMETER_CHANNELS,
    PYROMETER_CHANNELS,
    SimulatedDigitizer,
)
from kelvinlab.devices.sim.pulse.wire import SimulatedWire
from kelvinlab.devices.sim.trouble import Troubles, alter
from kelvinlab.devices.sim.world import World

TROUBLES = Troubles()
OPTICAL_CHANNELS = (*PYROMETER_CHANNELS, *POLARIMETER_CHANNELS)


def in_channels(
    world: World, channels: Sequence[str], change: Callable[[Array, Array], Array]
) -> None:
    """Ahead of the digitizer, each of these traces becomes `change(trace, time in µs)`."""

    def changed(traces: dict[str, Array], time_s: Array, *shot: object) -> dict[str, Array]:
        for channel in channels:
            if channel in traces:
                traces[channel] = change(traces[channel], 1e6 * time_s)
        return traces

    alter(world.part("digitizer", SimulatedDigitizer), "analogue", changed)


def _in_wire(world: World, change: Callable[[SimulatedWire, Array], Array]) -> None:
    """Each wire that is mounted is `change(wire, enthalpy in J)` kelvin hotter."""
    chamber = world.part("shot_chamber", SimulatedShotChamber)

    def mounted(*loaded: object) -> None:
        wire = chamber.mounted_wire()

        def hotter(temperature_K: Array, enthalpy_J: Array) -> Array:
            return temperature_K + change(wire, enthalpy_J)

        alter(wire, "temperature_K", hotter)

    alter(chamber, "load", mounted)


def _delay(world: World, channels: Sequence[str], delay_us: float) -> None:
    def delayed(trace: Array, time_us: Array) -> Array:
        return np.interp(time_us - delay_us, time_us, trace)

    in_channels(world, channels, delayed)


@TROUBLES.add("pulse-heating", 3.0, 300.0)
def shot_melting_range(world: World, size: float) -> None:
    """The wire melts over a range of so many kelvin, as an alloy does."""

    def sloping(wire: SimulatedWire, enthalpy_J: Array) -> Array:
        return size * np.interp(enthalpy_J, wire.melting_J, [-0.5, 0.5])

    _in_wire(world, sloping)


@TROUBLES.add("pulse-heating", 3.0, 200.0)
def shot_solid_transition(world: World, size: float) -> None:
    """Well before melting, a transition holds the solid back by so many kelvin."""

    def held_back(wire: SimulatedWire, enthalpy_J: Array) -> Array:
        start_J = 0.85 * wire.melting_J[0]
        end_J = start_J + 40.0 * size
        ahead_K = size * np.interp(enthalpy_J, [start_J, end_J], [1.0, 0.0])
        return np.where(enthalpy_J > 0.1 * start_J, ahead_K, 0.0)

    _in_wire(world, held_back)


@TROUBLES.add("pulse-heating", 0.2, 8.0)
def shot_slow_pyrometer(world: World, size: float) -> None:
    """The pyrometer has a time constant of so many microseconds, which rounds the plateau."""

    def slowed(trace: Array, time_us: Array) -> Array:
        step_us = time_us[1] - time_us[0]
        kept = np.exp(-step_us / size)
        return trace[0] + scipy.signal.lfilter([1 - kept], [1, -kept], trace - trace[0])

    in_channels(world, PYROMETER_CHANNELS, slowed)


@TROUBLES.add("pulse-heating", 0.2, 8.0)
def shot_late_optics(world: World, size: float) -> None:
    """The optical channels trail the electrical ones by so many microseconds."""
    _delay(world, OPTICAL_CHANNELS, size)


@TROUBLES.add("pulse-heating", 0.2, 5.0)
def shot_late_voltage(world: World, size: float) -> None:
    """The voltage trails the current by so many microseconds."""
    _delay(world, ["voltage_V"], size)


@TROUBLES.add("pulse-heating", 0.005, 0.3)
def shot_depolarised(world: World, size: float) -> None:
    """A rough wire depolarises this share of the light that it reflects."""
    polarimeter = world.part("polarimeter", SimulatedPolarimeter)

    def scrambled(signals: Array, index: object) -> Array:
        flux = np.linalg.inv(polarimeter.matrix)[0] @ signals
        unpolarised = np.multiply.outer(polarimeter.matrix[:, 0], flux)
        return (1 - size) * signals + size * unpolarised

    alter(polarimeter, "from_surface", scrambled)


@TROUBLES.add("pulse-heating", 0.003, 1.0)
def shot_stray_light(world: World, size: float) -> None:
    """From the trigger on, an arc adds so many volts to the pyrometer's low gain."""

    def lit(volts: float, trace: Array, time_us: Array) -> Array:
        return np.where(time_us > 0, trace + volts, trace)

    in_channels(world, ["pyrometer_V"], partial(lit, size))
    in_channels(world, ["pyrometer_high_V"], partial(lit, 10 * size))


@TROUBLES.add("pulse-heating", 0.03, 5.0)
def shot_pickup(world: World, size: float) -> None:
    """The trigger rings in the pyrometer with so many volts."""

    def ringing(trace: Array, time_us: Array) -> Array:
        ring_V = size * np.sin(2.1 * time_us) * np.exp(-np.abs(time_us) / 4)
        return np.where(time_us > 0, trace + ring_V, trace)

    in_channels(world, PYROMETER_CHANNELS, ringing)


@TROUBLES.add("pulse-heating", 0.005, 0.4)
def shot_clipped_voltage(world: World, size: float) -> None:
    """An amplifier cuts this share off the voltage's peak."""

    def clipped(trace: Array, time_us: Array) -> Array:
        return np.minimum(trace, (1 - size) * trace.max())

    in_channels(world, ["voltage_V"], clipped)


@TROUBLES.add("pulse-heating", 0.0001, 0.005)
def shot_droop(world: World, size: float) -> None:
    """The current monitor droops by this share in a microsecond."""

    def drooping(trace: Array, time_us: Array) -> Array:
        step_us = time_us[1] - time_us[0]
        return scipy.signal.lfilter([1, -1], [1, size * step_us - 1], trace)

    in_channels(world, ["current_A"], drooping)


@TROUBLES.add("pulse-heating", 10.0, 1000.0)
def shot_spike(world: World, size: float) -> None:
    """One sample of the voltage is so many volts too high."""

    def spiked(trace: Array, time_us: Array) -> Array:
        spike_us = time_us[time_us > 30][0]
        return np.where(time_us == spike_us, trace + size, trace)

    in_channels(world, ["voltage_V"], spiked)
