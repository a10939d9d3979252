"""The simulated pyrometer and polarimeter, and what they look at."""

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.radiometry import planck_wavelength
from kelvinlab.devices.sim.world import World
from kelvinlab.settings.pulse import BK7_INDEX

_DARK_V = np.array([0.05, 0.12])
_FILTERS = {"clear": 1.0, "light": 0.5, "dark": 0.25}


def emittance(index: Real) -> Real:
    return 1 - np.abs((index - 1) / (index + 1)) ** 2


def _resting_wire(world: World) -> tuple[float, complex]:
    if "preheater" not in world.parts or not getattr(world.parts.get("shot_chamber"), "wire", None):
        return 293.0, 3 - 3.5j
    return world.parts["preheater"].state()


def _source_through_monochromator(world: World) -> tuple[float, float]:
    """The true wavelength in nm, and the flux of a tungsten lamp there; none if the shutter is closed."""
    error = world.true_value("monochromator", world.configs["monochromator"].wavelength_error_nm)
    true_nm = world.parts["monochromator"].position() - error
    flux = planck_wavelength(true_nm / 1000, 2800.0) / planck_wavelength(0.656, 2800.0)
    return true_nm, flux * (world.parts["shutter"].selected == "open")


class SimulatedPyrometer:
    """A filter about 36 nm wide before a silicon diode, with two gains."""

    def __init__(self, world: World, role: str) -> None:
        self.world, config = world, world.configs[role]
        self.config, self.centre_nm = (
            config,
            world.true_value("pyrometer wavelength", config.wavelength_nm, 656.3),
        )
        # The source's spectrum and the diode move the effective wavelength this far above the filter's centre.
        self.centre_nm -= 2.1
        self._grid_nm = self.centre_nm + np.linspace(-75.0, 75.0, 51)
        stated = (
            (config.calibration_temperature_K, config.calibration_signal_V),
            (config.high_gain_temperature_K, config.high_gain_signal_V),
        )
        self._volts = np.array([
            world.true_value("signal", volts, 2.0) / self.band(world.true_value("temperature", kelvin, 2373.15))
            for kelvin, volts in stated
        ])  # fmt: skip
        self._size_of_source = world.true_value("size of source", config.size_of_source, 1.0)

    def diode(self, wavelength_nm: Real) -> Real:
        return 1 + self.config.responsivity_slope_per_nm * (wavelength_nm - self.centre_nm)

    def _response(self, wavelength_nm: Real) -> Real:
        return np.exp(-0.5 * ((wavelength_nm - self.centre_nm) / 15.0) ** 2) * self.diode(
            wavelength_nm
        )

    def band(self, kelvin: Real) -> Real:
        return planck_wavelength(
            self._grid_nm / 1000, np.asarray(kelvin)[..., None]
        ) @ self._response(self._grid_nm)

    def limiting_nm(self, kelvin: float) -> float:
        weighted = self._response(self._grid_nm) * planck_wavelength(self._grid_nm / 1000, kelvin)
        return weighted.sum() / (weighted / self._grid_nm).sum()

    def volts(self, kelvin: float, gain: int) -> float:
        return self._volts[gain] * self.band(kelvin)

    def from_wire(self, kelvin: Real, index: Real) -> Array:
        chamber = self.world.parts["shot_chamber"]
        table_K = np.arange(
            290.0, 9000.0, 2.0
        )  # a long trace would otherwise need a spectrum for every sample
        band = (
            np.exp(np.interp(kelvin, table_K, np.log(self.band(table_K))))
            if np.ndim(kelvin)
            else self.band(kelvin)
        )
        flux = (
            band
            * emittance(index)
            * chamber.emittance_factor
            * chamber.window
            * self._size_of_source
        )
        return (_DARK_V + np.multiply.outer(flux, self._volts)).T

    def measure(self) -> Array:
        parts = self.world.parts
        view, signals = (
            parts["pyrometer_view"].selected if "pyrometer_view" in parts else "specimen",
            _DARK_V,
        )
        if view in ("specimen", ""):
            signals = self.from_wire(*_resting_wire(self.world))
        elif view == "lamp":
            signals = (
                _DARK_V
                + self._volts * self.band(parts["lamp"].radiance_K()) * parts["lamp"].alignment()
            )
        elif view == "monochromator":
            true_nm, flux = _source_through_monochromator(self.world)
            signals = _DARK_V + np.array([0.5, 5.0]) * flux * self._response(true_nm)
        noise = np.array([3e-4, 2e-3]) * self.world.noise.standard_normal(2)
        return np.minimum(signals + noise, self.config.full_scale_V)


