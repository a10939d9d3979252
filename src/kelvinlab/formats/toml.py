"""TOML files as people type them."""

import tomllib
from pathlib import Path
from typing import Any

from kelvinlab.errors import InputError
from kelvinlab.formats.text import decode, read_bytes

MAX_TOML_BYTES = 2**20


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(decode(read_bytes(path, MAX_TOML_BYTES, "a TOML file"), path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    except RecursionError:
        raise InputError(f"{path}: not valid TOML: it is nested too deeply") from None
