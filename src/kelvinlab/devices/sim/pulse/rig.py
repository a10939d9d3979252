"""The simulated bank, chamber, digitizer and preheating supply of Boboridis 2001."""

import math

import numpy as np
from scipy.constants import Stefan_Boltzmann

from kelvinlab.analysis.arrays import Array
from kelvinlab.devices.sim.pulse.wire import METALS, Wire, discharge
from kelvinlab.devices.sim.world import World
from kelvinlab.errors import DeviceError
from kelvinlab.settings.pulse import Specimen

_CHARGING_V_PER_S = 500.0
_COIL_H = 30e-9
_CODES = 4095


class SimulatedBank:
    def __init__(self, world: World, role: str) -> None:
        self.world, self.door = world, True
        self.shots: list[float] = []
        self._target_V = self._since = 0.0

    def charge_to(self, volts: float) -> None:
        self._target_V, self._since = volts, self.world.clock.elapsed

    def voltage_V(self) -> float:
        return min(self._target_V, _CHARGING_V_PER_S * (self.world.clock.elapsed - self._since))

    def door_closed(self) -> bool:
        return self.door

    def fire(self, crowbar: bool) -> None:
        self.shots.append(volts := self.voltage_V())
        self._target_V = 0.0
        self.world.parts["digitizer"].catch(volts, crowbar)

    def dump(self) -> None:
        self._target_V = 0.0


class SimulatedShotChamber:
    """Holds the wire. Each specimen has its own dimensions, window and alignment, within what the lab states."""

    def __init__(self, world: World, role: str) -> None:
        self.world, self.config = world, world.configs[role]
        self._valve: str | None = None
        self._pressure_Pa, self._since = 101325.0, 0.0
        self.wire: Wire | None = None
        self.window = self.emittance_factor = 1.0

    def pressure_Pa(self) -> float:
        goal, lag_s = {
            "pump": (1.0, 15.0),
            "argon": (1.5 * self.config.argon_Pa, 10.0),
            "vent": (101325.0, 3.0),
        }.get(self._valve or "", (self._pressure_Pa, 1.0))
        return goal + (self._pressure_Pa - goal) * math.exp(
            (self._since - self.world.clock.elapsed) / lag_s
        )

    def open_only(self, valve: str | None) -> None:
        self._pressure_Pa, self._since, self._valve = (
            self.pressure_Pa(),
            self.world.clock.elapsed,
            valve,
        )

    def load(self, wire: str, specimen: Specimen) -> None:
        world, normal = self.world, self.world.noise.standard_normal
        if (metal := self.config.wires[wire].simulated or METALS.get(wire)) is None:
            raise DeviceError(
                f"the simulator does not know {wire!r}; describe it in that wire's table `simulated`"
            )
        stated = (
            specimen.molar_mass_kg_per_mol,
            specimen.density_kg_per_m3,
            specimen.linear_density_kg_per_m,
            specimen.effective_length_mm,
        )
        mass, density, linear, length_mm = (
            world.true_value(wire, q) if q.source else q.value + (q.u or 0.0) * normal()
            for q in stated
        )
        self.wire = Wire(metal, mass, density, linear, length_mm / 1000)
        self.window = (
            1
            + (getattr(world.configs.get("pyrometer"), "window_relative_u", None) or 0.0) * normal()
        )
        self.emittance_factor = (
            1
            + (getattr(world.configs.get("polarimeter"), "emittance_relative_u", None) or 0.0)
            * normal()
        )


