"""The simulated interferometer of Dufour 1998, with the faults that the paper describes."""

import numpy as np
from scipy.fft import irfft, rfftfreq
from scipy.special import expit

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.radiometry import planck
from kelvinlab.devices.sim.world import DAY_S, Wander, World


class SimulatedInterferometer:
    """A subclass says what it looks at. A source at `design_K` fills 40 % of the converter."""

    relative_noise = 0.002  # of one scan at `noise_at_per_cm`, for a source at `design_K`
    noise_at_per_cm = 2000.0
    design_K = 1000.0

    def __init__(self, world: World, role: str) -> None:
        self.world, self.config = world, world.configs[role]
        config, own = self.config, world.fixed(role)
        self.jitter_cm, self.compression = 1e-6 * own.uniform(0.8, 1.2), 1.0
        self.full_scale = config.full_scale or 2.0**23
        self.wavenumber_scale = world.true_value(
            f"{role} solid angle", config.wavenumber_scale, 1.0
        )
        self.nonlinearity = world.true_value(f"{role} nonlinearity", config.nonlinearity)

        self._apparent = rfftfreq(config.points, config.sample_spacing_cm)
        self.per_cm = np.maximum(self._apparent, 1e-3) * self.wavenumber_scale
        low, high = config.band_per_cm
        passband = expit((self.per_cm - low) / 25.0) * expit((high - self.per_cm) / (0.05 * high))
        shape = passband * np.exp(-(((self.per_cm - 0.4 * high) / (0.7 * high)) ** 2))
        centre_cm = (
            config.points // 2 + own.integers(-8, 9) + own.uniform(-0.5, 0.5)
        ) * config.sample_spacing_cm
        dispersion = own.uniform(0.3, 0.6) * (self.per_cm / high - 0.5) ** 2
        response = shape * np.exp(1j * (dispersion - 2 * np.pi * self._apparent * centre_cm))
        brightest = planck(self.per_cm, self.design_K)
        self.response = (
            response
            * 0.4
            * self.full_scale
            / np.abs(irfft(response * brightest, config.points)).max()
        )
        self.self_emission = 0.6 * np.exp(1j * own.uniform(2.0, 2.8))
        signal = np.interp(self.noise_at_per_cm, self.per_cm, np.abs(self.response) * brightest)
        self.noise_counts = self.relative_noise * signal / np.sqrt(config.points / 2)

        self._walk = Wander(own)
        bound, period_s = config.drift_bound or 0.0, config.drift_period_h * 3600
        self.walk_size = bound / 3 / np.sqrt(period_s)
        # A daily swing whose slope, over all benches and hours, scatters as one within the stated bound does.
        self._swing = own.uniform(-1, 1) * np.sqrt(2) * bound / period_s * DAY_S / (2 * np.pi)

    def gain(self) -> float:
        return (
            1.0
            + self._swing * self.world.daily_cycle()
            + self.walk_size * self._walk(self.world.clock.elapsed)
        )

    def surroundings_K(self) -> float:
        raise NotImplementedError

    def incoming(self, surroundings: Array) -> Array:
        """The radiance at the entrance port."""
        raise NotImplementedError

    def noise_radiance(self, per_cm: float) -> float:
        """The noise of one unapodised scan, as a radiance."""
        return (
            self.noise_counts
            * np.sqrt(self.config.points / 2)
            / np.interp(per_cm, self.per_cm, np.abs(self.response))
        )

    def unit_noise(self) -> Array:
        return self.world.noise.standard_normal(self.config.points)

    def start_scan(self) -> None:
        pass

    def interferogram(self) -> Array:
        noise, surroundings = self.world.noise, planck(self.per_cm, self.surroundings_K())
        spectrum = self.response * (self.incoming(surroundings) + self.self_emission * surroundings)
        spectrum *= np.exp(2j * np.pi * self._apparent * self.jitter_cm * noise.standard_normal())
        scan = irfft(spectrum, self.config.points)
        # The unmodulated flux, which the centre burst measures, changes the detector's gain.
        self.compression = 1.0 + self.nonlinearity * np.abs(scan).max() / self.full_scale
        scan = scan * self.gain() * self.compression + self.noise_counts * self.unit_noise()
        return np.clip(np.rint(scan), -self.full_scale, self.full_scale).astype(np.int32)
