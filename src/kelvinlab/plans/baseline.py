"""Ambient readings at both ends of every run."""

from collections.abc import Sequence
from typing import Any

import bluesky.plan_stubs as bps
import bluesky.preprocessors as bpp
from bluesky.utils import Msg

from kelvinlab.plans.parameters import Messages


def with_baseline(plan: Messages, devices: Sequence[Any]) -> Messages:
    """As bluesky's `baseline_wrapper`, which keeps every message it has seen and so grows with the run.

    A run that is being aborted gets no closing reading, which could only fail in place of the real cause.
    """

    def read(message: Msg) -> Messages:
        reading = bps.trigger_and_read(devices, name="baseline")
        yield from reading if message.run is None else bpp.set_run_key_wrapper(reading, message.run)

    reply, error = None, None
    while True:
        try:
            message = plan.throw(error) if error else plan.send(reply)
        except StopIteration as end:
            return end.value
        try:
            if message.command == "close_run" and message.kwargs.get("exit_status") in (
                None,
                "success",
            ):
                yield from read(message)
            reply, error = (yield message), None
            if message.command == "open_run":
                yield from read(message)
        except GeneratorExit:
            plan.close()
            raise
        except BaseException as thrown:
            error = thrown
