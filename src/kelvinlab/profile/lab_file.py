"""lab.toml: which device fills each role, and the laboratory's constants."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import Field, PositiveFloat

from kelvinlab.errors import InputError, unknown_name
from kelvinlab.formats.records.record import locate
from kelvinlab.formats.response import read_curve
from kelvinlab.formats.text import read_toml
from kelvinlab.history.locations import Server
from kelvinlab.profile.roles import ROLES
from kelvinlab.settings.model import Model, OneOrMore, overridden, parse

SIMULATED = "simulated"


class _Simulation(Model):
    speed: PositiveFloat | None = None


class _File(Model):
    name: str | None = None
    simulated: bool = False
    simulation: _Simulation = _Simulation()
    catalog: Server | None = None
    devices: dict[str, dict[str, Any]] = Field(default_factory=dict)


class _Connection(Model):
    driver: str
    id: str | None = None
    options: dict[str, Any] = Field(default_factory=dict)


class _Response(Model):
    response: OneOrMore[str]


@dataclass(frozen=True)
class DeviceEntry:
    driver: str
    options: dict[str, Any]
    config: Model
    id: str | None


@dataclass(frozen=True)
class LabFile:
    path: Path | None
    name: str
    simulated: bool
    speed: float | None
    devices: dict[str, DeviceEntry]

    @property
    def is_virtual(self) -> bool:
        """Whether it is the simulated bench, with its own clock."""
        return all(entry.driver == SIMULATED for entry in self.devices.values())


def _entry(role: str, table: dict[str, Any], where: str, folder: Path = Path()) -> DeviceEntry:
    if role not in ROLES:
        raise InputError(f"{where}: {unknown_name('device', role, ROLES)}")
    where = f"{where}: devices.{role}"
    if role == "camera" and "response" in table:
        names = parse(_Response, {"response": table.pop("response")}, where).response
        table["response_curves"] = [read_curve(locate(folder, name)) for name in names]
    connection = parse(_Connection, {k: v for k, v in table.items() if k in _Connection.model_fields}, where)
    defaults = ROLES[role].simulated_config if connection.driver == SIMULATED else {}
    stated = overridden(defaults, {k: v for k, v in table.items() if k not in _Connection.model_fields})
    config = parse(ROLES[role].device.Config, stated, where)
    # A blackbody's reading error gets its identity from the set point too, when a plan uses it.
    named = {k: v.from_lab(f"{role}.{k}") for k, v in config if hasattr(v, "from_lab") and k != "reading_error_K"}
    return DeviceEntry(connection.driver, connection.options, config.model_copy(update=named), connection.id)


def load_lab(path: Path | None) -> LabFile:
    """With no file, the simulated lab."""
    if path is None:
        devices = {role: _entry(role, {"driver": SIMULATED}, "") for role in ROLES}
        return LabFile(None, "the simulated laboratory", True, None, devices)
    file = parse(_File, read_toml(path), str(path))
    devices = {role: _entry(role, table, str(path), path.parent) for role, table in file.devices.items()}
    drivers = {entry.driver == SIMULATED for entry in devices.values()}
    if len(drivers) > 1:
        raise InputError(f"{path}: simulated and real devices cannot share a lab, since they keep different time")
    return LabFile(
        path.resolve(),
        file.name or path.name,
        file.simulated or True in drivers,
        file.simulation.speed,
        devices,
    )
