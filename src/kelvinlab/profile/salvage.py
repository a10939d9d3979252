"""What a safe step needs from a lab.toml, which a slip elsewhere in the file must not stop."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from kelvinlab.errors import InputError
from kelvinlab.formats.remarks import keeping_remarks
from kelvinlab.formats.text import decode, read_bytes
from kelvinlab.formats.toml import MAX_TOML_BYTES, read_toml, table_in

_BEFORE_A_HEADER = re.compile(r"^(?=[ \t]*\[+[ \t]*[A-Za-z])", re.MULTILINE)
_ROLE = re.compile(r"""[ \t]*\[+\s*devices\s*\.\s*["']?([\w-]+)""")
_PLUGINS = re.compile(r"^[ \t]*plugins[ \t]*=[ \t]*(\[[^\]]*\]|.*)", re.MULTILINE)


@dataclass(frozen=True)
class Salvaged:
    """`devices` has each one's table; or its text, where that cannot be parsed even by itself."""

    devices: dict[str, Any] = field(default_factory=dict)
    plugins: list[str] = field(default_factory=list)


def _names_in(listed: object) -> list[str]:
    names = listed if isinstance(listed, list) else [listed]
    return list(dict.fromkeys(name for name in names if isinstance(name, str)))


def _parsed(role: str, section: str) -> Any:
    try:
        return table_in(section)["devices"][role]
    except KeyError:
        return section


def _piece_by_piece(text: str) -> Salvaged:
    top, *sections = _BEFORE_A_HEADER.split(text)
    by_role: dict[str, str] = defaultdict(str)
    for section in sections:
        if found := _ROLE.match(section):
            by_role[found[1]] += section
    devices = {role: _parsed(role, section) for role, section in by_role.items()}
    statement = _PLUGINS.search(top)
    listed = table_in(statement[0]).get("plugins") if statement else None
    return Salvaged(devices, _names_in(listed))


def _whole(path: Path) -> Salvaged:
    with keeping_remarks():  # they are made when the lab is loaded
        table = read_toml(path)
    devices = table.get("devices")
    return Salvaged(devices if isinstance(devices, dict) else {}, _names_in(table.get("plugins")))


def salvage(path: Path) -> Salvaged:
    """It is empty if the file cannot be read at all."""
    try:
        return _whole(path)
    except InputError:
        try:
            text = decode(read_bytes(path, MAX_TOML_BYTES, "a TOML file"), path)
        except InputError:
            return Salvaged()
    return _piece_by_piece(text)
