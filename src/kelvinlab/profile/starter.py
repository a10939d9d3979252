"""A commented lab.toml to start from."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from kelvinlab.devices.protocols import required_methods
from kelvinlab.errors import InputError
from kelvinlab.experiments.registry import Registry
from kelvinlab.experiments.role import Role
from kelvinlab.profile.session import Session

_HEADING = """\
# A laboratory for {names}. As it stands it is SIMULATED, and runs with no hardware.
#
# For each device, put a real driver in place of "simulated", and state its keys. The values that are commented out
# are the simulator's or the general defaults, not your instrument's; a real device needs those marked "required".
# A quantity is a number, or {{ value = ..., u = ... }} with its standard uncertainty.
# Then `kelvinlab check` connects to each device and moves nothing. docs/instruments.md has every driver's options.

name = "My laboratory"
"""
_VISA = 'address = "TCPIP::HOST::5025::SOCKET"'
_PLC = 'driver = "plc"\noptions = {{ address = "tcp://HOST:502", points = {{ {} }} }}'
_MANUAL = 'driver = "manual"'
# The first of these methods that a role's back end needs chooses its example.
_EXAMPLES = {
    "fire": _PLC.format(
        "charge_V.holding = 0, charger.coil = 0, dump.coil = 1, voltage_V.input = 0, door_closed.discrete = 0"
    )
    + f'\nalso = [{{ driver = "dg645", options = {{ {_VISA}, crowbar_s = 80e-6 }} }}]',
    "traces": 'driver = "keysight-scope"\n'
    f"options = {{ {_VISA}, channels = {{ current_A = {{ channel = 1, scale = 1e4 }} }} }}",
    "open_only": _PLC.format("pump.coil = 2, argon.coil = 3, vent.coil = 4, pressure_Pa.input = 1"),
    "evacuate": 'driver = "eurotherm"\noptions = { address = "COM3", unit = 2 }\n'
    'also = [{ driver = "plc", options = { address = "tcp://HOST:502", '
    "points = { pump.coil = 5, pressure_Pa.input = 2 } } }]",
    "set_point": 'driver = "eurotherm"\noptions = { address = "COM3", unit = 1 }',
    "start_scan": 'driver = "watched-folder"\noptions = { folder = "scans", pattern = "*.spa" }',
    "frame": 'driver = "watched-folder"\noptions = { folder = "frames", pattern = "*.ptw" }',
    "set_range": 'driver = "keithley-electrometer"\noptions = { address = "GPIB0::27::INSTR" }',
    "set_emissivity": _MANUAL,
    "measure": 'driver = "keithley-meter"\noptions = { address = "GPIB0::16::INSTR", function = "voltage" }',
    "is_closed": _PLC.format("closed.discrete = 1"),
    "temperature_K": _PLC.format("temperature_K = { input = 3, scale = 0.1, offset = 273.15 }"),
}
_BY_UNIT = {
    "A": f'driver = "scpi-supply"\noptions = {{ {_VISA}, limit_V = 15 }}',
    "nm": 'driver = "spectrapro"\noptions = { address = "ASRL4::INSTR" }',
    **dict.fromkeys(
        ("mm", "°"), 'driver = "esp300"\noptions = { address = "ASRL5::INSTR", axis = 1 }'
    ),
}


class _Noting(Mapping[str, Any]):
    """Notes which devices a plan asks for."""

    def __init__(self, devices: Mapping[str, Any], asked: dict[str, None]) -> None:
        self._devices, self._asked = devices, asked

    def __getitem__(self, role: str) -> Any:
        self._asked[role] = None
        return self._devices[role]

    def __iter__(self) -> Iterator[str]:
        return iter(self._devices)

    def __len__(self) -> int:
        return len(self._devices)


def roles_of(names: Sequence[str], registry: Registry) -> list[str]:
    """All that these experiments use with their default parameters, and the plans that calibrate for them."""
    lookup = registry.lookup
    makers = [registry.calibrated[value].made_by for name in names for value in lookup(name).uses]
    asked: dict[str, None] = {}
    with TemporaryDirectory() as scratch:
        lab = Session(scratch, search=False).lab
        lab = replace(lab, devices=_Noting(lab.devices, asked))
        for experiment in map(lookup, dict.fromkeys([*names, *filter(None, makers)])):
            plan = experiment.procedure(lab, **experiment.parameters(lab, {}))
            next(plan)
            with suppress(RuntimeError):
                plan.close()
    return list(asked)


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return (
        f"{value:.9g}"
        if isinstance(value, float) and value % 1
        else json.dumps(value, ensure_ascii=False)
    )


def _device(name: str, role: Role) -> Iterator[str]:
    simulated, methods = role.simulated_config, required_methods(role.device, role.simulated_config)
    example = next((text for method, text in _EXAMPLES.items() if method in methods), None)
    yield f'\n[devices.{name}]\ndriver = "simulated"'
    yield from (
        f"# {line}"
        for line in (example or _BY_UNIT.get(simulated.get("units", ""), _MANUAL)).splitlines()
    )
    for key, field in role.device.Config.model_fields.items():
        usual = None if field.is_required() else field.default
        value = (
            usual if key == "tolerance" else simulated.get(key, usual)
        )  # a simulated stage is finer than real ones
        if key == "ramp_per_s" and value is None and "set_point" in methods:
            yield "# Unset, ramp_per_s (in K) leaves the ramp to the controller."
        if isinstance(value, int | float | str | list | dict):
            yield f"# {key} = {_toml(value)}" + "  # required" * field.is_required()


def write_starter(names: Sequence[str], path: Path) -> list[str]:
    """Returns the roles. An existing file is never replaced."""
    registry = Registry()
    names = names or registry.names()[:1]
    roles = roles_of(names, registry)
    simulated = registry.simulated_roles()
    lines = [
        _HEADING.format(names=", ".join(registry.lookup(name).name for name in names)).rstrip()
    ]
    lines += [line for role in roles for line in _device(role, simulated[role])]
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write("\n".join(lines) + "\n")
    except OSError as error:
        cause = (
            "it exists already; move it, or name another with -o"
            if path.exists()
            else error.strerror
        )
        raise InputError(f"cannot write {path}: {cause}") from None
    return roles
