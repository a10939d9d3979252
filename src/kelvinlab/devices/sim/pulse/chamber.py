"""The simulated chamber with its wire, and the supply that preheats that."""

import math
from dataclasses import dataclass

from scipy.constants import Stefan_Boltzmann

from kelvinlab.devices.pulse.shot_chamber import AIR_PA, ShotChamberConfig
from kelvinlab.devices.sim.pulse.metals import METALS
from kelvinlab.devices.sim.pulse.wire import ROOM_K, SimulatedWire
from kelvinlab.devices.sim.world import World
from kelvinlab.errors import DeviceError
from kelvinlab.settings.pulse import Specimen
from kelvinlab.settings.quantity import Quantity

_LAG_S = {"pump": 15.0, "argon": 10.0, "vent": 3.0}
_TOTAL_EMITTANCE = 0.25
_COOLING_S = 8.0  # by the clamps and the argon
_OXIDE_BURNS_ABOVE_K = 1800.0
_OXIDE_LIFE_S = 0.03
_OXIDE_INDEX = 0.6j  # what a whole layer adds to the metal's


@dataclass(frozen=True)
class WireState:
    """What the optics see of a wire. Its index is n − ik."""

    temperature_K: float
    index: complex


class SimulatedShotChamber:
    """Each specimen has its own dimensions, window and alignment, within what the lab states."""

    def __init__(self, world: World, role: str) -> None:
        self.world = world
        self.config: ShotChamberConfig = world.configs[role]
        self.wire: SimulatedWire | None = None
        self.window = 1.0
        self.emittance_factor = 1.0
        self._valve: str | None = None
        self._since_s = 0.0  # when the valves were last worked
        self._pressure_Pa = AIR_PA  # at that time

    def pressure_Pa(self) -> float:
        if not self._valve:
            return self._pressure_Pa
        goals_Pa = {"pump": 1.0, "argon": 1.5 * self.config.argon_Pa, "vent": AIR_PA}
        goal_Pa = goals_Pa[self._valve]
        open_s = self.world.clock.elapsed - self._since_s
        return goal_Pa + (self._pressure_Pa - goal_Pa) * math.exp(-open_s / _LAG_S[self._valve])

    def open_only(self, valve: str | None) -> None:
        self._pressure_Pa = self.pressure_Pa()
        self._since_s = self.world.clock.elapsed
        self._valve = valve

    def load(self, wire: str, specimen: Specimen) -> None:
        metal = self.config.wires[wire].simulated or METALS.get(wire)
        if metal is None:
            raise DeviceError(
                f"the simulator does not know {wire!r}; "
                "describe it in that wire's table `simulated`"
            )
        self.wire = SimulatedWire(
            metal,
            molar_mass_kg=self._true_value(wire, specimen.molar_mass_kg_per_mol),
            density_kg_per_m3=self._true_value(wire, specimen.density_kg_per_m3),
            linear_density_kg_per_m=self._true_value(wire, specimen.linear_density_kg_per_m),
            length_m=self._true_value(wire, specimen.effective_length_mm) / 1000,
        )
        self.window = self._true_factor("pyrometer", "window_relative_u")
        self.emittance_factor = self._true_factor("polarimeter", "emittance_relative_u")

    def mounted_wire(self) -> SimulatedWire:
        if self.wire is None:
            raise DeviceError("no wire is mounted in the simulated chamber")
        return self.wire

    def _true_value(self, wire: str, stated: Quantity) -> float:
        """One that names a source is common to all specimens, and any other is this one's alone."""
        if stated.source:
            return self.world.true_value(wire, stated)
        return stated.value + (stated.u or 0.0) * self.world.noise.standard_normal()

    def _true_factor(self, role: str, key: str) -> float:
        """About 1, with the relative uncertainty that a device states, if the lab has it."""
        u = getattr(self.world.configs.get(role), key, None) or 0.0
        return 1 + u * self.world.noise.standard_normal()


def _has_a_wire(world: World) -> bool:
    if "shot_chamber" not in world.parts:
        return False
    return world.part("shot_chamber", SimulatedShotChamber).wire is not None


class SimulatedPreheater:
    """Heats the wire slowly against radiation. An oxide that raises the emittance burns off."""

    def __init__(self, world: World, role: str) -> None:
        self.world = world
        self._current_A = 0.0
        self._wire: SimulatedWire | None = None
        self._since_s = 0.0  # the time for which the next two hold
        self._enthalpy_J = 0.0
        self._oxide = 1.0

    def state(self) -> WireState:
        """Of the wire, now."""
        wire = self.world.part("shot_chamber", SimulatedShotChamber).mounted_wire()
        now_s = self.world.clock.elapsed
        if wire is not self._wire:
            self._wire = wire
            self._since_s = now_s
            self._enthalpy_J = 0.0
            self._oxide = 1.0
        elapsed_s = now_s - self._since_s
        steps = min(math.ceil(elapsed_s / 1e-3), 2000)
        for _ in range(steps):
            self._heat(wire, min(elapsed_s / steps, 0.05))
        self._since_s = now_s
        index = complex(wire.index(self._enthalpy_J)) + _OXIDE_INDEX * self._oxide
        return WireState(float(wire.temperature_K(self._enthalpy_J)), index)

    def _heat(self, wire: SimulatedWire, step_s: float) -> None:
        temperature_K = float(wire.temperature_K(self._enthalpy_J))
        exitance_W_per_m2 = _TOTAL_EMITTANCE * Stefan_Boltzmann * (temperature_K**4 - ROOM_K**4)
        perimeter_m = 2 * math.sqrt(math.pi * wire.area_m2)
        radiated_W_per_m = exitance_W_per_m2 * perimeter_m
        supplied_W_per_m = self._current_A**2 * float(wire.ohm_per_m(self._enthalpy_J))
        self._enthalpy_J += (supplied_W_per_m - radiated_W_per_m) / wire.moles_per_m * step_s
        self._enthalpy_J *= math.exp(-step_s / _COOLING_S)
        if temperature_K > _OXIDE_BURNS_ABOVE_K:
            self._oxide *= math.exp(-step_s / _OXIDE_LIFE_S)

    def move_to(self, position: float) -> None:
        if _has_a_wire(self.world):
            self.state()  # so that the old current has its effect up to now
        self._current_A = position

    def position(self) -> float:
        return self._current_A

    def halt(self) -> None:
        pass


def resting_wire(world: World) -> WireState:
    """Between shots: as the preheater has left it, or else cold."""
    if "preheater" in world.parts and _has_a_wire(world):
        return world.part("preheater", SimulatedPreheater).state()
    return WireState(ROOM_K, 3 - 3.5j)
