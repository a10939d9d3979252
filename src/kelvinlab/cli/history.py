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
)
from kelvinlab.errors import StorageError

if TYPE_CHECKING:
    from kelvinlab.journal.result import Result

_revision_option = click.option(
    "--revision", type=int, metavar="N", help="An earlier result; the run's first is 1."
)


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
@click.option("--sample", metavar="TEXT", help="The sample's right name.")
@click.option("--operator", metavar="TEXT", help="Who really measured.")
@click.option("--note", metavar="TEXT", help="It is added to the run's note.")
@click.option("--hide", is_flag=True, help="Leave the run out of searches.")
@click.option("--unhide", is_flag=True, help="Let searches find it again.")
@standard
def amend(
    uid: str, hide: bool, unhide: bool, lab: str | None, as_json: bool, **options: str | None
) -> None:
    """Correct or annotate a run. What was stored stays."""
    from kelvinlab.history.amending import amend as add_amendment
    from kelvinlab.journal.amendments import amendment_line
    from kelvinlab.journal.display import printable

    if hide and unhide:
        raise click.UsageError("Give --hide or --unhide, not both.")
    result = add_amendment(uid, hidden=hide if hide or unhide else None, **options)
    if as_json:
        print_json(result.to_json())
        return
    for change in result.amendments:
        click.echo(printable(f"{result.uid[:8]} {amendment_line(change)}"))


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


COMMANDS = (show, amend, report, export, reanalyze, combine, verify)
