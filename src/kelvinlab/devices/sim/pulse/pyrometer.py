"""The simulated pyrometer, and the lamp, monochromator and photodiode that calibrate it."""

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.radiometry import planck_wavelength
from kelvinlab.devices.pulse.optics import LampConfig, MonochromatorConfig, PyrometerConfig
from kelvinlab.devices.sim.motion import SimulatedSelector, SimulatedStage
from kelvinlab.devices.sim.pulse.chamber import SimulatedShotChamber, resting_wire
from kelvinlab.devices.sim.pulse.wire import HOTTEST_K, ROOM_K, emittance
from kelvinlab.devices.sim.world import World
from kelvinlab.settings.quantity import Quantity

# Each of these has the low gain, and then the high gain.
DARK_V = np.array([0.05, 0.12])
_NOISE_V = np.array([3e-4, 2e-3])
_ON_MONOCHROMATOR_V = np.array([0.5, 5.0])

_FILTER_SIGMA_NM = 15.0
# The source's spectrum and the diode move the effective wavelength above the filter's centre.
_SHIFT_NM = 2.1
_LAMP_K = 2373.15  # at which the lamp's error is stated
_MONOCHROMATORS_LAMP_K = 2800.0


def _through_monochromator(world: World) -> tuple[float, float]:
    """The true wavelength in nm, and the flux there, which is 1 at 656 nm."""
    config: MonochromatorConfig = world.configs["monochromator"]
    error_nm = world.true_value("monochromator", config.wavelength_error_nm)
    true_nm = world.part("monochromator", SimulatedStage).position() - error_nm
    if world.part("shutter", SimulatedSelector).selected != "open":
        return true_nm, 0.0
    radiance = planck_wavelength(true_nm / 1000, _MONOCHROMATORS_LAMP_K)
    return true_nm, radiance / planck_wavelength(0.656, _MONOCHROMATORS_LAMP_K)


class SimulatedLamp:
    """Follows its certificate, but for the error that the lab states."""

    def __init__(self, world: World, role: str) -> None:
        self.world = world
        self.config: LampConfig = world.configs[role]
        self._error_K = world.true_value("lamp", self.config.temperature_error_K)
        self._current_A = 0.0

    def move_to(self, position: float) -> None:
        self._current_A = position

    def position(self) -> float:
        return self._current_A

    def halt(self) -> None:
        pass

    def radiance_K(self) -> float:
        currents_A, temperatures_K = np.transpose(self.config.certificate)
        quadratic = np.polyfit(currents_A, temperatures_K, 2)
        certified_K = max(float(np.polyval(quadratic, self._current_A)), ROOM_K)
        return certified_K - self._error_K * (certified_K / _LAMP_K) ** 2

    def alignment(self) -> float:
        """A factor on its signal, which is new for each run."""
        error = self.world.notes.setdefault("lamp alignment", self.world.noise.standard_normal())
        return 1 + (self.config.alignment_relative_u or 0.0) * error


