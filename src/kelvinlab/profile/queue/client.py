"""What the `queue` commands do."""

import getpass
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from filelock import FileLock

from kelvinlab.errors import NOT_SAFE, InputError, KelvinlabError, UnsafeError, optional_import
from kelvinlab.history.locations import Location, journal_at
from kelvinlab.journal.store import writing
from kelvinlab.profile.ledger import Ledger
from kelvinlab.profile.queue.folder import QueueFolder
from kelvinlab.profile.queue.launch import launch
from kelvinlab.settings.times import slowest_ramp_s

_POLL_S = 0.2
_ENDINGS = {
    "completed": "success",
    "unknown": "interrupted",
    "stopped": "aborted",
    "halted": "aborted",
}


def _is_pausing(status: Mapping[str, Any]) -> bool:
    """The server drops `pause_pending` a moment before it calls itself paused, and only then takes a resume."""
    return status["pause_pending"] or (
        status["re_state"] == "paused" and status["manager_state"] == "executing_queue"
    )


def _is_returned(item: Mapping[str, Any]) -> bool:
    """The queue server puts an item that failed back at the head of the queue, with its result."""
    return "result" in item


def _never_began(item: Mapping[str, Any]) -> bool:
    """It was refused for another item's unsafe device, so it is not passed over."""
    return not item["result"]["run_uids"] and NOT_SAFE in item["result"]["msg"]


def _brief(item: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "item": item["item_uid"],
        "experiment": item["name"].replace("_", "-"),
        "parameters": item.get("kwargs", {}),
    }


