"""One experiment, from start-up to its stored result."""

import sys
from collections.abc import Mapping
from contextlib import redirect_stdout
from typing import Any

from kelvinlab.callbacks.live import LiveView
from kelvinlab.errors import KelvinlabError, UnsafeError
from kelvinlab.history.locations import Location
from kelvinlab.history.used_labs import note_use_of
from kelvinlab.journal.result import Result
from kelvinlab.profile.session import Session
from kelvinlab.profile.shutdown import aborting_on_signals
from kelvinlab.user_code import why_it_failed


def _run_the_plan(session: Session, name: str, parameters: Mapping[str, Any]) -> None:
    if session.is_ended_by:
        raise KelvinlabError(f"ended by {session.is_ended_by} before the run began")
    session.RE.context_managers = []  # bluesky's own would take Ctrl-C for a pause
    try:
        session.RE(session.plan(name, parameters))
    except UnsafeError:
        raise
    except Exception as error:
        if session.recorder.last is None and session.RE.state != "paused":
            raise KelvinlabError(why_it_failed(error)) from error


def measure(
    session: Session, name: str, parameters: Mapping[str, Any], *, progress: bool
) -> Result:
    """Open the session, run one experiment in it, and close it. Ctrl-C aborts the run."""
    session.check(name, parameters)
    session.registry.warn_of_failures()
    note_use_of(session.registry)
    session.recorder.viewer = LiveView if progress else None
    try:
        # bluesky prints its notices, and standard output is for results.
        with aborting_on_signals(session), redirect_stdout(sys.stderr), session:
            _run_the_plan(session, name, parameters)
    except UnsafeError as error:
        error.result = session.recorder.last
        raise
    if session.recorder.last is None:
        raise KelvinlabError("the plan was ended before its run began")
    return session.recorder.last


def run(
    experiment: str,
    /,
    *,
    data: Location = None,
    lab: Location = None,
    seed: int | None = None,
    **parameters: Any,
) -> Result:
    """Measure, analyse and store, and return the result.

    experiment: its name, as `kelvinlab experiments` lists it.
    data: the data folder.
    lab: the lab.toml. With none, here or in KELVINLAB_LAB, the lab is the simulated one.
    seed: chooses the simulated bench of a new data folder.
    parameters: the experiment's own, and `sample`, `operator`, `note` and `calibrations`.

    Look at the result's `status`, since a run that fails is returned too. Bad input raises
    `InputError`, and a device that could not be seen to be safe raises `UnsafeError`.

        result = kelvinlab.run("window-transmittance", repeats=20, sample="BK7")
    """
    session = Session.to_drive(data, lab, seed, experiment=experiment, parameters=parameters)
    return measure(session, experiment, parameters, progress=False)