class SimulatedPyrometer:
    """A filter about 36 nm wide before a silicon diode, with two gains."""

    def __init__(self, world: World, role: str) -> None:
        config: PyrometerConfig = world.configs[role]
        self.world = world
        self.config = config
        effective_nm = world.true_value("pyrometer wavelength", config.wavelength_nm, 656.3)
        self._centre_nm = effective_nm - _SHIFT_NM
        self._grid_nm = self._centre_nm + np.linspace(-75.0, 75.0, 51)
        low = self._true_gain(config.calibration_temperature_K, config.calibration_signal_V)
        high = self._true_gain(config.high_gain_temperature_K, config.high_gain_signal_V)
        self._volts_per_flux = np.array([low, high])
        self._size_of_source = world.true_value("size of source", config.size_of_source, 1.0)

    def _true_gain(self, temperature_K: Quantity | None, signal_V: Quantity | None) -> float:
        true_V = self.world.true_value("signal", signal_V, 2.0)
        true_K = self.world.true_value("temperature", temperature_K, _LAMP_K)
        return true_V / self._flux(true_K)

    def diode(self, wavelength_nm: Real) -> Real:
        """Its responsivity, which is 1 at the filter's centre."""
        return 1 + self.config.responsivity_slope_per_nm * (wavelength_nm - self._centre_nm)

    def _response(self, wavelength_nm: Real) -> Real:
        sigmas = (wavelength_nm - self._centre_nm) / _FILTER_SIGMA_NM
        return np.exp(-0.5 * sigmas**2) * self.diode(wavelength_nm)

    def _flux(self, temperature_K: Real) -> Real:
        """What it detects of a blackbody."""
        spectra = planck_wavelength(self._grid_nm / 1000, np.asarray(temperature_K)[..., None])
        return spectra @ self._response(self._grid_nm)

    def _flux_of_trace(self, temperature_K: Array) -> Array:
        """From a table, since a long trace would otherwise need a spectrum for every sample."""
        table_K = np.arange(290.0, HOTTEST_K, 2.0)
        return np.exp(np.interp(temperature_K, table_K, np.log(self._flux(table_K))))

    def radiance_K(self, temperature_K: Array, emittance: Array) -> Array:
        """Of the blackbody that it would find as bright as this surface."""
        table_K = np.arange(290.0, temperature_K.max() + 500.0, 2.0)
        seen = emittance * self._flux_of_trace(temperature_K)
        return np.interp(np.log(seen), np.log(self._flux(table_K)), table_K)

    def limiting_nm(self, temperature_K: float) -> float:
        """Its true limiting effective wavelength."""
        spectrum = planck_wavelength(self._grid_nm / 1000, temperature_K)
        weighted = self._response(self._grid_nm) * spectrum
        return weighted.sum() / (weighted / self._grid_nm).sum()

    def net_V(self, radiance_K: float) -> Array:
        """Of both gains, from a large source."""
        return self._volts_per_flux * self._flux(radiance_K)

    def from_wire(self, temperature_K: Real, index: Real) -> Array:
        """A row for each gain, without noise."""
        is_a_trace = np.ndim(temperature_K) > 0
        black = self._flux_of_trace(temperature_K) if is_a_trace else self._flux(temperature_K)
        flux = black * emittance(index)
        if "shot_chamber" in self.world.parts:
            chamber = self.world.part("shot_chamber", SimulatedShotChamber)
            flux = flux * chamber.emittance_factor * chamber.window
        received = flux * self._size_of_source
        return (DARK_V + np.multiply.outer(received, self._volts_per_flux)).T

    def _view(self) -> str:
        if "pyrometer_view" not in self.world.parts:
            return "specimen"
        return self.world.part("pyrometer_view", SimulatedSelector).selected or "specimen"

    def _signals_V(self) -> Array:
        view = self._view()
        if view == "specimen":
            wire = resting_wire(self.world)
            return self.from_wire(wire.temperature_K, wire.index)
        if view == "lamp":
            lamp = self.world.part("lamp", SimulatedLamp)
            return DARK_V + self.net_V(lamp.radiance_K()) * lamp.alignment()
        if view == "monochromator":
            true_nm, flux = _through_monochromator(self.world)
            return DARK_V + _ON_MONOCHROMATOR_V * flux * self._response(true_nm)
        return DARK_V

    def measure(self) -> Array:
        signals_V = self._signals_V()
        noise_V = _NOISE_V * self.world.noise.standard_normal(2)
        return np.minimum(signals_V + noise_V, self.config.full_scale_V)


class SimulatedPhotodiode:
    """A bare diode of the pyrometer's kind."""

    def __init__(self, world: World, role: str) -> None:
        self.world = world

    def measure(self) -> float:
        true_nm, flux = _through_monochromator(self.world)
        responsivity = self.world.part("pyrometer", SimulatedPyrometer).diode(true_nm)
        light_A = 1e-7 * flux * responsivity
        dark_A = 2e-10
        noise_A = 1e-11 * self.world.noise.standard_normal()
        return light_A + dark_A + noise_A