class Queue:
    def __init__(self, data: Location) -> None:
        self.journal = journal_at(data)
        self.folder = QueueFolder(self.journal.data)
        self._doubts: dict[str, list[str]] = {}
        self._send = optional_import(
            "bluesky_queueserver.manager.comms", "queue"
        ).zmq_single_request

    def _ask(self, method: str, timeout_ms: int = 20_000, **parameters: Any) -> dict[str, Any]:
        connection = self.folder.connection
        reply, failure = self._send(
            method,
            parameters,
            timeout=timeout_ms,
            zmq_server_address=connection["address"],
            server_public_key=connection["key"],
        )
        if reply is None or not reply.get("success", True):
            raise KelvinlabError(
                f"the queue refused {method}: {reply['msg']}"
                if reply
                else f"the queue does not answer: {failure}"
            )
        return reply

    def _until(
        self, condition: Callable[[dict[str, Any]], object], seconds: float, what: str
    ) -> None:
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline and self.folder.process("manager"):
            with suppress(KelvinlabError):
                if condition(self._ask("status", 500)):
                    return
            time.sleep(_POLL_S)
        raise KelvinlabError(f"the queue did not {what}; see {self.folder.log}")

    def _require_running(self) -> None:
        missing = self.folder.missing
        if len(missing) == 3 and not self.folder.read("manager.pid"):
            raise InputError(
                f"no queue is running in {self.journal.data}; start one with: kelvinlab queue start"
            )
        if missing:
            raise KelvinlabError(
                f"the queue has died (no {', no '.join(missing)}); kelvinlab queue start brings back its waiting items"
            )

    def _lock(self) -> FileLock:
        with writing(self.folder.path):
            self.folder.path.mkdir(parents=True, exist_ok=True)
            self.folder.path.chmod(0o700)
        return FileLock(self.folder.path / "control.lock")

    def _clear(self) -> None:
        self.folder.end_processes()
        for name in ("redis.pid", "manager.pid", "worker.pid", "refusal.txt", "suspended.txt"):
            (self.folder.path / name).unlink(missing_ok=True)

    def start(self, lab: Location, seed: int | None) -> None:
        """Return once items can run. What was cut short or had failed is not run again."""
        from kelvinlab.profile.session import Session

        session = Session.to_drive(self.journal.data, lab, seed)
        with self._lock():
            if not self.folder.missing:
                if self.folder.connection["lab"] != (session.file.path and str(session.file.path)):
                    raise InputError(
                        "this folder's queue is already running, with another lab; stop it first"
                    )
                return
            self._clear()
            self.folder.write(
                "ramp_s.txt",
                str(max(map(slowest_ramp_s, session.lab.configs.values()), default=0.0)),
            )
            try:
                launch(self.folder, session.file.path, seed, list(session.plans))
                self._until(lambda status: status["manager_state"] == "idle", 90, "start")
                self._ask("environment_open")
                self._until(
                    lambda status: (
                        status["worker_environment_exists"] or self.folder.read("refusal.txt")
                    ),
                    self.folder.patience_s,
                    "open the lab",
                )
                if refusal := self.folder.read("refusal.txt"):
                    raise (UnsafeError if NOT_SAFE in refusal else InputError)(refusal)
                self._until(lambda status: status["manager_state"] == "idle", 30, "become ready")
                self.resume()
            except BaseException:
                self._clear()
                raise

    def add(self, name: str, parameters: Mapping[str, Any]) -> dict[str, Any]:
        """Check the parameters against the queue's own lab, now, and add the item."""
        from kelvinlab.profile.session import Session

        self._require_running()
        lab = self.folder.connection["lab"]
        session = Session(self.journal.data, lab, search=False, unattended=True, experiment=name)
        stated = session.check(name, parameters)
        item = {
            "item_type": "plan",
            "name": session.registry.lookup(name).plan_name,
            "kwargs": stated,
        }
        return _brief(
            self._ask("queue_item_add", item=item, user=getpass.getuser(), user_group="primary")[
                "item"
            ]
        )

    def _snapshot(self) -> tuple[dict[str, Any], dict[str, Any], list[dict[str, Any]]]:
        """The status, the queue and the history of one moment."""
        while True:
            self._require_running()
            before, queue, history, after = (
                self._ask(m) for m in ("status", "queue_get", "history_get", "status")
            )
            if before["plan_queue_uid"] == after["plan_queue_uid"] == queue["plan_queue_uid"]:
                return after, queue, history["items"]

    def _ended(self, item: Mapping[str, Any]) -> dict[str, Any]:
        result = item["result"]
        status, runs = (
            _ENDINGS.get(result["exit_status"], result["exit_status"]),
            result["run_uids"],
        )
        message = result["msg"].removeprefix("Plan failed: ") if status == "failed" else ""
        if (
            status == "interrupted"
        ):  # the server never learnt which run this was, but the run knows its item
            for run in reversed(self.journal.runs()):
                with suppress(KelvinlabError, StopIteration):
                    start = next(run.documents())[1]
                    if start.get("queue_server", {}).get("queue_item_uid") == item["item_uid"]:
                        runs = [run.uid]
                    if runs or start["time"] < result["time_start"]:
                        break
        doubtful = [name for uid in runs for name in self._doubtful(uid)]
        return _brief(item) | {
            "status": status,
            "runs": runs,
            "error": message or None,
            "doubtful": doubtful,
        }

    def _doubtful(self, uid: str) -> list[str]:
        """The names of a finished run's doubtful results. Each run is read once, since `wait` asks again and again."""
        if uid not in self._doubts:
            self._doubts[uid] = []
            with suppress(KelvinlabError):
                checks = (self.journal.find(uid).newest("result") or {}).get("checks", [])
                self._doubts[uid] = list(
                    dict.fromkeys(name for check in checks for name in check["affects"])
                )
        return self._doubts[uid]

    def status(self) -> dict[str, Any]:
        status, queue, history = self._snapshot()
        finished, items = [self._ended(item) for item in history], queue["items"]
        state, reason = "running" if queue["running_item"] or items else "idle", None
        if not queue["running_item"] and items and _is_returned(items[0]):
            state, reason = "halted", self._ended(items[0])["error"] or "an item was aborted"
        elif status["manager_state"] == "paused" or not (
            status["queue_autostart_enabled"] or queue["running_item"]
        ):
            state = "paused"
        elif state == "running" and (reason := self.folder.read("suspended.txt") or None):
            state = "suspended"
        return {
            "state": state,
            "reason": reason,
            "running": _brief(queue["running_item"]) if queue["running_item"] else None,
            "waiting": [_brief(item) for item in items if not _is_returned(item)],
            "finished": finished,
            "address": self.folder.connection["address"],
        }

    def pause(self) -> None:
        """Hold the running plan at its next checkpoint, and start no other."""
        self._require_running()
        self._ask("queue_autostart", enable=False)
        while (status := self._ask("status"))["manager_state"] not in (
            "idle",
            "paused",
        ) and not status["pause_pending"]:
            with suppress(KelvinlabError):  # between two items there is nothing to pause
                self._ask("re_pause", option="deferred")
            time.sleep(_POLL_S)

    def resume(self, retry: bool = False) -> None:
        """Carry on. An item that failed is passed over, unless `retry`."""
        self._require_running()
        while _is_pausing(status := self._ask("status")):
            time.sleep(_POLL_S)
        for item in self._ask("queue_get")["items"]:
            if _is_returned(item):
                self._ask("queue_item_remove", uid=item["item_uid"])
                if retry or _never_began(item):
                    again = {
                        key: item[key]
                        for key in ("item_type", "name", "args", "kwargs", "meta")
                        if key in item
                    }
                    self._ask(
                        "queue_item_add",
                        item=again,
                        pos="front",
                        user=item["user"],
                        user_group="primary",
                    )
        if status["manager_state"] == "paused":
            self._ask("re_resume")
        self._ask("queue_autostart", enable=True)

    def remove(self, prefix: str) -> None:
        matches = [
            item["item"]
            for item in self.status()["waiting"]
            if prefix and item["item"].startswith(prefix)
        ]
        if len(matches) != 1:
            raise InputError(
                f"{prefix!r} matches {len(matches)} waiting items; see kelvinlab queue status"
            )
        self._ask("queue_item_remove", uid=matches[0])

    def wait(self) -> dict[str, Any]:
        """The status, once the queue is empty or has halted."""
        while (status := self.status())["state"] != "halted" and (
            status["running"] or status["waiting"]
        ):
            time.sleep(2 * _POLL_S)
        return status

    def stop(self) -> None:
        """End the running item, make the devices safe, and end every process. Waiting items are kept."""
        if not self.folder.path.is_dir():
            return
        with self._lock():
            if not self.folder.missing:
                with suppress(
                    KelvinlabError
                ):  # the worker's own signal handler does the same, less tidily
                    self._ask("queue_autostart", enable=False)
                    self._until(self._wind_down, 60, "stop its item")
            self._clear()
        lab = self.folder.connection.get("lab")
        if unsafe := Ledger(self.journal.data, lab and Path(lab)).warnings():
            raise UnsafeError(
                "\n".join(["the queue is stopped, but", *unsafe, "Then run: kelvinlab safe"])
            )

    def _wind_down(self, status: Mapping[str, Any]) -> bool:
        if status["manager_state"] == "paused":
            self._ask("re_stop")
        elif status["manager_state"] != "idle" and status["re_state"] != "paused":
            self._ask("re_pause", option="immediate")
        return bool(status["manager_state"] == "idle")
