"""The namespace of the queue's worker: importing this module starts the laboratory."""

import json
import os
from functools import wraps
from multiprocessing.util import Finalize
from typing import Any

from bluesky_queueserver import parameter_annotation_decorator

from kelvinlab.errors import AnalysisError, KelvinlabError, explain
from kelvinlab.history.locations import journal_at
from kelvinlab.plans.parameters import Messages, Plan, describe
from kelvinlab.profile.queue.folder import QueueFolder
from kelvinlab.profile.session import Session
from kelvinlab.profile.startup import open_lab
from kelvinlab.user_code import place_of, why_it_failed


def _for_the_queue(plan: Plan, session: Session) -> Plan:
    """With its help for the queue's clients. It fails if its analysis does, to halt the queue."""

    @wraps(plan)
    def item(**parameters: Any) -> Messages:
        try:
            yield from plan(**parameters)
        except Exception as error:
            if place_of(error):
                raise KelvinlabError(why_it_failed(error)) from None
            if isinstance(error.__cause__, KelvinlabError):
                raise error.__cause__ from None  # a device's failure, without bluesky's wrapping
            raise
        result = session.recorder.last
        if result and result.status != "success":
            raise AnalysisError(f"the analysis of run {result.uid[:8]} failed: {result.error}")

    experiment = session.registry.lookup(plan.__name__)
    parameters = {}
    for parameter in describe(experiment.procedure):
        parameters[parameter["name"]] = {"description": parameter["help"], **parameter["bounds"]}
    annotation = {"description": experiment.summary, "parameters": parameters}
    return parameter_annotation_decorator(annotation)(item)


def _namespace() -> dict[str, object]:
    folder = QueueFolder(journal_at(None).data)
    folder.record("worker", os.getpid())
    connection = folder.connection
    try:
        session = open_lab(folder.data, connection["lab"], connection["seed"], unattended=True)
    except Exception as error:
        folder.write("refusal.txt", explain(error))
        raise
    # A child of multiprocessing runs no atexit functions.
    Finalize(None, session.close, exitpriority=0)
    session.RE.context_managers = []
    session.guard.on_change = lambda reason: folder.write("suspended.txt", reason)
    origins = {name: session.registry.origin(name) for name in session.registry.runnable()}
    folder.write("plugins.json", json.dumps(origins))
    plans = {name: _for_the_queue(plan, session) for name, plan in session.plans.items()}
    return {**plans, "RE": session.RE}


globals().update(_namespace())
