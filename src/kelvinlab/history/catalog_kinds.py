"""Where a catalog is kept: in the data folder, or on a group's server."""

import hashlib
import logging
import shutil
import socket
from collections import ChainMap
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urlsplit
from uuid import uuid4

from bluesky_tiled_plugins.exporters import json_seq_exporter
from platformdirs import user_cache_path
from tiled.catalog import from_uri
from tiled.client import Context, from_context
from tiled.client import from_uri as connect
from tiled.client.container import DEFAULT_STRUCTURE_CLIENT_DISPATCH
from tiled.media_type_registration import default_serialization_registry
from tiled.server.app import build_app

from kelvinlab.errors import KelvinlabError, StorageError, explain
from kelvinlab.history import tiled_runs
from kelvinlab.history.catching_up import Catalog, CatalogLedger
from kelvinlab.history.locations import ServerAccess
from kelvinlab.journal.store import Journal, writing

_Answer = TypeVar("_Answer")
_SQLITE_MARK = b"SQLite format 3"
_USUAL_PORTS = {"http": 80, "https": 443}
_CONNECTING_S = 3
_log = logging.getLogger("kelvinlab")


class _OwnClients(ChainMap[str, Any]):
    """tiled's table of client classes. databroker's view would otherwise change it for all."""

    def __init__(self, *maps: Any) -> None:
        super().__init__(*maps or ({}, DEFAULT_STRUCTURE_CLIENT_DISPATCH["numpy"]))

    def set(self, key: str, make: Callable[[], Any]) -> None:
        self[key] = make()


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def _is_database(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(len(_SQLITE_MARK)) in (_SQLITE_MARK, b"")
    except OSError:
        return False


class EmbeddedCatalog(Catalog):
    """On SQLite, in this process, with no socket.

    Each build has a folder of its own, because tiled keeps its connections by address.
    """

    def __init__(self, journal: Journal) -> None:
        folder = journal.data / "catalog"
        if set("?#%") & set(str(folder)):  # tiled would read these as the marks of an address
            folder = user_cache_path("kelvinlab") / f"catalog-{_digest(str(folder))}"
        super().__init__(journal, folder)
        self.build = self.folder / "none"

    def application(self, **options: Any) -> Any:
        """A tiled server for the current build."""
        logging.getLogger("tiled.server.app").setLevel(logging.CRITICAL)
        default_serialization_registry.register(
            "BlueskyRun", "application/json-seq", json_seq_exporter
        )
        tree = from_uri(
            f"sqlite:///{self.build / 'catalog.db'}",
            specs=[{"name": "CatalogOfBlueskyRuns", "version": "3.0"}],
            writable_storage=[str(self.build / "arrays"), f"sqlite:///{self.build / 'tables.db'}"],
            init_if_not_exists=True,
        )
        return build_app(tree, **options)

    def refresh(self) -> None:
        """Catch up and let go, so that a server in this process can have the build."""
        self.ask(len)
        self.client.context.close()
        self.client = None

    def _drop(self, uid: str) -> None:
        tiled_runs.delete(self.client, uid)

    def _is_whole(self, build: Path) -> bool:
        """Asset addresses are absolute, so a catalog that has been moved is not whole either."""
        if build.parent != self.folder or not (build / "arrays").is_dir():
            return False
        return _is_database(build / "catalog.db") and _is_database(build / "tables.db")

    def _new_build(self) -> Path:
        build = self.folder / uuid4().hex[:8]
        shutil.rmtree(self.folder, ignore_errors=True)
        with writing(build):
            (build / "arrays").mkdir(parents=True)
            (build / "tables.db").touch()
        return build

    def _connect(self, ledger: CatalogLedger) -> None:
        build = Path(ledger.get("build", ""))
        if not self._is_whole(build):
            build = self._new_build()
            ledger |= {"build": str(build), "runs": {}}
        if build != self.build or self.client is None:
            self.build = build
            self.client = None  # and so it stays, if the build cannot be opened
            self.client = from_context(Context.from_app(self.application()), _OwnClients())
            self._save(ledger)

    def ask(self, question: Callable[[Any], _Answer], *, rebuild: bool = False) -> _Answer:
        """One that cannot be used is built again, once."""
        try:
            return super().ask(question, rebuild=rebuild)
        except KelvinlabError:
            raise
        except Exception as error:
            if rebuild:
                message = f"the catalog in {self.folder} cannot be built: {explain(error)}"
                raise StorageError(message) from error
        _log.warning("the catalog cannot be used as it is, and is being rebuilt from the journal")
        return self.ask(question, rebuild=True)


class SharedCatalog(Catalog):
    """A tiled server that a group writes to."""

    def __init__(self, journal: Journal, server: ServerAccess) -> None:
        super().__init__(journal, journal.data / f"shared-{_digest(server.address)}")
        self._server = server

    def _require_an_answer(self) -> None:
        """tiled's client would retry a dead server for most of a minute."""
        place = urlsplit(self._server.address)
        port = place.port or _USUAL_PORTS[place.scheme]
        socket.create_connection((place.hostname, port), _CONNECTING_S).close()

    def _connect(self, ledger: CatalogLedger) -> None:
        self._require_an_answer()
        if not self.client:
            self.client = connect(self._server.address, _OwnClients(), api_key=self._server.key)
        oldest = next(iter(ledger["runs"]), None)
        if oldest and not tiled_runs.holds(self.client, oldest):
            ledger["runs"] = {}  # the server has been set up afresh
