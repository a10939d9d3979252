"""A data folder's own catalog: on SQLite, in this process, with no socket."""

import logging
import re
import shutil
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from itertools import dropwhile
from pathlib import Path
from typing import Any
from uuid import uuid4

from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send
from tiled.catalog import from_uri
from tiled.catalog.adapter import Collision
from tiled.client import Context, from_context
from tiled.media_type_registration import default_serialization_registry
from tiled.server.app import build_app
from tiled.server.core import NoEntry
from tiled.server.schemas import Spec
from tiled.structures.core import StructureFamily

from kelvinlab.errors import KelvinlabError, StorageError, explain
from kelvinlab.history.catalogs.adapters import JournalTree, export_documents
from kelvinlab.history.catalogs.following import Catalog, CatalogLedger, OwnClients
from kelvinlab.journal.store import Journal, StoredRun, writing

_KIND = "in place"  # the released kind held copies of the data
_SQLITE_MARK = b"SQLite format 3"
# tiled's clients read with POST when the list of columns is too long for an address.
_READS_BY_POST = re.compile(r"/api/v1/(table/(full|partition)|container/full|awkward/buffers)/")
_REFUSAL = "this catalog is read-only, since it follows the journal; kelvinlab amend corrects a run"
_log = logging.getLogger("kelvinlab")


def _changes_nothing(scope: Scope) -> bool:
    if scope["type"] == "lifespan" or scope.get("method") in ("GET", "HEAD"):
        return True
    return scope.get("method") == "POST" and bool(_READS_BY_POST.match(scope["path"]))


def _read_only(app: ASGIApp) -> ASGIApp:
    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        answering = app if _changes_nothing(scope) else JSONResponse({"detail": _REFUSAL}, 405)
        await answering(scope, receive, send)

    return guarded


def _is_database(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(len(_SQLITE_MARK)) == _SQLITE_MARK
    except OSError:
        return False


class EmbeddedCatalog(Catalog):
    """It holds a node a run. Clients can only read, so it is written from behind its server.

    Each build has a folder of its own, because tiled keeps its connections by address.
    """

    def __init__(self, journal: Journal) -> None:
        super().__init__(journal, "catalog")
        self.build = self.folder / "none"
        self._nodes: Any = None

    def application(self, **options: Any) -> Any:
        """A read-only tiled server for the current build."""
        logging.getLogger("tiled.server.app").setLevel(logging.CRITICAL)
        default_serialization_registry.register(
            "BlueskyRun", "application/json-seq", export_documents
        )
        self._nodes = from_uri(
            f"sqlite:///{self.build / 'catalog.db'}",
            specs=[{"name": "CatalogOfBlueskyRuns", "version": "3.0"}],
            init_if_not_exists=True,
        )
        self._nodes.context.journal = self.journal
        application = build_app(JournalTree(self._nodes.context, self._nodes.node), **options)
        application.add_middleware(_read_only)
        return application

    def refresh(self) -> None:
        """Catch up and let go, so that a server in this process can have the build."""
        self.open().context.close()
        self.client = None

    def _new_build(self) -> Path:
        build = self.folder / uuid4().hex[:8]
        shutil.rmtree(self.folder, ignore_errors=True)
        with writing(build):
            build.mkdir(parents=True)
        return build

    def _connect(self, ledger: CatalogLedger) -> None:
        build = self.folder / str(ledger.get("build"))
        is_whole = ledger.get("kind") == _KIND and _is_database(build / "catalog.db")
        if not is_whole:
            build = self._new_build()
            ledger.clear()
            ledger |= {"kind": _KIND, "build": build.name, "runs": {}}
        if build != self.build or self.client is None:
            self.build = build
            self.client = None  # and so it stays, if the build cannot be opened
            self.client = from_context(Context.from_app(self.application()), OwnClients())
            len(self.client)  # which fails if its pages are damaged
        if not is_whole:
            self._save(ledger)

    def _in_its_loop(self, work: Callable[..., Awaitable[None]], *arguments: Any) -> None:
        self.client.context.http_client.portal.call(work, *arguments)

    async def _delete(self, uid: str) -> None:
        with suppress(NoEntry):
            await (await self._nodes.lookup_adapter([uid])).delete()

    async def _create(self, uid: str, metadata: dict[str, Any]) -> None:
        specs = [Spec(name="BlueskyRun", version="3.0")]
        create = partial(self._nodes.create_node, StructureFamily.container, metadata, uid, specs)
        try:
            await create()
        except Collision:  # from a follower that was killed before it saved its ledger
            await self._delete(uid)
            await create()

    async def _update(self, uid: str, metadata: dict[str, Any]) -> None:
        try:
            node = await self._nodes.lookup_adapter([uid])
        except NoEntry:
            await self._create(uid, metadata)
        else:
            await node.replace_metadata(metadata, drop_revision=True)

    def _make_room(self, ledger: CatalogLedger, wanted: dict[str, str]) -> None:
        """Drop each run that has gone.

        tiled keeps runs in the order that they came, and `db[-1]` must be the last. So an old
        run that is restored sends all later ones round again.
        """
        marks = ledger["runs"]
        gone = marks.keys() - wanted.keys()
        for uid in gone:
            self._in_its_loop(self._delete, uid)
        again = [uid for uid in dropwhile(marks.__contains__, wanted) if uid in marks]
        for uid in [*gone, *again]:
            del marks[uid]
        if gone or again:
            self._save(ledger)

    def _write(self, run: StoredRun, metadata: dict[str, Any], earlier: str | None) -> None:
        self._in_its_loop(self._update if earlier else self._create, run.uid, metadata)

    def open(self) -> Any:
        """Its client, once it has caught up. One that cannot be used is built again."""
        try:
            return self.catch_up(attended=True)
        except KelvinlabError:
            raise
        except Exception:
            _log.warning("the catalog cannot be used as it is, and is being built again")
        try:
            return self.catch_up(rebuild=True, attended=True)
        except Exception as error:
            message = f"the catalog in {self.folder} cannot be built: {explain(error)}"
            raise StorageError(message) from error
