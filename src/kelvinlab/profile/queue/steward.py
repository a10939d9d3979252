"""Looks after a running queue, from a process of its own.

It passes over or retries what has failed, hands the server each held item when that is due, keeps
the story for when the server is down, and tells the laboratory.
"""

import json
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

from kelvinlab.errors import KelvinlabError, explain
from kelvinlab.history.locations import journal_at
from kelvinlab.journal.store import Journal
from kelvinlab.profile.notifying import notify, remember_command
from kelvinlab.profile.queue.folder import PAUSED, QueueFolder
from kelvinlab.profile.queue.items import after_failure, id_of, orders_of
from kelvinlab.profile.queue.kept import HeldItems, keep_snapshot, kept_snapshot
from kelvinlab.profile.queue.server import QueueRefusal, QueueServer, Snapshot
from kelvinlab.profile.queue.story import Storyteller, state_of

_POLL_S = 0.4
_FAILURES_WORTH_TELLING = 5  # steps in a row
_TOLD = "told.json"  # the last `state` that was seen, and how many items had `finished` by then


class Steward:
    """Any process may take a `step`, and several may: each thing is done and told once."""

    def __init__(self, journal: Journal) -> None:
        self.folder = QueueFolder(journal.data)
        self.server = QueueServer(self.folder)
        self.storyteller = Storyteller(journal, self.folder)
        self._kept: object = None

    @property
    def _lab(self) -> Path | None:
        lab = self.folder.connection.get("lab")
        return Path(lab) if lab else None

    def _go_on_after_a_failure(self, snapshot: Snapshot) -> bool:
        returned = snapshot.returned
        status = snapshot.status
        has_come_to_rest = (
            status["manager_state"] == "idle" and not status["queue_autostart_enabled"]
        )
        if not returned or not has_come_to_rest or after_failure(returned) == "halt":
            return False
        self.server.pass_over(returned, again=after_failure(returned) == "retry")
        if not self.folder.read(PAUSED):
            self.server.ask("queue_autostart", enable=True)
        return True

    def _hand_over(self, held: HeldItems, snapshot: Snapshot) -> bool:
        """In order, as far as they are due. After a kill, the server may have some already."""
        had = snapshot.ids() if held.items else set()
        before = len(held.items)
        is_refused = False
        while held.items and "refusal" not in held.items[0]:
            item = held.items[0]
            if orders_of(item).get("not_before", 0.0) > time.time():
                break
            try:
                if id_of(item) not in had:
                    self.server.add(item)
                del held.items[0]
            except QueueRefusal as refusal:
                item["refusal"] = " ".join(str(refusal).split())[:500]
                is_refused = True
        has_changed = is_refused or len(held.items) < before
        if has_changed:
            self.keep(self.server.snapshot())  # first, so that the story never lacks an item
            held.write(self.folder)
        return has_changed

    def keep(self, snapshot: Snapshot) -> None:
        """For the story, once the server is down."""
        uids = [snapshot.status[key] for key in ("plan_queue_uid", "plan_history_uid")]
        if uids != self._kept:
            keep_snapshot(self.folder, snapshot)
            self._kept = uids

    def begin(self) -> None:
        """As the queue starts: what happened before is no news."""
        told = {"state": "idle", "finished": len(self.server.snapshot().history)}
        self.folder.write(_TOLD, json.dumps(told))

    def _told(self, snapshot: Snapshot) -> dict[str, Any]:
        with suppress(ValueError, TypeError):
            return {"state": "", "finished": 0} | json.loads(self.folder.read(_TOLD))
        return {"state": "", "finished": len(snapshot.history)}

    def _notify(self, event: str, reason: str | None, story: dict[str, Any], since: int) -> None:
        finished = story["finished"][since:]
        endings = Counter(item["status"] for item in finished)
        endings["doubtful"] = sum(bool(item["doubtful"]) for item in finished)
        tally = ", ".join(f"{count} {ending}" for ending, count in endings.items() if count)
        notify(
            self._lab,
            self.folder.data,
            event,
            reason or f"the queue is empty: {tally}",
            simulated=self.folder.connection.get("simulated"),
            running=story["running"],
            waiting=len(story["waiting"]),
            finished=finished,
        )

    def _tell(self, snapshot: Snapshot, held: HeldItems) -> None:
        state, reason = state_of(snapshot, held, self.folder)
        told = self._told(snapshot)
        since = min(told["finished"], len(snapshot.history))
        # Two halts may follow each other so closely that no step falls between them.
        seen = f"halted after {len(snapshot.history)}" if state == "halted" else state
        has_finished = state == "idle" and len(snapshot.history) > since
        if seen == told["state"] and not has_finished:
            return
        finished = len(snapshot.history) if has_finished else since
        # First, so that a full disk does not have it told again at every step.
        self.folder.write(_TOLD, json.dumps({"state": seen, "finished": finished}))
        if has_finished or state in ("halted", "suspended"):
            story = self.storyteller.tell(snapshot, held)
            self._notify("finished" if has_finished else state, reason, story, since)

    def step(self) -> tuple[Snapshot, HeldItems]:
        """Do what is due. Returns the queue as it then is."""
        with self.folder.items_lock():
            snapshot = self.server.snapshot()
            if self._go_on_after_a_failure(snapshot):
                snapshot = self.server.snapshot()
            held = HeldItems.read(self.folder)
            if self._hand_over(held, snapshot):
                snapshot = self.server.snapshot()
            self.keep(snapshot)
            self._tell(snapshot, held)
            return snapshot, held

    def _tell_of_trouble(self, reason: str) -> None:
        """With as much of the story as can still be read."""
        snapshot = kept_snapshot(self.folder) or Snapshot()
        story: dict[str, Any] = {"running": None, "waiting": [], "finished": []}
        with suppress(Exception):
            story = self.storyteller.tell(snapshot, HeldItems.read(self.folder), ("died", None))
        self._notify("halted", reason, story, self._told(snapshot)["finished"])

    def keep_watch(self) -> None:
        """Until the queue dies. One that is stopped ends this process first."""
        with suppress(KelvinlabError):
            remember_command(self._lab)
        failures = 0
        while not self.folder.missing:
            try:
                self.step()
                failures = 0
            except Exception as error:  # such as a full disk; the next step may fare better
                failures += 1
                if failures == _FAILURES_WORTH_TELLING:
                    self._tell_of_trouble(f"the queue cannot be looked after: {explain(error)}")
            time.sleep(_POLL_S)
        if self.folder.connection:  # or else the data folder itself has gone
            self._tell_of_trouble(f"the queue has died: {self.folder.cause_of_death()}")


if __name__ == "__main__":
    Steward(journal_at(None)).keep_watch()
