"""Troubles of the Fourier-transform spectrometer and its blackbody."""

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.radiometry import planck
from kelvinlab.devices.sim.trouble import Moves, Troubles, alter, count, lagging
from kelvinlab.devices.sim.world import World

TROUBLES = Troubles()

_HIGH, _UNKNOWN = 2, 3  # the moves of the blackbody that bring these views


@TROUBLES.add("ft-thermometry", 0.01, 1.0)
def ft_dim_scan(world: World, size: float) -> None:
    """One scan of the high reference loses this share of its light."""
    moves = Moves(world, "blackbody")

    def dimmed(scan: Array) -> Array:
        return scan * (1 - size) if moves.number == _HIGH and count(world, "scans") == 3 else scan

    alter(world.parts["spectrometer"], "interferogram", lambda scan: dimmed(scan).astype(np.int32))


@TROUBLES.add("ft-thermometry", 0.01, 1.0)
def ft_spike(world: World, size: float) -> None:
    """One sample near a centre burst is off by this share of the burst."""

    def spiked(scan: Array) -> Array:
        if count(world, "scans") == 3:
            scan[np.abs(scan).argmax() + 3] += size * np.abs(scan).max()
        return scan

    alter(world.parts["spectrometer"], "interferogram", spiked)


@TROUBLES.add("ft-thermometry", 0.3, 30.0)
def ft_unsettled(world: World, size: float) -> None:
    """The blackbody lags its thermometer by so many kelvin when a view begins."""
    lagging(world, "blackbody", size, after_s=1400.0, lag_s=150.0)


@TROUBLES.add("ft-thermometry", 0.002, 0.2)
def ft_gain_step(world: World, size: float) -> None:
    """The gain rises by this share just before the unknown is viewed."""
    moves = Moves(world, "blackbody")
    alter(
        world.parts["spectrometer"],
        "gain",
        lambda gain: gain * (1 + size * (moves.number >= _UNKNOWN)),
    )


@TROUBLES.add("ft-thermometry", 0.002, 0.2, reference_visits=2)
def ft_gain_step_between_visits(world: World, size: float) -> None:
    """The same, just after the unknown, so that only repeated references see it."""
    moves = Moves(world, "blackbody")
    alter(
        world.parts["spectrometer"],
        "gain",
        lambda gain: gain * (1 + size * (moves.number > _UNKNOWN)),
    )


@TROUBLES.add("ft-thermometry", 0.003, 0.3)
def ft_nonlinear(world: World, size: float) -> None:
    """The detector's gain falls by this share at full scale, in the unmodulated light too."""
    spectrometer = world.parts["spectrometer"]

    def compressed(scan: Array) -> Array:
        light = scan + float(np.abs(scan).max())
        bent = light - size / 2 * light**2 / spectrometer.full_scale
        return np.rint(bent - bent.mean()).astype(np.int32)

    alter(spectrometer, "interferogram", compressed)


@TROUBLES.add("ft-thermometry", 0.01, 0.6)
def ft_clipped(world: World, size: float) -> None:
    """An amplifier cuts this share off the hottest centre burst, and noise is added after it."""
    spectrometer = world.parts["spectrometer"]
    limit = 0.4 * spectrometer.full_scale * (1 - size)

    def clipped(scan: Array) -> Array:
        noise = (
            spectrometer.noise_counts
            * world.noise.standard_normal(len(scan))
            * (np.abs(scan) > limit)
        )
        return np.rint(np.clip(scan, -limit, limit) + noise).astype(np.int32)

    alter(spectrometer, "interferogram", clipped)


@TROUBLES.add("ft-thermometry", 0.5, 30.0)
def ft_wrong_reference(world: World, size: float) -> None:
    """The high reference is so many kelvin hotter than its thermometer says."""
    moves = Moves(world, "blackbody")
    alter(
        world.parts["blackbody"], "true_K", lambda kelvin: kelvin + size * (moves.number == _HIGH)
    )


def _unknown_with(world: World, lacking: Array | float) -> None:
    moves = Moves(world, "blackbody")

    def greyed(radiance: Array, per_cm: Array) -> Array:
        return radiance + (moves.number == _UNKNOWN) * lacking * (
            planck(per_cm, world.room_K()) - radiance
        )

    alter(world.parts["blackbody"], "radiance", greyed)


@TROUBLES.add("ft-thermometry", 0.002, 0.3)
def ft_not_black(world: World, size: float) -> None:
    """The unknown's emissivity is this much below 1."""
    _unknown_with(world, size)


@TROUBLES.add("ft-thermometry", 0.002, 0.3, grey_body=True)
def ft_not_grey(world: World, size: float) -> None:
    """The unknown's emissivity has a band this deep near 2500 cm⁻¹."""
    _unknown_with(
        world, size * np.exp(-(((world.parts["spectrometer"].per_cm - 2500.0) / 150.0) ** 2))
    )


@TROUBLES.add("ft-thermometry", 0.3, 0.95)
def ft_running_average(world: World, size: float) -> None:
    """Each scan of a view keeps this share of the one before."""
    moves = Moves(world, "blackbody")

    def averaged(scan: Array) -> Array:
        key = f"last scan {moves.number}"
        world.notes[key] = size * world.notes.get(key, scan) + (1 - size) * scan
        return np.rint(world.notes[key]).astype(np.int32)

    alter(world.parts["spectrometer"], "interferogram", averaged)
