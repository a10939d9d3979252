"""IPython, with the laboratory started."""

import sys

from IPython.terminal.ipapp import TerminalIPythonApp
from traitlets.config import Config

from kelvinlab.history.locations import Location
from kelvinlab.profile.startup import start


def console(data: Location, lab: Location, seed: int | None) -> int:
    """Typed at, it ends with 0. Fed from a pipe, it runs the text as one cell, and ends with 1 if that fails.

    Either way it raises `UnsafeError` if a device is not seen to be safe at the end.
    """
    config = Config(
        {
            "TerminalIPythonApp": {"display_banner": False},
            "InteractiveShell": {"confirm_exit": False},
        }
    )
    if not sys.stdin.isatty():
        config.merge(
            Config(
                {"HistoryManager": {"enabled": False}, "InteractiveShell": {"colors": "nocolor"}}
            )
        )
    application = TerminalIPythonApp.instance(config=config)
    application.initialize([])
    laboratory = start(application.shell.user_ns, data=data, lab=lab, seed=seed)
    try:
        if sys.stdin.isatty():
            application.start()
            return 0
        return 0 if application.shell.run_cell(sys.stdin.read(), store_history=True).success else 1
    finally:
        laboratory.close()
