"""The simulated polarimeter, and the generator of its light.

Light is a Jones vector here, so that the simulator shares no formula with the analysis.
"""

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.devices.pulse.optics import PolarimeterConfig
from kelvinlab.devices.sim.motion import SimulatedSelector, SimulatedStage
from kelvinlab.devices.sim.pulse.chamber import resting_wire
from kelvinlab.devices.sim.world import World
from kelvinlab.errors import InputError
from kelvinlab.settings.pulse import BK7_INDEX

_TRANSMITTANCES = {"clear": 1.0, "light": 0.5, "dark": 0.25}
_GAIN_IN_REFLECTION = 4.0
_NOISE_V = 3e-4


class SimulatedPolarimeter:
    """Its generator's retarder is not quite a quarter wave, and its beam wanders as it turns."""

    def __init__(self, world: World, role: str) -> None:
        config: PolarimeterConfig = world.configs[role]
        stated = config.instrument_matrix
        if stated is None:
            raise InputError("a simulated polarimeter needs an instrument_matrix")
        own = world.fixed(role)
        self.world = world
        errors = np.array(stated.u or 0.0) * own.standard_normal((4, 4))
        self.matrix = np.array(stated.value) + errors
        self.retardance_deg = own.normal(90.0, 2.0)
        self._incidence = np.radians(world.true_value("incidence", config.incidence_deg))
        self._wander = 0.006 * own.standard_normal((4, 4))

    def _angle(self, role: str) -> float:
        return np.radians(self.world.part(role, SimulatedStage).position())

    def _selected(self, role: str) -> str:
        return self.world.part(role, SimulatedSelector).selected

    def _field(self) -> Array:
        """The generated light, with a flux of 1."""
        polarizer = self._angle("polarizer")
        field = np.array([np.cos(polarizer), np.sin(polarizer)], dtype=complex)
        if self._selected("retarder_slide") != "in":
            return field
        cosine = np.cos(self._angle("retarder"))
        sine = np.sin(self._angle("retarder"))
        to_its_axes = np.array([[cosine, sine], [-sine, cosine]])
        delays = np.array([1, np.exp(-1j * np.radians(self.retardance_deg))])
        return to_its_axes.T @ (delays * (to_its_axes @ field))

    def _flux(self) -> float:
        """The laser's light is slightly polarised before it meets the polarizer."""
        flux = 1 + 0.05 * np.cos(2 * self._angle("polarizer") - 0.6)
        if "filters" in self.world.parts:
            return _TRANSMITTANCES.get(self._selected("filters"), 1.0) * flux
        return flux

    def _wander_factors(self) -> Array:
        """What the beam's wander does to each detector."""
        polarizer = self._angle("polarizer")
        deviation = np.array([np.cos(polarizer), np.sin(polarizer), 0.0, 0.0])
        if self._selected("retarder_slide") == "in":
            retarder = self._angle("retarder")
            deviation[2:] = np.cos(retarder), np.sin(retarder)
        return 1 + self._wander @ deviation

    def _detected(self, p_field: Real, s_field: Real) -> Array:
        p_flux = abs(p_field) ** 2
        s_flux = abs(s_field) ** 2
        cross = 2 * np.conj(p_field) * s_field
        return self.matrix @ np.array([p_flux + s_flux, p_flux - s_flux, cross.real, cross.imag])

    def from_surface(self, index: Real) -> Array:
        """A row for each detector, without noise, by Fresnel's equations."""
        p_field, s_field = self._field()
        cosine = np.cos(self._incidence)
        inside = np.sqrt(index**2 - np.sin(self._incidence) ** 2 + 0j)
        p_reflected = (index**2 * cosine - inside) / (index**2 * cosine + inside)
        s_reflected = (cosine - inside) / (cosine + inside)
        detected = self._detected(p_reflected * p_field, s_reflected * s_field)
        return _GAIN_IN_REFLECTION * self._flux() * detected

    def measure(self) -> Array:
        path = self._selected("polarimeter_path")
        if path == "straight":
            signals_V = self._flux() * self._wander_factors() * self._detected(*self._field())
        elif path == "prism":
            signals_V = self.from_surface(BK7_INDEX)
        else:
            signals_V = self.from_surface(resting_wire(self.world).index)
        with_reference_V = np.append(signals_V, self._flux())
        return with_reference_V + _NOISE_V * self.world.noise.standard_normal(5)
