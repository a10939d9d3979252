"""The list of runs, with its search, its filters and a trend."""

import base64
from collections import Counter
from collections.abc import Sequence
from typing import Any
from urllib.parse import urlencode

from starlette.requests import Request
from starlette.responses import Response

from kelvinlab.errors import InputError
from kelvinlab.history.filters import RunFilters
from kelvinlab.history.index.searching import RunIndex
from kelvinlab.history.run_list import headline
from kelvinlab.history.search import filters_of, why_none
from kelvinlab.history.trends import trend_picture
from kelvinlab.journal.campaign import CAMPAIGN
from kelvinlab.journal.result import Result
from kelvinlab.web.rendering import DRAWING, Site

_PAGE = 50
_BETWEEN_CONDITIONS = ";"
_MOST_IN_A_TREND = 1000
_FIELDS = ("q", "experiment", "sample", "since", "until", "where", "uses", "all", "trend")


def _filters(site: Site, form: dict[str, str]) -> RunFilters:
    same = {key: form.get(key) for key in ("experiment", "sample", "since", "until", "uses")}
    return filters_of(
        site.journal,
        search=form.get("q"),
        where=form["where"].split(_BETWEEN_CONDITIONS) if "where" in form else (),
        with_hidden="all" in form,
        **same,
    )


def _page_number(request: Request) -> int:
    typed = request.query_params.get("page", "1")
    if not (typed.isascii() and typed.isdigit() and len(typed) < 8 and int(typed)):
        raise InputError(f"page: {typed!r} is not the number of a page")
    return int(typed)


def _commonest_headline(found: Sequence[Result]) -> str | None:
    counts = Counter(filter(None, map(headline, found)))
    return next((name for name, count in counts.most_common(1) if count > 1), None)


def _trend(index: RunIndex, filters: RunFilters, name: str) -> dict[str, Any]:
    """Of the newest runs that pass. Two experiments' results of one name are not mixed."""
    found = index.find(filters, limit=_MOST_IN_A_TREND)
    of_campaigns = filters.experiment == CAMPAIGN
    having = [run for run in found if name in run.results and bool(run.campaign) == of_campaigns]
    if not having:
        return {"name": name, "count": 0}
    newest = having[0]
    alike = [run for run in having if run.experiment == newest.experiment]
    alike = [run for run in alike if run[name].unit == newest[name].unit]
    with DRAWING:
        drawing = base64.b64encode(trend_picture(alike, name, "svg")).decode()
    return {
        "name": name,
        "count": len(alike),
        "experiment": newest.experiment,
        "is_cut": len(found) == _MOST_IN_A_TREND,
        "address": f"data:image/svg+xml;base64,{drawing}",
    }


def _found(site: Site, index: RunIndex, form: dict[str, str], page: int) -> dict[str, Any]:
    filters = _filters(site, form)
    found = index.find(filters, (page - 1) * _PAGE, _PAGE + 1)
    shown = found[:_PAGE]
    name = form.get("trend") or _commonest_headline(shown)

    def address(number: int) -> str:
        return f"/?{urlencode({**form, 'page': number})}"

    return {
        "runs": shown,
        "reasons": [] if found else list(why_none(index, filters, site.lab)),
        "names": list(dict.fromkeys(name for run in shown for name in run.results)),
        "trend": _trend(index, filters, name) if name and found else None,
        "newer": address(page - 1) if page > 1 else None,
        "older": address(page + 1) if len(found) > _PAGE else None,
    }


def runs_page(site: Site, request: Request) -> Response:
    """A filter that cannot work is said so under the form, which keeps what was typed."""
    typed = {key: request.query_params.get(key, "").strip() for key in _FIELDS}
    typed["where"] = _BETWEEN_CONDITIONS.join(filter(None, request.query_params.getlist("where")))
    form = {key: text for key, text in typed.items() if text}
    index = RunIndex(site.journal)
    context: dict[str, Any] = {
        "form": form,
        "experiments": index.experiments(),
        "damage": index.damage(),
    }
    try:
        return site.page("runs", **context, **_found(site, index, form, _page_number(request)))
    except InputError as error:
        return site.page("runs", 400, **context, runs=[], reasons=[str(error)])
