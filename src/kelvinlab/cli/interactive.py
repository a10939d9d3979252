"""The commands that run until they are ended."""

import signal
import sys
from contextlib import suppress
from itertools import islice

import click

from kelvinlab.cli.options import print_json, print_results, seed_option, standard


@click.command()
@seed_option
@standard
def console(seed: int | None, data: str | None, lab: str | None, as_json: bool) -> int:
    """Open IPython with the RunEngine, the devices and the plans."""
    from kelvinlab.profile.console import console as open_console

    return open_console(data, lab, seed)


@click.command()
@click.option("--once", is_flag=True, help="End after one run.")
@standard
def watch(once: bool, data: str | None, lab: str | None, as_json: bool) -> None:
    """Follow whatever is running, until Ctrl-C."""
    from kelvinlab.experiments.registry import Registry
    from kelvinlab.history.locations import journal_at, lab_at
    from kelvinlab.history.watch import watch as follow

    journal = journal_at(data)
    click.echo(f"watching {journal.data}; Ctrl-C ends it", err=True)
    table = sys.stderr if as_json else sys.stdout
    results = follow(journal, table, Registry(lab_at(lab)))
    with suppress(KeyboardInterrupt):
        print_results(islice(results, 1) if once else results, as_json)


@click.command()
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8000,
    show_default=True,
    help="0 takes any free one.",
)
@standard
def serve(port: int, data: str | None, lab: str | None, as_json: bool) -> None:
    """Serve the pages and the catalog on loopback, with KELVINLAB_API_KEY or a new key."""
    from kelvinlab.web.serve import serve as serve_pages

    def announce(address: str, key: str | None) -> None:
        if as_json:
            print_json({"address": address, "key": key})
        else:
            shown = key or "$KELVINLAB_API_KEY"
            click.echo(f"serving at {address}/?api_key={shown}  (Ctrl-C ends it)")

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        serve_pages(data, lab, port, announce)


COMMANDS = (console, watch, serve)
