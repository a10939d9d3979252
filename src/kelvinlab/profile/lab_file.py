"""lab.toml: which devices a laboratory has, and its constants."""

import logging
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, PositiveFloat, field_validator

from kelvinlab.devices.as_it_is import AsItIsConfig
from kelvinlab.devices.clock import Clock, TrialClock
from kelvinlab.devices.instrument import Instrument
from kelvinlab.devices.sim.trouble import Trouble
from kelvinlab.errors import InputError, unknown_name
from kelvinlab.experiments.kinds import AS_IT_IS, KINDS
from kelvinlab.experiments.plugins import ListsPlugins
from kelvinlab.experiments.registry import Registry
from kelvinlab.experiments.role import AMBIENT_ROLES, Keys, Role
from kelvinlab.formats.remarks import keeping_remarks
from kelvinlab.formats.toml import read_toml
from kelvinlab.history.locations import Server
from kelvinlab.journal.display import printable
from kelvinlab.journal.origins import SIMULATED_LAB
from kelvinlab.profile.device_entry import SIMULATED, DeviceEntry, read_entry
from kelvinlab.profile.device_names import clashes_among, mistake_in_name
from kelvinlab.profile.notifying import NotifyCommand
from kelvinlab.settings.certifying import LaboratoryDetails
from kelvinlab.settings.model import Model, parse

_KEYS_AS_IT_IS = {"driver", "options", "id", "constants", *AsItIsConfig.model_fields}
_log = logging.getLogger("kelvinlab")

_OPHYDS_SIMULATORS = re.compile(r"ophyd(_async)?\.sim\b")


class _Simulation(Model):
    """`troubles` are names, for their typical sizes, or a table of names and sizes."""

    speed: Annotated[float, Field(ge=1e-3)] | None = None
    troubles: dict[str, PositiveFloat | None] = Field(default_factory=dict)

    @field_validator("troubles", mode="before")
    @classmethod
    def _as_a_table(cls, troubles: object) -> object:
        if isinstance(troubles, str):
            return {troubles: None}
        if isinstance(troubles, list):
            return dict.fromkeys(map(str, troubles))
        if not isinstance(troubles, dict):
            raise ValueError("give a list of names, or a table of names and sizes")
        return troubles


class _StatedLab(ListsPlugins):
    name: str | None = None
    simulated: bool = False
    simulation: _Simulation = _Simulation()
    catalog: Server | None = None
    notify: NotifyCommand | None = None
    laboratory: LaboratoryDetails | None = None
    devices: dict[str, dict[str, Any]] = Field(default_factory=dict)


def _on_trial(device: Instrument, virtual: Clock) -> TrialClock:
    return TrialClock(virtual, lambda: device.is_in_a_ramp, lambda: device.is_making_safe)


@dataclass(frozen=True)
class LabFile:
    """A lab.toml that has been read. `troubles` holds each with its size."""

    registry: Registry
    path: Path | None
    name: str
    simulated: bool
    speed: float | None
    devices: dict[str, DeviceEntry]
    troubles: dict[str, tuple[Trouble, float]] = field(default_factory=dict)

    @property
    def folder(self) -> Path:
        """Where the files that it names are."""
        return self.path.parent if self.path else Path()

    @property
    def real_devices(self) -> list[str]:
        """The names of those that the simulator does not stand for."""
        return [name for name, entry in self.devices.items() if not entry.is_simulated]

    @property
    def is_virtual(self) -> bool:
        """Whether it has a simulated bench, with its own clock. It may have real devices too."""
        return not self.devices or len(self.real_devices) < len(self.devices)

    def make_devices(self, clock: Clock) -> dict[str, Any]:
        """They have no back ends yet. One that is used as it is has a stand-in until then."""
        devices = {name: entry.device(name, clock) for name, entry in self.devices.items()}
        if self.is_virtual:
            for name in self.real_devices:
                devices[name].clock = _on_trial(devices[name], clock)
        return devices


