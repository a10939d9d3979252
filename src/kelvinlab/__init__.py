"""Radiation-thermometry experiments on bluesky, each result with its uncertainty budget.

The names in `__all__` are the public interface (docs/reference/commands.md).
Each is imported on first use.
"""

from importlib import import_module
from typing import Any

from kelvinlab.version import __version__

_HOMES = {
    "experiment": "experiments.declared",
    "Family": "experiments.family",
    "Later": "experiments.family",
    "Calibrated": "settings.calibrations",
    "run": "profile.measuring",
    "import_record": "profile.importing",
    "inspect": "formats.files",
    "check": "profile.checking",
    "start": "profile.startup",
    "reanalyze": "history.reanalysis",
    "combine": "history.combine",
    "table": "history.trends",
    "trend": "history.trends",
    "calibrations": "history.calibrations",
    "withdraw": "history.calibrations",
    "amend": "history.amending",
    "show": "history.results",
    "runs": "history.search",
    "catalog": "history.catalog",
    "report": "history.report",
    "certify": "history.certificates.issuing",
    "certificates": "history.certificates.listing",
    "export": "history.export",
    "verify": "profile.verifying",
    "sdwt_design": "analysis.sdwt.design",
    "sdwt_study": "callbacks.sdwt.study",
    "Result": "journal.result",
    "Value": "journal.value",
    "KelvinlabError": "errors",
    "InputError": "errors",
    "UnsafeError": "errors",
}
_MODULES = (
    "plugin",
    "radiometry",
    "uncertainty",
)
__all__ = ["__version__"]
__all__ += _HOMES


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"kelvinlab.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'kelvinlab' has no attribute {name!r}")
    return getattr(import_module(f"kelvinlab.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, *_MODULES]
