"""IPython, with the laboratory started."""

import sys

from IPython.terminal.ipapp import TerminalIPythonApp
from traitlets.config import Config

from kelvinlab.history.locations import Location
from kelvinlab.profile.startup import start


def _configuration() -> Config:
    config = Config()
    config.TerminalIPythonApp.display_banner = False
    config.InteractiveShell.confirm_exit = False
    if not sys.stdin.isatty():
        config.HistoryManager.enabled = False
        config.InteractiveShell.colors = "nocolor"
    return config


def console(data: Location, lab: Location, seed: int | None) -> int:
    """Returns the exit code. From a pipe it runs the text as one cell, and gives 1 if that fails.

    It raises `UnsafeError` if a device is not seen to be safe at the end.
    """
    application = TerminalIPythonApp.instance(config=_configuration())
    application.initialize([])
    laboratory = start(application.shell.user_ns, data=data, lab=lab, seed=seed)
    try:
        if sys.stdin.isatty():
            application.start()
            return 0
        cell = application.shell.run_cell(sys.stdin.read(), store_history=True)
        return 0 if cell.success else 1
    finally:
        laboratory.close()
