"""Searching the catalog, a page at a time."""

import json
import logging
import math
import re
import sys
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from difflib import get_close_matches
from itertools import islice
from typing import Any

from tiled.queries import Comparison, Contains, In

from kelvinlab.errors import InputError, unknown_name
from kelvinlab.experiments.registry import Registry
from kelvinlab.history.catalog import ask
from kelvinlab.history.conditions import Condition, malformed
from kelvinlab.history.locations import Location, journal_at, lab_at, server_of
from kelvinlab.history.names import plain
from kelvinlab.journal.campaign import CAMPAIGN, Campaign
from kelvinlab.journal.metadata import outside_plugin
from kelvinlab.journal.result import Result, checks_of, values_of
from kelvinlab.settings.shared import seconds_at

_PAGE = 100
_MOST_RUNS = 10**9
_ROUNDING = 1e-12  # SQLite promises only 15 digits of a number that it reads from text
_log = logging.getLogger("kelvinlab")


def _moment(when: str | date, *, end: bool) -> float:
    """A date alone stands for the whole of that day, and a time for the whole of that second."""
    try:
        if isinstance(when, str):
            is_a_day = len(when) <= len("2025-03-31")
            when = date.fromisoformat(when) if is_a_day else datetime.fromisoformat(when)
        if end and isinstance(when, datetime) and not when.microsecond:
            return seconds_at(when) + 1
        return seconds_at(when, end=end)
    except (ValueError, TypeError, OverflowError, OSError):
        raise InputError(
            f"{str(when)!r} is not a date that can be searched; "
            "write 2025-03-31 or 2025-03-31T14:00"
        ) from None


def _bounded(key: str, **limits: float) -> list[Any]:
    return [Comparison(sign, key, limit) for sign, limit in limits.items() if math.isfinite(limit)]


def _between(since: str | date | None, until: str | date | None) -> list[Any]:
    first = -math.inf if since is None else _moment(since, end=False)
    last = math.inf if until is None else _moment(until, end=True)
    if first >= last:
        raise InputError(f"since ({since}) is after until ({until}); swap them")
    return _bounded("start.measured_at", ge=first, lt=last)


def _spelt(key: str, wanted: str) -> Any:
    """A query for this text, whether its accents are letters of their own, as on a Mac, or not."""
    text = str(wanted).encode(errors="backslashreplace").decode()  # as the journal holds it
    forms = {text, unicodedata.normalize("NFC", text), unicodedata.normalize("NFD", text)}
    return In(key, plain(sorted(forms)))


def _within(condition: Condition, low: float, high: float) -> list[Any]:
    """Nothing for a name that a query might not reach."""
    if not re.fullmatch(r"[A-Za-z][\w -]*(\.[A-Za-z][\w -]*)*", condition.name, re.ASCII):
        return []
    return _bounded(f"stop.results.{condition.name}.{condition.part}", ge=low, le=high)


def _roughly(condition: Condition) -> list[Any]:
    """Queries that let through each run for which the condition holds, and hardly any other."""
    margin = abs(condition.number) * _ROUNDING
    low = -math.inf if "<" in condition.sign else condition.number - margin
    high = math.inf if ">" in condition.sign else condition.number + margin
    return _within(condition, low, high)


def _row(metadata: Any) -> Result:
    stop = metadata.get("stop") or {}
    if "summary" not in stop:
        return Result.of(metadata["start"], "success" if stop else "running", 0)
    summary = json.loads(stop["summary"])
    summary["checks"] = checks_of(summary)
    summary["results"] = values_of(summary["results"])
    if "campaign" in summary:
        summary["campaign"] = Campaign.from_stored(summary["campaign"])
    return Result(**summary, plugin=outside_plugin(metadata["start"]))


def _newest_first(
    client: Any, queries: Sequence[Any], skip: int = 0, size: int = _PAGE
) -> Iterator[Result]:
    """Fetched `size` at a time, as they are asked for. Without a client there are none."""
    if client is None:
        return
    for query in queries:
        client = client.search(query)
    nodes = client.sort(("", -1)).values()
    while True:
        page = nodes[skip : skip + size]
        yield from (_row(node.metadata) for node in page)
        if len(page) < size:
            return
        skip += size
        size = _PAGE


def _hint(name: str, known: Iterable[str]) -> str:
    folded = {other.casefold(): other for other in known}
    nearest = get_close_matches(name.casefold(), folded, n=1)
    return f"; did you mean {folded[nearest[0]]!r}?" if nearest else ""


def _has_any(client: Any, query: Any) -> bool:
    return next(_newest_first(client, [query], size=1), None) is not None


