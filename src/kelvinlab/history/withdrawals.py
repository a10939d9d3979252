"""Which calibrations have been withdrawn. An entry withdraws, whatever is left in it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from kelvinlab.journal.metadata import is_imported
from kelvinlab.journal.store import StoredRun


@dataclass(frozen=True)
class Withdrawal:
    """The `reason` of a damaged one names its file."""

    reason: str
    is_damaged: bool = False


def _withdrawal(run: StoredRun) -> Withdrawal:
    newest = run.newest_sound("withdrawal")
    if newest.damage:
        return Withdrawal(f"its reason is lost: {newest.damage[0]}", is_damaged=True)
    return Withdrawal(newest.documents["withdrawal"]["reason"])


def withdrawals(runs: Iterable[StoredRun]) -> dict[str, Withdrawal]:
    """By uid."""
    return {run.uid: _withdrawal(run) for run in runs if run.entries_of("withdrawal")}


class Reasons(dict[str, str]):
    """Why each withdrawn calibration was, by uid."""

    def for_link(self, link: Mapping[str, Any]) -> str | None:
        """For one of a lineage. The copy of a withdrawn calibration is withdrawn too."""
        return self.get(link["uid"], self.get(link.get("copy_of") or ""))


def reasons_in(runs: Iterable[StoredRun], start: Mapping[str, Any]) -> Reasons:
    """Those of these runs, and those that one run has brought from another data folder."""
    brought = start.get("withdrawn") if is_imported(start) else None
    return Reasons(brought or {}, **{uid: one.reason for uid, one in withdrawals(runs).items()})
