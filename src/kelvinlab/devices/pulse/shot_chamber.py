"""The chamber that holds the wire, with its pump, its argon and its valves."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, Protocol

from ophyd import Component
from ophyd.status import StatusBase
from pydantic import Field, NonNegativeFloat, PositiveFloat

from kelvinlab.devices.instrument import HasSafeState, Instrument
from kelvinlab.devices.signals import TypedSignal
from kelvinlab.errors import DeviceError, InputError, unknown_name
from kelvinlab.settings.model import Model
from kelvinlab.settings.pulse import Pairs, Specimen

_AIR_PA = 101325.0


class Valves(Protocol):
    def open_only(self, valve: str | None) -> None:
        """Open `pump`, `argon` or `vent` and close the others; None closes all."""

    def pressure_Pa(self) -> float: ...

    def load(self, wire: str, specimen: Specimen) -> None:
        """Told which wire is mounted. Only a simulator needs to know."""


class Metal(Model):
    """What the simulator needs to know. Pairs are a temperature in K and a value, and the solid's end at melting."""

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


class Wire(Specimen):
    """A kind of wire that the lab stocks. Only the simulator reads `simulated`."""

    charge_V: PositiveFloat
    simulated: Metal | None = None


class ShotChamberConfig(HasSafeState):
    wires: dict[str, Wire] = Field(default_factory=dict)
    vacuum_Pa: PositiveFloat = 10.0
    argon_Pa: PositiveFloat = 2.5e5
    timeout_s: PositiveFloat = 1800.0
    poll_s: PositiveFloat = 0.5


class ShotChamber(Instrument):
    """`set` takes `vacuum`, `argon` or `air`."""

    Config = ShotChamberConfig
    backend: Valves
    by_hand = "close its valves, and the argon cylinder"

    pressure = Component(TypedSignal, units="Pa", kind="hinted")

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.pressure.source = lambda: self.backend.pressure_Pa()

    def objection(self) -> str | None:
        pressure, wanted = self.pressure.get(), self.config.argon_Pa
        return (
            None
            if 0.8 < pressure / wanted < 1.2
            else f"the chamber is at {pressure:.3g} Pa, not {wanted:.3g} Pa"
        )

    def set(self, state: str, *, holding: tuple[str, Specimen] | None = None) -> StatusBase:
        """`holding` names the wire that has been mounted, and describes it."""
        ways = {
            "vacuum": ("pump", lambda: self.pressure.get() <= self.config.vacuum_Pa),
            "argon": ("argon", lambda: self.pressure.get() >= self.config.argon_Pa),
            "air": ("vent", lambda: abs(self.pressure.get() / _AIR_PA - 1) < 0.1),
        }
        if state not in ways:
            raise InputError(f"{self.name}: {unknown_name('state', state, ways)}")
        return self.command(self._flow(state, *ways[state], holding))

    def way_back(self, value: Any) -> Sequence[Any]:
        """Air may have got in, which argon would only cover."""
        return ["vacuum", "argon"] if value == "argon" else [value]

    def _flow(
        self, state: str, valve: str, done: Callable[[], bool], holding: tuple[str, Specimen] | None
    ) -> Iterator[float]:
        if holding:
            self.backend.load(*holding)
        self.backend.open_only(valve)
        yield from self.until(
            done, lambda: f"did not reach {state}; it is at {self.pressure.get():.3g} Pa"
        )
        self._take_safe_step()
        if self.problem:
            raise DeviceError("its valves did not close")

    def _fault(self, is_relied_on: bool) -> str | None:
        pressure_Pa = self.pressure.get()
        return (
            f"its pressure has risen to {pressure_Pa:.3g} Pa"
            if pressure_Pa > self._highest_Pa
            else None
        )

    @property
    def _highest_Pa(self) -> float:
        return 2 * max(self.config.argon_Pa, _AIR_PA)

    def _go_safe(self) -> None:
        self.backend.open_only(None)

    def _danger(self) -> str | None:
        still_open = self._if_offered("read_open_valves")
        return f"these valves are still open: {', '.join(still_open)}" if still_open else None

    def stop(self, *, success: bool = False) -> None:
        self.leave()
