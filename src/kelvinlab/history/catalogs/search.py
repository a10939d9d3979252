"""A search of a tiled catalog, which is how a group's server is searched."""

import math
import re
import unicodedata
from collections.abc import Iterator
from itertools import islice
from typing import Any

from tiled.queries import Comparison, Contains, In

from kelvinlab.history.conditions import Condition
from kelvinlab.history.filters import RunFilters, as_stored, folded, words_of
from kelvinlab.history.names import plain
from kelvinlab.history.summaries import from_summary
from kelvinlab.journal.metadata import outside_plugin
from kelvinlab.journal.result import Result

_PAGE = 100
_ROUNDING = 1e-12  # SQLite promises only 15 digits of a number that it reads from text


def _bounded(key: str, **limits: float) -> list[Any]:
    return [Comparison(sign, key, limit) for sign, limit in limits.items() if math.isfinite(limit)]


def _spelt(key: str, wanted: str) -> Any:
    """A query for this text, whether its accents are letters of their own, as on a Mac, or not."""
    text = as_stored(wanted)
    forms = {text, unicodedata.normalize("NFC", text), unicodedata.normalize("NFD", text)}
    return In(key, plain(sorted(forms)))


def _roughly(condition: Condition) -> list[Any]:
    """Queries that let through each run for which the condition holds, and hardly any other.

    There are none for a name that a query might not reach.
    """
    if not re.fullmatch(r"[A-Za-z][\w -]*(\.[A-Za-z][\w -]*)*", condition.name, re.ASCII):
        return []
    margin = abs(condition.number) * _ROUNDING
    low = -math.inf if "<" in condition.sign else condition.number - margin
    high = math.inf if ">" in condition.sign else condition.number + margin
    return _bounded(f"stop.results.{condition.name}.{condition.part}", ge=low, le=high)


def _queries(filters: RunFilters) -> list[Any]:
    queries = _bounded("start.measured_at", ge=filters.first, lt=filters.end)
    if filters.uses is not None:
        queries.append(Contains("stop.uses", filters.uses))
    if filters.experiment is not None:
        queries.append(_spelt("start.experiment", filters.experiment))
    if filters.sample is not None:
        queries.append(_spelt("start.sample", filters.sample))
    for condition in filters.conditions:
        queries += _roughly(condition)
    return queries


def _passes_the_rest(run: Result, filters: RunFilters) -> bool:
    """What no query can decide. For a condition, each run's own digits do."""
    if run.hidden and not filters.with_hidden:
        return False
    if filters.text is not None and folded(filters.text) not in words_of(run):
        return False
    return all(condition.holds(run) for condition in filters.conditions)


def _row(metadata: Any) -> Result:
    stop = metadata.get("stop") or {}
    if "summary" not in stop:
        return Result.of(metadata["start"], "success" if stop else "running", 0)
    return from_summary(stop["summary"], plugin=outside_plugin(metadata["start"]))


class CatalogSearch:
    """Of one tiled client."""

    def __init__(self, client: Any) -> None:
        self._client = client

    def _newest_first(self, filters: RunFilters, size: int) -> Iterator[Result]:
        """Fetched as they are asked for, at first `size` of them."""
        client = self._client
        for query in _queries(filters):
            client = client.search(query)
        nodes = client.sort(("", -1)).values()
        fetched = 0
        while True:
            page = nodes[fetched : fetched + size]
            yield from (_row(node.metadata) for node in page)
            if len(page) < size:
                return
            fetched += size
            size = _PAGE

    def find(self, filters: RunFilters, skip: int = 0, limit: int | None = None) -> list[Result]:
        """The runs that pass, from the one that the catalog got last."""
        candidates = self._newest_first(filters, min(skip + (limit or _PAGE), _PAGE))
        found = (run for run in candidates if _passes_the_rest(run, filters))
        return list(islice(found, skip, skip + limit if limit else None))
