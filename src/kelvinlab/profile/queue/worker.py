"""The namespace of the queue's worker: importing this module starts the laboratory."""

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


def _for_the_queue(plan: Plan, session: Session) -> Plan:
    """With its help for the queue's clients, and failing if its analysis does, so that the queue halts."""

    @wraps(plan)
    def item(**parameters: Any) -> Messages:
        try:
            yield from plan(**parameters)
        except Exception as error:
            if isinstance(
                error.__cause__, KelvinlabError
            ):  # a device's failure, in bluesky's wrapping
                raise error.__cause__ from None
            raise
        if (result := session.recorder.last) and result.status != "success":
            raise AnalysisError(f"the analysis of run {result.uid[:8]} failed: {result.error}")

    experiment = session.registry.lookup(plan.__name__)
    parameters = {
        p["name"]: {"description": p["help"], **p["bounds"]} for p in describe(experiment.procedure)
    }
    return parameter_annotation_decorator(
        {"description": experiment.summary, "parameters": parameters}
    )(item)


def _namespace() -> dict[str, Any]:
    folder = QueueFolder(journal_at(None).data)
    folder.record("worker", os.getpid())
    try:
        session = open_lab(
            folder.data, folder.connection["lab"], folder.connection["seed"], unattended=True
        )
    except Exception as error:
        folder.write("refusal.txt", explain(error))
        raise
    Finalize(
        None, session.close, exitpriority=0
    )  # a multiprocessing child runs no atexit functions
    session.RE.context_managers = []
    session.guard.on_change = lambda reason: folder.write("suspended.txt", reason)
    return {"RE": session.RE} | {
        name: _for_the_queue(plan, session) for name, plan in session.plans.items()
    }


globals().update(_namespace())
