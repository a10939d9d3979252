"""What the `queue` commands do."""

import getpass
import json
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from filelock import FileLock

from kelvinlab.errors import NOT_SAFE, InputError, KelvinlabError, UnsafeError, optional_import
from kelvinlab.history.locations import Location, journal_at
from kelvinlab.journal.metadata import outside_plugin
from kelvinlab.journal.store import writing
from kelvinlab.profile.ledger import Ledger
from kelvinlab.profile.queue.folder import QueueFolder
from kelvinlab.profile.queue.items import Endings, Item, brief, is_returned, never_began
from kelvinlab.profile.queue.launch import launch
from kelvinlab.settings.times import slowest_ramp_s

_POLL_S = 0.2
_KEYS_OF_AN_ITEM = ("item_type", "name", "args", "kwargs", "meta")

# What the server answers.
_Reply = dict[str, Any]


def _is_pausing(status: _Reply) -> bool:
    """The server drops `pause_pending` a moment before it is paused and can take a resume."""
    is_between = status["re_state"] == "paused" and status["manager_state"] == "executing_queue"
    return status["pause_pending"] or is_between


class Queue:
    """A data folder's queue, whether or not it is running."""

    def __init__(self, data: Location) -> None:
        self.journal = journal_at(data)
        self.folder = QueueFolder(self.journal.data)
        self._endings = Endings(self.journal)
        comms = optional_import("bluesky_queueserver.manager.comms", "queue")
        self._send = comms.zmq_single_request

    def _ask(self, method: str, timeout_ms: int = 20_000, **parameters: object) -> _Reply:
        connection = self.folder.connection
        reply, failure = self._send(
            method,
            parameters,
            timeout=timeout_ms,
            zmq_server_address=connection["address"],
            server_public_key=connection["key"],
        )
        if reply is None:
            raise KelvinlabError(f"the queue does not answer: {failure}")
        if not reply.get("success", True):
            raise KelvinlabError(f"the queue refused {method}: {reply['msg']}")
        return reply

    def _until(self, condition: Callable[[_Reply], object], seconds: float, what: str) -> None:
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
                f"the queue has died (no {', no '.join(missing)}); "
                "kelvinlab queue start brings back its waiting items"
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

    def _open_the_lab(self) -> None:
        def has_answered(status: _Reply) -> object:
            return status["worker_environment_exists"] or self.folder.read("refusal.txt")

        def is_idle(status: _Reply) -> bool:
            return status["manager_state"] == "idle"

        self._until(is_idle, 90, "start")
        self._ask("environment_open")
        self._until(has_answered, self.folder.patience_s, "open the lab")
        refusal = self.folder.read("refusal.txt")
        if NOT_SAFE in refusal:
            raise UnsafeError(refusal)
        if refusal:
            raise InputError(refusal)
        self._until(is_idle, 30, "become ready")

    def start(self, lab: Location, seed: int | None) -> None:
        """Return once items can run. What was cut short or had failed is not run again."""
        from kelvinlab.profile.session import Session

        session = Session.to_drive(self.journal.data, lab, seed)
        path = session.file.path
        with self._lock():
            if not self.folder.missing:
                if self.folder.connection["lab"] != (path and str(path)):
                    raise InputError(
                        "this folder's queue is already running, with another lab; stop it first"
                    )
                return
            self._clear()
            ramps_s = map(slowest_ramp_s, session.lab.configs.values())
            self.folder.write("ramp_s.txt", str(max(ramps_s, default=0.0)))
            plans = list(session.plans)
            session.registry.warn_of_failures()
            try:
                launch(self.folder, path, seed, plans)
                self._open_the_lab()
                self.resume()
            except BaseException:
                self._clear()
                raise

    def _require_as_at_the_start(self, name: str, origin: Mapping[str, Any]) -> None:
        """The worker keeps the code that it has loaded, which a later edit does not change."""
        loaded = json.loads(self.folder.read("plugins.json") or "{}")
        if loaded and loaded.get(name) != origin:
            raise InputError(
                f"{name} is new, or its code has changed, since the queue started; "
                "run kelvinlab queue stop and queue start, which keep the waiting items"
            )

    def add(self, name: str, parameters: Mapping[str, Any]) -> dict[str, Any]:
        """Check the parameters against the queue's own lab, now, and add the item."""
        from kelvinlab.profile.session import Session

        self._require_running()
        lab = self.folder.connection["lab"]
        session = Session(self.journal.data, lab, search=False, unattended=True, experiment=name)
        stated = session.check(name, parameters)
        experiment = session.registry.lookup(name)
        origin = session.registry.origin(experiment.name)
        if outside_plugin(origin):
            self._require_as_at_the_start(experiment.name, origin)
        item = {"item_type": "plan", "name": experiment.plan_name, "kwargs": stated}
        reply = self._ask("queue_item_add", item=item, user=getpass.getuser(), user_group="primary")
        return brief(reply["item"])

    def _snapshot(self) -> tuple[_Reply, _Reply, list[Item]]:
        """The status, the queue and the history of one moment."""
        while True:
            self._require_running()
            before = self._ask("status")
            queue = self._ask("queue_get")
            history = self._ask("history_get")
            after = self._ask("status")
            if before["plan_queue_uid"] == after["plan_queue_uid"] == queue["plan_queue_uid"]:
                return after, queue, history["items"]

    def _state(self, status: _Reply, queue: _Reply) -> tuple[str, str | None]:
        """With its reason, if it needs one."""
        running = queue["running_item"]
        items = queue["items"]
        if not running and items and is_returned(items[0]):
            return "halted", self._endings.of(items[0])["error"] or "an item was aborted"
        is_held = not running and not status["queue_autostart_enabled"]
        if status["manager_state"] == "paused" or is_held:
            return "paused", None
        if not running and not items:
            return "idle", None
        hazard = self.folder.read("suspended.txt")
        return ("suspended", hazard) if hazard else ("running", None)

    def status(self) -> dict[str, Any]:
        """As `queue status --json` prints it."""
        status, queue, history = self._snapshot()
        state, reason = self._state(status, queue)
        return {
            "state": state,
            "reason": reason,
            "running": brief(queue["running_item"]) if queue["running_item"] else None,
            "waiting": [brief(item) for item in queue["items"] if not is_returned(item)],
            "finished": [self._endings.of(item) for item in history],
            "address": self.folder.connection["address"],
        }

    def pause(self) -> None:
        """Hold the running plan at its next checkpoint, and start no other."""
        self._require_running()
        self._ask("queue_autostart", enable=False)
        while True:
            status = self._ask("status")
            if status["manager_state"] in ("idle", "paused") or status["pause_pending"]:
                return
            with suppress(KelvinlabError):  # between two items there is nothing to pause
                self._ask("re_pause", option="deferred")
            time.sleep(_POLL_S)

    def _put_first(self, item: Item) -> None:
        again = {key: item[key] for key in _KEYS_OF_AN_ITEM if key in item}
        self._ask(
            "queue_item_add", item=again, pos="front", user=item["user"], user_group="primary"
        )

    def resume(self, retry: bool = False) -> None:
        """Carry on. An item that failed is passed over, unless `retry`."""
        self._require_running()
        while _is_pausing(status := self._ask("status")):
            time.sleep(_POLL_S)
        for item in filter(is_returned, self._ask("queue_get")["items"]):
            self._ask("queue_item_remove", uid=item["item_uid"])
            if retry or never_began(item):
                self._put_first(item)
        if status["manager_state"] == "paused":
            self._ask("re_resume")
        self._ask("queue_autostart", enable=True)

    def remove(self, prefix: str) -> None:
        """Take out the one waiting item whose id begins so."""
        waiting = [item["item"] for item in self.status()["waiting"]]
        matches = [uid for uid in waiting if prefix and uid.startswith(prefix)]
        if len(matches) != 1:
            raise InputError(
                f"{prefix!r} matches {len(matches)} waiting items; see kelvinlab queue status"
            )
        self._ask("queue_item_remove", uid=matches[0])

    def wait(self) -> dict[str, Any]:
        """The status, once the queue is empty or has halted."""
        while True:
            status = self.status()
            if status["state"] == "halted" or not (status["running"] or status["waiting"]):
                return status
            time.sleep(2 * _POLL_S)

    def stop(self) -> None:
        """End the running item, make the devices safe, and end every process.

        Waiting items are kept.
        """
        if not self.folder.path.is_dir():
            return
        with self._lock():
            if not self.folder.missing:
                # If this fails, the worker's own signal handler does the same, less tidily.
                with suppress(KelvinlabError):
                    self._ask("queue_autostart", enable=False)
                    self._until(self._wind_down, 60, "stop its item")
            self._clear()
        lab = self.folder.connection.get("lab")
        if unsafe := Ledger(self.journal.data, lab and Path(lab)).warnings():
            lines = ["the queue is stopped, but", *unsafe, "Then run: kelvinlab safe"]
            raise UnsafeError("\n".join(lines))

    def _wind_down(self, status: _Reply) -> bool:
        if status["manager_state"] == "paused":
            self._ask("re_stop")
        elif status["manager_state"] != "idle" and status["re_state"] != "paused":
            self._ask("re_pause", option="immediate")
        return bool(status["manager_state"] == "idle")
