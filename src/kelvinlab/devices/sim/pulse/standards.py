"""The simulated standards of current and voltage."""

from kelvinlab.devices.pulse.standards import StepStandardConfig
from kelvinlab.devices.sim.pulse.rig import SimulatedDigitizer
from kelvinlab.devices.sim.world import World


class SimulatedStepStandard:
    """It is wrong by the error of its certificate, and a step is not quite like a discharge."""

    def __init__(self, world: World, role: str) -> None:
        config: StepStandardConfig = world.configs[role]
        self.world = world
        self._channel = "current_A" if role == "current_standard" else "voltage_V"
        self._gain = config.turns * world.true_value(role, config.standard_factor, 1.0)
        self._transfer_u = config.transfer_relative_u or 0.0
        self._level = 0.0

    def move_to(self, position: float) -> None:
        is_an_edge = position != self._level
        self._level = position
        if position and is_an_edge and "digitizer" in self.world.parts:
            # This error is new for each calibration.
            error = self.world.notes.setdefault("transfer", self.world.noise.standard_normal())
            height = position * self._gain * (1 + self._transfer_u * error)
            self.world.part("digitizer", SimulatedDigitizer).catch_step(self._channel, height)

    def position(self) -> float:
        return self._level

    def halt(self) -> None:
        pass
