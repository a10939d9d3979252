"""Troubles of the Fourier-transform spectrometer and its blackbody."""

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.radiometry import planck
from kelvinlab.devices.sim.ft.air import band
from kelvinlab.devices.sim.ft.spectrometer import blackbody_of, spectrometer_of
from kelvinlab.devices.sim.trouble import Moves, Troubles, alter, count, lagging
from kelvinlab.devices.sim.world import World

TROUBLES = Troubles()

# The moves of the blackbody that bring these views.
_HIGH = 2
_UNKNOWN = 3


@TROUBLES.add("ft-thermometry", 0.01, 1.0)
def ft_dim_scan(world: World, size: float) -> None:
    """One scan of the high reference loses this share of its light."""
    moves = Moves(world, "blackbody")

    def dimmed(scan: Array) -> Array:
        if moves.number == _HIGH and count(world, "scans") == 3:
            return (scan * (1 - size)).astype(np.int32)
        return scan

    alter(spectrometer_of(world), "interferogram", dimmed)


@TROUBLES.add("ft-thermometry", 0.01, 1.0)
def ft_spike(world: World, size: float) -> None:
    """One sample near a centre burst is off by this share of the burst."""

    def spiked(scan: Array) -> Array:
        if count(world, "scans") == 3:
            burst = np.abs(scan).argmax()
            scan[burst + 3] += size * abs(scan[burst])
        return scan

    alter(spectrometer_of(world), "interferogram", spiked)


@TROUBLES.add("ft-thermometry", 0.3, 30.0)
def ft_unsettled(world: World, size: float) -> None:
    """The blackbody lags its thermometer by so many kelvin when a view begins."""
    lagging(world, "blackbody", size, after_s=1400.0, lag_s=150.0)


def _gain_step(world: World, size: float, from_move: int) -> None:
    moves = Moves(world, "blackbody")

    def stepped(gain: float) -> float:
        return gain * (1 + size) if moves.number >= from_move else gain

    alter(spectrometer_of(world), "gain", stepped)


@TROUBLES.add("ft-thermometry", 0.002, 0.2)
def ft_gain_step(world: World, size: float) -> None:
    """The gain rises by this share just before the unknown is viewed."""
    _gain_step(world, size, from_move=_UNKNOWN)


@TROUBLES.add("ft-thermometry", 0.002, 0.2, reference_visits=2)
def ft_gain_step_between_visits(world: World, size: float) -> None:
    """The same, just after the unknown, so that only repeated references see it."""
    _gain_step(world, size, from_move=_UNKNOWN + 1)


@TROUBLES.add("ft-thermometry", 0.003, 0.3)
def ft_nonlinear(world: World, size: float) -> None:
    """The detector's gain falls by this share at full scale, in the unmodulated light too."""
    spectrometer = spectrometer_of(world)

    def compressed(scan: Array) -> Array:
        light = scan + float(np.abs(scan).max())
        bent = light - size / 2 * light**2 / spectrometer.full_scale
        return np.rint(bent - bent.mean()).astype(np.int32)

    alter(spectrometer, "interferogram", compressed)


@TROUBLES.add("ft-thermometry", 0.01, 0.6)
def ft_clipped(world: World, size: float) -> None:
    """An amplifier cuts this share off the hottest centre burst, and noise is added after it."""
    spectrometer = spectrometer_of(world)
    limit = 0.4 * spectrometer.full_scale * (1 - size)

    def clipped(scan: Array) -> Array:
        noise = spectrometer.noise_counts * world.noise.standard_normal(len(scan))
        at_limit = np.clip(scan, -limit, limit) + noise
        return np.rint(np.where(np.abs(scan) > limit, at_limit, scan)).astype(np.int32)

    alter(spectrometer, "interferogram", clipped)


@TROUBLES.add("ft-thermometry", 0.5, 30.0)
def ft_wrong_reference(world: World, size: float) -> None:
    """The high reference is so many kelvin hotter than its thermometer says."""
    moves = Moves(world, "blackbody")

    def hotter(kelvin: float) -> float:
        return kelvin + size if moves.number == _HIGH else kelvin

    alter(blackbody_of(world), "true_K", hotter)


def _reflecting_unknown(world: World, reflectance: Array | float) -> None:
    moves = Moves(world, "blackbody")

    def greyed(radiance: Array, per_cm: Array) -> Array:
        if moves.number != _UNKNOWN:
            return radiance
        room = planck(per_cm, world.room_K())
        return radiance + reflectance * (room - radiance)

    alter(blackbody_of(world), "radiance", greyed)


@TROUBLES.add("ft-thermometry", 0.002, 0.3)
def ft_not_black(world: World, size: float) -> None:
    """The unknown's emissivity is this much below 1."""
    _reflecting_unknown(world, size)


@TROUBLES.add("ft-thermometry", 0.002, 0.3, grey_body=True)
def ft_not_grey(world: World, size: float) -> None:
    """The unknown's emissivity has a band this deep near 2500 cm⁻¹."""
    per_cm = spectrometer_of(world).per_cm
    _reflecting_unknown(world, size * band(per_cm, 2500.0, 150.0))


@TROUBLES.add("ft-thermometry", 0.3, 0.95)
def ft_running_average(world: World, size: float) -> None:
    """Each scan of a view keeps this share of the one before."""
    moves = Moves(world, "blackbody")

    def averaged(scan: Array) -> Array:
        key = f"last scan {moves.number}"
        last = world.notes.get(key, scan)
        world.notes[key] = size * last + (1 - size) * scan
        return np.rint(world.notes[key]).astype(np.int32)

    alter(spectrometer_of(world), "interferogram", averaged)
