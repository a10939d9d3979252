"""Which calibrations have been withdrawn. An entry withdraws, whatever is left in it."""

from collections.abc import Iterable
from dataclasses import dataclass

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
