"""The errors that kelvinlab explains to its user in a line or two."""

from collections.abc import Iterable
from difflib import get_close_matches
from importlib import import_module
from types import ModuleType
from typing import Any

NOT_SAFE = "IS NOT CONFIRMED SAFE"
CLOSED = "this lab is closed, and drives nothing; call kelvinlab.start() again"


class KelvinlabError(Exception):
    """The work failed; whatever had been recorded is kept.

    It is the base of every error that kelvinlab explains, and its text is for the user.

        try:
            kelvinlab.report("last", "report.html")
        except kelvinlab.KelvinlabError as error:
            print(error)
    """

    exit_code = 1


class InputError(KelvinlabError, ValueError):
    """Bad input, found before anything moved or was stored. It is a `ValueError` too.

    kelvinlab.run("no-such-experiment")  # raises it, and suggests the nearest name
    """

    exit_code = 2


class PluginError(InputError):
    """A plug-in cannot be loaded, or breaks a rule of the interface."""


class MissingDevices(InputError):
    """An experiment needs a device that the lab does not have."""


class AnalysisError(KelvinlabError):
    """The data cannot support a result."""


class DeviceError(KelvinlabError):
    """An instrument did not do what it was told."""


class Overload(DeviceError):
    """A meter's input is beyond its range."""


class Stopped(DeviceError):
    """A back end's wait was cut short by a pause or an abort, which is no failure."""


class UnsafeError(KelvinlabError):
    """A device could not be seen to be safe. `result` is the run that was stored, if any.

    Somebody must go and look. Its text says at what, and `kelvinlab safe` tries again.

        except kelvinlab.UnsafeError as error:
            print(error, error.result)
    """

    result: Any = None  # a Result, which is of a higher layer


class StorageError(KelvinlabError):
    """The journal or the catalog could not be written or read."""


def unknown_name(kind: str, name: str, known: Iterable[str]) -> str:
    """A message for a name that does not exist, with the nearest one that does."""
    names = sorted(known)
    folded = {known_name.casefold(): known_name for known_name in names}
    if nearest := get_close_matches(name.casefold(), folded, n=1):
        return f"unknown {kind} {name!r}; did you mean {folded[nearest[0]]!r}?"
    return f"unknown {kind} {name!r}; choose from: {', '.join(names) or '(none)'}"


def explain(error: BaseException) -> str:
    """The cause in words: our own message, even if it is wrapped; or else the type and text."""
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, KelvinlabError):
            return str(cause)
        cause = cause.__cause__
    return f"{type(error).__name__}: {error}".partition("\n")[0]


def optional_import(module: str, extra: str) -> ModuleType:
    """Import a module that only an extra installs."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"this needs {module}, from the {extra!r} extra: "
            f'run  pip install ".[{extra}]"  in the kelvinlab checkout'
        ) from error
