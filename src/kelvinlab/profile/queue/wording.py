"""A queue's status in words, for the terminal and for its page."""

import json
import shlex
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from kelvinlab.journal.wording import to_the_minute

_Told = Mapping[str, Any]

PROGRAMME_COLUMNS = (
    "item",
    "experiment",
    "parameters",
    "runs",
    "on failure",
    "not before",
    "each takes",
)
_LEAST_SHOWN = 20  # of the items that have finished
_A_NIGHT = timedelta(hours=24)
_HOW_TO_GO_ON = {
    "halted": "Carry on with: kelvinlab queue resume [--retry]",
    "paused": "Carry on with: kelvinlab queue resume",
}


class ItemLine(NamedTuple):
    item: str
    experiment: str
    parameters: str
    status: str
    started: str
    took: str
    run: str
    outcome: str


def start_command(lab: str | None) -> str:
    """As it is to be typed."""
    return f"kelvinlab queue start --lab {shlex.quote(lab)}" if lab else "kelvinlab queue start"


def duration(seconds: float) -> str:
    """Such as "40 s", "12 min" or "2 h 05 min"."""
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes:02d} min" if hours else f"{minutes} min"


def parameters_text(parameters: Mapping[str, Any]) -> str:
    """As they would be typed."""
    typed = (f"{key}={json.dumps(one, ensure_ascii=False)}" for key, one in parameters.items())
    return " ".join(typed)


def _took(item: _Told) -> str:
    if item.get("ended"):
        began, ended = (datetime.fromisoformat(item[key]) for key in ("started", "ended"))
        return duration((ended - began).total_seconds())
    is_to_come = "status" not in item and item["estimate_s"] is not None
    return f"about {duration(item['estimate_s'])}" if is_to_come else ""


def _line(item: _Told, state: str) -> ItemLine:
    marks = [state]
    if item["attempt"] > 1:
        marks.append(f"attempt {item['attempt']}")
    if item.get("doubtful"):
        marks.append("DOUBTFUL")
    started = to_the_minute(item.get("started"))
    if not started and item["not_before"]:
        started = f"not before {to_the_minute(item['not_before'])}"
    return ItemLine(
        item=item["item"][:8],
        experiment=item["experiment"] + (" (simulated)" if item.get("simulated") else ""),
        parameters=parameters_text(item["parameters"]),
        status=", ".join(marks),
        started=started,
        took=_took(item),
        run=" ".join(uid[:8] for uid in item.get("runs", ())),
        outcome=item.get("error") or item.get("headline") or "",
    )


def last_night(finished: Sequence[_Told]) -> Sequence[_Told]:
    """All that began within a day of the last, and never only a few."""
    began = [datetime.fromisoformat(item["started"]) for item in finished]
    recent = sum(began[-1] - when < _A_NIGHT for when in began)
    return finished[-max(recent, _LEAST_SHOWN) :]


def item_lines(status: _Told) -> Iterator[ItemLine]:
    """In the order in which they ran, or will."""
    for item in last_night(status["finished"]):
        was_skipped = item["status"] == "failed" and item["on_failure"] == "skip"
        is_the_cause = status["state"] == "halted" and item is status["finished"][-1]
        yield _line(item, "failed, skipped" if was_skipped and not is_the_cause else item["status"])
    if status["running"]:
        yield _line(status["running"], status["state"])
    for item in status["waiting"]:
        yield _line(item, "waiting")


def heading(status: _Told) -> str:
    """Its state, and what comes next."""
    state = status["state"]
    sentences = ["The queue has died" if state == "died" else f"The queue is {state}"]
    if status["reason"]:
        sentences[0] += f": {status['reason']}"
    if status["expected_end"]:
        sentences.append(f"It should end at about {to_the_minute(status['expected_end'])}")
    if state == "stopped":
        sentences.append(f"Start it with: {start_command(status['lab'])}")
    if state in _HOW_TO_GO_ON:
        sentences.append(_HOW_TO_GO_ON[state])
    return ". ".join(sentences)


def programme_rows(added: Sequence[tuple[Sequence[_Told], Any]]) -> Iterator[list[str]]:
    """For each item of a programme: from its repeats, and its `Duration` if it has one."""
    for number, (repeats, known) in enumerate(added, 1):
        first = repeats[0]
        each = f"{duration(known.seconds)}, going by {known.basis}" if known else "not known"
        alike = {
            key: value
            for key, value in first["parameters"].items()
            if all(other["parameters"][key] == value for other in repeats)
        }
        yield [
            str(number),
            first["experiment"],
            parameters_text(alike),
            str(len(repeats)),
            first["on_failure"],
            to_the_minute(first["not_before"]),
            each,
        ]


def time_needed(items: Sequence[_Told], expected_end: str | None) -> str:
    """By the items of a programme, without any wait for a time to start."""
    estimates = [item["estimate_s"] for item in items if item["estimate_s"] is not None]
    if not estimates:
        return "How long it takes is not known until its experiments have been run once."
    text = f"It should take about {duration(sum(estimates))}"
    if unknown := len(items) - len(estimates):
        return f"{text}, and longer by {unknown} run(s) whose time is not known."
    return (
        f"{text}, and end at about {to_the_minute(expected_end)}." if expected_end else f"{text}."
    )
