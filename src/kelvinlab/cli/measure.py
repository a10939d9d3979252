"""The commands that make runs."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from kelvinlab.cli.options import (
    calibration_option,
    note_option,
    operator_option,
    print_json,
    print_outcomes,
    print_table,
    sample_option,
    seed_option,
    set_option,
    standard,
)
from kelvinlab.errors import UnsafeError

if TYPE_CHECKING:
    from kelvinlab.experiments.experiment import Experiment


def _print_record(experiment: "Experiment") -> None:
    from kelvinlab.formats.records.layout import needed_keys, tables_of

    if experiment.general_record is None:
        return
    keys = ", ".join(needed_keys(experiment.general_record))
    click.echo(f"\nTo import files, write a record that states: {keys}.")
    if experiment.record:
        click.echo("It also takes a layout of its own, which its page in the manual gives.")
    if not experiment.readings:
        click.echo("It names a table in file, with a column for each reading of the devices.")
    for table in tables_of(experiment.readings):
        need = "needs" if table["required"] else "may have"
        click.echo(f"\nIt {need} {table['key']}, a table. A row is {table['row']}.\n")
        rows = [(one["name"], one["unit"], one["need"], one["help"]) for one in table["columns"]]
        print_table(("column", "unit", "need", "meaning"), rows)


@click.command()
@click.argument("name", required=False)
@standard
def experiments(name: str | None, lab: str | None, as_json: bool, **unused: object) -> None:
    """List the experiments, or one's parameters."""
    from kelvinlab.experiments.registry import Registry
    from kelvinlab.formats.records.layout import tables_of
    from kelvinlab.history.locations import lab_at
    from kelvinlab.plans.parameters import PARAMETER_COLUMNS, describe, parameter_rows

    registry = Registry(lab_at(lab))
    chosen = [registry.lookup(name)] if name else list(registry.runnable().values())
    registry.warn_of_failures()
    if as_json:
        for one in chosen:
            facts = {"name": one.name, "summary": one.summary, "importable": bool(one.callback)}
            record = {"record": tables_of(one.readings)}
            print_json({**facts, "parameters": describe(one.procedure), **record})
    elif name:
        click.echo(f"{chosen[0].name}: {chosen[0].summary}\n")
        print_table(PARAMETER_COLUMNS, parameter_rows(chosen[0].procedure))
        _print_record(chosen[0])
    else:
        print_table(("experiment", "what it does"), [(one.name, one.summary) for one in chosen])


@click.command()
@click.argument("name")
@set_option
@calibration_option
@sample_option
@operator_option
@note_option
@seed_option
@standard
def run(
    name: str,
    settings: dict[str, Any],
    sample: str | None,
    seed: int | None,
    data: str | None,
    lab: str | None,
    as_json: bool,
) -> int:
    """Measure, analyse live, and store."""
    from kelvinlab.profile.measuring import measure
    from kelvinlab.profile.session import Session

    parameters = {"sample": sample} | settings
    try:
        session = Session.to_drive(data, lab, seed, experiment=name, parameters=parameters)
        result = measure(session, name, parameters, progress=True)
    except UnsafeError as error:
        print_outcomes([error.result] if error.result else [], as_json)
        raise
    return print_outcomes([result], as_json)


@click.command("import")
@click.argument("records", nargs=-1, required=True, metavar="RECORD.toml...")
@standard
def import_records(
    records: tuple[str, ...], data: str | None, lab: str | None, as_json: bool
) -> int:
    """Analyse and store your own files, or a supplier's DCC (FILE.xml).

    If any record is bad, none is stored.
    """
    from tqdm import tqdm

    from kelvinlab.experiments.registry import Registry
    from kelvinlab.history.locations import journal_at, lab_at
    from kelvinlab.profile.importing import prepare

    journal = journal_at(data)
    registry = Registry(lab_at(lab))
    prepared = [
        prepare(Path(record), journal, registry)
        for record in tqdm(records, "reading", disable=None, leave=False, delay=1)
    ]
    return print_outcomes((record.store(journal) for record in prepared), as_json)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.7g}"
    return "" if value is None else str(value)


@click.command()
@click.argument("file")
@standard
def inspect(file: str, as_json: bool, **unused: object) -> None:
    """Show what is read in a data file."""
    from kelvinlab.formats import files
    from kelvinlab.journal.display import printable

    found = files.inspect(file)
    if as_json:
        print_json(found)
        return
    header = [f"{key} = {value:.9g}" for key, value in found["header"].items()]
    click.echo(printable(", ".join([found["format"], *header])))
    for key, text in found.get("about", {}).items():
        click.echo(printable(f"{key}: {text}"))
    columns = ("name", "kind", "shape", "unit", "min", "max", "start", "step", "axis_unit")
    rows = [[_cell(channel[key]) for key in columns] for channel in found["channels"]]
    print_table(columns, rows)
    for warning in found["warnings"]:
        click.echo(printable(f"warning: {warning}"), err=True)


COMMANDS = (experiments, run, import_records, inspect)
