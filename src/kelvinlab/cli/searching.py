"""The commands that search past runs."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from kelvinlab.cli.options import print_json, standard
from kelvinlab.errors import InputError

_PAGE = 20
_PICTURES = ("png", "svg", "pdf")
_FILTERS = (
    click.option("--experiment", metavar="NAME"),
    click.option("--sample", metavar="TEXT", help="The sample's whole name."),
    click.option("--search", metavar="TEXT", help="Any part of a sample, operator or note."),
    click.option("--since", metavar="DATE", help="Such as 2025-03-31T14:00, or yesterday."),
    click.option("--until", metavar="DATE", help="A date alone includes that day."),
    click.option(
        "--where", multiple=True, metavar="'RESULT>VALUE'", help="Such as 'sample.temperature>750'."
    ),
    click.option(
        "--uses",
        metavar="UID",
        help="Results that rest on this calibration or run, directly or not.",
    ),
    click.option("--all", is_flag=True, help="Hidden runs too."),
)


def _with_filters(command: Callable[..., Any]) -> Callable[..., Any]:
    for option in reversed(_FILTERS):
        command = option(command)
    return command


@click.command()
@_with_filters
@click.option(
    "--limit", type=click.IntRange(1), help=f"Runs a page.  [default: {_PAGE}; all with --json]"
)
@click.option("--page", type=click.IntRange(1), help="Which page, counting from 1.")
@click.option("--rebuild", is_flag=True, help="Make the index and the catalog again.")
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
    click.echo(found.as_table())
    if len(found) == limit:
        click.echo(f"for older runs, add --page {(page or 1) + 1}")


@click.command()
@click.argument("result")
@_with_filters
@click.option("-o", "--output", required=True, metavar="FILE.png", help="Or .svg, or .pdf.")
@standard
def trend(result: str, output: str, as_json: bool, **filters: Any) -> None:
    """Plot a result against time, with its 95 % intervals."""
    from kelvinlab.history.locations import journal_at
    from kelvinlab.history.output import output_file
    from kelvinlab.history.trends import runs_with_result, trend_picture

    path = Path(output)
    kind = path.suffix.lower().removeprefix(".")
    if kind not in _PICTURES:
        raise InputError(f"{path}: name a file that ends in .png, .svg or .pdf")
    having = runs_with_result(result, filters)
    with output_file(path, journal_at(filters["data"])) as draft:
        draft.write_bytes(trend_picture(having, result, kind))
    if as_json:
        print_json({"trend": str(path), "runs": [run.uid for run in having]})
    else:
        click.echo(f"wrote {path}, with {len(having)} run(s)")


COMMANDS = (runs, trend)
