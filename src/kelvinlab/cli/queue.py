"""The commands of the queue."""

import json
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import click

from kelvinlab.cli.options import (
    calibration_option,
    note_option,
    operator_option,
    print_json,
    print_table,
    sample_option,
    seed_option,
    set_option,
    standard,
)
from kelvinlab.errors import KelvinlabError

if TYPE_CHECKING:
    from kelvinlab.profile.queue.client import Queue

_FINISHED_SHOWN = 20
_HOW_TO_GO_ON = {
    "halted": ". Carry on with: kelvinlab queue resume [--retry]",
    "paused": ". Carry on with: kelvinlab queue resume",
}


def _queue(data: str | None) -> "Queue":
    from kelvinlab.profile.queue.client import Queue

    return Queue(data)


def _row(item: Mapping[str, Any], state: str) -> list[str]:
    parameters = [
        f"{key}={json.dumps(value, ensure_ascii=False)}"
        for key, value in item["parameters"].items()
    ]
    runs = [uid[:8] for uid in item.get("runs", ())]
    error = item.get("error") or ""
    return [
        item["item"][:8],
        item["experiment"],
        " ".join(parameters),
        state,
        " ".join(runs),
        error,
    ]


def _rows(status: Mapping[str, Any]) -> Iterator[list[str]]:
    for item in status["finished"][-_FINISHED_SHOWN:]:
        yield _row(item, f"{item['status']}, DOUBTFUL" if item["doubtful"] else item["status"])
    if status["running"]:
        yield _row(status["running"], status["state"])
    for item in status["waiting"]:
        yield _row(item, "waiting")


def _print_status(status: Mapping[str, Any], as_json: bool) -> None:
    from kelvinlab.journal.display import printable

    if as_json:
        print_json(status)
        return
    state = status["state"]
    reason = f": {printable(status['reason'])}" if status["reason"] else ""
    click.echo(f"The queue is {state}{reason}{_HOW_TO_GO_ON.get(state, '')}")
    rows = list(_rows(status))
    if rows:
        print_table(("item", "experiment", "parameters", "status", "run", "error"), rows)


@click.group()
def queue() -> None:
    """Run experiments unattended."""


@queue.command()
@seed_option
@standard
def start(seed: int | None, data: str | None, lab: str | None, as_json: bool) -> None:
    """Start the queue; items run as they are added."""
    client = _queue(data)
    client.start(lab, seed)
    _print_status(client.status(), as_json)


@queue.command()
@click.argument("name")
@set_option
@calibration_option
@sample_option
@operator_option
@note_option
@standard
def add(
    name: str,
    settings: dict[str, Any],
    sample: str | None,
    data: str | None,
    lab: str | None,
    as_json: bool,
) -> None:
    """Check an item's parameters, and add it."""
    client = _queue(data)
    item = client.add(name, {"sample": sample} | settings)
    if as_json:
        print_json(item)
        return
    message = f"added item {item['item'][:8]}"
    state = client.status()["state"]
    if state in ("halted", "paused", "suspended"):
        message += f"; the queue is {state}"
    click.echo(message)


@queue.command()
@click.argument("item")
@standard
def remove(item: str, data: str | None, lab: str | None, as_json: bool) -> None:
    """Take a waiting item out."""
    client = _queue(data)
    client.remove(item)
    _print_status(client.status(), as_json)


@queue.command()
@standard
def status(data: str | None, lab: str | None, as_json: bool) -> None:
    """Show what runs, what waits and how each item ended."""
    _print_status(_queue(data).status(), as_json)


@queue.command()
@standard
def pause(data: str | None, lab: str | None, as_json: bool) -> None:
    """Hold the running item at its next checkpoint."""
    client = _queue(data)
    client.pause()
    _print_status(client.status(), as_json)


@queue.command()
@click.option("--retry", is_flag=True, help="Run the item that failed again.")
@standard
def resume(retry: bool, data: str | None, lab: str | None, as_json: bool) -> None:
    """Carry on after a pause or a failure."""
    client = _queue(data)
    client.resume(retry)
    _print_status(client.status(), as_json)


@queue.command()
@standard
def wait(data: str | None, lab: str | None, as_json: bool) -> None:
    """Return when the queue is empty (0) or has halted (1)."""
    ended = _queue(data).wait()
    _print_status(ended, as_json)
    if ended["state"] == "halted":
        raise KelvinlabError(f"the queue halted: {ended['reason']}")


@queue.command()
@standard
def stop(data: str | None, lab: str | None, as_json: bool) -> None:
    """End the running item and the queue's processes; waiting items are kept."""
    _queue(data).stop()
    click.echo(json.dumps({"state": "stopped"}) if as_json else "The queue is stopped")


COMMANDS = (queue,)
