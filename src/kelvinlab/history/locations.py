"""Where the data folder, lab.toml and the shared catalog are."""

import os
from os import PathLike
from pathlib import Path
from typing import Annotated, NamedTuple, TypeAlias

from pydantic import Field

from kelvinlab.errors import InputError
from kelvinlab.formats.text import decode, read_bytes
from kelvinlab.formats.toml import read_toml
from kelvinlab.history.index.files import IndexedJournal
from kelvinlab.journal.store import Journal
from kelvinlab.settings.model import Model, parse
from kelvinlab.settings.values import shown

Location: TypeAlias = str | PathLike[str] | None


def _at_home(place: str | PathLike[str]) -> Path:
    """A ~ that names nobody is part of the name."""
    return Path(os.path.expanduser(place))  # noqa: PTH111


def journal_at(data: Location) -> Journal:
    """Of the given data folder, or else of `KELVINLAB_DATA`, or else of `./kelvinlab-data`."""
    named = _at_home(data or os.environ.get("KELVINLAB_DATA") or "kelvinlab-data")
    try:
        folder = named.resolve()
        places = (folder, *folder.parents)
        is_blocked = any(place.exists() and not place.is_dir() for place in places)
    except (OSError, RuntimeError, ValueError) as error:  # too long, a loop of links, a zero byte
        cause = error.strerror if isinstance(error, OSError) else error
        raise InputError(f"{shown(str(named))} cannot be a data folder: {cause}") from None
    if is_blocked:
        raise InputError(f"{folder} cannot be a data folder: a file is in the way")
    return IndexedJournal(folder)


def lab_at(lab: Location) -> Path | None:
    """The given file, or else `KELVINLAB_LAB`, or else `./lab.toml` if there is one."""
    named = lab or os.environ.get("KELVINLAB_LAB")
    if named:
        return _at_home(named)
    here = Path("lab.toml")
    return here if here.exists() else None


class Server(Model):
    """The `[catalog]` of lab.toml: a tiled server that a group shares."""

    address: Annotated[str, Field(pattern=r"^https?://\S+$")]
    key_file: str | None = None


class ServerAccess(NamedTuple):
    address: str
    key: str


def server_of(lab: Location) -> ServerAccess | None:
    """The shared catalog's address and key, if the lab names one."""
    path = lab_at(lab)
    table = read_toml(path).get("catalog") if path else None
    if path is None or table is None:
        return None
    server = parse(Server, table, f"{path}: catalog")
    key = os.environ.get("KELVINLAB_CATALOG_KEY")
    if server.key_file:
        key_path = path.parent / _at_home(server.key_file)
        key = decode(read_bytes(key_path, 2**20, "a key file"), key_path).strip()
    if not key:
        raise InputError(
            f"{path}: the shared catalog needs its key, in key_file or in KELVINLAB_CATALOG_KEY"
        )
    return ServerAccess(server.address, key)
