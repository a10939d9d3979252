"""What the `queue` commands do."""

import logging
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from kelvinlab.errors import NOT_SAFE, InputError, KelvinlabError, UnsafeError
from kelvinlab.history.locations import Location, journal_at
from kelvinlab.profile.ledger import Ledger
from kelvinlab.profile.notifying import warn_if_it_cannot_run
from kelvinlab.profile.queue.folder import PAUSED
from kelvinlab.profile.queue.items import (
    Item,
    experiment_of,
    id_of,
    is_returned,
    never_began,
    orders_of,
)
from kelvinlab.profile.queue.kept import HeldItems, kept_snapshot
from kelvinlab.profile.queue.launch import find_the_server, launch, start_steward
from kelvinlab.profile.queue.server import POLL_S, QueueRefusal, Reply, Snapshot
from kelvinlab.profile.queue.steward import Steward
from kelvinlab.profile.queue.story import state_of
from kelvinlab.profile.queue.wording import start_command
from kelvinlab.settings.times import slowest_ramp_s

_ENDED_WITH_THE_QUEUE = (
    "redis.pid",
    "manager.pid",
    "worker.pid",
    "steward.pid",
    "refusal.txt",
    "suspended.txt",
    PAUSED,
)
_UNSEEN = "what an earlier release left in it is listed once it has been started"


def _is_pausing(status: Reply) -> bool:
    """The server drops `pause_pending` a moment before it is paused and can take a resume."""
    is_between = status["re_state"] == "paused" and status["manager_state"] == "executing_queue"
    return status["pause_pending"] or is_between


