"""The commands of the queue."""

import json
from collections.abc import Mapping
from pathlib import Path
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


def _queue(data: str | None) -> "Queue":
    from kelvinlab.profile.queue.client import Queue

    return Queue(data)


def _print_status(status: Mapping[str, Any], as_json: bool) -> None:
    from kelvinlab.journal.display import printable
    from kelvinlab.profile.queue.wording import ItemLine, heading, item_lines

    if as_json:
        print_json(status)
        return
    click.echo(printable(heading(status)))
    if lines := list(item_lines(status)):
        print_table(ItemLine._fields, lines)
    for warning in status["warnings"]:
        click.echo(printable(f"warning: {warning}"), err=True)


def _with_the_state(message: str, client: "Queue") -> str:
    from kelvinlab.profile.queue.wording import start_command

    status = client.status()
    state = status["state"]
    if state in ("died", "stopped"):
        down = "has died" if state == "died" else "is stopped"
        return f"{message}; the queue {down}, and needs: {start_command(status['lab'])}"
    return message if state in ("idle", "running") else f"{message}; the queue is {state}"


def _add_a_programme(path: str, client: "Queue", lab: str | None, as_json: bool) -> None:
    from kelvinlab.profile.queue.adding import Adding
    from kelvinlab.profile.queue.wording import PROGRAMME_COLUMNS, programme_rows, time_needed

    added = Adding(client, lab).programme(Path(path))
    items = [item for repeats, _ in added for item in repeats]
    if as_json:
        for item in items:
            print_json(item)
        return
    print_table(PROGRAMME_COLUMNS, programme_rows(added))
    click.echo(_with_the_state(f"added {len(items)} item(s)", client))
    click.echo(time_needed(items, client.status()["expected_end"]))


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
@click.argument("name", required=False)
@click.option("--from", "programme", metavar="PROGRAMME.toml", help="Add all its items, or none.")
@set_option
@calibration_option
@sample_option
@operator_option
@note_option
@standard
def add(
    name: str | None,
    programme: str | None,
    settings: dict[str, Any],
    sample: str | None,
    data: str | None,
    lab: str | None,
    as_json: bool,
) -> None:
    """Check an item or a night's programme, and add it. The queue need not be running."""
    from kelvinlab.profile.queue.adding import Adding

    if programme and (name or settings or sample is not None):
        raise click.UsageError("With --from, the programme itself states all of each item.")
    client = _queue(data)
    if programme:
        _add_a_programme(programme, client, lab, as_json)
        return
    if not name:
        raise click.UsageError("Name an experiment, or a programme with --from.")
    item = Adding(client, lab).one(name, {"sample": sample} | settings)
    if as_json:
        print_json(item)
    else:
        click.echo(_with_the_state(f"added item {item['item'][:8]}", client))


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
    """Tell how each item ended, what runs and what waits. The queue need not be running."""
    story = _queue(data).status()
    _print_status(story, as_json)
    if story["state"] == "died":
        raise KelvinlabError(f"the queue has died: {story['reason']}")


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
