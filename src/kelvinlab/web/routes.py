"""Which page each address is, and what every answer has in common."""

import logging
from collections.abc import Callable
from importlib.resources import files

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from kelvinlab.errors import InputError, explain
from kelvinlab.web.key import KeyCheck
from kelvinlab.web.laboratory import calibrations_page, queue_page
from kelvinlab.web.live import LivePage
from kelvinlab.web.rendering import Site
from kelvinlab.web.run import download, run_page
from kelvinlab.web.runs import runs_page

_Page = Callable[[Site, Request], Response]

# A second guard for users' text: no script runs but our one file, and nothing is fetched elsewhere.
_POLICY = (
    "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'self'; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


def _script(site: Site, request: Request) -> Response:
    script = files("kelvinlab").joinpath("templates/pages/refresh.js").read_bytes()
    return Response(script, media_type="text/javascript")


def _answer(page: _Page, site: Site, request: Request) -> Response:
    try:
        return page(site, request)
    except HTTPException as refusal:
        return site.page("error", refusal.status_code, message=refusal.detail)
    except InputError as error:
        return site.page("error", 400, message=str(error))
    except Exception as error:
        logging.getLogger("kelvinlab").warning("a page could not be made: %s", explain(error))
        return site.page("error", 500, message=explain(error))


def page_routes(site: Site, key: KeyCheck) -> list[Route]:
    """They answer GET alone."""

    def route(path: str, page: _Page) -> Route:
        def endpoint(request: Request) -> Response:
            response = key.instead(request) or _answer(page, site, request)
            response.headers.update(_HEADERS)
            return response

        return Route(path, endpoint)

    return [
        route("/", runs_page),
        route("/runs/{uid}", run_page),
        route("/runs/{uid}/{file}", download),
        route("/live", LivePage()),
        route("/queue", queue_page),
        route("/calibrations", calibrations_page),
        route("/refresh.js", _script),
    ]
