"""The simulated interferometer of Dufour 1998, with the faults that the paper describes."""

import numpy as np
from scipy.fft import irfft, rfftfreq
from scipy.special import expit

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.radiometry import planck
from kelvinlab.devices.sim.world import DAY_S, Wander, World
from kelvinlab.devices.spectrometer import SpectrometerConfig
from kelvinlab.errors import InputError

_TYPICAL_JITTER_CM = 1e-6  # of the zero of path difference: Dufour 1998 gives 10 nm, after Eq 11
_DESIGN_FILL = 0.4  # of the converter


class SimulatedInterferometer:
    """A subclass says what it looks at. A source at `design_K` fills 40 % of the converter.

    per_cm: the true wavenumber of each spectral point.
    response: complex, from radiance to counts (Dufour 1998, Eq 3).
    self_emission: the instrument's own, relative to its surroundings, at a phase of its own.
    walk_size: the standard deviation that the gain's random walk reaches in a second.
    compression: the factor by which nonlinearity changed the last scan.
    """

    relative_noise = 0.002  # of one scan at `noise_at_per_cm`, for a source at `design_K`
    noise_at_per_cm = 2000.0
    design_K = 1000.0

    def __init__(self, world: World, role: str) -> None:
        config: SpectrometerConfig = world.configs[role]
        if config.sample_spacing_cm is None:
            raise InputError(f"{role}: a simulated interferometer needs sample_spacing_cm")
        self.world = world
        self.config = config
        self.spacing_cm = config.sample_spacing_cm
        self.full_scale = config.full_scale or 2.0**23
        self.wavenumber_scale = world.true_value(
            f"{role} solid angle", config.wavenumber_scale, unstated=1.0
        )
        self.nonlinearity = world.true_value(f"{role} nonlinearity", config.nonlinearity)
        self.compression = 1.0
        self._apparent_per_cm = rfftfreq(config.points, self.spacing_cm)
        self.per_cm = np.maximum(self._apparent_per_cm, 1e-3) * self.wavenumber_scale

        # The order of these draws fixes the instrument that a seed gives.
        own = world.fixed(role)
        self.jitter_cm = _TYPICAL_JITTER_CM * own.uniform(0.8, 1.2)
        self.response = self._filling_the_converter(self._passband() * self._phase_factor(own))
        self.self_emission = 0.6 * np.exp(1j * own.uniform(2.0, 2.8))
        self.noise_counts = self._noise_counts()
        self._walk = Wander(own)

        bound = config.drift_bound or 0.0
        period_s = config.drift_period_h * 3600
        self.walk_size = bound / 3 / np.sqrt(period_s)
        # Over all benches and hours, this swing's slope scatters as one within the bound does.
        steepest_per_s = own.uniform(-1, 1) * np.sqrt(2) * bound / period_s
        self._daily_swing = steepest_per_s * DAY_S / (2 * np.pi)

    def _passband(self) -> Array:
        """A broad hump, with a sharp edge at the bottom of the band and a soft one at its top."""
        low, high = self.config.band_per_cm
        lower_edge = expit((self.per_cm - low) / 25.0)
        upper_edge = expit((high - self.per_cm) / (0.05 * high))
        hump = np.exp(-(((self.per_cm - 0.4 * high) / (0.7 * high)) ** 2))
        return lower_edge * upper_edge * hump

    def _phase_factor(self, own: np.random.Generator) -> Array:
        """Of a centre burst that falls between two samples near the middle, and of dispersion."""
        centre = self.config.points // 2 + own.integers(-8, 9) + own.uniform(-0.5, 0.5)
        centre_cm = centre * self.spacing_cm
        _, high = self.config.band_per_cm
        dispersion = own.uniform(0.3, 0.6) * (self.per_cm / high - 0.5) ** 2
        return np.exp(1j * (dispersion - 2 * np.pi * self._apparent_per_cm * centre_cm))

    def _filling_the_converter(self, response: Array) -> Array:
        scan = irfft(response * planck(self.per_cm, self.design_K), self.config.points)
        return response * _DESIGN_FILL * self.full_scale / np.abs(scan).max()

    def _noise_counts(self) -> float:
        """Of one sample, such that a spectrum has the `relative_noise`."""
        spectrum = np.abs(self.response) * planck(self.per_cm, self.design_K)
        signal = np.interp(self.noise_at_per_cm, self.per_cm, spectrum)
        return self.relative_noise * signal / np.sqrt(self.config.points / 2)

    def gain(self) -> float:
        """The response's drift now, as a factor: a daily swing and a random walk."""
        swing = self._daily_swing * self.world.daily_cycle()
        walk = self.walk_size * self._walk(self.world.clock.elapsed)
        return 1.0 + swing + walk

    def surroundings_K(self) -> float:
        """The temperature of the instrument, and of what it sees beside its source."""
        raise NotImplementedError

    def incoming(self, surroundings: Array) -> Array:
        """The radiance at the entrance port, given that of the surroundings."""
        raise NotImplementedError

    def noise_radiance(self, per_cm: Real) -> Real:
        """The noise of one unapodised scan, as a radiance."""
        spectral_noise = self.noise_counts * np.sqrt(self.config.points / 2)
        return spectral_noise / np.interp(per_cm, self.per_cm, np.abs(self.response))

    def unit_noise(self) -> Array:
        """The detector's noise in one scan, with unit variance."""
        return self.world.noise.standard_normal(self.config.points)

    def start_scan(self) -> None:
        """There is nothing to start: a scan is made when it is fetched."""

    def interferogram(self) -> Array:
        """One scan, in the converter's counts."""
        surroundings = planck(self.per_cm, self.surroundings_K())
        radiance = self.incoming(surroundings) + self.self_emission * surroundings
        spectrum = self.response * radiance  # Dufour 1998, Eq 3
        jitter = self.world.noise.standard_normal()
        spectrum *= np.exp(2j * np.pi * self._apparent_per_cm * self.jitter_cm * jitter)
        scan = irfft(spectrum, self.config.points)
        # The unmodulated flux, which the centre burst measures, changes the detector's gain.
        self.compression = 1.0 + self.nonlinearity * np.abs(scan).max() / self.full_scale
        scan = scan * self.gain() * self.compression + self.noise_counts * self.unit_noise()
        return np.clip(np.rint(scan), -self.full_scale, self.full_scale).astype(np.int32)
