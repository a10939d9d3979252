"""The catalog over HTTP: on loopback, read-only, and behind a key."""

import os
import re
import secrets
import socket
import threading
from collections.abc import Callable
from typing import Any

import uvicorn
from starlette.responses import JSONResponse
from tiled.config import Authentication

from kelvinlab.errors import InputError
from kelvinlab.history.catalog_kinds import EmbeddedCatalog
from kelvinlab.history.follower import Follower
from kelvinlab.history.locations import Location, journal_at, lab_at

# tiled's clients read with POST when the list of columns is too long for an address.
_READS_BY_POST = re.compile(r"/api/v1/(table/(full|partition)|container/full|awkward/buffers)/")


def _changes_nothing(scope: Any) -> bool:
    if scope["type"] == "lifespan" or scope.get("method") in ("GET", "HEAD"):
        return True
    return scope.get("method") == "POST" and bool(_READS_BY_POST.match(scope["path"]))


def _read_only(application: Any) -> Any:
    async def guarded(scope: Any, receive: Any, send: Any) -> None:
        if _changes_nothing(scope):
            await application(scope, receive, send)
        else:
            refusal = JSONResponse({"detail": "this catalog is read-only"}, 405)
            await refusal(scope, receive, send)

    return guarded


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server(("127.0.0.1", port))
    except OSError as error:
        cause = os.strerror(error.errno or 0)
        raise InputError(
            f"cannot listen on port {port}: {cause}; choose another with --port"
        ) from None


def serve(
    data: Location, lab: Location, port: int, announce: Callable[[str, str | None], object]
) -> None:
    """Serve until interrupted. `announce` gets the address, and the key if it was made here."""
    given = os.environ.get("KELVINLAB_API_KEY")
    if given and not re.fullmatch("[A-Za-z0-9]+", given):
        raise InputError("KELVINLAB_API_KEY may hold only letters and digits, as tiled requires")
    key = given or secrets.token_hex(24)
    journal = journal_at(data)
    catalog = EmbeddedCatalog(journal)
    follower = Follower(journal.data, lab_at(lab))
    with _listen(port) as listener:
        catalog.refresh()
        follower.start()
        announce(f"http://127.0.0.1:{listener.getsockname()[1]}", None if given else key)
        try:
            while _serve_until_rebuilt(catalog, listener, key):
                catalog.refresh()
        finally:
            follower.close()


def _serve_until_rebuilt(catalog: EmbeddedCatalog, listener: socket.socket, key: str) -> bool:
    application = catalog.application(authentication=Authentication(single_user_api_key=key))
    server = uvicorn.Server(uvicorn.Config(_read_only(application), log_level="error", ws="none"))
    ended = threading.Event()
    rebuilt = threading.Event()

    def watch() -> None:
        while not ended.wait(1.0):
            if not catalog.build.exists():
                rebuilt.set()
                server.should_exit = True

    threading.Thread(target=watch, daemon=True).start()
    try:
        server.run([listener.dup()])
    finally:
        ended.set()
    return rebuilt.is_set()
