"""The start-up that the console, notebooks, scripts and the queue's worker share."""

import atexit
import inspect
import logging
import sys
from collections.abc import Callable, MutableMapping
from functools import partial, update_wrapper
from types import SimpleNamespace
from typing import Any

import bluesky.plan_stubs as bps
import bluesky.plans as bp
import bluesky.preprocessors as bpp
import numpy as np
from bluesky.utils import RunEngineInterrupted

import kelvinlab
from kelvinlab.callbacks.live import LiveView
from kelvinlab.callbacks.live_figures import LiveFigures, has_screen, in_notebook
from kelvinlab.errors import KelvinlabError, UnsafeError, explain
from kelvinlab.history.follower import Follower
from kelvinlab.history.locations import Location
from kelvinlab.journal.display import printable
from kelvinlab.journal.encoding import fitted
from kelvinlab.journal.result import Result
from kelvinlab.profile.session import Session
from kelvinlab.profile.shutdown import exit_safely_on_signals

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
    "calibrations",
    "withdraw",
    "verify",
)


def open_lab(
    data: Location,
    lab: Location,
    seed: int | None,
    figures: LiveFigures | None = None,
    *,
    unattended: bool = False,
) -> Session:
    """A session that lasts as long as its process, with the catalog following in the background."""
    session = Session.to_drive(data, lab, seed, unattended=unattended).open(figures)
    follower = Follower(session.journal.data, session.file.path)
    session.on_close(follower.close)
    session.recorder.on_result.append(lambda result: follower.start())
    if follower.is_shared:
        follower.start()
    exit_safely_on_signals(session)
    return session


class _UpToDate:
    """Stands for a catalog client: it is opened on first use, and brought up to date on each."""

    def __init__(self, fetch: Callable[[], Any]) -> None:
        self._fetch = fetch

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name in (
            "component_names",
            "read_attrs",
        ):  # IPython and %wa probe everything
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
        return function(
            *arguments,
            **{k: v for k, v in here.items() if k in taken or "filters" in taken} | options,
        )

    call.__name__ = name
    call.__doc__ = f"kelvinlab.{name}, on this data folder."
    return call


def _announce(result: Result) -> None:
    if in_notebook():
        from IPython.display import display

        display(result)
    else:
        print(f"\n{result!r}\n")


def _is_not_raised_too(record: logging.LogRecord) -> bool:
    """bluesky logs what ends a plan, and raises it. A failure in its clean-up is only logged, and must be seen."""
    return record.getMessage() != "Run aborted"


def _close_at_exit(session: Session) -> None:
    try:
        session.close()
    except UnsafeError as error:
        print(f"error: {error}", file=sys.stderr)


def _equip(shell: Any, session: Session) -> None:
    """bluesky's magics, and messages in place of tracebacks for what is not a bug."""
    from bluesky.magics import BlueskyMagics

    def brief(
        shell: Any, kind: type, error: BaseException, traceback: Any, tb_offset: int | None = None
    ) -> None:
        if isinstance(error, RunEngineInterrupted):
            if session.RE.state == "paused":
                print("Paused. RE.resume() carries on; RE.abort() ends the run and keeps its data.")
        elif isinstance(error, KelvinlabError) or isinstance(error.__cause__, KelvinlabError):
            print("error:", "\n".join(map(printable, explain(error).splitlines())), file=sys.stderr)
        else:
            shell.showtraceback((kind, error, traceback), tb_offset=tb_offset)

    BlueskyMagics.RE = session.RE  # so that %mov is held by the same suspenders
    shell.register_magics(BlueskyMagics)
    shell.set_custom_exc((Exception,), brief)
    logging.getLogger("bluesky").addFilter(_is_not_raised_too)
    if has_screen() and not in_notebook():
        try:
            shell.enable_matplotlib("auto")
        except Exception as error:
            print(f"No figures: {explain(error)}", file=sys.stderr)


def banner(session: Session) -> str:
    simulated = " (SIMULATED: no instrument is connected)" * session.file.simulated
    lines = [
        f"kelvinlab {kelvinlab.__version__}: {session.file.name}{simulated}",
        f"Data in {session.journal.data}",
        "  RE(ft_thermometry())   measure; ft_thermometry? explains it, and Ctrl-C pauses",
        "  %wa                    the devices;  %mov blackbody 600  moves one",
        "  show(), table()        the last result; all results.  catalog is tiled, db is databroker",
    ]
    return fitted("\n".join(map(printable, lines)))


def start(
    namespace: MutableMapping[str, Any] | None = None,
    *,
    data: Location = None,
    lab: Location = None,
    seed: int | None = None,
) -> SimpleNamespace:
    """Start the laboratory. `kelvinlab.start(globals())` gives a notebook or a script the console's names."""
    figures = LiveFigures(lambda result: session.registry.figures_of(result))
    session: Session = open_lab(data, lab, seed, figures)
    atexit.register(_close_at_exit, session)
    session.recorder.viewer = partial(
        LiveView, table=sys.stdout, publish=figures.publish if figures.enabled else None
    )
    session.recorder.on_result += [_announce, figures.publish]
    catalog = _on_this_folder("catalog", session)
    names = {
        name: plan
        for name, plan in vars(bp).items()
        if getattr(plan, "__module__", "") == bp.__name__
    }
    names = {
        name: plan for name, plan in names.items() if callable(plan) and not name.startswith("_")
    }
    names |= {
        "RE": session.RE,
        "bp": bp,
        "bps": bps,
        "bpp": bpp,
        "mv": bps.mv,
        "np": np,
        "kelvinlab": kelvinlab,
    }
    names |= {
        "catalog": _UpToDate(catalog),
        "db": _UpToDate(lambda: catalog().v1),
        "close": session.close,
    }
    names |= (
        {name: _on_this_folder(name, session) for name in _HISTORY}
        | session.plans
        | dict(session.lab.devices)
    )
    session.registry.warn_of_failures()
    if namespace is not None:
        namespace.update(names)
    if shell := "IPython" in sys.modules and sys.modules["IPython"].get_ipython():
        _equip(shell, session)
        print(banner(session))
    return _Names(**names)


class _Names(SimpleNamespace):
    def __repr__(self) -> str:
        return "<the laboratory's devices and plans>"

    def _ipython_display_(self) -> None:
        """The banner has said it all."""
