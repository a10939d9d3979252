"""The simulated sources that stand before the grating, and the flat detector."""

import math

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.radiometry import C2_SI_M_K, air_index, planck_wavelength
from kelvinlab.devices.sdwt.spectroradiometer import FixedPointConfig
from kelvinlab.devices.sim.motion import SimulatedStage
from kelvinlab.devices.sim.thermal import SimulatedThermostat
from kelvinlab.devices.sim.world import World

# In air, and all taken as equally bright.
ARGON_NM = np.array(
    [
        *(727.294, 738.398, 750.387, 751.465, 763.511, 772.376, 794.818),
        *(800.616, 801.479, 810.369, 811.531, 826.452, 840.821, 842.465, 852.144, 866.794),
        *(912.297, 922.450, 965.779, 978.450),
    ]
)
_TUNABLE_HALF_WIDTH_NM = 15.0
_SUPERCOOLED_S = 60.0


def blackbody(nm: Real, kelvin: float) -> Real:
    """Its radiance in W m⁻² sr⁻¹ µm⁻¹, at wavelengths in air."""
    return planck_wavelength(nm / 1000, kelvin, C2_SI_M_K, air_index(nm / 1000))


def certified_lamp(nm: Real) -> Real:
    """A tungsten strip, whose emissivity falls with wavelength."""
    emissivity = 0.45 - 1.5e-4 * (nm - 600)
    return emissivity * blackbody(nm, 2300.0)


def _standard_error(world: World, role: str, nm: Real) -> Real:
    """The factor by which a standard departs from its certificate: a tilt and a bow."""
    config = world.configs[role]
    tilt, bow = world.fixed(f"{role} standard").standard_normal(2)
    tilt *= config.response_tilt_u or 0.0
    bow *= config.response_curvature_u or 0.0
    from_middle = (nm - 830.0) / 100
    return 1 + tilt * from_middle / 2 + bow * from_middle * from_middle


def _tuned_nm(world: World) -> float:
    return world.part("tunable_source", SimulatedStage).position()


def _tunable_radiance(tuned_nm: float) -> float:
    return 2e4 * (1 + 0.2 * math.sin(tuned_nm / 60))


def radiance_of(world: World, source: str, nm: Array | float) -> Real:
    """Of the source at one position of the stage. Argon has only its lines, and is not here."""
    if source == "fixed_point":
        return blackbody(nm, world.part("fixed_point", SimulatedFixedPoint).true_K())
    if source == "furnace":
        stated = world.configs["source_stage"].emissivity_ratio
        emissivity = world.true_value("ratio of emissivities", stated, 1.0)
        return emissivity * blackbody(nm, world.part("furnace", SimulatedThermostat).true_K())
    if source == "tunable":
        tuned_nm = _tuned_nm(world)
        is_in_band = np.abs(nm - tuned_nm) < _TUNABLE_HALF_WIDTH_NM
        return np.where(is_in_band, _tunable_radiance(tuned_nm), 0.0)
    return certified_lamp(nm) * _standard_error(world, "source_stage", nm)


class SimulatedFixedPoint(SimulatedThermostat):
    """A molten cell supercools for a minute, and then freezes."""

    config: FixedPointConfig
    plateau_s = 3600.0

    def __init__(self, world: World, role: str) -> None:
        super().__init__(world, role)
        self.freezing_K = world.true_value(f"{role} freezing", self.config.freezing_K)
        above_pure_K = world.true_value(f"{role} realisation", self.config.realisation_error_K)
        self.pure_K = self.freezing_K - above_pure_K
        self._nucleates_at_s = math.inf

    def set_point(self, kelvin: float) -> None:
        super().set_point(kelvin)
        self._nucleates_at_s = math.inf
        if kelvin < self.freezing_K < self._from_K:
            cooling_s = self.lag_s * math.log((self._from_K - kelvin) / (self.freezing_K - kelvin))
            self._nucleates_at_s = self.world.clock.elapsed + cooling_s + _SUPERCOOLED_S

    def true_K(self) -> float:
        freezing_s = self.world.clock.elapsed - self._nucleates_at_s
        if freezing_s < 0:
            return super().true_K()
        solid_s = max(freezing_s - self.plateau_s, 0.0)
        share_fallen = -math.expm1(-solid_s / self.lag_s)
        return self.freezing_K + share_fallen * (self.read_set_point() - self.freezing_K)


class SimulatedFlatDetector:
    """It watches the tunable source, and is as far from flat as its stated errors allow."""

    def __init__(self, world: World, role: str) -> None:
        self.world = world
        self.role = role

    def measure(self) -> float:
        nm = _tuned_nm(self.world)
        return 1e-9 * _tunable_radiance(nm) * _standard_error(self.world, self.role, nm)
