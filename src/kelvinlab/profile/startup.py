"""The start-up that the console, notebooks, scripts and the queue's worker share."""

import atexit
import logging
import sys
from collections.abc import MutableMapping
from functools import partial
from types import SimpleNamespace
from typing import Any

from bluesky.utils import RunEngineInterrupted

import kelvinlab
from kelvinlab.callbacks.live import LiveView
from kelvinlab.callbacks.live_figures import LiveFigures, has_screen, in_notebook
from kelvinlab.errors import KelvinlabError, UnsafeError, explain
from kelvinlab.history.follower import Follower
from kelvinlab.history.locations import Location
from kelvinlab.history.used_labs import note_use_of
from kelvinlab.journal.display import printable
from kelvinlab.journal.encoding import fitted
from kelvinlab.profile.console_names import ForNewcomers, console_names
from kelvinlab.profile.session import Session
from kelvinlab.profile.shutdown import exit_safely_on_signals
from kelvinlab.profile.unrun import advise_on_blueskys_plans
from kelvinlab.user_code import why_it_failed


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
    advise_on_blueskys_plans(shell)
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
                return experiment.name
    return "NAME"


def banner(session: Session) -> str:
    """What the console says first."""
    heading = f"kelvinlab {kelvinlab.__version__}: {session.file.name}"
    if session.file.simulated:
        heading += " (SIMULATED: no instrument is connected)"
    name = _an_experiment(session)
    hints = {
        "experiments(), devices()": "what this lab can run; what its devices read",
        f'result = run("{name}")': "measure. Ctrl-C pauses",
        "result, result.plot()": "its budget; its figures",
        "runs(), show(), table()": "past runs; the last one; all results",
        f"RE({name.replace('-', '_')}())": "if you know bluesky; it also has catalog and db",
    }
    width = max(map(len, hints))
    lines = [heading, f"Data in {session.journal.data}"]
    lines += [f"  {typed:<{width}}  {meaning}" for typed, meaning in hints.items()]
    return fitted("\n".join(map(printable, lines)))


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
    newcomers = ForNewcomers(session)
    session.recorder.on_result += [newcomers.announce, figures.publish]
    names = console_names(session, newcomers)
    note_use_of(session.registry)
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
