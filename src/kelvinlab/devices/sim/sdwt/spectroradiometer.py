"""A simulated grating spectroradiometer: its filters, its grating and its photodiode."""

import math
from collections.abc import Callable

import numpy as np

from kelvinlab.analysis.arrays import Real
from kelvinlab.devices.sdwt.spectroradiometer import ElectrometerConfig, GratingConfig, NotchConfig
from kelvinlab.devices.sim.motion import SimulatedSelector, SimulatedStage
from kelvinlab.devices.sim.sdwt.sources import ARGON_NM, radiance_of
from kelvinlab.devices.sim.world import World

Light = Callable[[Real], Real]  # the radiance at any wavelengths in nm

AMPERES_PER_RADIANCE = 1e-12  # for 1 W m⁻² sr⁻¹ µm⁻¹ at the peak of the response
_OFFSET_A = 4e-13
_NOISE_A = 2e-15
_OVER_RANGE = 1.05
_REFERENCE_NM = 808.0  # where lab.toml states the grating's faults
_SLACK_NM = 0.3
_SILICON_STEP_NM = 5.0
_SILICON_NM = np.arange(352.5, 1100.0, _SILICON_STEP_NM)
_ACROSS_THE_SLIT = np.linspace(-1.0, 1.0, 81)
_TRIANGLE = 1 - np.abs(_ACROSS_THE_SLIT)
_ARGON_RADIANCE = 1e3
_CUT_ON_NM = 520.0
_ORDER_FILTER_TRANSMITTANCE = 0.92
_NOTCH_EDGE_NM = 5.0


class SimulatedGrating(SimulatedStage):
    """It has backlash, a wrong scale, a triangular slit, stray light and a second order."""

    def __init__(self, world: World, role: str) -> None:
        super().__init__(world, role)
        config: GratingConfig = world.configs[role]

        def true(key: str) -> float:
            return world.true_value(f"{role} {key}", getattr(config, key))

        self.offset_nm = true("wavelength_offset_nm")
        self.slope = true("wavelength_slope")
        self.slit_nm = true("slit_width_nm")
        self.stray_per_nm = abs(true("stray_per_nm"))
        self.second_order = abs(true("second_order"))
        self._slack_nm = 0.0

    def move_to(self, position: float) -> None:
        slack_nm = self._slack_nm + self.position() - position
        self._slack_nm = float(np.clip(slack_nm, 0.0, _SLACK_NM))
        super().move_to(position)

    def true_nm(self, read_nm: float) -> float:
        """The wavelength at a reading that was reached from below."""
        return read_nm - self.offset_nm - self.slope * (read_nm - _REFERENCE_NM)

    def centre_nm(self) -> float:
        """The wavelength that it passes now."""
        return self.true_nm(self.position()) + self._slack_nm

    def response(self, nm: Real) -> Real:
        """A broad peak with a slight ripple."""
        peak = np.exp(-0.5 * ((nm - 800.0) / 150.0) ** 2)
        return peak * (1 + 0.002 * np.sin(nm / 9.0))

    def first_order(self, light: Light, centre_nm: float) -> float:
        """The light times the response, averaged over the slit."""
        nm = centre_nm + self.slit_nm * _ACROSS_THE_SLIT
        return (self.response(nm) * light(nm)) @ _TRIANGLE / _TRIANGLE.sum()

    def second_response(self, half_nm: float) -> float:
        """An exponential, as in Briaudeau 2020, Eq 39."""
        at_reference = self.second_order * self.response(_REFERENCE_NM)
        return at_reference * math.exp((half_nm - _REFERENCE_NM / 2) / 250.0)

    def stray(self, light: Light) -> float:
        """Briaudeau 2020, Eqs 33 and 34."""
        scattering = self.stray_per_nm * _SILICON_STEP_NM * self.response(_SILICON_NM)
        return scattering @ light(_SILICON_NM)

    def passed(self, light: Light) -> float:
        """All that reaches the photodiode of a continuous spectrum."""
        centre_nm = self.centre_nm()
        first = self.first_order(light, centre_nm)
        second = self.second_response(centre_nm / 2) * light(centre_nm / 2)
        return float(first + second + self.stray(light))

    def passed_of_argon(self) -> float:
        """Each line counts by its place in the slit's triangle."""
        off_centre = np.abs(ARGON_NM - self.centre_nm()) / self.slit_nm
        return _ARGON_RADIANCE * np.maximum(1 - off_centre, 0).sum()


class SimulatedElectrometer:
    """The photodiode behind the grating. Each range has its own gain, and stops 5 % over."""

    def __init__(self, world: World, role: str) -> None:
        self.world = world
        self.role = role
        self.config: ElectrometerConfig = world.configs[role]
        self.set_range(max(self.config.ranges_A))

    def set_range(self, amperes: float) -> None:
        error = self.world.fixed(f"{self.role} {amperes}").standard_normal()
        self._gain = 1 + (self.config.range_gain_u or 0.0) * error
        self._range_A = amperes

    def _selected(self, role: str) -> str:
        return self.world.part(role, SimulatedSelector).selected

    def _is_in(self, role: str) -> bool:
        """Of a filter, which a lab need not have."""
        return role in self.world.parts and self._selected(role) == "in"

    def light(self, nm: Real) -> Real:
        """The radiance that the source sends to the grating, through the filters that are in."""
        radiance = radiance_of(self.world, self._selected("source_stage"), nm)
        if self._is_in("order_filter"):
            radiance = radiance * np.where(nm > _CUT_ON_NM, _ORDER_FILTER_TRANSMITTANCE, 0.0)
        if self._is_in("notch_filter"):
            notch: NotchConfig = self.world.configs["notch_filter"]
            outside_nm = np.abs(nm - notch.notch_nm) - notch.notch_width_nm / 2
            radiance = radiance * np.clip(outside_nm / _NOTCH_EDGE_NM + 0.5, 0, 1)
            radiance = radiance * self.world.true_value("notch filter", notch.notch_transmittance)
        return radiance

    def _seen(self) -> float:
        if self._selected("grating_shutter") != "open":
            return 0.0
        grating = self.world.part("grating", SimulatedGrating)
        if self._selected("source_stage") == "argon":
            return grating.passed_of_argon()
        return grating.passed(self.light)

    def measure(self) -> float:
        amperes = self._gain * AMPERES_PER_RADIANCE * self._seen()
        flicker, noise = self.world.noise.standard_normal(2)
        amperes *= 1 + (self.config.signal_relative_u or 0.0) * flicker
        return min(amperes + _OFFSET_A + _NOISE_A * noise, _OVER_RANGE * self._range_A)