class SimulatedDigitizer:
    """Twelve bits, with noise of about one code. A mistuned coil adds an inductive part to the voltage."""

    def __init__(self, world: World, role: str) -> None:
        self.world, self.config, own = world, world.configs[role], world.fixed(role)
        monitors = self.config.monitors
        self._scales = [
            1 + (u or 0.0) * own.standard_normal()
            for u in (monitors.current_relative_u, monitors.voltage_relative_u)
        ]
        self.tuned_deg = world.true_value(
            "coil", getattr(world.configs.get("coil"), "coil_deg", None)
        )
        self._armed = False
        self._caught: dict[str, Array] | None = None

    def arm(self) -> None:
        self._armed, self._caught = True, None

    def is_armed(self) -> bool:
        return self._armed

    def traces(self) -> dict[str, Array] | None:
        return self._caught

    def analogue(self, time_s: Array, volts: float, crowbar: bool) -> dict[str, Array]:
        """What reaches each input."""
        parts = self.world.parts
        wire = parts["shot_chamber"].wire
        shot = discharge(wire, volts, time_s[-1], crowbar)
        current, slope, enthalpy = (
            np.interp(time_s, shot.time_s, x, left=0.0)
            for x in (shot.current_A, shot.slope_A_per_s, shot.enthalpy_J)
        )
        inductance_H = (
            _COIL_H * math.sin(math.radians(parts["coil"].position() - self.tuned_deg))
            if "coil" in parts
            else 0.0
        )
        voltage = wire.ohm_per_m(enthalpy) * wire.length_m * current + inductance_H * slope
        true = {"current_A": current / self._scales[0], "voltage_V": voltage / self._scales[1]}
        index = wire.index(enthalpy)
        if "pyrometer" in parts:
            true["pyrometer_V"], true["pyrometer_high_V"] = parts["pyrometer"].from_wire(
                wire.temperature_K(enthalpy), index
            )
        if "polarimeter" in parts:
            swaying = 1 + 0.05 * np.sin(time_s / 7e-6)
            true |= {
                f"i{n}": row * swaying
                for n, row in enumerate(parts["polarimeter"].from_surface(index))
            }
        return true

    def catch(self, volts: float, crowbar: bool) -> None:
        if not self._armed:
            return
        config = self.config
        time_s = (np.arange(config.samples) - config.pretrigger_samples) / config.rate_Hz
        true = self.analogue(time_s, volts, crowbar)
        self._armed, self._caught = False, {}
        for name, full_scale in config.full_scale.items():
            lowest = -full_scale * (name in ("current_A", "voltage_V"))
            code = (full_scale - lowest) / _CODES
            noisy = true.get(name, 0.0) + 0.7 * code * self.world.noise.standard_normal(len(time_s))
            self._caught[name] = np.clip(np.rint(noisy / code) * code, lowest, full_scale)


class SimulatedPreheater:
    """Heats the wire slowly against radiation. An oxide that raises the emittance burns off above 1800 K."""

    def __init__(self, world: World, role: str) -> None:
        self.world = world
        self._current_A = self._since = self._enthalpy = 0.0
        self._oxide = 1.0
        self._wire: Wire | None = None

    def state(self) -> tuple[float, complex]:
        """The wire's temperature and optical index now."""
        wire, now = self.world.parts["shot_chamber"].wire, self.world.clock.elapsed
        if wire is not self._wire:
            self._wire, self._enthalpy, self._oxide, self._since = wire, 0.0, 1.0, now
        steps = min(math.ceil((now - self._since) / 1e-3), 2000)
        for _ in range(steps):
            step, kelvin = (
                min((now - self._since) / steps, 0.05),
                float(wire.temperature_K(self._enthalpy)),
            )
            lost = (
                0.25
                * Stefan_Boltzmann
                * (kelvin**4 - 293.0**4)
                * 2
                * math.sqrt(math.pi * wire.area_m2)
            )
            self._enthalpy += (
                (self._current_A**2 * float(wire.ohm_per_m(self._enthalpy)) - lost)
                / wire.moles_per_m
                * step
            )
            self._oxide *= math.exp(-step / 0.03 * (kelvin > 1800.0))
        self._since = now
        return float(wire.temperature_K(self._enthalpy)), complex(
            wire.index(self._enthalpy)
        ) + 0.6j * self._oxide

    def move_to(self, position: float) -> None:
        if self.world.parts["shot_chamber"].wire:
            self.state()
        self._current_A = position

    def position(self) -> float:
        return self._current_A

    def halt(self) -> None:
        pass
