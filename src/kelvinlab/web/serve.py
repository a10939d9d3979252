"""The pages and the catalog over HTTP: on loopback, read-only, and behind a key."""

import asyncio
import os
import re
import secrets
import socket
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress

import uvicorn
from starlette.applications import Starlette

from kelvinlab.errors import InputError
from kelvinlab.history.locations import Location, journal_at, lab_at
from kelvinlab.web.key import KeyCheck
from kelvinlab.web.rendering import Site
from kelvinlab.web.routes import page_routes
from kelvinlab.web.tiled_server import TiledServer

_LAST_ANSWERS_S = 3


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server(("127.0.0.1", port))
    except OSError as error:
        cause = os.strerror(error.errno or 0)
        raise InputError(
            f"cannot listen on port {port}: {cause}; choose another with --port"
        ) from None


def _application(site: Site, key: str, port: int) -> Starlette:
    tiled = TiledServer(site, key)

    @asynccontextmanager
    async def lifespan(application: Starlette) -> AsyncIterator[None]:
        serving = asyncio.create_task(tiled.keep_serving())
        yield
        serving.cancel()
        with suppress(asyncio.CancelledError):
            await serving

    application = Starlette(routes=page_routes(site, KeyCheck(key, port)), lifespan=lifespan)
    application.router.default = tiled
    return application


def serve(
    data: Location, lab: Location, port: int, announce: Callable[[str, str | None], object]
) -> None:
    """Serve until interrupted. `announce` gets the address, and the key if it was made here."""
    given = os.environ.get("KELVINLAB_API_KEY")
    if given and not re.fullmatch("[A-Za-z0-9]+", given):
        raise InputError("KELVINLAB_API_KEY may hold only letters and digits, as tiled requires")
    key = given or secrets.token_hex(24)
    site = Site(journal_at(data), lab_at(lab))
    with _listen(port) as listener:
        port = listener.getsockname()[1]
        config = uvicorn.Config(
            _application(site, key, port),
            log_level="error",
            ws="none",
            timeout_graceful_shutdown=_LAST_ANSWERS_S,
        )
        announce(f"http://127.0.0.1:{port}", None if given else key)
        uvicorn.Server(config).run([listener])
