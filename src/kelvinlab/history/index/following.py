"""Bringing the index up to date, a little at a time, so that a kill loses little."""

import time
from collections import deque
from collections.abc import Callable
from sqlite3 import Connection
from typing import Any, TypeVar

from tqdm import tqdm

from kelvinlab.history.index.database import IndexDatabase, transaction
from kelvinlab.history.index.files import (
    SUMMARISED,
    Listed,
    follow_contents,
    follow_names,
    turn_of,
    worth_a_look,
)
from kelvinlab.history.index.rows import RunRows, rows_of, this_zone
from kelvinlab.journal.store import Journal, StoredRun

_BATCH_S = 0.5
_Answer = TypeVar("_Answer")


def _to_read(connection: Connection, depth: int) -> list[int]:
    """What is new, and what may have changed with no sign in its files' names or times."""
    queries = [f"SELECT id FROM runs WHERE depth < {depth}", "SELECT id FROM runs WHERE is_lost"]
    ids = {id_ for query in queries for (id_,) in connection.execute(query)}
    if depth == SUMMARISED:
        unsettled = connection.execute(
            "SELECT id FROM summaries WHERE damage NOT NULL "
            "UNION ALL SELECT id FROM summaries WHERE status = 'running' "
            "UNION ALL SELECT id FROM summaries WHERE zone NOT NULL AND zone != ?",
            (this_zone(),),
        )
        ids |= {id_ for (id_,) in unsettled}
    return sorted(ids)


def _read_some(listed: Listed, waiting: deque[int], depth: int) -> dict[int, RunRows]:
    read = {}
    deadline = time.monotonic() + _BATCH_S
    while waiting and time.monotonic() < deadline:
        id_ = waiting.popleft()
        for run in listed.where("id = ?", id_):
            read[id_] = rows_of(run, depth)
    return read


def _read_what_is_new(connection: Connection, journal: Journal, depth: int) -> None:
    """Files are read outside any transaction, so that no other process waits for them."""
    listed = Listed(journal.data, connection)
    waiting = deque(_to_read(connection, depth))
    if not waiting:
        return
    with tqdm(total=len(waiting), desc="indexing", disable=None, leave=False, delay=1) as bar:
        while waiting:
            turn = turn_of(connection)
            read = _read_some(listed, waiting, depth)
            news = {id_: rows for id_, rows in read.items() if not rows.are_in(connection, id_)}
            if news and not _store(connection, news, turn):
                waiting = deque(_to_read(connection, depth))
            bar.update(len(read))


def _store(connection: Connection, news: dict[int, RunRows], turn: int) -> bool:
    """Unless another process has meanwhile found a change, which may outdate them."""
    with transaction(connection):
        if turn_of(connection) != turn:
            return False
        for id_, rows in news.items():
            rows.write(connection, id_)
    return True


class Index:
    """One look at a journal. It catches up, as far as `depth`, before its first answer."""

    def __init__(self, journal: Journal, depth: int, *, afresh: bool = False) -> None:
        self.journal = journal
        self._depth = depth
        self._database = IndexDatabase(
            journal.data, has_runs=journal.folder.is_dir(), afresh=afresh
        )
        self._caught_up: Connection | None = None

    def catch_up(self, connection: Connection) -> None:
        """For a question that has found the index to be behind."""
        follow_names(connection, self.journal.folder)
        follow_contents(connection, self.journal.data, worth_a_look(connection))
        _read_what_is_new(connection, self.journal, self._depth)
        self._caught_up = connection

    def ask(self, question: Callable[[Connection], _Answer]) -> _Answer:
        """The question may be put again, if the index's file fails."""

        def answer(connection: Connection) -> _Answer:
            if connection is not self._caught_up:
                self.catch_up(connection)
            return question(connection)

        return self._database.use(answer)

    def rows(self, query: str, *values: object) -> list[tuple[Any, ...]]:
        """The answer to a query in SQL."""
        return self.ask(lambda connection: connection.execute(query, values).fetchall())

    def listed(self, condition: str, *values: object) -> list[StoredRun]:
        """The stored runs that meet a condition in SQL."""

        def question(connection: Connection) -> list[StoredRun]:
            return Listed(self.journal.data, connection).where(condition, *values)

        return self.ask(question)
