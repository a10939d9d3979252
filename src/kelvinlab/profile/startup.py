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
from kelvinlab.user_code import why_it_failed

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


def _announce(result: Result) -> None:
    if in_notebook():
        from IPython.display import display

        display(result)
    else:
        print(f"\n{result!r}\n")


def _is_not_raised_too(record: logging.LogRecord) -> bool:
    """bluesky logs what ends a plan, and raises it. A failure in its clean-up is only logged."""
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
            lines = map(printable, why_it_failed(error).splitlines())
            print("error:", "\n".join(lines), file=sys.stderr)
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


def _an_experiment(session: Session) -> str:
    """The first that this lab has the devices of, as far as can be seen without asking it."""
    devices = set(session.file.devices)
    runnable = session.registry.runnable()
    for family in session.registry.families:
        for experiment in filter(None, map(runnable.get, family.by_name)):
            is_equipped = set(experiment.devices) <= devices
            if is_equipped and (experiment.devices or devices & set(family.roles)):
                return experiment.plan_name
    return "count"


def banner(session: Session) -> str:
    """What the console says first."""
    heading = f"kelvinlab {kelvinlab.__version__}: {session.file.name}"
    if session.file.simulated:
        heading += " (SIMULATED: no instrument is connected)"
    plan = _an_experiment(session)
    lines = [
        heading,
        f"Data in {session.journal.data}",
        f"  {f'RE({plan}())':<22} measure; {plan}? explains it, and Ctrl-C pauses",
        "  %wa                    the devices;  %mov DEVICE VALUE  moves one",
        "  show(), table()        the last result; all results. catalog is tiled, db is databroker",
    ]
    return fitted("\n".join(map(printable, lines)))


def _stock_plans() -> dict[str, object]:
    """bluesky's own, such as `count` and `scan`."""
    public = {name: one for name, one in vars(bp).items() if not name.startswith("_")}
    own = {name for name, one in public.items() if getattr(one, "__module__", "") == bp.__name__}
    return {name: one for name, one in public.items() if name in own and callable(one)}


def _console_names(session: Session) -> dict[str, object]:
    catalog = _on_this_folder("catalog", session)
    return {
        **_stock_plans(),
        **{name: _on_this_folder(name, session) for name in _HISTORY},
        **session.plans,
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


def start(
    namespace: MutableMapping[str, Any] | None = None,
    *,
    data: Location = None,
    lab: Location = None,
    seed: int | None = None,
) -> SimpleNamespace:
    """Start the laboratory, and return the console's names: `RE`, the plans and the devices.

    namespace: where to put those names too, such as a notebook's `globals()`.
    data, lab, seed: as for `run`.

        lab = kelvinlab.start()
        lab.RE(lab.count([lab.room], 5))
        lab.close()
    """
    figures = LiveFigures(lambda result: session.registry.figures_of(result))
    session: Session = open_lab(data, lab, seed, figures)
    atexit.register(_close_at_exit, session)
    publish = figures.publish if figures.enabled else None
    session.recorder.viewer = partial(LiveView, table=sys.stdout, publish=publish)
    session.recorder.on_result += [_announce, figures.publish]
    names = _console_names(session)
    session.registry.warn_of_failures()
    if namespace is not None:
        namespace.update(names)
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if shell:
        _equip(shell, session)
        print(banner(session))
    return _Names(**names)


class _Names(SimpleNamespace):
    def __repr__(self) -> str:
        return "<the laboratory's devices and plans>"

    def _ipython_display_(self) -> None:
        """The banner has said it all."""
