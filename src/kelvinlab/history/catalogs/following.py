"""How a tiled catalog follows the index, and so the journal."""

import json
import threading
import time
from collections import ChainMap
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from tiled.client.container import DEFAULT_STRUCTURE_CLIENT_DISPATCH
from tqdm import tqdm

from kelvinlab.history.catalogs.documents import metadata_of
from kelvinlab.history.catalogs.folder import lock_on, own_folder
from kelvinlab.history.index.searching import RunIndex
from kelvinlab.journal.damage import DamagedFile
from kelvinlab.journal.store import Journal, StoredRun, write_whole, writing

# As JSON. Its `runs` has the mark with which each was last written, in the catalog's order.
CatalogLedger = dict[str, Any]

_SAVE_EVERY_S = 2.0


class OwnClients(ChainMap[str, Any]):
    """tiled's table of client classes. databroker's view would otherwise change it for all."""

    def __init__(self, *maps: Any) -> None:
        super().__init__(*maps or ({}, DEFAULT_STRUCTURE_CLIENT_DISPATCH["numpy"]))

    def set(self, key: str, make: Callable[[], Any]) -> None:
        self[key] = make()


class Catalog:
    """A follower of one journal. Writing a run twice does no harm, so a kill loses nothing."""

    def __init__(self, journal: Journal, name: str) -> None:
        self.journal = journal
        self.client: Any = None
        self._name = name
        self._mutex = threading.RLock()

    @property
    def folder(self) -> Path:
        """Which holds its ledger."""
        return own_folder(self.journal, self._name)

    def _connect(self, ledger: CatalogLedger) -> None:
        """Make `client` work, emptying the ledger's `runs` if the catalog does not hold them."""
        raise NotImplementedError

    def _make_room(self, ledger: CatalogLedger, wanted: dict[str, str]) -> None:
        """Before the runs that are behind are written."""

    def _write(self, run: StoredRun, metadata: dict[str, Any], earlier: str | None) -> None:
        """`earlier` is the mark with which it was last written."""
        raise NotImplementedError

    def _load(self) -> CatalogLedger:
        with suppress(OSError, ValueError, TypeError, LookupError):
            ledger = json.loads((self.folder / "ledger.json").read_bytes())
            return {**ledger, "runs": dict(ledger["runs"])}
        return {"runs": {}}

    def _save(self, ledger: CatalogLedger) -> None:
        with writing(self.folder):
            self.folder.mkdir(parents=True, exist_ok=True)
        write_whole(self.folder / "ledger.json", json.dumps(ledger).encode())

    def _write_from(self, index: RunIndex, uid: str, ledger: CatalogLedger) -> None:
        if noted := index.noted(uid):
            with suppress(DamagedFile):  # the index learns of it at its next look
                metadata = metadata_of(noted.run.start(), noted.stop, noted.result)
                self._write(noted.run, metadata, ledger["runs"].get(uid))
                ledger["runs"][uid] = noted.mark

    def catch_up(self, *, rebuild: bool = False, attended: bool = False) -> Any:
        """Write whatever the catalog lacks, and return its client."""
        with self._mutex, lock_on(self.folder):
            ledger = {"runs": {}} if rebuild else self._load()
            self._connect(ledger)
            index = RunIndex(self.journal)
            wanted = index.marks()
            self._make_room(ledger, wanted)
            behind = [uid for uid, mark in wanted.items() if ledger["runs"].get(uid) != mark]
            is_quiet = None if attended and behind else True  # None leaves it to the terminal
            saved = time.monotonic()
            try:
                for uid in tqdm(behind, "cataloguing", disable=is_quiet, leave=False, delay=1):
                    self._write_from(index, uid, ledger)
                    if time.monotonic() > saved + _SAVE_EVERY_S:
                        self._save(ledger)
                        saved = time.monotonic()
            finally:
                if behind:
                    self._save(ledger)
            return self.client.new_variation()  # since a client remembers its length for a while
