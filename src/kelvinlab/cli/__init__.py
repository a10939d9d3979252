"""The command line. Each command imports what it needs when called, so that --help is quick."""

import atexit
import gc
import logging
import os
import sys

import click

from kelvinlab.cli import (
    calibrations,
    certificates,
    history,
    interactive,
    lab,
    measure,
    plugins,
    queue,
    searching,
)
from kelvinlab.errors import KelvinlabError, explain
from kelvinlab.journal.encoding import forgiving
from kelvinlab.version import __version__


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="kelvinlab")
def cli() -> None:
    """Radiation-thermometry experiments, each result with its uncertainty budget.

    With no lab.toml, the laboratory is a simulated one.
    """


for _command in (
    *measure.COMMANDS,
    *searching.COMMANDS,
    *history.COMMANDS,
    *calibrations.COMMANDS,
    *certificates.COMMANDS,
    *interactive.COMMANDS,
    *queue.COMMANDS,
    *lab.COMMANDS,
    *plugins.COMMANDS,
):
    cli.add_command(_command)


def _fail(message: str, code: int) -> int:
    shown = (letter if letter.isprintable() or letter == "\n" else " " for letter in message)
    click.echo(f"error: {''.join(shown)}", err=True)
    return code


def execute(arguments: list[str]) -> int:
    """Run one command, and return its exit code."""
    debug = "--debug" in arguments
    arguments = [argument for argument in arguments if argument != "--debug"]
    of_libraries = logging.WARNING if debug else logging.CRITICAL
    logging.basicConfig(format="warning: %(message)s", level=of_libraries)
    logging.getLogger("kelvinlab").setLevel(logging.WARNING)
    try:
        return cli.main(arguments, "kelvinlab", standalone_mode=False) or 0
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return 2
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "kelvinlab"
        return _fail(f"{error.format_message()} See {command} --help.", 2)
    except click.Abort:
        return _fail("interrupted", 1)
    except Exception as error:
        if debug:
            raise
        if isinstance(error, KelvinlabError):
            return _fail(str(error), error.exit_code)
        return _fail(f"{explain(error)[:500]}\nRun it again with --debug for the traceback.", 1)


def main() -> None:
    """The `kelvinlab` command."""
    # The analysis multiplies small matrices, for which more threads only wait on each other.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Loading bluesky and tiled makes a million objects that all live on. Looking them over for
    # garbage, again and again and once more at exit, would take a fifth of a short command's time.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    sys.stdout = forgiving(sys.stdout)
    sys.stderr = forgiving(sys.stderr)
    sys.exit(execute(sys.argv[1:]))
