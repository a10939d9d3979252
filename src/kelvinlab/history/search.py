"""Searching the catalog, a page at a time."""

import json
import math
import re
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from typing import Any

from tiled.queries import Comparison, Contains, Eq

from kelvinlab.callbacks.result import Result, checks_of, values_of
from kelvinlab.errors import InputError
from kelvinlab.history.catalog import ask
from kelvinlab.history.locations import Location, journal_at, server_of
from kelvinlab.settings.shared import seconds_at

_PAGE = 100
_CONDITION = re.compile(r"\s*(.+?)\s*(>=|<=|==|=|>|<)\s*([^<>=\s]+)\s*")
_OPERATORS = {">": "gt", ">=": "ge", "<": "lt", "<=": "le"}


def _moment(when: str | date, *, end: bool) -> float:
    """A date alone stands for the whole of that day."""
    try:
        if isinstance(when, str):
            when = date.fromisoformat(when) if len(when) <= 10 else datetime.fromisoformat(when)
        return seconds_at(when, end=end)
    except (ValueError, OverflowError, OSError):
        raise InputError(
            f"{str(when)!r} is not a date that can be searched; write 2025-03-31 or 2025-03-31T14:00"
        ) from None


def _condition(text: str) -> Any:
    try:
        name, operator, number = _CONDITION.fullmatch(text).groups()  # type: ignore[union-attr]
        if not math.isfinite(value := float(number)) or '"' in name:
            raise ValueError(number)
    except (AttributeError, ValueError):
        raise InputError(f"{text!r} is not a condition; write one like 'sample.temperature>750'") from None
    key = f"stop.results.{name}" + ("" if name.endswith((".u", ".value")) else ".value")
    return Comparison(_OPERATORS[operator], key, value) if operator in _OPERATORS else Eq(key, value)


def _row(metadata: Any) -> Result:
    if "summary" not in (stop := metadata.get("stop") or {}):
        return Result.of(metadata["start"], "success" if stop else "running", 0)
    summary = json.loads(stop["summary"])
    return Result(**summary | {"results": values_of(summary["results"]), "checks": checks_of(summary)})


def _newest_first(client: Any, queries: Sequence[Any], skip: int, limit: int | None) -> Iterator[Result]:
    for query in queries:
        client = client.search(query)
    nodes, end = client.sort(("", -1)).values(), math.inf if limit is None else skip + limit
    while skip < end:
        size = int(min(_PAGE, end - skip))
        page = nodes[skip : skip + size]
        yield from (_row(node.metadata) for node in page)
        if len(page) < size:
            return
        skip += size


def runs(
    *,
    experiment: str | None = None,
    sample: str | None = None,
    since: str | date | None = None,
    until: str | date | None = None,
    where: str | Sequence[str] = (),
    uses: str | None = None,
    limit: int | None = None,
    page: int = 1,
    rebuild: bool = False,
    data: Location = None,
    lab: Location = None,
) -> list[Result]:
    """The matching runs, newest first and without budgets; with a `limit`, one `page` of that many."""
    if page < 1 or (limit is not None and limit < 1):
        raise InputError("limit and page count from 1")
    queries = [_condition(text) for text in ([where] if isinstance(where, str) else where)]
    if experiment is not None:
        queries.append(Eq("start.experiment", experiment.replace("_", "-")))
    if sample is not None:
        queries.append(Eq("start.sample", sample))
    if uses is not None:
        queries.append(Contains("stop.uses", journal_at(data).find(uses).uid))
    if since is not None:
        queries.append(Comparison("ge", "start.measured_at", _moment(since, end=False)))
    if until is not None:
        queries.append(Comparison("lt", "start.measured_at", _moment(until, end=True)))
    if not journal_at(data).folder.is_dir() and not server_of(lab):
        return []
    skip = (page - 1) * (limit or 0)
    return ask(lambda client: list(_newest_first(client, queries, skip, limit)), data, lab, rebuild)