class SimulatedPhotodiode:
    """A bare diode of the pyrometer's kind."""

    def __init__(self, world: World, role: str) -> None:
        self.world = world

    def measure(self) -> float:
        true_nm, flux = _source_through_monochromator(self.world)
        return (
            1e-7 * flux * self.world.parts["pyrometer"].diode(true_nm)
            + 2e-10
            + 1e-11 * self.world.noise.standard_normal()
        )


class SimulatedLamp:
    """Follows its certificate, but for the error that the lab states."""

    def __init__(self, world: World, role: str) -> None:
        self.world, self.config = world, world.configs[role]
        self._error_K = world.true_value("lamp", self.config.temperature_error_K)
        self._current_A = 0.0

    def move_to(self, position: float) -> None:
        self._current_A = position

    def position(self) -> float:
        return self._current_A

    def halt(self) -> None:
        pass

    def radiance_K(self) -> float:
        amperes, kelvin = np.transpose(self.config.certificate)
        certified = max(float(np.polyval(np.polyfit(amperes, kelvin, 2), self._current_A)), 293.0)
        return certified - self._error_K * (certified / 2373.15) ** 2

    def alignment(self) -> float:
        """New for each run."""
        error = self.world.notes.setdefault("lamp alignment", self.world.noise.standard_normal())
        return 1 + (self.config.alignment_relative_u or 0.0) * error


class SimulatedPolarimeter:
    """Behind a generator whose retarder is not quite a quarter wave, and whose beam wanders as it turns."""

    def __init__(self, world: World, role: str) -> None:
        self.world, config, own = world, world.configs[role], world.fixed(role)
        stated = config.instrument_matrix
        self.matrix = np.array(stated.value) + np.array(stated.u or 0.0) * own.standard_normal(
            (4, 4)
        )
        self.retardance_deg = own.normal(90.0, 2.0)
        self._incidence = np.radians(world.true_value("incidence", config.incidence_deg))
        self._wander = 0.006 * own.standard_normal((4, 4))

    def _generated(self) -> tuple[Array, float, Array]:
        """The light as a Jones vector, its flux, and what the beam's wander does to each detector."""
        parts = self.world.parts
        polarizer, retarder = (
            np.radians(parts[role].position()) for role in ("polarizer", "retarder")
        )
        field, inserted = (
            np.array([np.cos(polarizer), np.sin(polarizer)], dtype=complex),
            parts["retarder_slide"].selected == "in",
        )
        if inserted:
            axes = np.array(
                [[np.cos(retarder), np.sin(retarder)], [-np.sin(retarder), np.cos(retarder)]]
            )
            field = axes.T @ (
                np.array([1, np.exp(-1j * np.radians(self.retardance_deg))]) * (axes @ field)
            )
        turns = np.array(
            [
                np.cos(polarizer),
                np.sin(polarizer),
                inserted * np.cos(retarder),
                inserted * np.sin(retarder),
            ]
        )
        filters = _FILTERS.get(parts["filters"].selected, 1.0) if "filters" in parts else 1.0
        return field, filters * (1 + 0.05 * np.cos(2 * polarizer - 0.6)), 1 + self._wander @ turns

    def _detected(self, x: Real, y: Real) -> Array:
        cross = 2 * np.conj(x) * y
        return self.matrix @ np.array(
            [abs(x) ** 2 + abs(y) ** 2, abs(x) ** 2 - abs(y) ** 2, cross.real, cross.imag]
        )

    def from_surface(self, index: Real) -> Array:
        """By Fresnel's equations."""
        (x, y), flux, _ = self._generated()
        cosine, inside = (
            np.cos(self._incidence),
            np.sqrt(index**2 - np.sin(self._incidence) ** 2 + 0j),
        )
        p, s = (
            (index**2 * cosine - inside) / (index**2 * cosine + inside),
            (cosine - inside) / (cosine + inside),
        )
        return 4.0 * flux * self._detected(p * x, s * y)

    def measure(self) -> Array:
        path, (field, flux, wander) = (
            self.world.parts["polarimeter_path"].selected,
            self._generated(),
        )
        if path == "straight":
            signals = flux * wander * self._detected(*field)
        else:
            signals = self.from_surface(
                BK7_INDEX if path == "prism" else _resting_wire(self.world)[1]
            )
        return np.append(signals, flux) + 3e-4 * self.world.noise.standard_normal(5)
