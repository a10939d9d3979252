"""Troubles of the NESR facility and of the sensor under test."""

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.devices.sim.nesr.facility import (
    TEN_MICROMETRES_PER_CM,
    SimulatedSensor,
    SimulatedSphere,
    SimulatedTransferSpectrometer,
)
from kelvinlab.devices.sim.trouble import Troubles, alter, count, lagging, seconds_since_first
from kelvinlab.devices.sim.world import World

TROUBLES = Troubles()
_BAD_SCAN = 5


@TROUBLES.add("nesr", 3.0, 300.0)
def nesr_spike(world: World, size: float) -> None:
    """One of the sensor's scans has a line at 10 µm, of so many times the noise."""
    sensor = world.part("sensor", SimulatedSensor)
    place = np.abs(sensor.per_cm - TEN_MICROMETRES_PER_CM).argmin()

    def spiked(radiance: Array, surroundings: Array) -> Array:
        if count(world, "scans") == _BAD_SCAN:
            radiance[place] += size * sensor.noise_radiance(TEN_MICROMETRES_PER_CM)
        return radiance

    alter(sensor, "incoming", spiked)


@TROUBLES.add("nesr", 0.003, 1.0)
def nesr_dim_scan(world: World, size: float) -> None:
    """One scan of the hot blackbody loses this share of its light."""

    def dimmed(gain: float) -> float:
        is_bad = count(world, "scans") == _BAD_SCAN
        return gain * (1 - size) if is_bad else gain

    alter(world.part("transfer_spectrometer", SimulatedTransferSpectrometer), "gain", dimmed)


@TROUBLES.add("nesr", 0.2, 3.0, pool_um=1.0)
def nesr_shared_noise(world: World, size: float) -> None:
    """The sensor has noise that all its channels share, of so many times that of each."""
    sensor = world.part("sensor", SimulatedSensor)
    shared_noise = size * sensor.noise_radiance(TEN_MICROMETRES_PER_CM)

    def noisier(radiance: Array, surroundings: Array) -> Array:
        return radiance + shared_noise * world.noise.standard_normal()

    def total_noise(own_noise: float, per_cm: float) -> float:
        return np.hypot(own_noise, shared_noise)

    alter(sensor, "incoming", noisier)
    alter(sensor, "noise_radiance", total_noise)


@TROUBLES.add("nesr", 0.2, 0.9, pool_um=1.0)
def nesr_running_average(world: World, size: float) -> None:
    """The sensor's noise is correlated by this much from one scan to the next."""

    def remembered(fresh: Array) -> Array:
        last = world.notes.get("noise", world.noise.standard_normal(len(fresh)))
        world.notes["noise"] = size * last + np.sqrt(1 - size**2) * fresh
        return world.notes["noise"]

    alter(world.part("sensor", SimulatedSensor), "unit_noise", remembered)


@TROUBLES.add("nesr", 0.002, 0.2)
def nesr_gain_drift(world: World, size: float) -> None:
    """The transfer spectrometer's gain rises by this share in an hour."""

    def drifted(gain: float) -> float:
        hours = seconds_since_first(world, "scan") / 3600
        return gain * (1 + size * hours)

    alter(world.part("transfer_spectrometer", SimulatedTransferSpectrometer), "gain", drifted)


@TROUBLES.add("nesr", 0.1, 10.0)
def nesr_unsettled(world: World, size: float) -> None:
    """The cavity lags its thermometer by so many kelvin when a view begins."""
    lagging(world, "cavity", size, after_s=1080.0, lag_s=150.0)


@TROUBLES.add("nesr", 0.0003, 0.03, pool_um=1.0)
def nesr_wavering_sphere(world: World, size: float) -> None:
    """The sphere's radiance swings by this share, once a minute."""

    def wavering(level: float) -> float:
        return level * (1 + size * np.sin(world.clock.elapsed / 10))

    alter(world.part("sphere", SimulatedSphere), "level", wavering)


@TROUBLES.add("nesr", 0.003, 0.3)
def nesr_clipped(world: World, size: float) -> None:
    """The sensor clips this share below its first centre burst."""

    def clipped(scan: Array) -> Array:
        limit = world.notes.setdefault("limit", int((1 - size) * np.abs(scan).max()))
        return np.clip(scan, -limit, limit)

    alter(world.part("sensor", SimulatedSensor), "interferogram", clipped)
