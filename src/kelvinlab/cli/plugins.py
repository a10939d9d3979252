"""The command that starts a laboratory's own experiment."""

import shlex
from pathlib import Path

import click

from kelvinlab.cli.options import print_json, standard


@click.command()
@click.argument("name")
@standard
def new(name: str, data: str | None, lab: str | None, as_json: bool) -> None:
    """Write a working plug-in, NAME.py, and a lab.toml for it if there is none."""
    from kelvinlab.history.locations import lab_at
    from kelvinlab.profile.scaffold import write_plugin

    usual = lab_at(lab) or Path("lab.toml")
    made = write_plugin(name, usual)
    if as_json:
        files = {"plugin": str(made.plugin), "lab": str(made.lab)}
        print_json({"experiment": made.experiment, **files, "to_add": made.to_add})
        return
    command = ["kelvinlab", "run", made.experiment]
    if lab or made.to_add:
        command += ["--lab", str(made.lab)]
    click.echo(f"wrote {made.plugin} and {made.lab}, with simulated drivers")
    click.echo(f"Try it with: {shlex.join(command)}")
    if made.to_add:
        click.echo(f"{usual} is left as it was. Once the drivers are real, add to it:\n")
        click.echo(made.to_add)


COMMANDS = (new,)
