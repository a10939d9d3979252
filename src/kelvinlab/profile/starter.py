"""A commented lab.toml to start from."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from kelvinlab.devices.drivers.manual import Manual
from kelvinlab.devices.protocols import required_methods
from kelvinlab.errors import InputError
from kelvinlab.experiments.kinds import KINDS
from kelvinlab.experiments.registry import Registry
from kelvinlab.experiments.role import Keys, Role
from kelvinlab.profile.device_entry import Connection
from kelvinlab.profile.roles_used import roles_used
from kelvinlab.profile.salvage import Salvaged, salvage
from kelvinlab.settings.spelling import unspelt

_HEADING = """\
# A laboratory for {names}.
# As it stands it is SIMULATED, and runs with no hardware.
#
# For each device, put a real driver in place of "simulated", and state its keys. The values that
# are commented out are the simulator's or the general defaults, not your instrument's; a real
# device needs those marked "required".
# Delete the table of a device that you lack: an experiment that needs it will say so.
# A quantity is a number, or {{ value = ..., u = ... }} with its standard uncertainty.
# Then `kelvinlab check` connects to each device and moves nothing.
# docs/reference/drivers.md has every driver's options.
# To issue certificates, add the table [laboratory] of docs/how-to/certificates.md.

name = "My laboratory"\
"""


def _example(driver: str, options: str) -> str:
    return f'driver = "{driver}"\noptions = {{ {options} }}'


def _plc(points: str) -> str:
    return _example("plc", f'address = "tcp://HOST:502", points = {{ {points} }}')


_MANUAL = 'driver = "manual"'
_OWN_CLASS = 'driver = "module:Class"'
_MOTOR = _example("esp300", 'address = "ASRL5::INSTR", axis = 1')
# For a role that gives no example, the first of these methods that it needs chooses one.
_BY_METHOD = {
    "set_point": _example("eurotherm", 'address = "COM3", unit = 1'),
    "spectrum": _example("watched-folder", 'folder = "scans", pattern = "*.spa"'),
    "interferogram": _example("watched-folder", 'folder = "scans", pattern = "*.spa"'),
    "frame": _example("watched-folder", 'folder = "frames", pattern = "*.ptw"'),
    "measure": _example("keithley-meter", 'address = "GPIB0::16::INSTR", function = "voltage"'),
    "is_closed": _plc("closed.discrete = 1"),
    "temperature_K": _plc("temperature_K = { input = 3, scale = 0.1, offset = 273.15 }"),
}
_BY_UNIT = {
    "A": _example("scpi-supply", 'address = "TCPIP::HOST::5025::SOCKET", limit_V = 15'),
    "nm": _example("spectrapro", 'address = "ASRL4::INSTR"'),
    "mm": _MOTOR,
    "°": _MOTOR,
}


def as_toml(value: object) -> str:
    """A value as it is written after `=`."""
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {as_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(as_toml, value)) + "]"
    if isinstance(value, float) and not value.is_integer():
        return f"{value:.9g}"
    return json.dumps(value, ensure_ascii=False, default=str)


def _example_for(role: Role, methods: Sequence[str]) -> str:
    if role.example:
        return role.example
    for method, example in _BY_METHOD.items():
        if method in methods:
            return example
    if all(hasattr(Manual, method) for method in methods):
        return _BY_UNIT.get(role.simulated_config.get("units", ""), _MANUAL)
    return _OWN_CLASS


def _comments(role: Role, stated: Keys) -> Iterator[str]:
    """A real driver, and each key that is not stated, with its usual value."""
    methods = required_methods(role.device, role.simulated_config)
    yield from _example_for(role, methods).splitlines()
    for key, field in role.device.Config.model_fields.items():
        value = None if field.is_required() else field.default
        if key != "tolerance":  # a simulated stage is finer than real ones
            value = role.simulated_config.get(key, value)
        if key == "ramp_per_s" and value is None and "set_point" in methods:
            yield "Unset, ramp_per_s (in K) leaves the ramp to the controller."
        if key not in stated and isinstance(value, int | float | str | list | dict):
            mark = "  # required" if field.is_required() else ""
            yield f"{key} = {as_toml(value)}{mark}"


def _kept(table: object, registry: Registry) -> Keys:
    """What an existing lab says of a device of a kind, apart from how it is reached."""
    if not isinstance(table, dict) or not registry.kind(str(table.get("kind"))):
        return {}
    left_out = {*Connection.model_fields, "also"}
    return {key: unspelt(value) for key, value in table.items() if key not in left_out}


def _table(name: str, registry: Registry, existing: Salvaged) -> Iterator[str]:
    stated = _kept(existing.devices.get(name), registry)
    role = registry.kind(stated["kind"]) if stated else registry.role(name)
    yield f"\n[devices.{name}]"
    if role is None:
        role = KINDS["meter"]
        others = ", ".join(kind for kind in KINDS if kind != "meter")
        yield f'kind = "meter"  # a guess; or {others}'
    yield 'driver = "simulated"' if role.simulator else 'driver = "manual"  # it has no simulator'
    for key, value in stated.items():
        yield f"{key} = {as_toml(value)}"
    for comment in _comments(role, stated):
        yield f"# {comment}"


def _seen_from(plugin: str, lab: Path, new_lab: Path) -> str:
    """A file that `lab` lists, by its way from the new one. A module keeps its name."""
    file = lab.parent / Path(plugin).expanduser()
    return Path(os.path.relpath(file, new_lab.parent)).as_posix() if file.is_file() else plugin


def _write_new(path: Path, text: str) -> None:
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        cause = error.strerror
        if path.exists():
            cause = "it exists already; move it, or name another with -o"
        raise InputError(f"cannot write {path}: {cause}") from None


def write_starter(names: Sequence[str], path: Path, lab: Path | None = None) -> list[str]:
    """Returns the names of its devices. An existing file is never replaced.

    An experiment may also be of a plug-in that is installed, or that an existing `lab` lists.
    """
    registry = Registry(outside=False)
    names = names or registry.names()[:1]
    existing = Salvaged()
    if not all(registry.find(name) for name in names):
        lab = lab if lab and lab.is_file() else None
        registry = Registry(lab)
        existing = salvage(lab) if lab else existing
    roles = roles_used(names, registry)
    lines = [_HEADING.format(names=", ".join(registry.lookup(name).name for name in names))]
    if lab and existing.plugins:
        plugins = [_seen_from(plugin, lab, path) for plugin in existing.plugins]
        lines.append(f"plugins = {as_toml(plugins)}")
    for role in roles:
        lines += _table(role, registry, existing)
    _write_new(path, "\n".join(lines) + "\n")
    return roles