class WrongDevices(InputError):
    """Every mistake that has been found in a lab's devices. `draft` is what could be read."""

    def __init__(self, draft: LabFile, mistakes: Sequence[str]) -> None:
        self.draft = draft
        self.mistakes = list(dict.fromkeys(mistakes))
        where = draft.registry.lab or draft.name
        if len(self.mistakes) == 1:
            super().__init__(f"{where}: {self.mistakes[0]}")
        else:
            heading = f"{where} has {len(self.mistakes)} mistakes:"
            super().__init__("\n  ".join([heading, *self.mistakes]))

    def __reduce__(self) -> tuple[type[InputError], tuple[str]]:
        """Another process gets the message alone."""
        return InputError, (str(self),)


def neither_role_nor_kind(name: str, registry: Registry) -> str:
    """The mistake of a device that has a name of its own, and does not say what it is."""
    unknown = str(registry.unknown("device", name, registry.role_names()))
    if not unknown.endswith("?"):
        unknown += "."
    return f'{unknown} For a device of your own, add kind = "..." ({", ".join(KINDS)})'


def _kind_of(name: str, kind: str, registry: Registry) -> Role:
    role = registry.kind(kind)
    if role is None:
        roles = get_close_matches(kind, set(registry.role_names()) - set(AMBIENT_ROLES), cutoff=0.8)
        raise InputError(f"devices.{name}: {unknown_name('kind', kind, [*KINDS, *roles])}")
    if role.safe_at_start:
        raise InputError(f"devices.{name}: kind: a lab has one {kind}, as [devices.{kind}]")
    return role


def _role_of(name: str, table: Keys, registry: Registry) -> Role:
    role = registry.role(name)
    kind = table.get("kind")
    if kind is None and role:
        return role
    if kind is None:
        if ":" in str(table.get("driver")) and set(table) <= _KEYS_AS_IT_IS:
            return AS_IT_IS
        raise InputError(neither_role_nor_kind(name, registry))
    if role and role.safe_at_start:
        raise InputError(
            f"devices.{name}: kind: the {name} is {role.device.made_safe} at every start, which "
            "a device of a kind is not; take kind out, or give the device another name"
        )
    return _kind_of(name, str(kind), registry)


def _entries(
    tables: Mapping[str, Keys], registry: Registry
) -> tuple[dict[str, DeviceEntry], list[str]]:
    """The devices, as far as they can be read, and all their mistakes."""
    folder = registry.lab.parent if registry.lab else None
    entries = {}
    mistakes: list[str] = []
    for name, table in tables.items():
        if name not in registry.role_names():
            mistakes += filter(None, [mistake_in_name(name, registry.names())])
        try:
            role = _role_of(name, table, registry)
        except InputError as error:
            mistakes.append(str(error))
            continue
        entries[name] = read_entry(name, table, role, folder, checks_ranges=folder is not None)
        mistakes += entries[name].mistakes
    return entries, mistakes


def _clashes(entries: Mapping[str, DeviceEntry], registry: Registry) -> list[str]:
    """Roles never clash with each other, so only a lab with other names is looked at."""
    if all(entry.role is registry.role(name) for name, entry in entries.items()):
        return []
    sound = {name: entry for name, entry in entries.items() if not entry.mistakes}
    return clashes_among({name: entry.device(name, Clock()) for name, entry in sound.items()})


def _warn_of_misspelt_guards(entries: Mapping[str, DeviceEntry]) -> None:
    """An ophyd signal under a mistyped name is valid, and would guard nothing."""
    for name, entry in entries.items():
        meant = get_close_matches(name.lower(), AMBIENT_ROLES, n=1, cutoff=0.75)
        if entry.is_used_as_it_is and meant and meant[0] not in entries:
            _log.warning("%s has no kind, so it suspends no run; did you mean %r?", name, meant[0])


def _read(path: Path) -> _StatedLab:
    with keeping_remarks() as remarks:
        table = read_toml(path)
    for remark in remarks:
        _log.warning("%s", printable(remark))
    return parse(_StatedLab, table, str(path))


