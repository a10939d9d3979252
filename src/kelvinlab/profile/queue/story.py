"""The story of the queue, as `queue status` and its page tell it."""

import time
from contextlib import suppress
from datetime import datetime
from typing import Any

from kelvinlab.errors import KelvinlabError
from kelvinlab.history.filters import RunFilters
from kelvinlab.history.index.searching import RunIndex
from kelvinlab.history.run_list import headline_text
from kelvinlab.journal.result import Result
from kelvinlab.journal.store import Journal
from kelvinlab.journal.wording import to_the_minute
from kelvinlab.profile.notifying import failure_to_notify
from kelvinlab.profile.queue.folder import QueueFolder
from kelvinlab.profile.queue.items import (
    Item,
    after_failure,
    attempt_of,
    experiment_of,
    id_of,
    orders_of,
)
from kelvinlab.profile.queue.kept import HeldItems
from kelvinlab.profile.queue.server import Snapshot

_ENDINGS = {
    "completed": "success",
    "unknown": "interrupted",
    "stopped": "aborted",
    "halted": "aborted",
}
_MOST_LOOKED_AT = 50  # runs, for that of an item whose end the server never saw


def in_iso(seconds: float | None) -> str | None:
    """With this computer's zone."""
    if seconds is None:
        return None
    return datetime.fromtimestamp(seconds).astimezone().isoformat(timespec="seconds")


def brief(item: Item) -> dict[str, Any]:
    """What is said of any item."""
    orders = orders_of(item)
    return {
        "item": id_of(item),
        "experiment": experiment_of(item),
        "parameters": item.get("kwargs", {}),
        "on_failure": orders.get("on_failure", "halt"),
        "not_before": in_iso(orders.get("not_before")),
        "attempt": attempt_of(item),
        "estimate_s": orders.get("estimate_s"),
    }


def error_of(item: Item) -> str | None:
    """Of one that has ended."""
    result = item["result"]
    if result["exit_status"] != "failed":
        return None
    return result["msg"].removeprefix("Plan failed: ") or None


def state_of(snapshot: Snapshot, held: HeldItems, folder: QueueFolder) -> tuple[str, str | None]:
    """Of a queue that is up, with its reason if it needs one."""
    status = snapshot.status
    returned = snapshot.returned
    if returned and after_failure(returned) == "halt":
        return "halted", error_of(returned) or "an item was aborted"
    is_held = not (snapshot.running or returned or status["queue_autostart_enabled"])
    if status["manager_state"] == "paused" or is_held:
        return "paused", None
    if snapshot.running or snapshot.items:
        hazard = folder.read("suspended.txt")
        return ("suspended", hazard) if hazard else ("running", None)
    if not held.items:
        return "idle", None
    first = held.items[0]
    if "refusal" in first:
        return "halted", f"item {id_of(first)[:8]} cannot be run: {first['refusal']}"
    if (due := orders_of(first).get("not_before", 0.0)) > time.time():
        return "waiting", f"its next item starts at {to_the_minute(in_iso(due))}"
    return "running", None


def expected_end(running: Item | None, waiting: list[Item]) -> float | None:
    """In seconds since 1970. None if there is nothing to do, or an item has no estimate."""
    end = time.time()
    for item in filter(None, [running, *waiting]):
        orders = orders_of(item)
        if "estimate_s" not in orders:
            return None
        begins = item.get("properties", {}).get("time_start") if item is running else None
        begins = begins or max(end, orders.get("not_before", 0.0))
        end = max(end, begins + orders["estimate_s"])
    return end if running or waiting else None


class Storyteller:
    """Each run is read once, since `wait` asks again and again."""

    def __init__(self, journal: Journal, folder: QueueFolder) -> None:
        self._journal = journal
        self._folder = folder
        self._index: RunIndex | None = None
        self._endings: dict[str, dict[str, Any]] = {}

    def _runs(self) -> RunIndex:
        if self._index is None:
            self._index = RunIndex(self._journal)
        return self._index

    def _run_of(self, item: Item, began: float) -> list[str]:
        """The server does not know which run this is, but the run knows its item."""
        since = RunFilters(experiment=experiment_of(item), first=began - 1, with_hidden=True)
        for listed in self._runs().find(since)[-_MOST_LOOKED_AT:]:
            with suppress(KelvinlabError):
                start = self._journal.find(listed.uid).start()
                if start.get("queue_server", {}).get("queue_item_uid") == item["item_uid"]:
                    return [listed.uid]
        return []

    def _result_of(self, uids: list[str]) -> Result | None:
        noted = self._runs().noted(uids[-1]) if uids else None
        return noted.result if noted else None

    def _of_its_runs(self, uids: list[str]) -> dict[str, Any]:
        result = self._result_of(uids)
        if result is None:
            return {
                "runs": uids,
                "doubtful": [],
                "simulated": None,
                "headline": None,
                "results": {},
            }
        doubtful = (name for check in result.checks for name in check["affects"])
        return {
            "runs": uids,
            "doubtful": list(dict.fromkeys(doubtful)),
            "simulated": result.simulated,
            "headline": headline_text(result) or None,
            "results": result.to_json(budgets=False)["results"],
        }

    def _under_way(self, item: Item) -> dict[str, Any]:
        began = item["properties"]["time_start"]
        return brief(item) | {"started": in_iso(began), "runs": self._run_of(item, began)}

    def _cut_short(self, item: Item) -> dict[str, Any]:
        """It was running when the queue died, and its run may have ended all the same."""
        told = self._under_way(item)
        result = self._result_of(told["runs"])
        status = "success" if result and result.status == "success" else "interrupted"
        ending = {"status": status, "ended": None, "error": None}
        return told | ending | self._of_its_runs(told["runs"])

    def _ending(self, item: Item) -> dict[str, Any]:
        result = item["result"]
        status = _ENDINGS.get(result["exit_status"], result["exit_status"])
        uids = result["run_uids"]
        ended = result["time_stop"]
        if status == "interrupted":
            uids = uids or self._run_of(item, result["time_start"])
            ended = None  # the server has only the time at which it was started again
        times = {"started": in_iso(result["time_start"]), "ended": in_iso(ended)}
        ending = {"status": status, **times, "error": error_of(item)}
        return brief(item) | ending | self._of_its_runs(uids)

    def finished(self, item: Item) -> dict[str, Any]:
        """What is said of an item in the server's history."""
        if item["item_uid"] not in self._endings:
            self._endings[item["item_uid"]] = self._ending(item)
        return self._endings[item["item_uid"]]

    def tell(
        self, snapshot: Snapshot, held: HeldItems, down: tuple[str, str | None] | None = None
    ) -> dict[str, Any]:
        """As `queue status --json` prints it. `down` is the state of a queue that is not up."""
        self._index = None
        state, reason = down or state_of(snapshot, held, self._folder)
        waiting = held.after(snapshot)
        finished = list(map(self.finished, snapshot.history))
        running = snapshot.running
        if down and running:
            finished.append(self._cut_short(running))
            running = None
        goes_on = state in ("running", "waiting")
        return {
            "state": state,
            "reason": reason,
            "running": self._under_way(running) if running else None,
            "waiting": list(map(brief, waiting)),
            "finished": finished,
            "expected_end": in_iso(expected_end(running, waiting)) if goes_on else None,
            "warnings": list(filter(None, [failure_to_notify(self._journal.data)])),
            "lab": self._folder.connection.get("lab"),
            "address": None if down else self._folder.connection["address"],
        }
