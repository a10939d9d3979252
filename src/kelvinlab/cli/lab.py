"""The commands that set up a laboratory."""

from pathlib import Path
from typing import Any

import click

from kelvinlab.cli.options import print_json, print_table, standard


@click.command()
@click.argument("experiments", nargs=-1)
@click.option("-o", "--output", metavar="FILE", help="[default: --lab, else lab.toml]")
@standard
def init(
    experiments: tuple[str, ...], output: str | None, lab: str | None, as_json: bool, **unused: Any
) -> None:
    """Write a commented lab.toml for these experiments, or for the first that is listed."""
    from kelvinlab.history.locations import lab_at
    from kelvinlab.profile.starter import write_starter

    path = Path(output or lab or "lab.toml")
    roles = write_starter(experiments, path, lab_at(lab))
    if as_json:
        print_json({"file": str(path), "roles": roles})
    else:
        devices = ", ".join(roles)
        click.echo(f"wrote {path}, with {devices}; all are simulated until you give them drivers")


def _cells(row: dict[str, Any]) -> tuple[str, ...]:
    if row["ok"]:
        return row["role"], row["driver"], "ok", row["identity"]
    return row["role"], row["driver"], "FAILED", row["error"]


@click.command()
@standard
def check(lab: str | None, as_json: bool, **unused: Any) -> int:
    """Connect to each device, move nothing, and report its identity or why it fails."""
    from kelvinlab.profile import checking

    rows = checking.check(lab=lab)
    if as_json:
        for row in rows:
            print_json(row)
    else:
        print_table(("role", "driver", "state", "identity or cause"), map(_cells, rows))
    failed = [row["role"] for row in rows if not row["ok"]]
    if failed:
        click.echo(f"error: not ready: {', '.join(failed)}", err=True)
        return 1
    return 0


@click.command()
@click.option(
    "--by-hand",
    multiple=True,
    metavar="ROLE",
    help="You have seen to it yourself that this one is safe.",
)
@standard
def safe(by_hand: tuple[str, ...], data: str | None, lab: str | None, as_json: bool) -> None:
    """Make safe what must be at every start, and whatever has not been seen to be."""
    from kelvinlab.profile.rescue import settle_up

    settle_up(data, lab, by_hand)
    if as_json:
        print_json({"state": "safe"})
    else:
        click.echo("All that kelvinlab has driven is safe")


COMMANDS = (init, check, safe)
