"""Rarer troubles of the Fourier-transform spectrometer."""

from collections.abc import Callable

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.devices.sim.ft.air import band
from kelvinlab.devices.sim.ft.spectrometer import spectrometer_of
from kelvinlab.devices.sim.trouble import Troubles, alter, seconds_since_first
from kelvinlab.devices.sim.world import World

RARER = Troubles(rarer=True)


def _before_detector(world: World, transmittance: Callable[[Array, float], Array]) -> None:
    """All light, the instrument's own too, passes a filter.

    Its `transmittance` takes the wavenumbers, and the hours since the first scan.
    """
    spectrometer = spectrometer_of(world)

    def filtered(radiance: Array, surroundings: Array) -> Array:
        own = spectrometer.self_emission * surroundings
        hours = seconds_since_first(world, "filtered scan") / 3600
        return transmittance(spectrometer.per_cm, hours) * (radiance + own) - own

    alter(spectrometer, "incoming", filtered)


@RARER.add("ft-thermometry", 0.02, 2.0)
def ft_ice(world: World, size: float) -> None:
    """Ice grows on the cold detector, by this optical depth at 3250 cm⁻¹ in an hour."""

    def through_ice(per_cm: Array, hours: float) -> Array:
        stretching = 1 / (1 + ((per_cm - 3250.0) / 130.0) ** 2)
        libration = 0.3 * band(per_cm, 820.0, 130.0)
        return np.exp(-size * hours * (stretching + libration))

    _before_detector(world, through_ice)


@RARER.add("ft-thermometry", 0.002, 0.2)
def ft_creeping_etalon(world: World, size: float) -> None:
    """A window makes fringes of this amplitude, 140 cm⁻¹ apart, which creep by a radian an hour
    as it warms.
    """
    phase = world.fixed("etalon").uniform(0.0, 2 * np.pi)

    def fringes(per_cm: Array, hours: float) -> Array:
        return 1 + size * np.cos(2 * np.pi * per_cm / 140.0 + phase + hours)

    _before_detector(world, fringes)


@RARER.add("ft-thermometry", 0.0001, 0.03)
def ft_mains_hum(world: World, size: float) -> None:
    """A harmonic of the mains, of this share of full scale, falls between 2450 and 2850 cm⁻¹
    in any phase.
    """
    spectrometer = spectrometer_of(world)
    path_cm = np.arange(spectrometer.config.points) * spectrometer.spacing_cm
    line_per_cm = world.fixed("mains hum").uniform(2450.0, 2850.0)

    def humming(scan: Array) -> Array:
        hum = np.sin(2 * np.pi * (line_per_cm * path_cm + world.noise.uniform()))
        return np.rint(scan + size * spectrometer.full_scale * hum).astype(np.int32)

    alter(spectrometer, "interferogram", humming)


@RARER.add("ft-thermometry", 0.005, 0.5)
def ft_missed_fringe(world: World, size: float) -> None:
    """In this share of the scans a laser fringe is missed, so that all later samples come one
    place early.
    """

    def miscounted(scan: Array) -> Array:
        if world.noise.uniform() >= size:
            return scan
        missed = world.noise.integers(len(scan))
        return np.append(np.delete(scan, missed), scan[-1])

    alter(spectrometer_of(world), "interferogram", miscounted)
