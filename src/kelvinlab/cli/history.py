"""The commands that read past runs."""

from typing import TYPE_CHECKING, Any

import click

from kelvinlab.cli.options import (
    calibration_option,
    print_json,
    print_results,
    print_table,
    set_option,
    standard,
    to_the_minute,
)
from kelvinlab.errors import StorageError

if TYPE_CHECKING:
    from kelvinlab.journal.result import Result

_PAGE = 20
_RESULTS_A_ROW = 4

_revision_option = click.option(
    "--revision", type=int, metavar="N", help="An earlier result; the run's first is 1."
)


def _state(result: "Result") -> str:
    from kelvinlab.journal.result import damage_in
    from kelvinlab.journal.revision_text import revision_mark

    marks = [result.status]
    if revision := revision_mark(result):
        marks.append(revision)
    if damage_in(result):
        marks.append("DAMAGED")
    if result.doubtful:
        marks.append("DOUBTFUL")
    if any(used["withdrawn"] for used in result.calibrations):
        marks.append("WITHDRAWN calibration")
    if result.warnings:
        marks.append(f"{len(result.warnings)} warning(s)")
    return ", ".join(marks)


def _first_results(result: "Result") -> list[str]:
    lines = [f"{name} = {value}" for name, value in result.results.items()]
    return lines if len(lines) <= _RESULTS_A_ROW else [*lines[:_RESULTS_A_ROW], "…"]


def _row(result: "Result") -> list[str | list[str]]:
    experiment = [result.experiment]
    if result.simulated:
        experiment.append("(simulated)")
    return [
        result.uid[:8],
        to_the_minute(result.time),
        experiment,
        result.sample or "",
        _state(result),
        _first_results(result),
    ]


@click.command()
@click.option("--experiment", metavar="NAME")
@click.option("--sample", metavar="TEXT", help="The sample's whole name.")
@click.option("--since", metavar="DATE", help="Such as 2025-03-31, or 2025-03-31T14:00.")
@click.option("--until", metavar="DATE", help="A date alone includes that day.")
@click.option(
    "--where", multiple=True, metavar="'RESULT>VALUE'", help="Such as 'sample.temperature>750'."
)
@click.option(
    "--uses", metavar="UID", help="Results that rest on this calibration or run, directly or not."
)
@click.option(
    "--limit", type=click.IntRange(1), help=f"Runs a page.  [default: {_PAGE}; all with --json]"
)
@click.option("--page", type=click.IntRange(1), help="Which page, counting from 1.")
@click.option("--rebuild", is_flag=True, help="First make the catalog again from the journal.")
@standard
def runs(limit: int | None, page: int | None, as_json: bool, **filters: Any) -> None:
    """Search the runs, newest first."""
    from kelvinlab.history import search

    if limit is None and (page or not as_json):
        limit = _PAGE
    found = search.runs(limit=limit, page=page or 1, **filters)
    if as_json:
        for result in found:
            print_json(result.to_json(budgets=False))
        return
    if not found:
        click.echo("no runs found")
        return
    print_table(("uid", "measured", "experiment", "sample", "status", "results"), map(_row, found))
    if len(found) == limit:
        click.echo(f"for older runs, add --page {(page or 1) + 1}")


def _print_inputs(result: "Result") -> None:
    from kelvinlab.journal.revision_text import input_text

    rows = [(one["key"], input_text(one), one["origin"]) for one in result.inputs]
    click.echo()
    print_table(("input", "value", "origin"), rows)


@click.command()
@click.argument("uid")
@_revision_option
@click.option("--inputs", is_flag=True, help="Also list the values that it used, by origin.")
@standard
def show(
    uid: str, revision: int | None, inputs: bool, data: str | None, lab: str | None, as_json: bool
) -> None:
    """Print a run's newest result. UID may be a prefix, or `last`."""
    from kelvinlab.history import results
    from kelvinlab.journal.result import is_lost

    result = results.show(uid, revision=revision, data=data)
    print_results([result], as_json)
    if inputs and not as_json:
        _print_inputs(result)
    if is_lost(result):
        raise StorageError(result.error)


