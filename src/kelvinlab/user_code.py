"""Where in a laboratory's own code an error arose."""

import sysconfig
import traceback
from collections.abc import Callable
from pathlib import Path

from kelvinlab.errors import DeviceError, UnsafeError, explain

# What runs between kelvinlab and a laboratory's code, or is called by kelvinlab itself.
_LIBRARIES = (
    "IPython",
    "bluesky",
    "matplotlib",
    "numpy",
    "ophyd",
    "ophyd_async",
    "pydantic",
    "scipy",
)
_INSTALLED = ("site-packages", "dist-packages")


def _installed_package(path: Path) -> str | None:
    folders = [place for place, part in enumerate(path.parts[:-1]) if part in _INSTALLED]
    return path.parts[folders[-1] + 1] if folders else None


def _may_be_users(file: str) -> bool:
    path = Path(file)
    if file.startswith("<") or path.is_relative_to(Path(__file__).parent):
        return False
    package = _installed_package(path)
    if package is not None:
        return package not in _LIBRARIES
    return path.suffix == ".py" and not path.is_relative_to(sysconfig.get_path("stdlib"))


def place_of(error: BaseException) -> str | None:
    """The last line of a laboratory's own code that ran, such as "window.py, line 12"."""
    if isinstance(error, SyntaxError) and error.filename and _may_be_users(error.filename):
        return f"{error.filename}, line {error.lineno}"
    frames = traceback.extract_tb(error.__traceback__)
    frames[:] = [frame for frame in frames if _may_be_users(frame.filename)]
    if not frames:
        return None
    # An installed plug-in is the first that kelvinlab called. Any other is a library that it uses.
    own = (None, _installed_package(Path(frames[0].filename)))
    last = [frame for frame in frames if _installed_package(Path(frame.filename)) in own][-1]
    return f"{last.filename}, line {last.lineno}"


def located(error: BaseException) -> str:
    """As `explain`, after the file and the line of a laboratory's own code, if it arose there."""
    cause = f"SyntaxError: {error.msg}" if isinstance(error, SyntaxError) else explain(error)
    place = place_of(error)
    if place is None or place.rpartition(", line ")[0] + ", line " in cause:
        return cause
    return f"{place}: {cause}"


def why_it_failed(error: BaseException) -> str:
    """As `located`, but that a plan is not blamed for what a device has done."""
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, DeviceError | UnsafeError):
            return explain(error)
        cause = cause.__cause__
    return located(error)


def defined_at(function: Callable[..., object]) -> str:
    """Its file and its first line, or else its name."""
    code = getattr(getattr(function, "__wrapped__", function), "__code__", None)
    return f"{code.co_filename}, line {code.co_firstlineno}" if code else repr(function)
