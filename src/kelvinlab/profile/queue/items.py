"""The queue server's items, as `queue status` tells of them."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from kelvinlab.errors import NOT_SAFE, KelvinlabError
from kelvinlab.journal.store import Journal

Item = Mapping[str, Any]

_ENDINGS = {
    "completed": "success",
    "unknown": "interrupted",
    "stopped": "aborted",
    "halted": "aborted",
}


def is_returned(item: Item) -> bool:
    """The server puts an item that failed back at the head of the queue, with its result."""
    return "result" in item


def never_began(item: Item) -> bool:
    """It was refused for another item's unsafe device, so it is not passed over."""
    return not item["result"]["run_uids"] and NOT_SAFE in item["result"]["msg"]


def brief(item: Item) -> dict[str, Any]:
    """Its id, its experiment and its parameters."""
    return {
        "item": item["item_uid"],
        "experiment": item["name"].replace("_", "-"),
        "parameters": item.get("kwargs", {}),
    }


class Endings:
    """How items have ended. Each run is read once, since `wait` asks again and again."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._doubts: dict[str, list[str]] = {}

    def _runs_cut_short(self, item: Item) -> list[str]:
        """The server never learnt which run this was, but the run knows its item."""
        for run in reversed(self._journal.runs()):
            with suppress(KelvinlabError, StopIteration):
                _, start = next(run.documents())
                if start.get("queue_server", {}).get("queue_item_uid") == item["item_uid"]:
                    return [run.uid]
                if start["time"] < item["result"]["time_start"]:
                    break
        return []

    def _doubtful(self, uid: str) -> list[str]:
        if uid not in self._doubts:
            checks = []
            with suppress(KelvinlabError):
                result = self._journal.find(uid).newest("result") or {}
                checks = result.get("checks", [])
            affected = [name for check in checks for name in check["affects"]]
            self._doubts[uid] = list(dict.fromkeys(affected))
        return self._doubts[uid]

    def of(self, item: Item) -> dict[str, Any]:
        """As `brief`, with its status, its runs, its error and its doubtful results."""
        result = item["result"]
        status = _ENDINGS.get(result["exit_status"], result["exit_status"])
        runs = result["run_uids"]
        if status == "interrupted" and not runs:
            runs = self._runs_cut_short(item)
        message = result["msg"].removeprefix("Plan failed: ") if status == "failed" else ""
        doubtful = [name for uid in runs for name in self._doubtful(uid)]
        ending = {"status": status, "runs": runs, "error": message or None, "doubtful": doubtful}
        return brief(item) | ending
