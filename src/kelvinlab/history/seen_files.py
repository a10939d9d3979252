"""What a catalog last saw of each run's files, so that it follows damage and repairs too."""

import os
import zlib
from collections.abc import Iterable
from typing import Any

from kelvinlab.history.results import read_result
from kelvinlab.history.withdrawals import withdrawals
from kelvinlab.journal.damage import RESTORE, DamagedFile
from kelvinlab.journal.result import Result, damage_in
from kelvinlab.journal.store import Journal, StoredRun


def _stamp(run: StoredRun) -> int:
    """It changes when any of the run's files is written to, or removed."""
    facts = []
    for name in (f"{run.stem}.run", *run.entries):
        try:
            status = os.stat(f"{run.folder}/{name}")  # noqa: PTH116 (speed)
        except OSError:
            continue
        facts.append((status.st_size, status.st_mtime_ns))
    return zlib.crc32(str(facts).encode())


class SeenFiles:
    """Kept in the catalog's ledger."""

    def __init__(self, ledger: dict[str, Any]) -> None:
        if not ledger["runs"]:
            ledger |= {"stamps": {}, "damage": {}, "partial": {}}
        self._stamps: dict[str, int] = ledger.setdefault("stamps", {})
        self._damage: dict[str, list[str]] = ledger.setdefault("damage", {})
        self._partial: dict[str, bool] = ledger.setdefault("partial", {})
        self.has_changed = False

    def _look(self, run: StoredRun) -> tuple[Result | None, list[str]]:
        stamp = _stamp(run)
        self.has_changed |= self._stamps.get(run.uid) != stamp
        self._stamps[run.uid] = stamp
        try:
            result = read_result(run)
        except DamagedFile as damage:
            return None, [str(damage)]
        messages = damage_in(result)
        withdrawal = withdrawals([run]).get(run.uid)
        if withdrawal and withdrawal.is_damaged:
            messages.append(f"{run.uid[:8]} has been withdrawn, though {withdrawal.reason}")
        return result, messages

    def read(self, run: StoredRun) -> Result | None:
        """The run's result, unless even its start is lost. Any damage is noted."""
        result, damage = self._look(run)
        self._damage.pop(run.uid, None)
        if damage:
            self._damage[run.uid] = damage
        return result

    def differs(self, run: StoredRun, try_again: bool) -> bool:
        """Whether its damage is not as noted. `try_again` is for a file that would not open."""
        noted = self._damage.get(run.uid, [])
        is_untouched = self._stamps.get(run.uid) == _stamp(run)
        if is_untouched and not (try_again and noted):
            return False
        _, damage = self._look(run)
        return damage != noted

    def note_copied(self, run: StoredRun) -> None:
        """That the catalog has just been given its documents, or those that precede any damage."""
        self._partial.pop(run.uid, None)
        if any(message.startswith(f"{run.path} ") for message in self._damage.get(run.uid, ())):
            self._partial[run.uid] = True

    def is_partial(self, run: StoredRun) -> bool:
        """Whether the catalog has only the documents that preceded some damage."""
        return run.uid in self._partial

    def damaged(self) -> set[str]:
        """The uids of the damaged runs."""
        return set(self._damage)

    def forget(self, uid: str) -> None:
        """A damaged run that has left the journal."""
        del self._damage[uid]
        self._partial.pop(uid, None)
        self.has_changed = True

    def warnings(self) -> list[str]:
        """One for each damaged file."""
        return [message for messages in self._damage.values() for message in messages]


def vanished_runs(
    catalogued: Iterable[str], runs: Iterable[StoredRun], journal: Journal
) -> list[DamagedFile]:
    """Those that a catalog has from the journal, of which no file is left."""
    remedy = f"{RESTORE}; if the run was removed on purpose, run: kelvinlab runs --rebuild"
    gone = sorted(set(catalogued) - {run.uid for run in runs})
    return [DamagedFile(journal.folder / f"*_{uid}.run", "is missing", remedy) for uid in gone]
