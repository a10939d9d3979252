"""What is kept beside the queue server: the items that it has yet to get, and its last state."""

import json
from dataclasses import asdict, dataclass, field
from typing import Any

from kelvinlab.errors import StorageError
from kelvinlab.journal.store import write_whole
from kelvinlab.profile.queue.folder import QueueFolder
from kelvinlab.profile.queue.items import Item, id_of
from kelvinlab.profile.queue.server import Snapshot

HELD = "held.json"
LAST_SEEN = "last-seen.json"


@dataclass
class HeldItems:
    """Read it and change it only under the folder's `items_lock`.

    items: added while the queue was stopped, or not yet due, or behind one that is not. One that
        the server would not have has its `refusal`.
    removed: the server's ids of items that were taken out while it was stopped.
    """

    items: list[dict[str, Any]] = field(default_factory=list)
    removed: list[str] = field(default_factory=list)
    version: int = 1

    @classmethod
    def read(cls, folder: QueueFolder) -> "HeldItems":
        try:
            return cls(**json.loads(folder.read(HELD) or "{}"))
        except (ValueError, TypeError):
            remedy = "restore it, or delete it and add the items that waited in it again"
            raise StorageError(f"{folder.path / HELD} is damaged; {remedy}") from None

    def after(self, snapshot: Snapshot) -> list[Item]:
        """All that wait, in their order: the server's, and then these."""
        had = snapshot.ids()
        waiting = [item for item in snapshot.waiting if item["item_uid"] not in self.removed]
        return waiting + [item for item in self.items if id_of(item) not in had]

    def write(self, folder: QueueFolder) -> None:
        write_whole(folder.path / HELD, json.dumps(asdict(self)).encode())


def _without_traceback(item: Item) -> Item:
    return {**item, "result": {**item["result"], "traceback": ""}}


def keep_snapshot(folder: QueueFolder, snapshot: Snapshot) -> None:
    """So that the night's story can be told with no server."""
    history = list(map(_without_traceback, snapshot.history))
    kept = {"running": snapshot.running, "items": snapshot.items, "history": history}
    folder.write(LAST_SEEN, json.dumps(kept))


def kept_snapshot(folder: QueueFolder) -> Snapshot | None:
    """None if there is none to be read. The server itself still has it all."""
    try:
        return Snapshot(**json.loads(folder.read(LAST_SEEN)))
    except (ValueError, TypeError):
        return None
