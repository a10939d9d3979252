"""tiled, beside the pages. It is made ready in the background, so that they need not wait."""

import asyncio
import logging
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from starlette.responses import JSONResponse
from starlette.types import Receive, Scope, Send

from kelvinlab.errors import explain
from kelvinlab.history.follower import Follower
from kelvinlab.web.rendering import Site

_POLL_S = 0.5
_REST_S = 10.0  # after a catalog that could not be made


def _aside(work: Callable[[], Any]) -> "asyncio.Future[Any]":
    """In a thread that does not hold up the end of the process, as asyncio's own would."""
    future: Future[Any] = Future()
    future.set_running_or_notify_cancel()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return asyncio.wrap_future(future)


class TiledServer:
    """An application. A request waits until the catalog has caught up with the journal."""

    def __init__(self, site: Site, key: str) -> None:
        self._site = site
        self._key = key
        self._follower = Follower(site.journal.data, site.lab)
        self._application: Any = None
        self._ready = asyncio.Event()

    def _prepare(self) -> tuple[Any, Any]:
        from tiled.config import Authentication

        from kelvinlab.history.catalogs.embedded import EmbeddedCatalog

        catalog = EmbeddedCatalog(self._site.journal)
        catalog.refresh()
        authentication = Authentication(single_user_api_key=self._key)
        return catalog.build, catalog.application(authentication=authentication)

    async def _serve_until_rebuilt(self) -> None:
        build, application = await _aside(self._prepare)
        async with application.router.lifespan_context(application):
            self._application = application
            self._ready.set()
            while build.exists():
                self._follower.start()
                await asyncio.sleep(_POLL_S)
            self._ready.clear()

    async def keep_serving(self) -> None:
        """Until it is cancelled."""
        try:
            while True:
                try:
                    await self._serve_until_rebuilt()
                except Exception as error:
                    message = f"the catalog cannot be served: {explain(error)}"
                    logging.getLogger("kelvinlab").warning("%s", message)
                    self._application = JSONResponse(
                        {"detail": "the catalog cannot be served"}, 503
                    )
                    self._ready.set()
                    await asyncio.sleep(_REST_S)
        finally:
            self._follower.close()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await self._ready.wait()
        await self._application(scope, receive, send)
