"""What a plan is given to work with."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from kelvinlab.devices.clock import Clock
from kelvinlab.errors import InputError


@dataclass(frozen=True)
class Lab:
    """Devices and their entries of lab.toml, by role, the clock that they keep, and the calibrations chosen."""

    devices: Mapping[str, Any]
    configs: Mapping[str, Any]
    clock: Clock
    simulated: bool
    calibrations: Sequence[Mapping[str, Any]] = ()

    def need(self, *roles: str) -> list[Any]:
        if missing := [role for role in roles if role not in self.devices]:
            tables = ", ".join(f"[devices.{role}]" for role in missing)
            raise InputError(f"this experiment needs a device that the lab does not have; add {tables} to lab.toml")
        return [self.devices[role] for role in roles]
