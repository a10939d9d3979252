"""The catalogs that a data folder and a lab have."""

import logging
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from kelvinlab.errors import InputError, explain
from kelvinlab.history.catalogs.embedded import EmbeddedCatalog
from kelvinlab.history.catalogs.following import Catalog
from kelvinlab.history.catalogs.search import CatalogSearch
from kelvinlab.history.catalogs.shared import SharedCatalog
from kelvinlab.history.filters import Searchable
from kelvinlab.history.index.searching import RunIndex
from kelvinlab.history.locations import Location, ServerAccess, journal_at, server_of
from kelvinlab.journal.store import Journal

_Answer = TypeVar("_Answer")
_log = logging.getLogger("kelvinlab")


@cache
def _own(data: Path) -> EmbeddedCatalog:
    return EmbeddedCatalog(journal_at(data))


@cache
def _shared(data: Path, server: ServerAccess) -> SharedCatalog:
    return SharedCatalog(journal_at(data), server)


def catalogs_at(data: Location, lab: Location) -> list[Catalog]:
    """The shared catalog, if the lab names one, and the folder's own."""
    folder = journal_at(data).data
    server = server_of(lab)
    return [_shared(folder, server), _own(folder)] if server else [_own(folder)]


def _on_the_server(
    question: Callable[[Any], _Answer], journal: Journal, server: ServerAccess, rebuild: bool
) -> _Answer | None:
    """None, with a warning, if it is down."""
    try:
        return question(_shared(journal.data, server).catch_up(rebuild=rebuild, attended=True))
    except InputError:
        raise
    except Exception as error:
        message = "the shared catalog cannot be used (%s); showing this folder's runs only"
        _log.warning(message, explain(error)[:200])
        return None


def search_the_server(
    search: Callable[[Searchable], _Answer], journal: Journal, server: ServerAccess, rebuild: bool
) -> _Answer | None:
    """Once it has this folder's runs. None, with a warning, if it is down."""
    return _on_the_server(lambda client: search(CatalogSearch(client)), journal, server, rebuild)


def catalog(*, data: Location = None, lab: Location = None) -> Any:
    """Open the runs in tiled, up to date. The first call takes seconds, to load tiled.

    data: the data folder; by default `KELVINLAB_DATA`, or else `./kelvinlab-data`.
    lab: a lab.toml, which may name a group's server; by default `KELVINLAB_LAB`, or `./lab.toml`.

    Returns a tiled client of bluesky runs, by uid or by place. Its `v1` is databroker's view.
    The data folder's own catalog is read-only.

        run = kelvinlab.catalog()[-1]
        readings = run["primary"].read()
    """
    journal = journal_at(data)
    server = server_of(lab)
    client = _on_the_server(lambda client: client, journal, server, False) if server else None
    if client is None:
        client = _own(journal.data).open()
    RunIndex(journal).warn_of_damage()
    return client
