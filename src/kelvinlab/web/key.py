"""Nothing is shown without the key, which moves from the address to a cookie."""

import secrets
from urllib.parse import quote, urlencode

from starlette.requests import Request
from starlette.responses import PlainTextResponse, RedirectResponse, Response

_IN_THE_ADDRESS = "api_key"
_TILEDS_COOKIE = "tiled_api_key"  # so that its own interface opens too
_REFUSAL = (
    "This page needs the key. Open the address that kelvinlab serve printed, with ?api_key=\n"
)


class KeyCheck:
    """A cookie belongs to a host and not to its port, so each server's has the port in its name."""

    def __init__(self, key: str, port: int) -> None:
        self._key = key
        self._cookie = f"kelvinlab_key_{port}"

    def _is_the_key(self, given: str | None) -> bool:
        return secrets.compare_digest((given or "").encode(errors="replace"), self._key.encode())

    def _into_a_cookie(self, request: Request) -> Response:
        rest = [pair for pair in request.query_params.multi_items() if pair[0] != _IN_THE_ADDRESS]
        address = quote(request.scope["path"])
        response = RedirectResponse(f"{address}?{urlencode(rest)}" if rest else address, 303)
        for name in (self._cookie, _TILEDS_COOKIE):
            is_secure = request.url.scheme == "https"
            response.set_cookie(name, self._key, httponly=True, samesite="lax", secure=is_secure)
        return response

    def instead(self, request: Request) -> Response | None:
        """What to answer in place of the page; None if that may be shown."""
        if _IN_THE_ADDRESS in request.query_params:
            if self._is_the_key(request.query_params[_IN_THE_ADDRESS]):
                return self._into_a_cookie(request)
            return PlainTextResponse(_REFUSAL, 401)
        in_a_header = request.headers.get("authorization", "").partition(" ")[2]
        if self._is_the_key(request.cookies.get(self._cookie)) or self._is_the_key(in_a_header):
            return None
        return PlainTextResponse(_REFUSAL, 401)
