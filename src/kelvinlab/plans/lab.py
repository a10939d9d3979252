"""What a plan is given to work with."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from kelvinlab.analysis.outcome import Outcome
from kelvinlab.devices.clock import Clock, VirtualClock
from kelvinlab.errors import InputError


@dataclass(frozen=True)
class Lab:
    """Devices and their entries of lab.toml, by role, the clock that they keep, and the calibrations chosen."""

    devices: Mapping[str, Any]
    configs: Mapping[str, Any]
    clock: Clock
    simulated: bool
    data: Path
    calibrations: Sequence[Mapping[str, Any]] = ()
    out_of_reach: Sequence[str] = ()  # the roles that are worked by hand, when no operator is there
    estimate: Callable[[], Outcome | None] = field(
        default=lambda: None
    )  # of the run that is under way

    @property
    def is_virtual(self) -> bool:
        """Whether this is the simulated bench itself; a lab of emulators is treated as real."""
        return isinstance(self.clock, VirtualClock)

    def need(self, *roles: str) -> list[Any]:
        if missing := [role for role in roles if role not in self.devices]:
            tables = ", ".join(f"[devices.{role}]" for role in missing)
            raise InputError(
                f"this experiment needs a device that the lab does not have; add {tables} to lab.toml"
            )
        if by_hand := [role for role in roles if role in self.out_of_reach]:
            raise InputError(
                f"{by_hand[0]} is worked by hand, which the queue cannot do; use run or the console"
            )
        return [self.devices[role] for role in roles]

    def optional(self, role: str) -> Any:
        """The device, or None if the lab has none."""
        return self.need(role)[0] if role in self.devices else None
