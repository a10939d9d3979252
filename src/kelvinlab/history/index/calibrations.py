"""The questions that the calibration look-up puts to the index.

The index only says which runs to read. Every value comes from the journal.
"""

from typing import NamedTuple

from kelvinlab.history.index.files import CLASSIFIED
from kelvinlab.history.index.following import Index
from kelvinlab.journal.store import Journal, StoredRun
from kelvinlab.settings.calibrations import CERTIFICATE

# A copy has its original's date, and never takes its place.
_NEWEST_FIRST = "ORDER BY valid_from DESC, is_copy, stem DESC"


class Pointer(NamedTuple):
    """To a calibration. `device` is as `device_key` spells it."""

    uid: str
    device: str
    valid_from: float
    valid_until: float
    has_documents: bool


class CalibrationIndex(Index):
    """An index that knows what each run calibrates, which is quicker to learn than its summary."""

    def __init__(self, journal: Journal) -> None:
        super().__init__(journal, CLASSIFIED)

    def run(self, uid: str) -> StoredRun | None:
        """By its whole uid."""
        return next(iter(self.listed("uid = ?", uid)), None)

    def withdrawn(self) -> list[StoredRun]:
        """Those that have a withdrawal."""
        return self.listed("is_withdrawn")

    def lost(self) -> list[StoredRun]:
        """Those that were or may have been calibrations, and cannot be read; newest first."""
        return sorted(self.listed("is_lost"), key=lambda run: run.stem, reverse=True)

    def uids(self) -> list[str]:
        """Of every calibration, newest first."""
        query = f"SELECT uid FROM calibrated JOIN runs USING (id) GROUP BY id {_NEWEST_FIRST}"
        return [uid for (uid,) in self.rows(query)]

    def giving(self, name: str, simulated: bool) -> dict[str, list[Pointer]]:
        """All that give this value, by their device; newest first."""
        query = (
            f"SELECT {', '.join(Pointer._fields)} FROM calibrated JOIN runs USING (id) "
            f"WHERE name = ? AND is_simulated = ? {_NEWEST_FIRST}"
        )
        by_device: dict[str, list[Pointer]] = {}
        for pointer in map(Pointer._make, self.rows(query, name, simulated)):
            by_device.setdefault(pointer.device, []).append(pointer)
        return by_device

    def newest_simulated_copy(self) -> float:
        """When it was made, by another folder's simulated clock, which may have run ahead."""
        query = (
            "SELECT max(valid_from) FROM calibrated "
            "WHERE is_copy AND is_simulated AND experiment != ?"
        )
        return self.rows(query, CERTIFICATE)[0][0] or 0.0