def _troubles(stated: _StatedLab, registry: Registry) -> dict[str, tuple[Trouble, float]]:
    """Each with its size."""
    where = f"{registry.lab}: simulation.troubles"
    found = {}
    for name, size in stated.simulation.troubles.items():
        try:
            trouble = registry.trouble(name)
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
        most = trouble.sizes[1]
        if size and size > most:
            raise InputError(f"{where}: {name} can be {most:g} at most. {trouble.summary}")
        found[name] = (trouble, size or trouble.typical_size)
    return found


def _simulated_tables(registry: Registry, experiments: Sequence[str]) -> dict[str, Keys]:
    return {role: {"driver": SIMULATED} for role in registry.simulated_roles(*experiments)}


def simulated_lab(registry: Registry, *experiments: str) -> LabFile:
    """The benches of these experiments or, with none named, all that can be loaded."""
    tables = _simulated_tables(registry, experiments)
    devices, mistakes = _entries(tables, registry)
    file = LabFile(registry, None, SIMULATED_LAB, True, None, devices)
    if mistakes:
        raise WrongDevices(file, mistakes)
    return file


def _require_a_sound_mix(file: LabFile, stated: _StatedLab) -> None:
    where = file.registry.lab
    if file.real_devices and file.is_virtual and not stated.simulated:
        simulated = ", ".join(name for name in file.devices if name not in file.real_devices)
        raise InputError(
            f"{where}: simulated and real devices cannot share a lab, since they keep different "
            f"time. Give a driver to each of {simulated}, or delete its table if you lack it. "
            "To try a driver among simulated devices, put simulated = true at the top"
        )
    if file.real_devices and file.troubles:
        raise InputError(
            f"{where}: troubles are for the simulated bench, and this lab has real devices"
        )


def _warn_of_unmarked_simulators(file: LabFile) -> None:
    for name, entry in file.devices.items():
        drivers = [connection.driver for connection in entry.connections]
        if not file.simulated and any(map(_OPHYDS_SIMULATORS.match, drivers)):
            advice = "%s is one of ophyd's simulators; say simulated = true, or runs pass for real"
            logging.getLogger("kelvinlab").warning(advice, name)


def load_lab(
    path: Path | None, *experiments: str, registry: Registry | None = None, to_drive: bool = False
) -> LabFile:
    """With no file, the simulated lab: the benches of these experiments, or else all of it.

    It imports no driver. `registry` is for one that has been made for this file already.
    `to_drive`: a file with `[laboratory]` or `[notify]`, and no device, has the simulated bench.
    """
    registry = registry or Registry(path)
    if path is None:
        return simulated_lab(registry, *experiments)
    stated = _read(path)
    name = stated.name or path.name
    troubles = _troubles(stated, registry)
    tables = stated.devices
    if troubles:
        sizes = (f"{trouble} = {size:g}" for trouble, (_, size) in troubles.items())
        name += f", with {', '.join(sizes)}"
    is_a_letterhead = (
        to_drive and bool(stated.laboratory or stated.notify) and not (tables or troubles)
    )
    if is_a_letterhead:
        name += f", in {SIMULATED_LAB}"
        if experiments:
            _log.warning("%s lists no devices, so the bench is the simulated one", path)
    if is_a_letterhead or (troubles and not tables):
        troubled = [trouble.experiment for trouble, _ in troubles.values()]
        tables = _simulated_tables(registry, [*experiments, *troubled] if experiments else [])
    devices, mistakes = _entries(tables, registry)
    mistakes += _clashes(devices, registry)
    simulated = stated.simulated or any(entry.is_simulated for entry in devices.values())
    speed = stated.simulation.speed
    file = LabFile(registry, path.resolve(), name, simulated, speed, devices, troubles)
    if mistakes:
        raise WrongDevices(file, mistakes)
    _require_a_sound_mix(file, stated)
    _warn_of_misspelt_guards(devices)
    _warn_of_unmarked_simulators(file)
    return file
