"""The options and the output that the commands share."""

import json
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import wraps
from typing import TYPE_CHECKING, Any

import click

from kelvinlab.errors import KelvinlabError

if TYPE_CHECKING:
    from kelvinlab.journal.result import Result


_TRY_AGAIN_FIRST = ("run", "console", "safe", "start", "stop")  # or tell of it in their own way


def _warn_of_unsafe_devices(data: str | None, lab: str | None) -> None:
    from kelvinlab.history.locations import journal_at, lab_at
    from kelvinlab.journal.display import printable
    from kelvinlab.profile.ledger import Ledger

    with suppress(KelvinlabError):  # the command itself says what is wrong with its folder
        for warning in Ledger(journal_at(data).data, lab_at(lab)).warnings():
            click.echo(f"warning: {printable(warning)}. Run: kelvinlab safe", err=True)


_STANDARD_OPTIONS = (
    click.option(
        "--data",
        metavar="DIR",
        help="The data folder.  [default: KELVINLAB_DATA, else ./kelvinlab-data]",
    ),
    click.option(
        "--lab",
        metavar="FILE",
        help="The lab.toml.  [default: KELVINLAB_LAB, else ./lab.toml, else simulated]",
    ),
    click.option("--json", "as_json", is_flag=True, help="Print JSON, an object a line."),
    click.option("--debug", is_flag=True, expose_value=False, help="Show tracebacks."),
)


def standard(work: Callable[..., Any]) -> Callable[..., Any]:
    """Adds `data`, `lab` and `as_json` to a command, and warns of any device that is not safe."""

    @wraps(work)
    def warned(**options: Any) -> Any:
        if click.get_current_context().info_name not in _TRY_AGAIN_FIRST:
            _warn_of_unsafe_devices(options["data"], options["lab"])
        return work(**options)

    command: Callable[..., Any] = warned
    for option in reversed(_STANDARD_OPTIONS):
        command = option(command)
    return command


def _parse_settings(
    context: click.Context, option: click.Parameter, pairs: Iterable[str]
) -> dict[str, Any]:
    from kelvinlab.formats.toml import value_in

    settings = {}
    for pair in pairs:
        key, equals, text = pair.partition("=")
        if not equals or not key.strip():
            raise click.BadParameter(f"{pair!r} is not KEY=VALUE.")
        settings[key.strip()] = value_in(text)
    return settings


set_option = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="KEY=VALUE",
    callback=_parse_settings,
    is_eager=True,
    help="A value in TOML, or text.",
)


def _add_calibrations(
    context: click.Context, option: click.Parameter, uids: tuple[str, ...]
) -> None:
    if uids:
        context.params["settings"]["calibrations"] = list(uids)


calibration_option = click.option(
    "--calibration",
    multiple=True,
    metavar="UID",
    expose_value=False,
    callback=_add_calibrations,
    help="Use this one, not the newest valid one; or `none`.",
)
seed_option = click.option(
    "--seed", type=int, help="Chooses the simulated bench of a new data folder."
)
sample_option = click.option("--sample", metavar="TEXT", help="What is being measured.")


def _add_text(context: click.Context, option: click.Parameter, text: str | None) -> None:
    if text is not None:
        context.params["settings"].setdefault(option.name, text)


operator_option = click.option(
    "--operator", metavar="TEXT", expose_value=False, callback=_add_text, help="Who measures."
)
note_option = click.option(
    "--note",
    metavar="TEXT",
    expose_value=False,
    callback=_add_text,
    help="Anything else that the report should say.",
)


def print_json(value: Any) -> None:
    """Strict JSON, on one line."""
    click.echo(json.dumps(value, allow_nan=False))


def print_results(results: Iterable["Result"], as_json: bool) -> int:
    """Print each as it comes, and return the exit code of the work that made them."""
    code = 0
    for number, result in enumerate(results):
        if as_json:
            print_json(result.to_json())
        elif number:
            click.echo(f"\n{result!r}")
        else:
            click.echo(repr(result))
        if result.status != "success":
            code = 1
    return code


def print_outcomes(results: Iterable["Result"], as_json: bool) -> int:
    """As `print_results`, with each failure on standard error too."""
    from kelvinlab.journal.display import printable

    def announced() -> Iterable["Result"]:
        for result in results:
            yield result
            if result.status != "success":
                kept = f"Run {result.uid[:8]} is stored as {result.status}, with its raw data."
                click.echo(f"error: {printable(result.error or result.status)}\n{kept}", err=True)

    return print_results(announced(), as_json)


def print_table(columns: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    """A cell that is a list takes a line for each item."""
    from kelvinlab.journal.text_table import text_table

    click.echo(text_table(columns, rows))
