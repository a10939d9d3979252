"""The questions that lists, pages and catalogs put to the index."""

import json
import logging
import math
import zlib
from collections.abc import Iterable, Iterator
from sqlite3 import Connection
from typing import Any, NamedTuple

from kelvinlab.history.filters import RunFilters, composed, folded
from kelvinlab.history.index.files import SUMMARISED, Listed, follow_contents
from kelvinlab.history.index.following import Index
from kelvinlab.history.summaries import from_summary
from kelvinlab.journal.damage import RESTORE, DamagedFile
from kelvinlab.journal.result import Result
from kelvinlab.journal.store import Journal, StoredRun

_UID = "substr(stem, instr(stem, '_') + 1)"
_MOST_WARNINGS = 5
_log = logging.getLogger("kelvinlab")

_Clause = tuple[str, list[object]]


def _clauses(filters: RunFilters) -> Iterator[_Clause]:
    """Users' text is only ever among the values."""
    yield "mark NOT NULL", []
    if not filters.with_hidden:
        yield "NOT is_hidden", []
    if filters.experiment is not None:
        yield "experiment = ?", [composed(filters.experiment)]
    if filters.sample is not None:
        yield "sample = ?", [composed(filters.sample)]
    if filters.text is not None:
        yield "instr(words, ?)", [folded(filters.text)]
    if filters.uses is not None:
        yield "id IN (SELECT id FROM links WHERE uid = ? AND is_used)", [filters.uses]
    if math.isfinite(filters.first):
        yield "measured_at >= ?", [filters.first]
    if math.isfinite(filters.end):
        yield "measured_at < ?", [filters.end]
    for condition in filters.conditions:
        test = f"name = ? AND {condition.part} {condition.sign} ?"
        yield (
            f"EXISTS (SELECT 1 FROM numbers WHERE numbers.id = summaries.id AND {test})",
            [composed(condition.name), condition.number],
        )


def _matching(connection: Connection, filters: RunFilters, skip: int, limit: int) -> list[int]:
    clauses = list(_clauses(filters))
    tests = " AND ".join(test for test, _ in clauses)
    values = [value for _, values in clauses for value in values]
    query = f"SELECT id FROM summaries WHERE {tests} ORDER BY stem DESC LIMIT ? OFFSET ?"
    return [id_ for (id_,) in connection.execute(query, [*values, limit, skip])]


def _results(connection: Connection, ids: Iterable[int]) -> list[Result]:
    query = "SELECT body FROM bodies WHERE id = ?"
    bodies = (body for id_ in ids for (body,) in connection.execute(query, (id_,)))
    return [from_summary(zlib.decompress(body)) for body in bodies]


class NotedRun(NamedTuple):
    """What a catalog needs of a run, but for its start. One that is under way has no `stop`."""

    run: StoredRun
    result: Result
    stop: dict[str, Any] | None
    mark: str


def vanished(uid: str, journal: Journal) -> DamagedFile:
    """A run that the index has known, and of which no file is left."""
    remedy = f"{RESTORE}; if the run was removed on purpose, run: kelvinlab runs --rebuild"
    return DamagedFile(journal.folder / f"*_{uid}.run", "is missing", remedy)


def sound_runs_in(connection: Connection) -> set[str]:
    """The uid of each that an index has known to be sound, without its catching up."""
    query = (
        "SELECT uid FROM vanished UNION SELECT uid FROM runs LEFT JOIN summaries USING (id) "
        "WHERE runs.stem NOT NULL AND damage IS NULL AND is_lost IS NOT 1"
    )
    return {uid for (uid,) in connection.execute(query)}


class RunIndex(Index):
    """An index with every run's summary."""

    def __init__(self, journal: Journal, *, afresh: bool = False) -> None:
        super().__init__(journal, SUMMARISED, afresh=afresh)

    def find(self, filters: RunFilters, skip: int = 0, limit: int | None = None) -> list[Result]:
        """The runs that pass, from the one that was stored last. Each is as its files now are."""

        def question(connection: Connection) -> list[Result]:
            ids = _matching(connection, filters, skip, limit or -1)
            if follow_contents(connection, self.journal.data, ids):
                self.catch_up(connection)
                ids = _matching(connection, filters, skip, limit or -1)
            return _results(connection, ids)

        return self.ask(question)

    def noted(self, uid: str) -> NotedRun | None:
        """By its whole uid."""

        def question(connection: Connection) -> NotedRun | None:
            query = (
                "SELECT names, body, stop, mark FROM runs JOIN summaries USING (id) "
                "JOIN bodies USING (id) WHERE uid = ?"
            )
            for names, body, stop, mark in connection.execute(query, (uid,)).fetchall():
                run = Listed(self.journal.data, connection).run_from(names)
                return NotedRun(run, from_summary(zlib.decompress(body)), json.loads(stop), mark)
            return None

        return self.ask(question)

    def running(self) -> list[StoredRun]:
        """Those that a living process is writing, oldest first."""
        return self.listed(
            "id IN (SELECT id FROM summaries WHERE status = 'running') ORDER BY stem"
        )

    def experiments(self) -> list[str]:
        """The name of each that has a run."""
        query = "SELECT DISTINCT experiment FROM summaries WHERE experiment NOT NULL ORDER BY 1"
        return [name for (name,) in self.rows(query)]

    def first_with(self, readings: str) -> str | None:
        """The uid of the earliest import whose readings have this digest."""
        query = f"SELECT {_UID} FROM summaries WHERE readings = ? ORDER BY stem LIMIT 1"
        return next((uid for (uid,) in self.rows(query, readings)), None)

    def marks(self) -> dict[str, str]:
        """Of each run that can be listed, by uid; oldest first."""
        return dict(
            self.rows(f"SELECT {_UID}, mark FROM summaries WHERE mark NOT NULL ORDER BY stem")
        )

    def damage(self) -> list[str]:
        """A message for each damaged file, and for each run that has gone."""
        noted = self.rows("SELECT damage FROM summaries WHERE damage NOT NULL")
        gone = self.rows("SELECT uid FROM vanished")
        messages = [message for (messages,) in noted for message in json.loads(messages)]
        return messages + [str(vanished(uid, self.journal)) for (uid,) in gone]

    def warn_of_damage(self) -> None:
        """A filter may have missed a damaged run."""
        damage = self.damage()
        for message in damage[:_MOST_WARNINGS]:
            _log.warning("%s", message)
        if len(damage) > _MOST_WARNINGS:
            _log.warning("and %d more; kelvinlab verify lists them", len(damage) - _MOST_WARNINGS)
