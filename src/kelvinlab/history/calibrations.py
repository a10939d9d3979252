"""Listing a data folder's calibrations, and withdrawing one."""

import logging
import time
from typing import Any

from kelvinlab.history.library import Library, lab_time, not_a_calibration
from kelvinlab.history.locations import Location, journal_at
from kelvinlab.history.stored_calibrations import calibration_of
from kelvinlab.history.withdrawals import withdrawals

_log = logging.getLogger("kelvinlab")


def _damaged(library: Library) -> list[dict[str, Any]]:
    entries = []
    for uid, lost in library.lost.items():
        is_withdrawn = uid in library.withdrawn
        entries.append(lost.brief() | {"state": "withdrawn" if is_withdrawn else "damaged"})
        if not is_withdrawn:
            _log.warning("%s", lost.warning)
    return entries


def calibrations(*, data: Location = None) -> list[dict[str, Any]]:
    """Every calibration in a data folder: any that are damaged, and then the rest, newest first.

    Each is a dict, as `kelvinlab calibrations --json` prints it, with its `state`.

        in_force = [one for one in kelvinlab.calibrations() if one["state"] == "in force"]
    """
    library = Library(journal_at(data))
    whole = list(filter(library.is_whole, library.all()))
    kinds = {calibration.simulated for calibration in whole}
    clocks = {simulated: lab_time(library.journal, simulated) for simulated in kinds}
    if True in clocks:
        clocks[True] = max(clocks[True], library.newest_simulated_copy())
    entries = _damaged(library)
    for calibration in whole:
        entry = calibration.brief()
        del entry["via"]
        entry["state"] = library.state(calibration, clocks[calibration.simulated])
        entries.append(entry)
        for warning in library.damage_beside(calibration):
            _log.warning("%s", warning)
    return entries


def withdraw(uid: str, reason: str, *, data: Location = None) -> str:
    """Mark a calibration as wrong, for good, and return its whole uid.

    uid: the calibration's, or a unique prefix of it.
    reason: it is shown from then on with every result that rests on the calibration.
    data: the data folder.

    `certificates(resting_on=uid)` then lists the certificates that rest on it.

        kelvinlab.withdraw("3f2a91c0", "the reference was misaligned")
    """
    run = journal_at(data).find(uid)
    if calibration_of(run) is None:
        raise not_a_calibration(run.uid)
    earlier = withdrawals([run]).get(run.uid)
    if earlier is None or earlier.is_damaged:
        run.add("withdrawal", {"withdrawal": {"reason": reason, "time": time.time()}})
    return run.uid
