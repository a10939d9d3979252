"""The devices' tables from a lab.toml that may not be valid TOML, since a slip elsewhere must not stop a safe step."""

import re
from collections import defaultdict
from pathlib import Path
from typing import Any

from kelvinlab.errors import InputError
from kelvinlab.formats.text import decode, read_bytes
from kelvinlab.formats.toml import MAX_TOML_BYTES, read_toml, table_in

_BEFORE_A_HEADER = re.compile(r"^(?=[ \t]*\[+[ \t]*[A-Za-z])", re.MULTILINE)
_ROLE = re.compile(r"""[ \t]*\[+\s*devices\s*\.\s*["']?(\w+)""")


def device_tables(path: Path) -> Any:
    """Each role's table; or its text, where that cannot be parsed even by itself."""
    try:
        return read_toml(path).get("devices")
    except InputError:
        text = decode(read_bytes(path, MAX_TOML_BYTES, "a TOML file"), path)
    sections: dict[str, str] = defaultdict(str)
    for section in _BEFORE_A_HEADER.split(text):
        if found := _ROLE.match(section):
            sections[found[1]] += section
    return {role: _parsed(role, section) for role, section in sections.items()}


def _parsed(role: str, section: str) -> Any:
    try:
        return table_in(section)["devices"][role]
    except KeyError:
        return section
