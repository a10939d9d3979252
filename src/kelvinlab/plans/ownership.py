"""Marks the messages of an experiment, to tell them from those that a user's wrappers add.

The marks outlast bluesky's wrappers, and a RunEngine that does not know them is not disturbed.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import bluesky.preprocessors as bpp
from bluesky.utils import Msg

from kelvinlab.journal.metadata import SAID_OF_A_RUN
from kelvinlab.plans.parameters import Messages

NAMING_A_STREAM = ("create", "declare_stream", "monitor")
_STATED_BY_THE_PLAN = ("settings", "constants_of", "num_points")


class OwnMsg(Msg):
    """A message by which kelvinlab, and not its user, fills a stream."""

    __slots__ = ()


@dataclass(frozen=True, repr=False, eq=False)
class RunFacts:
    """The metadata of an experiment's run that nobody else may replace."""

    metadata: Mapping[str, Any]


def facts_in(opening: Msg) -> RunFacts | None:
    """Of an `open_run` message. A user's own plan has none."""
    return next((one for one in opening.args if isinstance(one, RunFacts)), None)


def stream_of(message: Msg) -> str | None:
    """The name of the stream that a message opens or adds to, if it gives one."""
    if message.command not in NAMING_A_STREAM:
        return None
    if message.command == "create" and message.args:
        return message.kwargs.get("name", message.args[0])
    return message.kwargs.get("name")


def into_stream(message: Msg, stream: str) -> Msg:
    """The same message, for another stream."""
    return message._replace(kwargs={**message.kwargs, "name": stream})


def marked(message: Msg) -> Msg:
    """As kelvinlab's own, if it fills a stream."""
    if message.command in NAMING_A_STREAM or message.command == "collect":
        return OwnMsg._make(message)
    return message


def as_experiment(
    plan: Messages,
    metadata_now: Callable[[], Mapping[str, Any]],
    more_facts: Callable[[Mapping[str, Any]], Mapping[str, Any]] = lambda facts: {},
) -> Messages:
    """The plan with its messages marked, and with this metadata in each run that it opens.

    `more_facts` gives those that follow from the others, once the plan has stated its settings.
    """

    def mark(message: Msg) -> Msg:
        if message.command != "open_run":
            return marked(message)
        metadata = metadata_now()
        stated = message.kwargs
        facts = {key: stated[key] for key in _STATED_BY_THE_PLAN if key in stated}
        facts.update(metadata)
        facts.update(more_facts(facts))
        for key in SAID_OF_A_RUN:
            facts.pop(key, None)  # the user's own word, in bluesky's order of precedence
        return message._replace(args=(RunFacts(facts),), kwargs={**stated, **metadata})

    return (yield from bpp.msg_mutator(plan, mark))
