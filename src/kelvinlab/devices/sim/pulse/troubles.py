"""Troubles of a shot: of its wire, its optics and its channels."""

from collections.abc import Callable

import numpy as np
import scipy

from kelvinlab.analysis.arrays import Array
from kelvinlab.devices.sim.pulse.wire import Wire
from kelvinlab.devices.sim.trouble import Troubles, alter
from kelvinlab.devices.sim.world import World

TROUBLES = Troubles()

_PYROMETER = ("pyrometer_V", "pyrometer_high_V")
_DETECTORS = ("i0", "i1", "i2", "i3")


def _in_channels(
    world: World, names: tuple[str, ...], change: Callable[[Array, Array], Array]
) -> None:
    """Ahead of the digitizer, each of these traces becomes `change(trace, time in µs)`."""

    def changed(traces: dict[str, Array], time_s: Array, *shot: object) -> dict[str, Array]:
        return traces | {
            name: change(traces[name], 1e6 * time_s) for name in names if name in traces
        }

    alter(world.parts["digitizer"], "analogue", changed)


def _in_wire(world: World, change: Callable[[Wire, Array], Array]) -> None:
    """Each wire that is mounted is `change(wire, enthalpy)` kelvin hotter."""
    chamber = world.parts["shot_chamber"]

    def mounted(*loaded: object) -> None:
        wire = chamber.wire
        alter(wire, "temperature_K", lambda kelvin, enthalpy: kelvin + change(wire, enthalpy))

    alter(chamber, "load", mounted)


@TROUBLES.add("pulse-heating", 3.0, 300.0)
def shot_melting_range(world: World, size: float) -> None:
    """The wire melts over a range of so many kelvin, as an alloy does."""
    _in_wire(world, lambda wire, enthalpy: size * np.interp(enthalpy, wire.melting_J, [-0.5, 0.5]))


@TROUBLES.add("pulse-heating", 3.0, 200.0)
def shot_solid_transition(world: World, size: float) -> None:
    """Well before melting, a transition holds the solid back by so many kelvin."""

    def held_back(wire: Wire, enthalpy: Array) -> Array:
        start = 0.85 * wire.melting_J[0]
        return (
            size
            * np.interp(enthalpy, [start, start + 40.0 * size], [1.0, 0.0])
            * (enthalpy > 0.1 * start)
        )

    _in_wire(world, held_back)


@TROUBLES.add("pulse-heating", 0.2, 8.0)
def shot_slow_pyrometer(world: World, size: float) -> None:
    """The pyrometer has a time constant of so many microseconds, which rounds the plateau."""

    def slowed(trace: Array, time_us: Array) -> Array:
        kept = np.exp(-(time_us[1] - time_us[0]) / size)
        return trace[0] + scipy.signal.lfilter([1 - kept], [1, -kept], trace - trace[0])

    _in_channels(world, _PYROMETER, slowed)


@TROUBLES.add("pulse-heating", 0.2, 8.0)
def shot_late_optics(world: World, size: float) -> None:
    """The optical channels trail the electrical ones by so many microseconds."""
    _in_channels(
        world,
        (*_PYROMETER, *_DETECTORS),
        lambda trace, time_us: np.interp(time_us - size, time_us, trace),
    )


@TROUBLES.add("pulse-heating", 0.2, 5.0)
def shot_late_voltage(world: World, size: float) -> None:
    """The voltage trails the current by so many microseconds."""
    _in_channels(
        world, ("voltage_V",), lambda trace, time_us: np.interp(time_us - size, time_us, trace)
    )


@TROUBLES.add("pulse-heating", 0.005, 0.3)
def shot_depolarised(world: World, size: float) -> None:
    """A rough wire depolarises this share of the light that it reflects."""
    polarimeter = world.parts["polarimeter"]

    def scrambled(signals: Array, index: object) -> Array:
        flux = np.linalg.inv(polarimeter.matrix)[0] @ signals
        return (1 - size) * signals + size * np.multiply.outer(polarimeter.matrix[:, 0], flux)

    alter(polarimeter, "from_surface", scrambled)


@TROUBLES.add("pulse-heating", 0.003, 1.0)
def shot_stray_light(world: World, size: float) -> None:
    """From the trigger on, an arc adds so many volts to the pyrometer's low gain."""
    _in_channels(world, _PYROMETER[:1], lambda trace, time_us: trace + size * (time_us > 0))
    _in_channels(world, _PYROMETER[1:], lambda trace, time_us: trace + 10 * size * (time_us > 0))


@TROUBLES.add("pulse-heating", 0.03, 5.0)
def shot_pickup(world: World, size: float) -> None:
    """The trigger rings in the pyrometer with so many volts."""

    def ringing(trace: Array, time_us: Array) -> Array:
        return trace + size * np.sin(2.1 * time_us) * np.exp(-np.abs(time_us) / 4) * (time_us > 0)

    _in_channels(world, _PYROMETER, ringing)


@TROUBLES.add("pulse-heating", 0.005, 0.4)
def shot_clipped_voltage(world: World, size: float) -> None:
    """An amplifier cuts this share off the voltage's peak."""
    _in_channels(
        world, ("voltage_V",), lambda trace, time_us: np.minimum(trace, (1 - size) * trace.max())
    )


@TROUBLES.add("pulse-heating", 0.0001, 0.005)
def shot_droop(world: World, size: float) -> None:
    """The current monitor droops by this share in a microsecond."""

    def drooping(trace: Array, time_us: Array) -> Array:
        return scipy.signal.lfilter([1, -1], [1, size * (time_us[1] - time_us[0]) - 1], trace)

    _in_channels(world, ("current_A",), drooping)


@TROUBLES.add("pulse-heating", 10.0, 1000.0)
def shot_spike(world: World, size: float) -> None:
    """One sample of the voltage is so many volts too high."""
    _in_channels(
        world,
        ("voltage_V",),
        lambda trace, time_us: trace + size * (time_us == time_us[time_us > 30][0]),
    )
