"""The simulated bank, and the digitizer that records its discharge."""

import math

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.devices.pulse.digitizer import DigitizerConfig
from kelvinlab.devices.sim.motion import SimulatedStage
from kelvinlab.devices.sim.pulse.chamber import SimulatedShotChamber
from kelvinlab.devices.sim.pulse.polarimeter import SimulatedPolarimeter
from kelvinlab.devices.sim.pulse.pyrometer import SimulatedPyrometer
from kelvinlab.devices.sim.pulse.wire import SimulatedDischarge, discharge
from kelvinlab.devices.sim.world import World
from kelvinlab.settings.quantity import Quantity

PYROMETER_CHANNELS = ("pyrometer_V", "pyrometer_high_V")
POLARIMETER_CHANNELS = ("i0", "i1", "i2", "i3")

_BIPOLAR_CHANNELS = ("current_A", "voltage_V")
_CHARGING_V_PER_S = 500.0
_COIL_H = 30e-9
_CODES = 4095
_NOISE_CODES = 0.7
_STEP_RISES_S = 3e-7


def _true_factor(stated: Quantity | None, u: float | None, rng: np.random.Generator) -> float:
    error = rng.standard_normal()
    if stated and stated.u is not None:
        return stated.value + stated.u * error
    return (stated.value if stated else 1.0) * (1 + (u or 0.0) * error)


class SimulatedDigitizer:
    """Twelve bits, with noise of about a code. A mistuned coil adds an inductive voltage."""

    def __init__(self, world: World, role: str) -> None:
        self.world = world
        self.config: DigitizerConfig = world.configs[role]
        monitors = self.config.monitors
        own = world.fixed(role)
        self.factors = {  # the true value over the recorded one
            "current_A": _true_factor(monitors.current_factor, monitors.current_relative_u, own),
            "voltage_V": _true_factor(monitors.voltage_factor, monitors.voltage_relative_u, own),
        }
        stated_deg = world.configs["coil"].coil_deg if "coil" in world.configs else None
        self.tuned_deg = world.true_value("coil", stated_deg)
        self.last_discharge: SimulatedDischarge | None = None
        self._armed = False
        self._caught: dict[str, Array] | None = None

    def arm(self) -> None:
        self._armed = True
        self._caught = None

    def is_armed(self) -> bool:
        return self._armed

    def traces(self) -> dict[str, Array] | None:
        return self._caught

    def _inductance_H(self) -> float:
        """What the coil leaves in the probes' loop."""
        if "coil" not in self.world.parts:
            return 0.0
        mistuned_deg = self.world.part("coil", SimulatedStage).position() - self.tuned_deg
        return _COIL_H * math.sin(math.radians(mistuned_deg))

    def analogue(self, time_s: Array, volts: float, crowbar: bool) -> dict[str, Array]:
        """What reaches each input."""
        world = self.world
        wire = world.part("shot_chamber", SimulatedShotChamber).mounted_wire()
        shot = discharge(wire, volts, time_s[-1], crowbar)
        self.last_discharge = shot

        def sampled(values: Array) -> Array:
            return np.interp(time_s, shot.time_s, values, left=0.0)

        current_A = sampled(shot.current_A)
        enthalpy_J = sampled(shot.enthalpy_J)
        resistive_V = wire.ohm_per_m(enthalpy_J) * wire.length_m * current_A
        inductive_V = self._inductance_H() * sampled(shot.slope_A_per_s)
        inputs = {
            "current_A": current_A / self.factors["current_A"],
            "voltage_V": (resistive_V + inductive_V) / self.factors["voltage_V"],
        }
        index = wire.index(enthalpy_J)
        if "pyrometer" in world.parts:
            pyrometer = world.part("pyrometer", SimulatedPyrometer)
            outputs_V = pyrometer.from_wire(wire.temperature_K(enthalpy_J), index)
            inputs.update(zip(PYROMETER_CHANNELS, outputs_V, strict=True))
        if "polarimeter" in world.parts:
            swaying = 1 + 0.05 * np.sin(time_s / 7e-6)  # the wire moves in the beam
            detectors_V = world.part("polarimeter", SimulatedPolarimeter).from_surface(index)
            inputs.update(zip(POLARIMETER_CHANNELS, detectors_V * swaying, strict=True))
        return inputs

    def _digitised(self, channel: str, values: Array | float, full_scale: float) -> Array:
        lowest = -full_scale if channel in _BIPOLAR_CHANNELS else 0.0
        code = (full_scale - lowest) / _CODES
        noise = _NOISE_CODES * code * self.world.noise.standard_normal(self.config.samples)
        return np.clip(np.rint((values + noise) / code) * code, lowest, full_scale)

    def catch(self, volts: float, crowbar: bool) -> None:
        """Record a discharge from this voltage, if it is armed."""
        if self._armed:
            self._keep(self.analogue(self.config.time_s(), volts, crowbar))

    def catch_step(self, channel: str, height: float) -> None:
        """Record a standard's step in one channel, if it is armed."""
        if self._armed:
            risen = -np.expm1(-self.config.time_s().clip(0.0) / _STEP_RISES_S)
            self._keep({channel: risen * height / self.factors[channel]})

    def _keep(self, inputs: dict[str, Array]) -> None:
        self._caught = {
            channel: self._digitised(channel, inputs.get(channel, 0.0), full_scale)
            for channel, full_scale in self.config.full_scale.items()
        }
        self._armed = False


class SimulatedBank:
    """Charges at a steady rate, and dumps at once. `shots` has the voltage of each discharge."""

    def __init__(self, world: World, role: str) -> None:
        self.world = world
        self.door = True
        self.shots: list[float] = []
        self._target_V = 0.0
        self._since_s = 0.0

    def charge_to(self, volts: float) -> None:
        self._target_V = volts
        self._since_s = self.world.clock.elapsed

    def voltage_V(self) -> float:
        charging_s = self.world.clock.elapsed - self._since_s
        return min(self._target_V, _CHARGING_V_PER_S * charging_s)

    def door_closed(self) -> bool:
        return self.door

    def fire(self, crowbar: bool) -> None:
        volts = self.voltage_V()
        self.shots.append(volts)
        self._target_V = 0.0
        self.world.part("digitizer", SimulatedDigitizer).catch(volts, crowbar)

    def dump(self) -> None:
        self._target_V = 0.0
