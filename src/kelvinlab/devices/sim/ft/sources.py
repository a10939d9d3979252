"""The simulated blackbody and the simulated sample, neither of which need be black."""

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.radiometry import planck
from kelvinlab.devices.sim.ft.air import band
from kelvinlab.devices.sim.thermal import SimulatedBlackbody
from kelvinlab.settings.ft.emissivity import SpectralEmissivity


class SimulatedEmitter(SimulatedBlackbody):
    """Its emissivity is the one that the lab states, wrong by a draw of its uncertainty."""

    def _from_table(self, table: SpectralEmissivity, per_cm: Array) -> Array:
        errors = self.world.fixed(table.source or f"{self.role} spectral emissivity")
        count = len(table.per_cm) if table.errors == "independent" else 1
        true = np.array(table.value) + np.array(table.u or 0.0) * errors.standard_normal(count)
        rows_at = np.array(table.wavelength_um or table.per_cm)
        order = np.argsort(rows_at)
        wanted_at = 1e4 / per_cm if table.wavelength_um else per_cm
        return np.interp(wanted_at, rows_at[order], true[order])

    def emissivity(self, per_cm: Array) -> Real:
        """The true one."""
        if self.config.spectral_emissivity:
            return self._from_table(self.config.spectral_emissivity, per_cm)
        return self.world.true_value(f"{self.role} emissivity", self.config.emissivity, 1.0)

    def radiance(self, per_cm: Real) -> Real:
        """Its own, and what it reflects."""
        emissivity = self.emissivity(per_cm)
        own = super().radiance(per_cm)
        if np.all(emissivity == 1.0):
            return own
        stated_K = self.config.surroundings_K
        surroundings_K = self.world.true_value("surroundings", stated_K, self.world.room_K())
        return emissivity * own + (1 - emissivity) * planck(per_cm, surroundings_K)


class SimulatedSample(SimulatedEmitter):
    """Unless the lab states its emissivity, it has bands like a silicate's.

    Between them it reaches its `peak_emissivity` at 1250, 2650 and 4050 cm⁻¹.
    """

    def emissivity(self, per_cm: Array) -> Real:
        if self.config.emissivity or self.config.spectral_emissivity:
            return super().emissivity(per_cm)
        peak = self.world.true_value(f"{self.role} peak", self.config.peak_emissivity, 1.0)
        stretching = 0.25 * band(per_cm, 1000.0, 80.0)
        bending = 0.1 * band(per_cm, 500.0, 70.0)
        ripple = 0.08 * np.sin(np.pi * (per_cm - 2650.0) / 1400.0) ** 2
        return peak * (1 - stretching - bending - ripple)
