"""Troubles of the NESR facility and of the sensor under test."""

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.devices.sim.trouble import Troubles, alter, count, lagging, seconds_since_first
from kelvinlab.devices.sim.world import World

TROUBLES = Troubles()


@TROUBLES.add("nesr", 3.0, 300.0)
def nesr_spike(world: World, size: float) -> None:
    """One of the sensor's scans has a line at 10 µm, of so many times the noise."""
    sensor = world.parts["sensor"]
    at = np.abs(sensor.per_cm - 1000.0).argmin()

    def spiked(radiance: Array, surroundings: Array) -> Array:
        if count(world, "scans") == 5:
            radiance[at] += size * sensor.noise_radiance(1000.0)
        return radiance

    alter(sensor, "incoming", spiked)


@TROUBLES.add("nesr", 0.003, 1.0)
def nesr_dim_scan(world: World, size: float) -> None:
    """One scan of the hot blackbody loses this share of its light."""
    alter(
        world.parts["transfer_spectrometer"],
        "gain",
        lambda gain: gain * (1 - size * (count(world, "scans") == 5)),
    )


@TROUBLES.add("nesr", 0.2, 3.0, pool_um=1.0)
def nesr_shared_noise(world: World, size: float) -> None:
    """The sensor has noise that all its channels share, of so many times that of each."""
    sensor = world.parts["sensor"]
    own = sensor.noise_radiance(1000.0)
    alter(
        sensor,
        "incoming",
        lambda radiance, _: radiance + size * own * world.noise.standard_normal(),
    )
    alter(sensor, "noise_radiance", lambda noise, per_cm: np.hypot(noise, size * own))


@TROUBLES.add("nesr", 0.2, 0.9, pool_um=1.0)
def nesr_running_average(world: World, size: float) -> None:
    """The sensor's noise is correlated by this much from one scan to the next."""

    def remembered(fresh: Array) -> Array:
        last = world.notes.get("noise", world.noise.standard_normal(len(fresh)))
        world.notes["noise"] = size * last + np.sqrt(1 - size**2) * fresh
        return world.notes["noise"]

    alter(world.parts["sensor"], "unit_noise", remembered)


@TROUBLES.add("nesr", 0.002, 0.2)
def nesr_gain_drift(world: World, size: float) -> None:
    """The transfer spectrometer's gain rises by this share in an hour."""
    spectrometer = world.parts["transfer_spectrometer"]
    alter(
        spectrometer,
        "gain",
        lambda gain: gain * (1 + size * seconds_since_first(world, "scan") / 3600),
    )


@TROUBLES.add("nesr", 0.1, 10.0)
def nesr_unsettled(world: World, size: float) -> None:
    """The cavity lags its thermometer by so many kelvin when a view begins."""
    lagging(world, "cavity", size, after_s=1080.0, lag_s=150.0)


@TROUBLES.add("nesr", 0.0003, 0.03, pool_um=1.0)
def nesr_wavering_sphere(world: World, size: float) -> None:
    """The sphere's radiance swings by this share, once a minute."""
    alter(
        world.parts["sphere"],
        "level",
        lambda level: level * (1 + size * np.sin(world.clock.elapsed / 10)),
    )


@TROUBLES.add("nesr", 0.003, 0.3)
def nesr_clipped(world: World, size: float) -> None:
    """The sensor clips this share below its first centre burst."""

    def clipped(scan: Array) -> Array:
        limit = world.notes.setdefault("limit", int((1 - size) * np.abs(scan).max()))
        return np.clip(scan, -limit, limit)

    alter(world.parts["sensor"], "interferogram", clipped)
