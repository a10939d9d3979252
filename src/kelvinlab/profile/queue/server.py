"""Speaking to a running queue server."""

import getpass
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from kelvinlab.errors import KelvinlabError, optional_import
from kelvinlab.profile.queue.folder import QueueFolder
from kelvinlab.profile.queue.items import Item, attempt_of, id_of, is_returned, with_orders

POLL_S = 0.2
_CHANGE_WITH_THE_ITEMS = ("plan_queue_uid", "plan_history_uid")

Reply = dict[str, Any]


class QueueRefusal(KelvinlabError):
    """The server has answered, and the answer is no."""


@dataclass
class Snapshot:
    """What the server held at one moment."""

    status: Reply = field(default_factory=dict)
    running: Item | None = None
    items: list[Item] = field(default_factory=list)
    history: list[Item] = field(default_factory=list)

    @property
    def returned(self) -> Item | None:
        """The item whose failure has stopped the server, if one has."""
        has_one = not self.running and self.items and is_returned(self.items[0])
        return self.items[0] if has_one else None

    @property
    def waiting(self) -> list[Item]:
        return [item for item in self.items if not is_returned(item)]

    def ids(self) -> set[str]:
        """Of every item that the server has had."""
        return {id_of(item) for item in [*self.history, *self.items, self.running] if item}


class QueueServer:
    """That of one data folder."""

    def __init__(self, folder: QueueFolder) -> None:
        self._folder = folder
        self._last = Snapshot()

    def ask(self, method: str, timeout_ms: int = 20_000, **parameters: object) -> Reply:
        comms = optional_import("bluesky_queueserver.manager.comms", "queue")
        connection = self._folder.connection
        reply, failure = comms.zmq_single_request(
            method,
            parameters,
            timeout=timeout_ms,
            zmq_server_address=connection["address"],
            server_public_key=connection["key"],
        )
        if reply is None:
            raise KelvinlabError(f"the queue does not answer: {failure}")
        if not reply.get("success", True):
            raise QueueRefusal(f"the queue refused {method}: {reply['msg']}")
        return reply

    def until(self, condition: Callable[[Reply], object], seconds: float, what: str) -> None:
        """Wait until its status meets the condition."""
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline and self._folder.process("manager"):
            with suppress(KelvinlabError):
                if condition(self.ask("status", 500)):
                    return
            time.sleep(POLL_S)
        raise KelvinlabError(f"the queue did not {what}; see {self._folder.log}")

    def snapshot(self) -> Snapshot:
        """Its items are fetched only if they have changed, since a history may be long."""
        last = self._last
        while True:
            self._folder.require_running()
            status = self.ask("status")
            if all(status[key] == last.status.get(key) for key in _CHANGE_WITH_THE_ITEMS):
                self._last = Snapshot(status, last.running, last.items, last.history)
                return self._last
            queue = self.ask("queue_get")
            history = self.ask("history_get")
            uids = {key: (queue | history)[key] for key in _CHANGE_WITH_THE_ITEMS}
            last = Snapshot(uids, queue["running_item"] or None, queue["items"], history["items"])

    def add(self, item: Item, **place: str) -> Item:
        """At the end, or at the place that is named. Returns it as the server has it."""
        user = item.get("user") or getpass.getuser()
        options: dict[str, Any] = {"user": user, "user_group": "primary", **place}
        return self.ask("queue_item_add", item=with_orders(item), **options)["item"]

    def pass_over(self, returned: Item, *, again: bool) -> None:
        """Take out an item that has failed. With `again`, a new attempt takes its place."""
        # After a kill between the two steps, the new attempt is there already.
        if again and id_of(returned) not in map(id_of, self.snapshot().waiting):
            attempt = with_orders(returned, attempt=attempt_of(returned) + 1)
            self.add(attempt | {"user": returned["user"]}, after_uid=returned["item_uid"])
        self.ask("queue_item_remove", uid=returned["item_uid"])
