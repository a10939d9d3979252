"""The catalogs that a data folder and a lab have, and how to put a question to them."""

import logging
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from kelvinlab.errors import InputError, explain
from kelvinlab.history.catalog_kinds import EmbeddedCatalog, SharedCatalog
from kelvinlab.history.catching_up import Catalog
from kelvinlab.history.locations import Location, ServerAccess, journal_at, server_of
from kelvinlab.journal.store import Journal

_Answer = TypeVar("_Answer")
_log = logging.getLogger("kelvinlab")


@cache
def _catalog(data: Path, server: ServerAccess | None) -> Catalog:
    if server is None:
        return EmbeddedCatalog(Journal(data))
    return SharedCatalog(Journal(data), server)


def catalogs_at(data: Location, lab: Location) -> list[Catalog]:
    """The shared catalog, if the lab names one, and the folder's own."""
    folder = journal_at(data).data
    server = server_of(lab)
    own = _catalog(folder, None)
    return [_catalog(folder, server), own] if server else [own]


def ask(
    question: Callable[[Any], _Answer], data: Location, lab: Location, rebuild: bool = False
) -> _Answer:
    """Put a question to the shared catalog; without one, or if it is down, to the folder's own."""
    *shared, own = catalogs_at(data, lab)
    for server in shared:
        try:
            return server.ask(question, rebuild=rebuild)
        except InputError:
            raise
        except Exception as error:
            _log.warning(
                "the shared catalog cannot be used (%s); showing this folder's runs only",
                explain(error)[:200],
            )
    return own.ask(question, rebuild=rebuild)


def catalog(*, data: Location = None, lab: Location = None) -> Any:
    """Open the runs in tiled, after writing to it whatever it lacks. The first call takes seconds.

    data: the data folder; by default `KELVINLAB_DATA`, or else `./kelvinlab-data`.
    lab: a lab.toml, which may name a group's server; by default `KELVINLAB_LAB`, or `./lab.toml`.

    Returns a tiled client of bluesky runs, by uid or by place. Its `v1` is databroker's view.

        run = kelvinlab.catalog()[-1]
        readings = run["primary"].read()
    """
    return ask(lambda client: client, data, lab)
