"""Rarer troubles of the NESR facility and of the sensor under test."""

import numpy as np
from scipy.fft import irfft, rfft, rfftfreq

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.devices.sim.nesr.facility import SimulatedSensor, SimulatedTransferSpectrometer
from kelvinlab.devices.sim.trouble import Troubles, alter, seconds_since_first
from kelvinlab.devices.sim.world import World

RARER = Troubles(rarer=True)
_GHOST_PER_CM = 230.0


@RARER.add("nesr", 1.0, 100.0)
def nesr_vibration(world: World, size: float) -> None:
    """A pump shakes the sensor's path difference by so many nanometres, which puts ghosts
    230 cm⁻¹ to each side.
    """
    sensor = world.part("sensor", SimulatedSensor)
    points = sensor.config.points
    spacing_cm = sensor.config.sample_spacing_cm
    assert spacing_cm is not None  # a simulated interferometer always has one
    path_cm = np.arange(points) * spacing_cm

    def ghost(scan: Array, phase_turns: float) -> Array:
        error_cm = 1e-7 * size * np.sin(2 * np.pi * (_GHOST_PER_CM * path_cm + phase_turns))
        slope_per_cm = irfft(2j * np.pi * rfftfreq(points, spacing_cm) * rfft(scan), points)
        return slope_per_cm * error_cm

    def shaken(scan: Array) -> Array:
        world.notes["unshaken"] = scan
        return np.rint(scan + ghost(scan, world.noise.uniform())).astype(np.int32)

    def with_ghosts(noise: Real, per_cm: Real) -> Real:
        """Their phase differs from scan to scan, so they are part of the sensor's true noise."""
        place = np.rint(np.interp(per_cm, sensor.per_cm, np.arange(len(sensor.per_cm)))).astype(int)
        scan = world.notes.get("unshaken", np.zeros(points))
        in_quadrature = np.array([rfft(ghost(scan, turns))[place] for turns in (0.0, 0.25)])
        radiances = (in_quadrature / sensor.response[place]).real
        return np.sqrt(noise**2 + np.mean(radiances**2, axis=0))

    alter(sensor, "interferogram", shaken)
    alter(sensor, "noise_radiance", with_ghosts)


@RARER.add("nesr", 0.03, 0.8)
def nesr_stale_buffer(world: World, size: float) -> None:
    """In this share of the readings the sensor hands over its previous scan again."""

    def stale(scan: Array) -> Array:
        if "buffer" not in world.notes or world.noise.uniform() >= size:
            world.notes["buffer"] = scan
        return world.notes["buffer"].copy()

    alter(world.part("sensor", SimulatedSensor), "interferogram", stale)


@RARER.add("nesr", 1.0, 60.0)
def nesr_warming_optics(world: World, size: float) -> None:
    """The transfer spectrometer has come loose from its cold strap, and warms by so many kelvin
    in an hour.
    """

    def warmer(kelvin: float) -> float:
        return kelvin + size * seconds_since_first(world, "loose strap") / 3600

    spectrometer = world.part("transfer_spectrometer", SimulatedTransferSpectrometer)
    alter(spectrometer, "surroundings_K", warmer)


@RARER.add("nesr", 32.0, 8192.0)
def nesr_stuck_bit(world: World, size: float) -> None:
    """The bit of the sensor's converter that is worth about so many counts is always low."""
    bit = 2 ** max(round(np.log2(size)), 0)
    alter(world.part("sensor", SimulatedSensor), "interferogram", lambda scan: scan & ~bit)
