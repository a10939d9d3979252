"""A plan that has been called, and not handed to the RunEngine, says how to run it."""

import logging
import sys
from collections.abc import Generator
from functools import wraps
from types import GeneratorType
from typing import Any

from bluesky.utils import Plan as BlueskysPlan

from kelvinlab.journal.display import printable
from kelvinlab.plans.parameters import Messages, Plan


def _advice(call: str) -> str:
    return printable(f"This is a plan, and nothing has run yet. To run it, type: RE({call})")


class UnrunPlan(Generator[Any, Any, Any]):
    """It stands for the plan's generator in every way, as bluesky's own plan objects do."""

    def __init__(self, messages: Messages, call: str) -> None:
        self._messages = messages
        self._call = call
        self._is_noticed = False

    def _taken_up(self) -> Messages:
        self._is_noticed = True
        return self._messages

    def __iter__(self) -> Messages:
        return self._taken_up()

    def send(self, reply: Any) -> Any:
        return self._taken_up().send(reply)

    def throw(self, *exception: Any) -> Any:
        return self._taken_up().throw(*exception)

    def close(self) -> None:
        self._taken_up().close()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._messages, name)

    def __repr__(self) -> str:
        self._is_noticed = True
        return _advice(self._call)

    def __del__(self) -> None:
        if not self._is_noticed and not sys.is_finalizing():
            logging.getLogger("kelvinlab").warning("%s", _advice(self._call))


def with_advice(plan: Plan) -> Plan:
    """The plan as the console has it."""

    @wraps(plan)
    def called(**parameters: Any) -> Any:
        typed = ", ".join(f"{key}={value!r}" for key, value in parameters.items())
        return UnrunPlan(plan(**parameters), f"{plan.__name__}({typed})")

    return called


def advise_on_blueskys_plans(shell: Any) -> None:
    """In IPython, for `count`, `scan`, `mv` and the like."""

    def show(plan: Any, printer: Any, cycle: bool) -> None:
        generator = getattr(plan, "_iter", plan)
        frame = getattr(generator, "gi_frame", None)
        if not frame or not frame.f_globals.get("__name__", "").startswith("bluesky."):
            printer.text(repr(plan))
            return
        printer.text(_advice(f"{generator.__name__}(...)"))

    for kind in (GeneratorType, BlueskysPlan):
        shell.display_formatter.formatters["text/plain"].for_type(kind, show)
