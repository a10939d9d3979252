"""The names that the console, a notebook and a script are given."""

import inspect
from collections.abc import Callable
from functools import update_wrapper
from typing import Any

import bluesky.plan_stubs as bps
import bluesky.plans as bp
import bluesky.preprocessors as bpp
import numpy as np
from bluesky.utils import RunEngineInterrupted

import kelvinlab
from kelvinlab.callbacks.live_figures import in_notebook
from kelvinlab.errors import KelvinlabError, UnsafeError
from kelvinlab.history.run_list import headline_text
from kelvinlab.journal.display import printable
from kelvinlab.journal.encoding import fitted
from kelvinlab.journal.result import Result
from kelvinlab.profile.overview import PrintedRows, devices_table, experiments_table
from kelvinlab.profile.session import Session
from kelvinlab.profile.unrun import with_advice

_HISTORY = (
    "show",
    "runs",
    "table",
    "trend",
    "report",
    "export",
    "reanalyze",
    "combine",
    "import_record",
    "certify",
    "certificates",
    "calibrations",
    "withdraw",
    "amend",
    "verify",
)
_PROBED = ("component_names", "read_attrs")  # of everything in the console, by %wa


class _UpToDate:
    """Stands for a catalog client: it is opened on first use, and brought up to date on each."""

    def __init__(self, fetch: Callable[[], Any]) -> None:
        self._fetch = fetch

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name in _PROBED:
            raise AttributeError(name)
        return getattr(self._fetch(), name)

    def __getitem__(self, key: Any) -> Any:
        return self._fetch()[key]

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return self._fetch()(*arguments, **options)

    def __iter__(self) -> Any:
        return iter(self._fetch())

    def __len__(self) -> int:
        return len(self._fetch())

    def __repr__(self) -> str:
        return repr(self._fetch())


def _on_this_folder(name: str, session: Session) -> Callable[..., Any]:
    """One of kelvinlab's functions, with the session's data folder and lab as its defaults."""

    def call(*arguments: Any, **options: Any) -> Any:
        function = getattr(kelvinlab, name)
        update_wrapper(call, function)
        here = {"data": session.journal.data, "lab": session.file.path}
        taken = inspect.signature(function).parameters
        passes_them_on = "filters" in taken
        defaults = {key: value for key, value in here.items() if key in taken or passes_them_on}
        return function(*arguments, **defaults | options)

    call.__name__ = name
    call.__doc__ = f"kelvinlab.{name}, on this data folder."
    return call


def _stock_plans() -> dict[str, object]:
    """bluesky's own, such as `count` and `scan`."""
    public = {name: one for name, one in vars(bp).items() if not name.startswith("_")}
    own = {name for name, one in public.items() if getattr(one, "__module__", "") == bp.__name__}
    return {name: one for name, one in public.items() if name in own and callable(one)}


def _in_a_line(result: Result) -> str:
    marks = [result.experiment, result.uid[:8], result.status]
    if result.simulated:
        marks.append("SIMULATED")
    if result.warnings:
        marks.append(f"{len(result.warnings)} warning(s)")
    marks.append(result.error or headline_text(result))
    return fitted(printable("  ".join(marks)))


class ForNewcomers:
    """The console's ways to measure and to look round that need no knowledge of bluesky."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._returns_its_result = False

    def announce(self, result: Result) -> None:
        """As a run ends. `run` returns its result, so then one line is enough."""
        if self._returns_its_result:
            print(_in_a_line(result))
        elif in_notebook():
            from IPython.display import display

            display(result)
        else:
            print(f"\n{result!r}\n")

    def run(self, experiment: str, /, **parameters: Any) -> Result:
        """Measure with this session's devices, and return the result.

        experiment: its name, as `experiments()` lists it.
        parameters: the experiment's own, and `sample`, `operator`, `note` and `calibrations`.

        Look at the result's `status`, since a run that fails is returned too. Ctrl-C pauses.

            result = run("window-transmittance", repeats=20, sample="BK7")
        """
        if not isinstance(experiment, str):
            experiment = getattr(experiment, "__name__", str(experiment))
        recorder = self._session.recorder
        before = recorder.last
        self._returns_its_result = True
        try:
            self._session.RE(self._session.plan(experiment, parameters))
        except RunEngineInterrupted:
            raise
        except UnsafeError as error:
            error.result = None if recorder.last is before else recorder.last
            raise
        except Exception:
            if recorder.last is None or recorder.last is before:
                raise
        finally:
            self._returns_its_result = False
        if recorder.last is None or recorder.last is before:
            raise KelvinlabError("the plan ended before its run began")
        return recorder.last

    def experiments(self, name: str | None = None) -> PrintedRows:
        """The experiments that this lab can run; or, given a name, that one's parameters."""
        return experiments_table(self._session, name)

    def devices(self) -> PrintedRows:
        """This lab's devices, with what each reads now and its unit. Nothing is moved."""
        return devices_table(self._session)


def console_names(session: Session, newcomers: ForNewcomers) -> dict[str, object]:
    """Of two with one name, a device or an experiment takes it."""
    catalog = _on_this_folder("catalog", session)
    return {
        **_stock_plans(),
        **{name: _on_this_folder(name, session) for name in _HISTORY},
        "run": newcomers.run,
        "experiments": newcomers.experiments,
        "devices": newcomers.devices,
        **{name: with_advice(plan) for name, plan in session.plans.items()},
        **session.lab.devices,
        "RE": session.RE,
        "bp": bp,
        "bps": bps,
        "bpp": bpp,
        "mv": bps.mv,
        "np": np,
        "kelvinlab": kelvinlab,
        "catalog": _UpToDate(catalog),
        "db": _UpToDate(lambda: catalog().v1),
        "close": session.close,
    }