@click.command()
@click.argument("uid")
@click.option("-o", "--output", required=True, metavar="FILE.html")
@_revision_option
@standard
def report(
    uid: str, output: str, revision: int | None, data: str | None, lab: str | None, as_json: bool
) -> None:
    """Write a run as one self-contained page."""
    from kelvinlab.history.report import report as write_report

    path = write_report(uid, output, revision=revision, data=data, lab=lab)
    if as_json:
        print_json({"report": str(path)})
    else:
        click.echo(f"wrote {path}")


@click.command()
@click.argument("uid")
@click.option(
    "--format",
    type=click.Choice(["csv", "nexus", "record"]),
    help="[default: csv for a name in .csv, else nexus]",
)
@click.option("-o", "--output", required=True, metavar="PATH")
@_revision_option
@standard
def export(
    uid: str,
    format: str | None,
    output: str,
    revision: int | None,
    data: str | None,
    lab: str | None,
    as_json: bool,
) -> None:
    """Write a run for other tools."""
    from kelvinlab.history.export import export as write

    path = write(uid, output, format=format, revision=revision, data=data, lab=lab)
    if as_json:
        print_json({"export": str(path)})
    else:
        click.echo(f"wrote {path}")


@click.command()
@click.argument("uids", nargs=-1, required=True, metavar="UID...")
@set_option
@calibration_option
@click.option(
    "--scheduler", metavar="ADDRESS", help="A Dask scheduler, or `local` for this machine's cores."
)
@click.option(
    "--keep", is_flag=True, help="Build on the newest result, not on the run as it was made."
)
@click.option("--reason", metavar="TEXT", help="Why; it is kept and shown with the new result.")
@standard
def reanalyze(
    uids: tuple[str, ...],
    settings: dict[str, Any],
    scheduler: str | None,
    keep: bool,
    reason: str | None,
    data: str | None,
    lab: str | None,
    as_json: bool,
) -> int:
    """Add a result to each run, from its stored documents."""
    from kelvinlab.experiments.registry import Registry
    from kelvinlab.history.locations import journal_at, lab_at
    from kelvinlab.history.reanalysis import Request, reanalyze_all
    from kelvinlab.journal.display import printable

    request = Request(settings, keep, scheduler, Registry(lab_at(lab)), reason)
    results = reanalyze_all(journal_at(data), uids, request)
    print_results(results, as_json)
    failed = [result for result in results if result.status == "analysis-failed"]
    for result in failed:
        click.echo(printable(f"error: {result.uid[:8]}: {result.error}"), err=True)
    return 1 if failed else 0


@click.command()
@click.argument("uids", nargs=-1, required=True, metavar="UID...")
@click.option("--store", is_flag=True, help="Keep the mean as a run of its own, a campaign.")
@click.option("--sample", metavar="TEXT", help="The campaign's.  [default: that of all its runs]")
@click.option("--operator", metavar="TEXT", help="Who made the campaign.")
@click.option("--note", metavar="TEXT", help="A remark to keep with the campaign.")
@standard
def combine(uids: tuple[str, ...], as_json: bool, **options: Any) -> None:
    """Average repeated runs, keeping the errors that they share."""
    from kelvinlab.history.combine import combine as mean_of

    print_results([mean_of(uids, **options)], as_json)


@click.command()
@standard
def verify(data: str | None, lab: str | None, as_json: bool) -> int:
    """Read the whole data folder, and name each damaged or stray file."""
    from kelvinlab.journal.display import printable
    from kelvinlab.profile import verifying

    faults = verifying.verify(data=data, lab=lab)
    for fault in faults:
        if as_json:
            print_json(fault)
        else:
            click.echo(printable(f"{fault['file']} {fault['problem']}"))
            click.echo(printable(f"    {fault['remedy']}"))
    if faults and not as_json:
        click.echo(f"{len(faults)} damaged or stray file(s)")
    elif not as_json:
        click.echo("no damaged or stray file")
    return 1 if faults else 0


COMMANDS = (runs, show, report, export, reanalyze, combine, verify)
