"""lab.toml: which device fills each role, and the laboratory's constants."""

import logging
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, PositiveFloat, field_validator, model_validator

from kelvinlab.callbacks.display import printable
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
from kelvinlab.devices.sim.troubles import TROUBLES
from kelvinlab.errors import InputError, unknown_name
from kelvinlab.formats.records.record import Files
from kelvinlab.formats.remarks import keeping_remarks
from kelvinlab.formats.response import read_curve
from kelvinlab.formats.text import locate
from kelvinlab.formats.toml import read_toml
from kelvinlab.history.locations import Server
from kelvinlab.profile.roles import ROLES
from kelvinlab.profile.salvage import device_tables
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
_BY_HAND = {"dwell_s": 0.0, "band_K": 5.0, "settle_s": 0.0, "integration_s": 0.0, "ramp_per_s": None}


class _Simulation(Model):
    """`troubles` are names, for their typical sizes, or a table of names and sizes."""

    speed: Annotated[float, Field(ge=1e-3)] | None = None
    troubles: dict[str, PositiveFloat] = Field(default_factory=dict)

    @field_validator("troubles", mode="before")
    @classmethod
    def _known_troubles(cls, troubles: Any) -> Any:
        troubles = [troubles] if isinstance(troubles, str) else troubles
        if not isinstance(troubles, list | dict):
            raise ValueError("give a list of names, or a table of names and sizes")
        for name in map(str, troubles):
            if name not in TROUBLES:
                raise ValueError(unknown_name("trouble", name, TROUBLES))
        if isinstance(troubles, list):
            return {name: TROUBLES[name].typical_size for name in troubles}
        for name, size in troubles.items():
            if isinstance(size, int | float) and size > (most := TROUBLES[name].sizes[1]):
                raise ValueError(f"{name} can be {most:g} at most. {TROUBLES[name].summary}")
        return troubles


class _File(Model):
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

    id: str | None = None
    also: list[Connection] = Field(default_factory=list)


class _Response(Model):
    response: Files


@dataclass(frozen=True)
class DeviceEntry:
    connections: list[Connection]
    config: Model
    id: str | None

    @property
    def is_simulated(self) -> bool:
        return self.connections[0].driver == SIMULATED

    @property
    def is_manual(self) -> bool:
        return any(connection.driver == "manual" for connection in self.connections)


@dataclass(frozen=True)
class LabFile:
    path: Path | None
    name: str
    simulated: bool
    speed: float | None
    devices: dict[str, DeviceEntry]
    troubles: dict[str, float] = field(default_factory=dict)

    @property
    def is_virtual(self) -> bool:
        """Whether it is the simulated bench, with its own clock."""
        return all(entry.is_simulated for entry in self.devices.values())


def _entry(role: str, table: dict[str, Any], where: str, folder: Path = Path()) -> DeviceEntry:
    if role not in ROLES:
        raise InputError(f"{where}: {unknown_name('device', role, ROLES)}")
    where = f"{where}: devices.{role}"
    if role == "camera" and "response" in table:
        names = parse(_Response, {"response": table.pop("response")}, where).response
        table["response_curves"] = [read_curve(locate(folder, name)) for name in names]
    connection = parse(_Connections, {k: v for k, v in table.items() if k in _Connections.model_fields}, where)
    defaults = ROLES[role].simulated_config if connection.driver == SIMULATED else {}
    if connection.driver == "manual":
        defaults = {key: value for key, value in _BY_HAND.items() if key in ROLES[role].device.Config.model_fields}
    for one in (one for one in (connection, *connection.also) if one.driver in DRIVERS):
        require_sane_times(parse(DRIVERS[one.driver].Options, one.options, f"{where}.options"), f"{where}.options")
    stated = overridden(defaults, {k: v for k, v in table.items() if k not in _Connections.model_fields})
    config = parse(ROLES[role].device.Config, stated, where)
    require_sane_times(config, where)
    # A blackbody's reading error gets its identity from the set point too, when a plan uses it.
    named = {k: v.from_lab(f"{role}.{k}") for k, v in config if hasattr(v, "from_lab") and k != "reading_error_K"}
    return DeviceEntry([connection, *connection.also], config.model_copy(update=named), connection.id)


def _read(path: Path) -> _File:
    with keeping_remarks() as remarks:
        table = read_toml(path)
    for remark in remarks:
        logging.getLogger("kelvinlab").warning("%s", printable(remark))
    return parse(_File, table, str(path))


def load_lab(path: Path | None) -> LabFile:
    """With no file, the simulated lab."""
    if path is None:
        devices = {role: _entry(role, {"driver": SIMULATED}, "") for role in ROLES}
        return LabFile(None, "the simulated laboratory", True, None, devices)
    file = _read(path)
    name = file.name or path.name
    troubles = file.simulation.troubles
    tables = file.devices
    if troubles:
        name += f", with {', '.join(f'{trouble} = {size:g}' for trouble, size in troubles.items())}"
        tables = tables or {role: {"driver": SIMULATED} for role in ROLES}
    devices = {role: _entry(role, table, str(path), path.parent) for role, table in tables.items()}
    for role, entry in devices.items():
        require_possible(entry.config, f"{path}: devices.{role}")
    drivers = {entry.is_simulated for entry in devices.values()}
    if len(drivers) > 1:
        raise InputError(f"{path}: simulated and real devices cannot share a lab, since they keep different time")
    if troubles and False in drivers:
        raise InputError(f"{path}: troubles are for the simulated bench, and this lab has real devices")
    return LabFile(path.resolve(), name, file.simulated or True in drivers, file.simulation.speed, devices, troubles)


def _for_a_safe_step(role: str, table: dict[str, Any], path: Path) -> DeviceEntry:
    """Without its further instruments, if they are what is wrong."""
    try:
        return _entry(role, dict(table), str(path), path.parent)
    except InputError:
        return _entry(role, {key: value for key, value in table.items() if key != "also"}, str(path), path.parent)


def load_what_loads(path: Path | None) -> LabFile:
    """The real devices whose own tables are sound, from a file that may be wrong elsewhere."""
    tables = device_tables(path) if path else None
    if path is None or not isinstance(tables, dict):
        raise InputError("there are no devices")
    devices = {}
    for role, table in tables.items():
        with suppress(InputError, AttributeError, TypeError, ValueError):
            devices[role] = _for_a_safe_step(role, table, path)
    if "bank" in tables and "bank" not in devices and SIMULATED not in str(tables["bank"]):
        logging.getLogger("kelvinlab").critical("THE BANK HAS NOT BEEN DUMPED, since its table in %s is wrong", path)
    real = {role: entry for role, entry in devices.items() if not entry.is_simulated}
    return LabFile(path.resolve(), path.name, False, None, real)
