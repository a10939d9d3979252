"""Adding items to the queue, whether or not it is running."""

import getpass
import json
import logging
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from uuid import uuid4

from kelvinlab.errors import InputError
from kelvinlab.experiments.experiment import Experiment
from kelvinlab.history.index.searching import RunIndex
from kelvinlab.history.locations import Location, lab_at
from kelvinlab.journal.display import printable
from kelvinlab.journal.metadata import outside_plugin
from kelvinlab.profile.queue.client import Queue
from kelvinlab.profile.queue.durations import Duration, Timekeeper
from kelvinlab.profile.queue.items import Item, with_orders
from kelvinlab.profile.queue.kept import HeldItems
from kelvinlab.profile.queue.programme import CheckedItem, ItemChecker, read_programme
from kelvinlab.profile.queue.story import brief

_log = logging.getLogger("kelvinlab")


def _as_an_item(experiment: Experiment, parameters: Mapping[str, Any]) -> dict[str, Any]:
    return {"item_type": "plan", "name": experiment.plan_name, "kwargs": parameters}


@contextmanager
def _each_warning_once() -> Iterator[None]:
    """The lab is read for each experiment, and the same may be said of many items."""
    said: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        was_said = record.getMessage() in said
        said.add(record.getMessage())
        return not was_said

    _log.addFilter(is_new)
    try:
        yield
    finally:
        _log.removeFilter(is_new)


class Adding:
    """Items are checked against the queue's own lab. A stopped queue's may be named."""

    def __init__(self, queue: Queue, lab: Location) -> None:
        self._queue = queue
        self._folder = queue.folder
        self._named = lab_at(lab) if lab or self._folder.missing else None
        self._lab = self._lab_to_check_against()
        self._checker = ItemChecker(queue.journal.data, self._lab, queue.to_come())

    def _lab_to_check_against(self) -> Path | None:
        lab = self._folder.connection.get("lab")
        if self._folder.missing:
            lab = self._named or lab
        return Path(lab).resolve() if lab else None

    def _other_lab(self) -> str | None:
        """Why the lab that was named cannot be that of the items."""
        if self._named is None or self._named.resolve() == self._lab:
            return None
        return (
            f"the queue is running on {self._lab or 'the simulated lab'}, and not on {self._named}"
        )

    def _require_as_at_the_start(self, experiment: Experiment) -> None:
        """The worker keeps the code that it has loaded, which a later edit does not change."""
        name = experiment.name
        origin = self._checker.session_for(name).registry.origin(name)
        if self._folder.missing or not outside_plugin(origin):
            return
        loaded = json.loads(self._folder.read("plugins.json") or "{}")
        if loaded and loaded.get(name) != origin:
            raise InputError(
                f"{name} is new, or its code has changed, since the queue started; "
                "run kelvinlab queue stop and queue start, which keep the waiting items"
            )

    def _to_hold(self, item: Item, /, **orders: Any) -> dict[str, Any]:
        orders |= {"item": str(uuid4()), "lab": self._lab and str(self._lab)}
        return with_orders(item, **orders) | {"user": getpass.getuser()}

    def _hold(self, items: Sequence[dict[str, Any]]) -> None:
        """All or none."""
        with self._folder.items_lock():
            held = HeldItems.read(self._folder)
            held.items += items
            held.write(self._folder)
        self._queue.attend()

    def one(self, name: str, parameters: Mapping[str, Any]) -> dict[str, Any]:
        """Returns it as `queue status` tells of it."""
        experiment, stated = self._checker.check(name, parameters)
        self._require_as_at_the_start(experiment)
        for why in filter(None, [self._other_lab(), self._checker.spent_before(experiment)]):
            _log.warning("%s", printable(why))
        item = _as_an_item(experiment, stated)
        with self._folder.items_lock():
            if not self._folder.missing and not HeldItems.read(self._folder).items:
                return brief(self._queue.server.add(item))
        item = self._to_hold(item)
        self._hold([item])
        return brief(item)

    def _repeats(self, checked: CheckedItem, duration: Duration | None) -> list[dict[str, Any]]:
        orders = {
            "on_failure": checked.on_failure,
            "not_before": checked.not_before,
            "estimate_s": duration and round(duration.seconds, 1),
        }
        items = [_as_an_item(checked.experiment, parameters) for parameters in checked.repeats]
        return [self._to_hold(item, **orders) for item in items]

    def programme(self, path: Path) -> list[tuple[list[dict[str, Any]], Duration | None]]:
        """For each of its items: its repeats, as `one` returns them, and how long each takes."""
        if why := self._other_lab():
            raise InputError(f"{why}; stop it first, or leave --lab out")
        with _each_warning_once():
            programme = read_programme(path, self._checker)
        for number, checked in enumerate(programme, 1):
            if checked.not_before and checked.not_before < time.time():
                _log.warning("item %d: its not_before has passed, so it will not wait", number)
            try:
                self._require_as_at_the_start(checked.experiment)
            except InputError as error:
                raise InputError(f"{path}: item {number}: experiment: {error}") from None
        timekeeper = Timekeeper(RunIndex(self._queue.journal))
        added = []
        for checked in programme:
            session = self._checker.session_for(checked.experiment.name)
            duration = timekeeper.duration(session, checked.experiment, checked.repeats[0])
            added.append((self._repeats(checked, duration), duration))
        self._hold([item for repeats, _ in added for item in repeats])
        return [(list(map(brief, repeats)), duration) for repeats, duration in added]
