"""Searching past runs, a page at a time."""

import logging
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from difflib import get_close_matches
from functools import partial

from kelvinlab.errors import InputError, unknown_name
from kelvinlab.experiments.registry import Registry
from kelvinlab.history.catalogs.folder import discard_catalog
from kelvinlab.history.conditions import Condition, malformed
from kelvinlab.history.filters import RunFilters, Searchable, period
from kelvinlab.history.index.searching import RunIndex
from kelvinlab.history.locations import Location, journal_at, lab_at, server_of
from kelvinlab.history.run_list import RunList
from kelvinlab.journal.campaign import CAMPAIGN
from kelvinlab.journal.result import Result
from kelvinlab.journal.store import Journal

_RECENT = 100  # runs, whose names are suggested for a misspelt one
_MOST_RUNS = 10**9
_log = logging.getLogger("kelvinlab")


def _hint(name: str, known: Iterable[str]) -> str:
    folded = {other.casefold(): other for other in known}
    nearest = get_close_matches(name.casefold(), folded, n=1)
    return f"; did you mean {folded[nearest[0]]!r}?" if nearest else ""


def _has_any(source: Searchable, filters: RunFilters) -> bool:
    return bool(source.find(replace(filters, with_hidden=True), limit=1))


def _recent(source: Searchable) -> list[Result]:
    return source.find(RunFilters(), limit=_RECENT)


def _require_known_experiment(source: Searchable, experiment: str, lab: Location) -> None:
    if _has_any(source, RunFilters(experiment=experiment)):
        return
    registered = [*Registry(lab_at(lab)).names(), CAMPAIGN]
    if experiment not in registered:
        known = {*registered, *(run.experiment for run in _recent(source))}
        raise InputError(unknown_name("experiment", experiment, known))


def why_none(source: Searchable, filters: RunFilters, lab: Location) -> Iterator[str]:
    """For a search that found nothing: each filter that no run at all could pass."""
    if filters.experiment is not None:
        _require_known_experiment(source, filters.experiment, lab)
    for condition in filters.conditions:
        any_value = replace(condition, sign=">=", number=-sys.float_info.max)
        if _has_any(source, RunFilters(conditions=[any_value])):
            continue
        if condition.looks_malformed:
            raise malformed(condition.text)
        hint = _hint(condition.name, (name for run in _recent(source) for name in run.results))
        yield f"no run has a result named {condition.name!r}{hint}"
    if filters.sample is not None and not _has_any(source, RunFilters(sample=filters.sample)):
        hint = _hint(str(filters.sample), (run.sample for run in _recent(source) if run.sample))
        if not hint and _has_any(source, RunFilters(text=filters.sample)):
            hint = "; --search finds a part of a name"
        yield f"no run is of the sample {filters.sample!r}{hint}"


def filters_of(
    journal: Journal,
    *,
    experiment: str | None = None,
    sample: str | None = None,
    search: str | None = None,
    since: str | date | None = None,
    until: str | date | None = None,
    where: str | Sequence[str] = (),
    uses: str | None = None,
    with_hidden: bool = False,
) -> RunFilters:
    """From what a user has typed."""
    texts = [where] if isinstance(where, str) else where
    conditions = [Condition.parse(text) for text in texts]
    first, end = period(since, until)
    return RunFilters(
        experiment=None if experiment is None else experiment.replace("_", "-"),
        sample=sample,
        text=search,
        uses=None if uses is None else journal.find(uses).uid,
        first=first,
        end=end,
        conditions=conditions,
        with_hidden=with_hidden,
    )


def _page(
    source: Searchable, filters: RunFilters, skip: int, limit: int | None, lab: Location
) -> list[Result]:
    found = source.find(filters, skip, limit)
    if not found:
        for reason in why_none(source, filters, lab):
            _log.warning("%s", reason)
        if not skip and not filters.with_hidden and _has_any(source, filters):
            _log.warning("only hidden runs match; --all shows them")
    return found


def runs(
    *,
    experiment: str | None = None,
    sample: str | None = None,
    search: str | None = None,
    since: str | date | None = None,
    until: str | date | None = None,
    where: str | Sequence[str] = (),
    uses: str | None = None,
    all: bool = False,
    limit: int | None = None,
    page: int = 1,
    rebuild: bool = False,
    data: Location = None,
    lab: Location = None,
) -> RunList:
    """Search the runs.

    experiment: its name, or that of a plan of your own.
    sample: its whole name.
    search: any part of a sample, an operator or a note, in any case.
    since, until: dates or times, also as ISO text, "today" or "yesterday". Both ends are included.
    where: one condition on a result or a list of them, such as "sample.temperature>750".
    uses: the uid of a calibration on which the results rest, directly or not; or of a run, for
        the campaigns that it is in.
    all: hidden runs too.
    limit, page: how many runs make a page, and which page to give, from 1. By default, all.
    rebuild: first make the index again from the journal; the catalog follows when it is next used.
    data: the data folder; by default `KELVINLAB_DATA`, or else `./kelvinlab-data`.
    lab: a lab.toml, which may name a group's server; by default `KELVINLAB_LAB`, or `./lab.toml`.

    Returns a list of `Result`, from the one that was stored last. It prints as a table. They have
    no budgets or series; `show` gives those.

        for run in kelvinlab.runs(since="2025-03-01", where="sample.temperature>750"):
            print(run.uid, run["sample.temperature"])
    """
    if page < 1 or (limit is not None and limit < 1):
        raise InputError("limit and page count from 1")
    skip = (page - 1) * (limit or 0)
    if skip > _MOST_RUNS:
        raise InputError(f"page: {page} is absurd; no catalog holds {_MOST_RUNS:,} runs")
    journal = journal_at(data)
    filters = filters_of(
        journal,
        experiment=experiment,
        sample=sample,
        search=search,
        since=since,
        until=until,
        where=where,
        uses=uses,
        with_hidden=all,
    )
    if limit is not None:
        limit = min(limit, _MOST_RUNS)
    one_page = partial(_page, filters=filters, skip=skip, limit=limit, lab=lab)
    server = server_of(lab)
    if rebuild:
        discard_catalog(journal)
    index = RunIndex(journal, afresh=rebuild)
    found = None
    if server:
        from kelvinlab.history.catalog import search_the_server  # which loads tiled

        found = search_the_server(one_page, journal, server, rebuild)
    if found is None:
        found = one_page(index)
    index.warn_of_damage()
    return RunList(found, [condition.name for condition in filters.conditions])