class Queue:
    """A data folder's queue, whether or not it is running."""

    def __init__(self, data: Location) -> None:
        self.journal = journal_at(data)
        self._steward = Steward(self.journal)
        self.folder = self._steward.folder
        self.server = self._steward.server

    def _clear(self) -> None:
        self.folder.end_processes()
        for name in _ENDED_WITH_THE_QUEUE:
            (self.folder.path / name).unlink(missing_ok=True)

    def _open_the_lab(self) -> None:
        def has_answered(status: Reply) -> object:
            return status["worker_environment_exists"] or self.folder.read("refusal.txt")

        def is_idle(status: Reply) -> bool:
            return status["manager_state"] == "idle"

        self.server.until(is_idle, 90, "start")
        self.server.ask("environment_open")
        self.server.until(has_answered, self.folder.patience_s, "open the lab")
        refusal = self.folder.read("refusal.txt")
        if NOT_SAFE in refusal:
            raise UnsafeError(refusal)
        if refusal:
            raise InputError(refusal)
        self.server.until(is_idle, 30, "become ready")

    def _require_items_to_suit(self, lab: Path | None) -> None:
        """An item runs on the lab that it was added for. One that names none is checked again."""
        from kelvinlab.profile.queue.programme import ItemChecker

        here = lab and str(lab)
        strangers = [item for item in self.to_come() if self._lab_of(item) != here]
        checker = ItemChecker(self.journal.data, lab, ())
        for item in strangers:
            meant = self._lab_of(item)
            whose = f"item {id_of(item)[:8]} was added for {meant or 'the simulated lab'}"
            remedy = "or take it out with kelvinlab queue remove"
            if orders_of(item).get("lab") and Path(str(meant)).exists():
                raise InputError(f"{whose}; run {start_command(meant)}, {remedy}")
            try:
                checker.check(experiment_of(item), item.get("kwargs", {}))
            except KelvinlabError as error:
                advice = f"Start the queue on that lab, {remedy}"
                raise InputError(
                    f"{whose}, and does not suit this one: {error}\n{advice}"
                ) from None
        if strangers:
            message = "%d waiting item(s) were added for another lab, and will run on %s"
            logging.getLogger("kelvinlab").warning(message, len(strangers), lab or "the simulator")

    def _lab_of(self, item: Item) -> str | None:
        """One that went straight to the server was for the lab of the last start."""
        orders = orders_of(item)
        return orders.get("lab") if "item" in orders else self.folder.connection.get("lab")

    def _drop_the_removed(self) -> None:
        with self.folder.items_lock():
            held = HeldItems.read(self.folder)
            for uid in held.removed:
                with suppress(QueueRefusal):  # it is gone already
                    self.server.ask("queue_item_remove", uid=uid)
            if held.removed:
                held.removed = []
                held.write(self.folder)

    def start(self, lab: Location, seed: int | None) -> None:
        """Return once items can run. What was cut short or had failed is not run again."""
        from kelvinlab.profile.session import Session

        session = Session.to_drive(self.journal.data, lab, seed)
        path = session.file.path
        if self.folder.missing:
            find_the_server()  # before anything is stored
        with self.folder.lock("control"):
            if not self.folder.missing:
                if self.folder.connection["lab"] != (path and str(path)):
                    raise InputError(
                        "this folder's queue is already running, with another lab; stop it first"
                    )
                self.attend()
                return
            self._require_items_to_suit(path)
            self._clear()
            ramps_s = map(slowest_ramp_s, session.lab.configs.values())
            self.folder.write("ramp_s.txt", str(max(ramps_s, default=0.0)))
            plans = list(session.plans)
            session.registry.warn_of_failures()
            warn_if_it_cannot_run(path)
            facts = {"lab": path and str(path), "seed": seed, "simulated": session.file.simulated}
            try:
                launch(self.folder, facts, plans)
                self._open_the_lab()
                self._drop_the_removed()
                self._steward.begin()
                self.resume()
            except BaseException:
                self._clear()
                raise

    def attend(self) -> None:
        """If the queue is up: do what is due now, and see that the steward does so from then on."""
        if self.folder.missing:
            return
        self._steward.step()
        with self.folder.items_lock():
            if not self.folder.process("steward"):
                start_steward(self.folder)

    def _as_it_stands(self) -> tuple[Snapshot | None, HeldItems]:
        held = HeldItems.read(self.folder)  # first, since items go from here to the server
        snapshot = kept_snapshot(self.folder) if self.folder.missing else self.server.snapshot()
        return snapshot, held

    def _waiting(self) -> tuple[Snapshot, HeldItems, list[Item]]:
        snapshot, held = self._as_it_stands()
        snapshot = snapshot or Snapshot()
        return snapshot, held, held.after(snapshot)

    def to_come(self) -> list[Item]:
        """The item that is running, and those that wait."""
        snapshot, _, waiting = self._waiting()
        running = None if self.folder.missing else snapshot.running
        return [running, *waiting] if running else waiting

    def status(self) -> dict[str, Any]:
        """As `queue status --json` prints it. It changes nothing in the queue."""
        if not self.folder.path.is_dir():
            self.folder.require_running()
        is_up = not self.folder.missing
        snapshot, held = self._as_it_stands()
        down: tuple[str, str | None] | None = None if is_up else ("stopped", None)
        if self.folder.has_died:
            down = ("died", self.folder.cause_of_death())
        story = self._steward.storyteller.tell(snapshot or Snapshot(), held, down)
        waiting = held.after(snapshot or Snapshot())
        if waiting and not is_up:
            story["lab"] = self._lab_of(waiting[0])
        if snapshot is None and (self.folder.path / "appendonly.aof").exists():
            story["warnings"].append(_UNSEEN)
        if is_up and not self.folder.process("steward"):
            story["warnings"].append(
                "nothing sees to failures, times and notifications; run: kelvinlab queue start"
            )
        return story

    def pause(self) -> None:
        """Hold the running plan at its next checkpoint, and start no other."""
        self.folder.require_running()
        with self.folder.items_lock():
            self.folder.write(PAUSED, "by the operator")
            self.server.ask("queue_autostart", enable=False)
        while True:
            status = self.server.ask("status")
            if status["manager_state"] in ("idle", "paused") or status["pause_pending"]:
                return
            with suppress(KelvinlabError):  # between two items there is nothing to pause
                self.server.ask("re_pause", option="deferred")
            time.sleep(POLL_S)

    def _try_the_refused_again(self) -> None:
        held = HeldItems.read(self.folder)
        if held.items and held.items[0].pop("refusal", None):
            held.write(self.folder)

    def resume(self, retry: bool = False) -> None:
        """Carry on. An item that failed is passed over, unless `retry`."""
        self.folder.require_running()
        while _is_pausing(status := self.server.ask("status")):
            time.sleep(POLL_S)
        with self.folder.items_lock():
            (self.folder.path / PAUSED).unlink(missing_ok=True)
            for item in filter(is_returned, self.server.ask("queue_get")["items"]):
                self.server.pass_over(item, again=retry or never_began(item))
            self._try_the_refused_again()
            if status["manager_state"] == "paused":
                self.server.ask("re_resume")
            self.server.ask("queue_autostart", enable=True)
        self.attend()

    def remove(self, prefix: str) -> None:
        """Take out the one waiting item whose id begins so."""
        if not self.folder.path.is_dir():
            self.folder.require_running()
        with self.folder.items_lock():
            _, held, waiting = self._waiting()
            matches = [item for item in waiting if prefix and id_of(item).startswith(prefix)]
            if len(matches) != 1:
                raise InputError(
                    f"{prefix!r} matches {len(matches)} waiting items; see kelvinlab queue status"
                )
            (item,) = matches
            if "item_uid" in item and self.folder.missing:
                held.removed.append(item["item_uid"])
            elif "item_uid" in item:
                self.server.ask("queue_item_remove", uid=item["item_uid"])
            held.items = [other for other in held.items if id_of(other) != id_of(item)]
            held.write(self.folder)
        self.attend()

    def wait(self) -> dict[str, Any]:
        """The status, once the queue is empty or has halted."""
        self.folder.require_running()
        while True:
            snapshot, held = self._steward.step()
            has_halted = state_of(snapshot, held, self.folder)[0] == "halted"
            if has_halted or not (snapshot.running or snapshot.items or held.items):
                return self._steward.storyteller.tell(snapshot, held)
            time.sleep(2 * POLL_S)

    def stop(self) -> None:
        """End the running item, make the devices safe, and end every process.

        Waiting items are kept.
        """
        if not self.folder.path.is_dir():
            return
        with self.folder.lock("control"):
            if not self.folder.missing:
                self._bring_to_rest()
            self._clear()
        lab = self.folder.connection.get("lab")
        if unsafe := Ledger(self.journal.data, lab and Path(lab)).warnings():
            lines = ["the queue is stopped, but", *unsafe, "Then run: kelvinlab safe"]
            raise UnsafeError("\n".join(lines))

    def _bring_to_rest(self) -> None:
        """If this fails, the worker's own signal handler does the same, less tidily."""
        with self.folder.items_lock():
            self.folder.end_steward()
            with suppress(KelvinlabError):
                self.folder.write(PAUSED, "to be stopped")
            with suppress(KelvinlabError):
                self._steward.step()  # so that nothing which has just happened goes untold
            with suppress(KelvinlabError):
                self.server.ask("queue_autostart", enable=False)
                self.server.until(self._wind_down, 60, "stop its item")
                self._steward.keep(self.server.snapshot())

    def _wind_down(self, status: Reply) -> bool:
        if status["manager_state"] == "paused":
            self.server.ask("re_stop")
        elif status["manager_state"] != "idle" and status["re_state"] != "paused":
            self.server.ask("re_pause", option="immediate")
        return bool(status["manager_state"] == "idle")
