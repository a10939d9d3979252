"""What a plan is given to work with."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from kelvinlab.analysis.outcome import Outcome
from kelvinlab.devices.clock import Clock, TrialClock, VirtualClock
from kelvinlab.devices.instrument import Instrument
from kelvinlab.errors import InputError, MissingDevices
from kelvinlab.settings.constants import Constant

_Device = TypeVar("_Device", bound=Instrument)


@dataclass(frozen=True)
class Lab:
    """The laboratory, as the plan of a `Family` gets it.

    devices, configs, constants: each device, its keys in lab.toml, and its own constants.
    ids: the name under which each device is calibrated.
    clock: the time that the devices keep.
    data: the data folder.
    calibrations: those chosen for this run, as its start document will hold them.
    by_hand: the roles that an operator works, wholly or in part.
    out_of_reach: those, when no operator is there.
    estimate: gives the running estimate of the run that is under way.

        lab.need("blackbody", "radiometer")
        blackbody = lab.device("blackbody", Thermostat)
    """

    devices: Mapping[str, Any]
    configs: Mapping[str, Any]
    clock: Clock
    simulated: bool
    data: Path
    calibrations: Sequence[Mapping[str, Any]] = ()
    out_of_reach: Sequence[str] = ()
    estimate: Callable[[], Outcome | None] = field(default=lambda: None)
    constants: Mapping[str, Mapping[str, Constant]] = field(default_factory=dict)
    ids: Mapping[str, str] = field(default_factory=dict)
    by_hand: Sequence[str] = ()

    @property
    def is_virtual(self) -> bool:
        """Whether this is the simulated bench itself.

        A lab of emulators is treated as real. So is one that tries, among simulated devices, the
        driver of one that may never be on without its plan.
        """
        instruments = [one for one in self.devices.values() if isinstance(one, Instrument)]
        if any(one.is_urgent and isinstance(one.clock, TrialClock) for one in instruments):
            return False
        return isinstance(self.clock, VirtualClock)

    def need(self, *roles: str) -> list[Any]:
        """These devices, or one error that names all that the lab lacks."""
        missing = [f"[devices.{role}]" for role in roles if role not in self.devices]
        if missing:
            raise MissingDevices(
                "this experiment needs a device that the lab does not have; "
                f"add {', '.join(missing)} to lab.toml"
            )
        by_hand = [role for role in roles if role in self.out_of_reach]
        if by_hand:
            raise InputError(
                f"{by_hand[0]} is worked by hand, which the queue cannot do; use run or the console"
            )
        return [self.devices[role] for role in roles]

    def device(self, role: str, kind: type[_Device]) -> _Device:
        """One device, which must be of this class."""
        (device,) = self.need(role)
        if not isinstance(device, kind):
            raise MissingDevices(
                f"this experiment needs {role!r} to be a {kind.__name__}, "
                f"and in this lab it is a {type(device).__name__}"
            )
        return device

    def optional(self, role: str, kind: type[_Device]) -> _Device | None:
        """As `device`, or None if the lab has none."""
        return self.device(role, kind) if role in self.devices else None
