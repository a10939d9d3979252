"""What the index notes of one run, read from its files."""

import json
import time
import zlib
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from sqlite3 import Connection
from typing import Any

from kelvinlab.errors import explain
from kelvinlab.history.filters import composed, words_of
from kelvinlab.history.index.files import CLASSIFIED, stamp_of
from kelvinlab.history.names import plain
from kelvinlab.history.results import Tally, read_whole
from kelvinlab.history.stored_calibrations import Lost, calibration_of
from kelvinlab.history.summaries import RUNNING, as_summary, mark_of, used_by
from kelvinlab.history.withdrawals import withdrawals
from kelvinlab.journal.amendments import labels_of
from kelvinlab.journal.damage import DamagedFile
from kelvinlab.journal.metadata import measured_at
from kelvinlab.journal.result import Result, damage_in
from kelvinlab.journal.store import StoredRun
from kelvinlab.settings.calibrations import Calibration, device_key

_Row = dict[str, Any]
_OF_A_SUMMARY = ("summaries", "bodies", "numbers", "links")


def this_zone() -> str:
    """Tells apart the time zones in which this process may be run."""
    return f"{time.tzname} {time.timezone} {time.altzone}"


@dataclass
class RunRows:
    """`tables` has the rows that take the place of the run's in each table."""

    depth: int
    stamp: int
    is_lost: bool = False
    tables: dict[str, list[_Row]] = field(default_factory=dict)

    def are_in(self, connection: Connection, id_: int) -> bool:
        """Whether the index has them already, for a run that was only read again to be sure."""
        query = "SELECT depth, is_lost FROM runs WHERE id = ?"
        depth, is_lost = connection.execute(query, (id_,)).fetchone() or (0, False)
        if depth < self.depth or bool(is_lost) != self.is_lost:
            return False
        query = "SELECT damage, mark, zone FROM summaries WHERE id = ?"
        noted = connection.execute(query, (id_,)).fetchone()
        summaries = self.tables.get("summaries", ())
        return all(noted == (row["damage"], row["mark"], row["zone"]) for row in summaries)

    def write(self, connection: Connection, id_: int) -> None:
        """Within a transaction."""
        connection.execute(
            "UPDATE runs SET depth = ?, stamp = ?, is_lost = ? WHERE id = ?",
            (self.depth, self.stamp, self.is_lost, id_),
        )
        for table, rows in self.tables.items():
            connection.execute(f"DELETE FROM {table} WHERE id = ?", (id_,))
            if rows:
                columns = ", ".join(rows[0])
                places = ", ".join("?" for _ in rows[0])
                connection.executemany(
                    f"INSERT OR REPLACE INTO {table} (id, {columns}) VALUES (?, {places})",
                    [(id_, *row.values()) for row in rows],
                )


def _calibrated(calibration: Calibration) -> list[_Row]:
    facts = {
        "device": composed(device_key(calibration.device)),
        "is_simulated": calibration.simulated,
        "is_copy": bool(calibration.copy_of),
        "experiment": calibration.experiment,
        "valid_from": calibration.valid_from,
        "valid_until": calibration.valid_until,
    }
    # One that gives no value is still listed.
    return [{"name": name, **facts} for name in calibration.values or [""]]


def _classify(run: StoredRun, rows: RunRows) -> None:
    found = calibration_of(run)
    rows.is_lost = isinstance(found, Lost)
    rows.tables["calibrated"] = _calibrated(found) if isinstance(found, Calibration) else []


def _depends_on_the_zone(tally: Tally) -> bool:
    """A warning gives the hour of an interruption, and a record's time may have no zone."""
    with suppress(KeyError, TypeError, ValueError):
        if datetime.fromisoformat(tally.start["measured"]).tzinfo is None:
            return True
    return bool(tally.interruptions)


def _damage(run: StoredRun, result: Result) -> list[str]:
    messages = damage_in(result)
    withdrawal = withdrawals([run]).get(run.uid)
    if withdrawal and withdrawal.is_damaged:
        messages.append(f"{run.uid[:8]} has been withdrawn, though {withdrawal.reason}")
    return messages


def _links(result: Result) -> list[_Row]:
    originals = [result.copy_of, *(link.get("copy_of") for link in result.calibrations)]
    is_used = dict.fromkeys(filter(None, originals), False) | dict.fromkeys(used_by(result), True)
    return [{"uid": str(uid), "is_used": used} for uid, used in is_used.items()]


def _stop_of(result: Result, tally: Tally) -> Any:
    """For a catalog. An interrupted run is given one."""
    if result.status == RUNNING:
        return None
    interruption = {"time": tally.last_time, "exit_status": "abort", "reason": "interrupted"}
    stop = {"uid": f"stop-{result.uid}", "run_start": result.uid, **(tally.stop or interruption)}
    return plain(stop, large_numbers=True)


def _summary_rows(run: StoredRun, result: Result, tally: Tally) -> dict[str, list[_Row]]:
    damage = _damage(run, result)
    summary = {
        "stem": run.stem,
        "status": result.status,
        "experiment": composed(result.experiment).replace("_", "-"),
        "sample": None if result.sample is None else composed(result.sample),
        "words": words_of(result),
        "measured_at": measured_at(tally.start).timestamp(),
        "is_hidden": result.hidden,
        "readings": tally.readings,
        "zone": this_zone() if _depends_on_the_zone(tally) else None,
        "damage": json.dumps(damage) if damage else None,
        "mark": mark_of(run, result),
    }
    numbers = [
        {"name": composed(name), "value": value.value, "u": value.u}
        for name, value in result.results.items()
    ]
    body = zlib.compress(as_summary(result).encode(), 1)  # which gives it a checksum too
    return {
        "summaries": [summary],
        "bodies": [{"body": body, "stop": json.dumps(_stop_of(result, tally))}],
        "numbers": numbers,
        "links": _links(result),
    }


def _unlisted(run: StoredRun, message: str) -> dict[str, list[_Row]]:
    """It has no status, so no search finds it, and each warns of it."""
    summary = {"stem": run.stem, "damage": json.dumps([message]), "mark": None, "zone": None}
    return {table: [] for table in _OF_A_SUMMARY} | {"summaries": [summary]}


def _read_for_a_list(run: StoredRun) -> tuple[Result, Tally]:
    """Of a run that is under way only the start is read, since the rest may be large."""
    if not run.is_running():
        return read_whole(run, for_a_list=True)
    tally = Tally()
    tally("start", run.start())
    return Result.of(tally.start, RUNNING, 0, **labels_of(run, tally.start).for_a_result()), tally


def _summarise(run: StoredRun, rows: RunRows) -> None:
    try:
        result, tally = _read_for_a_list(run)
    except DamagedFile as damage:
        rows.tables |= _unlisted(run, str(damage))
        _classify(run, rows)
        return
    rows.tables |= _summary_rows(run, result, tally)
    if "device" in tally.start:
        _classify(run, rows)


def rows_of(run: StoredRun, depth: int) -> RunRows:
    """Read the run as far as this depth needs."""
    rows = RunRows(depth, stamp_of(run), tables={"calibrated": []})
    if depth == CLASSIFIED:
        _classify(run, rows)
        return rows
    try:
        _summarise(run, rows)
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        # Whole files that hold no run as we write one must not keep the others from being found.
        rows.tables |= _unlisted(run, f"{run.path} cannot be understood: {explain(error)}")
    return rows
