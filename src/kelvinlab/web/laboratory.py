"""The pages of the queue and of the calibrations."""

import math
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from starlette.requests import Request
from starlette.responses import Response

from kelvinlab.errors import KelvinlabError
from kelvinlab.history.calibrations import calibrations
from kelvinlab.history.library import lab_time
from kelvinlab.profile.queue.wording import heading, item_lines
from kelvinlab.web.rendering import Site

_SOON_DAYS = 30
_DAY_S = 86400
_MOST_PAST = 100


def queue_page(site: Site, request: Request) -> Response:
    if not (site.journal.data / "queue").is_dir():
        return site.page("queue", state="none", heading="This data folder has no queue", lines=[])
    try:
        from kelvinlab.profile.queue.client import Queue  # which needs the queue extra

        status = Queue(site.journal.data).status()
    except (KelvinlabError, OSError) as error:
        text = f"The queue cannot be seen: {error}"
        return site.page("queue", state="died", heading=text, lines=[])
    return site.page(
        "queue",
        state=status["state"],
        heading=heading(status),
        lines=list(item_lines(status)),
        warnings=status["warnings"],
    )


def _seconds(entry: Mapping[str, Any], key: str) -> float:
    return datetime.fromisoformat(entry[key]).timestamp()


def _time_left(seconds: float) -> str:
    if seconds < 2 * _DAY_S:
        return f"{max(math.floor(seconds / 3600), 0)} h"
    return f"{math.floor(seconds / _DAY_S):,} days"


def _with_time_left(entry: Mapping[str, Any], now: float) -> dict[str, Any]:
    left_s = _seconds(entry, "valid_until") - now
    return {**entry, "left": _time_left(left_s), "is_due": left_s < _SOON_DAYS * _DAY_S}


def _values_of(entry: Mapping[str, Any]) -> set[tuple[object, ...]]:
    return {(entry["device"].casefold(), entry["simulated"], name) for name in entry["values"]}


def _lapsed(found: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The damaged, and the newest expired one of each value that has none in force."""
    covered = {one for entry in found if entry["state"] == "in force" for one in _values_of(entry)}
    lapsed = []
    for entry in found:
        leaves_a_gap = entry["state"] == "expired" and _values_of(entry) - covered
        if leaves_a_gap or entry["state"] == "damaged":
            lapsed.append(entry)
            covered |= _values_of(entry)
    return lapsed


def calibrations_page(site: Site, request: Request) -> Response:
    found = calibrations(data=site.journal.data)
    clocks = {simulated: lab_time(site.journal, simulated) for simulated in (False, True)}
    in_force = [
        _with_time_left(entry, clocks[entry["simulated"]])
        for entry in found
        if entry["state"] == "in force"
    ]
    in_force.sort(key=lambda entry: _seconds(entry, "valid_until") - clocks[entry["simulated"]])
    lapsed = _lapsed(found)
    shown = {entry["uid"] for entry in (*in_force, *lapsed)}
    past = [entry for entry in found if entry["uid"] not in shown]
    return site.page(
        "calibrations",
        due=[entry for entry in in_force if entry["is_due"]],
        in_force=[entry for entry in in_force if not entry["is_due"]],
        lapsed=lapsed,
        past=past[:_MOST_PAST],
        older=len(past[_MOST_PAST:]),
    )
