"""The commands for calibrations."""

from collections.abc import Mapping
from typing import Any

import click

from kelvinlab.cli.certificates import print_certificates
from kelvinlab.cli.options import print_json, print_table, standard


def _row(entry: Mapping[str, Any]) -> list[str]:
    from kelvinlab.journal.wording import to_the_minute

    source = entry["experiment"]
    if entry["simulated"]:
        source += " (simulated)"
    state = entry["state"]
    if entry["doubtful"]:
        state += ", DOUBTFUL"
    since = to_the_minute(entry["valid_from"])
    until = to_the_minute(entry["valid_until"])
    return [entry["uid"][:8], source, entry["device"], entry["gives"], since, until, state]


@click.command()
@standard
def calibrations(data: str | None, lab: str | None, as_json: bool) -> None:
    """List the calibrations: what is in force, and until when."""
    from kelvinlab.history.calibrations import calibrations as listed

    found = listed(data=data)
    if as_json:
        for entry in found:
            print_json(entry)
    elif found:
        columns = ("uid", "from", "device", "gives", "valid from", "until", "state")
        print_table(columns, map(_row, found))
    else:
        click.echo("no calibrations")


@click.command()
@click.argument("uid")
@click.option(
    "--reason",
    default="no reason was given",
    metavar="TEXT",
    help="Shown with every result that rests on it.",
)
@standard
def withdraw(uid: str, reason: str, data: str | None, lab: str | None, as_json: bool) -> None:
    """Mark a calibration as wrong, and so flag what rests on it."""
    from kelvinlab.history.calibrations import withdraw as mark
    from kelvinlab.history.certificates.listing import certificates

    uid = mark(uid, reason, data=data)
    resting = certificates(resting_on=uid, data=data)
    if as_json:
        print_json({"withdrawn": uid, "certificates": resting})
        return
    click.echo(f"withdrew {uid[:8]}; kelvinlab runs --uses {uid[:8]} lists what to reanalyze")
    if resting:
        click.echo("\nThese certificates rest on it. Tell their customers, and replace them:\n")
        print_certificates(resting)


COMMANDS = (calibrations, withdraw)
