"""lab.toml: which device fills each role, and the laboratory's constants."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, PositiveFloat, field_validator, model_validator

from kelvinlab.devices.drivers import (
    dg645,
    esp300,
    eurotherm,
    keithley,
    keysight,
    manual,
    plc,
    spectrapro,
    supply,
    watched,
)
from kelvinlab.devices.drivers.driver import Driver
from kelvinlab.devices.sim.trouble import Trouble
from kelvinlab.errors import InputError, unknown_name
from kelvinlab.experiments.kinds import KINDS
from kelvinlab.experiments.plugins import ListsPlugins
from kelvinlab.experiments.registry import Registry
from kelvinlab.experiments.role import Role
from kelvinlab.formats.remarks import keeping_remarks
from kelvinlab.formats.toml import read_toml
from kelvinlab.history.locations import Server
from kelvinlab.journal.display import printable
from kelvinlab.profile.salvage import device_tables
from kelvinlab.settings.constants import Constant
from kelvinlab.settings.model import Model, overridden, parse
from kelvinlab.settings.plausibility import require_possible
from kelvinlab.settings.times import require_sane_times

SIMULATED = "simulated"
DRIVERS: dict[str, type[Driver]] = {
    "eurotherm": eurotherm.Eurotherm,
    "plc": plc.Plc,
    "keithley-meter": keithley.KeithleyMeter,
    "keithley-electrometer": keithley.KeithleyElectrometer,
    "scpi-supply": supply.ScpiSupply,
    "esp300": esp300.Esp300,
    "spectrapro": spectrapro.SpectraPro,
    "keysight-scope": keysight.KeysightScope,
    "dg645": dg645.Dg645,
    "watched-folder": watched.WatchedFolder,
    "manual": manual.Manual,
}
# The operator judges the waiting.
_BY_HAND = {
    "dwell_s": 0.0,
    "band_K": 5.0,
    "settle_s": 0.0,
    "integration_s": 0.0,
    "ramp_per_s": None,
}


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


class _File(ListsPlugins):
    name: str | None = None
    simulated: bool = False
    simulation: _Simulation = _Simulation()
    catalog: Server | None = None
    devices: dict[str, dict[str, Any]] = Field(default_factory=dict)


class Connection(Model):
    """`identity` is a part of what the instrument must call itself, such as its serial number."""

    driver: str
    identity: str | None = None
    options: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _known_driver(self) -> Self:
        if self.driver not in (SIMULATED, *DRIVERS) and ":" not in self.driver:
            raise ValueError(
                f'{unknown_name("driver", self.driver, [SIMULATED, *DRIVERS])} Or name "package.module:Class"'
            )
        return self


class _Connections(Connection):
    """`also` are further instruments, for what the first cannot do for the role."""

    kind: str | None = None
    constants: dict[str, Constant] = Field(default_factory=dict)
    id: str | None = None
    also: list[Connection] = Field(default_factory=list)


@dataclass(frozen=True)
class DeviceEntry:
    connections: list[Connection]
    role: Role
    config: Model
    id: str  # the name under which it is calibrated
    constants: dict[str, Constant] = field(default_factory=dict)

    @property
    def is_simulated(self) -> bool:
        return self.connections[0].driver == SIMULATED

    @property
    def is_manual(self) -> bool:
        return any(connection.driver == "manual" for connection in self.connections)


@dataclass(frozen=True)
class LabFile:
    registry: Registry
    path: Path | None
    name: str
    simulated: bool
    speed: float | None
    devices: dict[str, DeviceEntry]
    troubles: dict[str, tuple[Trouble, float]] = field(default_factory=dict)

    @property
    def is_virtual(self) -> bool:
        """Whether it is the simulated bench, with its own clock."""
        return all(entry.is_simulated for entry in self.devices.values())


def _role_of(name: str, kind: object, registry: Registry) -> Role:
    where = str(registry.lab or "")
    role = registry.role(name)
    if kind is None and role is None:
        raise InputError(f"{where}: {registry.unknown('device', name, registry.role_names())}")
    if role and (kind is None or role.safe_at_start):
        return role
    if str(kind) not in KINDS:
        raise InputError(f"{where}: devices.{name}: {unknown_name('kind', str(kind), KINDS)}")
    return KINDS[str(kind)]


def _entry(name: str, table: dict[str, Any], registry: Registry) -> DeviceEntry:
    where = str(registry.lab or "")
    role = _role_of(name, table.get("kind"), registry)
    where = f"{where}: devices.{name}"
    if role.read_files and registry.lab:
        table = role.read_files(table, registry.lab.parent, where)
    connection = parse(
        _Connections, {k: v for k, v in table.items() if k in _Connections.model_fields}, where
    )
    defaults = role.simulated_config if connection.driver == SIMULATED else {}
    if connection.driver == "manual":
        defaults = {
            key: value for key, value in _BY_HAND.items() if key in role.device.Config.model_fields
        }
    for one in (one for one in (connection, *connection.also) if one.driver in DRIVERS):
        require_sane_times(
            parse(DRIVERS[one.driver].Options, one.options, f"{where}.options"), f"{where}.options"
        )
    stated = overridden(
        defaults, {k: v for k, v in table.items() if k not in _Connections.model_fields}
    )
    config = parse(role.device.Config, stated, where)
    require_sane_times(config, where)
    # A blackbody's reading error gets its identity from the set point too, when a plan uses it.
    named = {
        k: v.from_lab(f"{name}.{k}")
        for k, v in config
        if hasattr(v, "from_lab") and k != "reading_error_K"
    }
    constants = {key: one.from_lab(f"{name}.{key}") for key, one in connection.constants.items()}
    return DeviceEntry(
        [connection, *connection.also],
        role,
        config.model_copy(update=named),
        connection.id or name,
        constants,
    )


def _read(path: Path) -> _File:
    with keeping_remarks() as remarks:
        table = read_toml(path)
    for remark in remarks:
        logging.getLogger("kelvinlab").warning("%s", printable(remark))
    return parse(_File, table, str(path))


def _troubles(file: _File, registry: Registry) -> dict[str, tuple[Trouble, float]]:
    """Each with its size."""
    where = f"{registry.lab}: simulation.troubles"
    found = {}
    for name, size in file.simulation.troubles.items():
        try:
            trouble = registry.trouble(name)
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
        most = trouble.sizes[1]
        if size and size > most:
            raise InputError(f"{where}: {name} can be {most:g} at most. {trouble.summary}")
        found[name] = (trouble, size or trouble.typical_size)
    return found


def _simulated_tables(registry: Registry, experiments: Sequence[str]) -> dict[str, dict[str, Any]]:
    return {role: {"driver": SIMULATED} for role in registry.simulated_roles(*experiments)}


def load_lab(path: Path | None, *experiments: str) -> LabFile:
    """With no file, the simulated lab: the benches of these experiments, or else all of it."""
    registry = Registry(path)
    if path is None:
        tables = _simulated_tables(registry, experiments)
        devices = {role: _entry(role, table, registry) for role, table in tables.items()}
        return LabFile(registry, None, "the simulated laboratory", True, None, devices)
    file = _read(path)
    name = file.name or path.name
    troubles = _troubles(file, registry)
    tables = file.devices
    if troubles:
        sizes = (f"{trouble} = {size:g}" for trouble, (_, size) in troubles.items())
        name += f", with {', '.join(sizes)}"
    if troubles and not tables:
        troubled = [trouble.experiment for trouble, _ in troubles.values()]
        tables = _simulated_tables(registry, [*experiments, *troubled] if experiments else [])
    devices = {role: _entry(role, table, registry) for role, table in tables.items()}
    for role, entry in devices.items():
        require_possible(entry.config, entry.role.ranges, f"{path}: devices.{role}")
    drivers = {entry.is_simulated for entry in devices.values()}
    if len(drivers) > 1:
        raise InputError(
            f"{path}: simulated and real devices cannot share a lab, since they keep different time"
        )
    if troubles and False in drivers:
        raise InputError(
            f"{path}: troubles are for the simulated bench, and this lab has real devices"
        )
    return LabFile(
        registry,
        path.resolve(),
        name,
        file.simulated or True in drivers,
        file.simulation.speed,
        devices,
        troubles,
    )


def _for_a_safe_step(role: str, table: dict[str, Any], registry: Registry) -> DeviceEntry:
    """Without its further instruments, if they are what is wrong."""
    try:
        return _entry(role, dict(table), registry)
    except InputError:
        return _entry(role, {key: value for key, value in table.items() if key != "also"}, registry)


def load_what_loads(path: Path | None) -> LabFile:
    """The real devices whose own tables are sound, from a file that may be wrong elsewhere."""
    tables = device_tables(path) if path else None
    if path is None or not isinstance(tables, dict):
        raise InputError("there are no devices")
    registry = Registry(path)
    devices = {}
    for name, table in tables.items():
        with suppress(InputError, AttributeError, TypeError, ValueError):
            devices[name] = _for_a_safe_step(name, table, registry)
    for name in tables.keys() - devices.keys():
        role = registry.role(name)
        if role and role.safe_at_start and SIMULATED not in str(tables[name]):
            alarm = "THE %s HAS NOT BEEN %s, since its table in %s is wrong"
            logging.getLogger("kelvinlab").critical(
                alarm, name.upper(), role.device.made_safe.upper(), path
            )
    real = {role: entry for role, entry in devices.items() if not entry.is_simulated}
    return LabFile(registry, path.resolve(), path.name, False, None, real)
