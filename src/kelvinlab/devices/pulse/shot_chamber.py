"""The chamber that holds the wire, with its pump, its argon and its valves."""

from collections.abc import Iterator, Sequence
from typing import Protocol, Self

from ophyd import Component
from ophyd.status import StatusBase
from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from kelvinlab.devices.clock import Clock
from kelvinlab.devices.instrument import HasSafeState, Instrument
from kelvinlab.devices.signals import TypedSignal
from kelvinlab.errors import DeviceError, InputError, unknown_name
from kelvinlab.settings.model import Model
from kelvinlab.settings.pulse import Pairs, Specimen

AIR_PA = 101325.0
_VALVES = {"vacuum": "pump", "argon": "argon", "air": "vent"}  # that lead to each state


class Valves(Protocol):
    """The back end of a `ShotChamber`."""

    def open_only(self, valve: str | None) -> None:
        """Open `pump`, `argon` or `vent` and close the others; None closes all."""

    def pressure_Pa(self) -> float: ...

    def load(self, wire: str, specimen: Specimen) -> None:
        """Told which wire is mounted. Only a simulator needs to know."""


class Metal(Model):
    """What the simulator needs to know.

    Pairs are a temperature in K and a value, in J mol⁻¹ K⁻¹ or µΩ cm. The solid's end at melting.
    An alloy melts from `melting_K` to `liquidus_K`. Pairs of `emittance` set k at each temperature.
    """

    melting_K: PositiveFloat
    fusion_kJ_per_mol: PositiveFloat
    solid_heat_capacity: Pairs
    solid_resistivity: Pairs
    liquid_heat_capacity: PositiveFloat
    liquid_resistivity: Pairs
    solid_nk: tuple[PositiveFloat, PositiveFloat]
    liquid_nk: tuple[PositiveFloat, PositiveFloat]
    transition_K: PositiveFloat | None = None
    transition_kJ_per_mol: NonNegativeFloat = 0.0
    liquidus_K: PositiveFloat | None = None
    emittance: Pairs | None = None

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.liquidus_K and self.liquidus_K < self.melting_K:
            raise ValueError("liquidus_K cannot be below melting_K, at which melting starts")
        most = min(4 * n / (n + 1) ** 2 for n, _ in (self.solid_nk, self.liquid_nk))
        if any(emittance >= most for _, emittance in self.emittance or ()):
            raise ValueError(f"with this n, an emittance must be below {most:.3g}")
        return self


class StockedWire(Specimen):
    """A kind of wire that the lab stocks. Only the simulator reads `simulated`."""

    charge_V: PositiveFloat
    simulated: Metal | None = None


class ShotChamberConfig(HasSafeState):
    """It is pumped to `vacuum_Pa`, and then filled to `argon_Pa`."""

    wires: dict[str, StockedWire] = Field(default_factory=dict)
    vacuum_Pa: PositiveFloat = 10.0
    argon_Pa: PositiveFloat = 2.5e5
    timeout_s: PositiveFloat = 1800.0
    poll_s: PositiveFloat = 0.5


class ShotChamber(Instrument):
    """`set` takes `vacuum`, `argon` or `air`."""

    Config = ShotChamberConfig
    config: ShotChamberConfig
    backend: Valves
    by_hand = "close its valves, and the argon cylinder"

    pressure = Component(TypedSignal, units="Pa", kind="hinted")

    def __init__(self, config: ShotChamberConfig, clock: Clock, *, name: str) -> None:
        super().__init__(config, clock, name=name)
        self.pressure.source = lambda: self.backend.pressure_Pa()

    def objection(self) -> str | None:
        """Why its wire must not be heated now, if there is a reason."""
        pressure_Pa = self.pressure.get()
        wanted_Pa = self.config.argon_Pa
        if 0.8 < pressure_Pa / wanted_Pa < 1.2:
            return None
        return f"the chamber is at {pressure_Pa:.3g} Pa, not {wanted_Pa:.3g} Pa"

    def set(self, state: str, *, holding: tuple[str, Specimen] | None = None) -> StatusBase:
        """`holding` names the wire that has been mounted, and describes it."""
        if state not in _VALVES:
            raise InputError(f"{self.name}: {unknown_name('state', state, _VALVES)}")
        return self.command(self._flow(state, holding))

    def way_back(self, value: str) -> Sequence[str]:
        """Air may have got in, which argon would only cover."""
        return ["vacuum", "argon"] if value == "argon" else [value]

    def _has_reached(self, state: str) -> bool:
        pressure_Pa = self.pressure.get()
        if state == "vacuum":
            return pressure_Pa <= self.config.vacuum_Pa
        if state == "argon":
            return pressure_Pa >= self.config.argon_Pa
        return abs(pressure_Pa / AIR_PA - 1) < 0.1

    def _flow(self, state: str, holding: tuple[str, Specimen] | None) -> Iterator[float]:
        if holding:
            self.backend.load(*holding)
        self.backend.open_only(_VALVES[state])
        yield from self.until(
            lambda: self._has_reached(state),
            lambda: f"did not reach {state}; it is at {self.pressure.get():.3g} Pa",
        )
        self._take_safe_step()
        if self.problem:
            raise DeviceError("its valves did not close")

    def _fault(self, is_relied_on: bool) -> str | None:
        pressure_Pa = self.pressure.get()
        if pressure_Pa > 2 * max(self.config.argon_Pa, AIR_PA):
            return f"its pressure has risen to {pressure_Pa:.3g} Pa"
        return None

    def _go_safe(self) -> None:
        self.backend.open_only(None)

    def _danger(self) -> str | None:
        still_open = self._if_offered("read_open_valves")
        return f"these valves are still open: {', '.join(still_open)}" if still_open else None

    def stop(self, *, success: bool = False) -> None:
        self.leave()
