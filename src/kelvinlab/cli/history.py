"""The commands that read past runs."""

from typing import Any

import click

from kelvinlab.cli.options import print_json, print_results, print_table, standard

_PAGE = 20


@click.command()
@click.option("--experiment", metavar="NAME")
@click.option("--sample", metavar="TEXT", help="The sample's whole name.")
@click.option("--since", metavar="DATE", help="Such as 2025-03-31, or 2025-03-31T14:00.")
@click.option("--until", metavar="DATE", help="A date alone includes that day.")
@click.option("--where", multiple=True, metavar="'RESULT>VALUE'", help="Such as 'sample.temperature>750'.")
@click.option("--limit", type=click.IntRange(1), help=f"Runs a page.  [default: {_PAGE}; all with --json]")
@click.option("--page", type=click.IntRange(1), help="Which page, counting from 1.")
@click.option("--rebuild", is_flag=True, help="First make the catalog again from the journal.")
@standard
def runs(limit: int | None, page: int | None, lab: str | None, as_json: bool, **filters: Any) -> None:
    """Search the runs, newest first."""
    from kelvinlab.history import search

    limit = limit or (None if as_json and not page else _PAGE)
    found = search.runs(limit=limit, page=page or 1, **filters)
    if as_json:
        for result in found:
            print_json(result.to_json(budgets=False))
        return
    if not found:
        click.echo("no runs found")
        return
    rows = [
        (
            result.uid[:8],
            result.time[:16].replace("T", " "),
            [result.experiment] + ["(simulated)"] * result.simulated,
            result.sample or "",
            result.status + f", {len(result.warnings)} warning(s)" * bool(result.warnings),
            [f"{name} = {value}" for name, value in result.results.items()][:4] + ["…"] * (len(result.results) > 4),
        )
        for result in found
    ]
    print_table(("uid", "measured", "experiment", "sample", "status", "results"), rows)
    if len(found) == limit:
        click.echo(f"for older runs, add --page {(page or 1) + 1}")


@click.command()
@click.argument("uid")
@standard
def show(uid: str, data: str | None, lab: str | None, as_json: bool) -> None:
    """Print a run's newest result. UID may be a prefix, or `last`."""
    from kelvinlab.history import results

    print_results([results.show(uid, data=data)], as_json)


@click.command()
@click.argument("uid")
@click.option("-o", "--output", required=True, metavar="FILE.html")
@standard
def report(uid: str, output: str, data: str | None, lab: str | None, as_json: bool) -> None:
    """Write a run as one self-contained page."""
    from kelvinlab.history.report import report as write_report

    path = write_report(uid, output, data=data)
    if as_json:
        print_json({"report": str(path)})
    else:
        click.echo(f"wrote {path}")


COMMANDS = (runs, show, report)
