"""A run as lists hold it: its `Result` without budgets or series, as text and back."""

import json
import zlib
from datetime import datetime
from typing import Any

from kelvinlab.journal.campaign import Campaign
from kelvinlab.journal.result import Result, checks_of, damage_in, values_of
from kelvinlab.journal.store import StoredRun

RUNNING = "running"
PARTIAL = "partial"  # begins the mark of a run whose own documents are damaged


def as_summary(result: Result) -> str:
    """As text, each number comes back to the last digit."""
    return json.dumps(result.to_json(budgets=False) | {"plugin": result.plugin})


def from_summary(text: str | bytes, **fallbacks: Any) -> Result:
    """Its time is given in this process's zone, whichever it was written in."""
    summary = fallbacks | json.loads(text)
    summary["time"] = datetime.fromisoformat(summary["time"]).astimezone().isoformat()
    summary["checks"] = checks_of(summary)
    summary["results"] = values_of(summary["results"])
    if "campaign" in summary:
        summary["campaign"] = Campaign.from_stored(summary["campaign"])
    return Result(**summary)


def used_by(result: Result) -> list[str]:
    """The uids of the calibrations that it rests on, and of a campaign's runs."""
    combined = [run.uid for run in result.campaign.runs] if result.campaign else []
    return sorted({*combined, *(used["uid"] for used in result.calibrations)})


def mark_of(run: StoredRun, result: Result) -> str:
    """It changes whenever a catalog must be given the run again.

    That of an ordinary run is as a group's server was told by earlier releases.
    """
    if result.status == RUNNING:
        return RUNNING
    mark = run.entries[-1].partition(".")[2] if run.entries else "finished"
    revisions = len(run.entries_of("result"))
    if revisions > 1:
        mark = f"{revisions} results, {mark}"
    damage = damage_in(result)
    withdrawn = [link for link in result.calibrations if link["withdrawn"]]
    if damage or withdrawn or result.campaign or result.amendments or result.copy_of:
        mark += f", {zlib.crc32(json.dumps([result.warnings, len(result.amendments)]).encode())}"
    if any(message.startswith(f"{run.path} ") for message in damage):
        mark = f"{PARTIAL}, {mark}"
    return mark
