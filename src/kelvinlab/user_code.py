"""Where in a laboratory's own code an error arose."""

import sysconfig
import traceback
from pathlib import Path

from kelvinlab.errors import explain

_LIBRARIES = ("bluesky", "matplotlib", "numpy", "ophyd", "ophyd_async", "pydantic", "scipy")


def _is_users(file: str) -> bool:
    """Whether this is neither kelvinlab's source, nor Python's, nor a library's that it uses."""
    path = Path(file)
    if file.startswith("<") or path.is_relative_to(Path(__file__).parent):
        return False
    if "site-packages" in path.parts:
        return path.parts[path.parts.index("site-packages") + 1] not in _LIBRARIES
    return not path.is_relative_to(sysconfig.get_path("stdlib"))


def located(error: BaseException) -> str:
    """As `explain`, after the file and the line of the user's own code in which it arose."""
    if isinstance(error, SyntaxError) and error.filename and _is_users(error.filename):
        return f"{error.filename}, line {error.lineno}: {type(error).__name__}: {error.msg}"
    cause = explain(error)
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if _is_users(frame.filename) and not cause.startswith(frame.filename):
            return f"{frame.filename}, line {frame.lineno}: {cause}"
    return cause