def _recent(client: Any) -> Iterator[Result]:
    return islice(_newest_first(client, []), _PAGE)


def _require_known_experiment(client: Any, experiment: str, lab: Location) -> None:
    if _has_any(client, _spelt("start.experiment", experiment)):
        return
    registered = [*Registry(lab_at(lab)).names(), CAMPAIGN]
    if experiment not in registered:
        known = {*registered, *(run.experiment for run in _recent(client))}
        raise InputError(unknown_name("experiment", experiment, known))


def _warn_of_unknown_result(client: Any, condition: Condition) -> None:
    any_value = _within(condition, -sys.float_info.max, math.inf)
    having = _newest_first(client, any_value, size=1)
    if any(condition.number_in(run) is not None for run in having):
        return
    if condition.looks_malformed:
        raise malformed(condition.text)
    hint = _hint(condition.name, (name for run in _recent(client) for name in run.results))
    _log.warning("no run has a result named %r%s", condition.name, hint)


def _warn_of_unknown_sample(client: Any, sample: str) -> None:
    if not _has_any(client, _spelt("start.sample", sample)):
        hint = _hint(str(sample), (run.sample for run in _recent(client) if run.sample))
        _log.warning("no run is of the sample %r%s", sample, hint)


@dataclass(frozen=True)
class _Search:
    experiment: str | None
    sample: str | None
    conditions: list[Condition]
    others: list[Any]
    lab: Location

    def page(self, client: Any, skip: int, limit: int | None) -> list[Result]:
        queries = list(self.others)
        for condition in self.conditions:
            queries += _roughly(condition)
        if self.experiment is not None:
            queries.append(_spelt("start.experiment", self.experiment))
        if self.sample is not None:
            queries.append(_spelt("start.sample", self.sample))
        size = min(limit or _PAGE, _PAGE)
        if self.conditions:  # each run's own digits decide, so the catalog cannot do the counting
            candidates = _newest_first(client, queries, size=size)
            rows: Iterator[Result] = islice(filter(self._meets_conditions, candidates), skip, None)
        else:
            rows = _newest_first(client, queries, skip, size)
        found = list(islice(rows, limit))
        if not found:
            self._explain(client)
        return found

    def _meets_conditions(self, run: Result) -> bool:
        return all(condition.holds(run) for condition in self.conditions)

    def _explain(self, client: Any) -> None:
        """Tell of any filter that no run at all could pass."""
        if self.experiment is not None:
            _require_known_experiment(client, self.experiment, self.lab)
        for condition in self.conditions:
            _warn_of_unknown_result(client, condition)
        if self.sample is not None:
            _warn_of_unknown_sample(client, self.sample)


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
    """Search the runs. The first search takes some seconds, since it loads tiled.

    experiment: its name, or that of a plan of your own.
    sample: its whole name.
    since, until: dates or times, also as ISO text. Both ends are included.
    where: one condition on a result or a list of them, such as "sample.temperature>750".
    uses: the uid of a calibration on which the results rest, directly or not; or of a run, for
        the campaigns that it is in.
    limit, page: how many runs make a page, and which page to give, from 1. By default, all.
    rebuild: first make the catalog again from the journal.
    data: the data folder; by default `KELVINLAB_DATA`, or else `./kelvinlab-data`.
    lab: a lab.toml, which may name a group's server; by default `KELVINLAB_LAB`, or `./lab.toml`.

    Returns a list of `Result`, newest first. They have no budgets or series; `show` gives those.

        for run in kelvinlab.runs(since="2025-03-01", where="sample.temperature>750"):
            print(run.uid, run["sample.temperature"])
    """
    if page < 1 or (limit is not None and limit < 1):
        raise InputError("limit and page count from 1")
    skip = (page - 1) * (limit or 0)
    if skip > _MOST_RUNS:
        raise InputError(f"page: {page} is absurd; no catalog holds {_MOST_RUNS:,} runs")
    texts = [where] if isinstance(where, str) else where
    conditions = [Condition.parse(text) for text in texts]
    others = _between(since, until)
    if uses is not None:
        others.append(Contains("stop.uses", journal_at(data).find(uses).uid))
    if experiment is not None:
        experiment = experiment.replace("_", "-")
    if limit is not None:
        limit = min(limit, _MOST_RUNS)
    search = _Search(experiment, sample, conditions, others, lab)
    if not journal_at(data).folder.is_dir() and not server_of(lab):
        return search.page(None, skip, limit)
    return ask(lambda client: search.page(client, skip, limit), data, lab, rebuild)
