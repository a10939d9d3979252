"""Telling the laboratory, through the command under `[notify]` in lab.toml."""

import json
import logging
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, field_validator

from kelvinlab.errors import InputError, explain
from kelvinlab.formats.toml import read_toml
from kelvinlab.profile.messenger import log_outcome
from kelvinlab.settings.model import Model, parse

NOTIFY_LOG = "notify.log"
_OF_THE_QUEUE = ("KELVINLAB_QUEUE", "QSERVER_")  # its secrets, and the mark by which it is ended
_log = logging.getLogger("kelvinlab")


class NotifyCommand(Model):
    """The `[notify]` of lab.toml. The command runs beside lab.toml, with no shell."""

    command: Annotated[list[str], Field(min_length=1)]
    timeout_s: Annotated[float, Field(gt=0, le=3600)] = 60.0

    @field_validator("command", mode="before")
    @classmethod
    def _is_a_list(cls, command: object) -> object:
        if isinstance(command, str):
            raise ValueError('no shell reads it, so write a list: ["program", "argument"]')
        return command


_LAST_READ: dict[Path | None, NotifyCommand | None] = {}


def _stated_in(lab: Path | None) -> NotifyCommand | None:
    """Whatever else is wrong in the file."""
    table = read_toml(lab).get("notify") if lab else None
    return None if table is None else parse(NotifyCommand, table, f"{lab}: notify")


def remember_command(lab: Path | None) -> NotifyCommand | None:
    """As the file now has it or, if an edit has spoilt the file, as this process last read it."""
    try:
        _LAST_READ[lab] = _stated_in(lab)
    except InputError:
        if lab not in _LAST_READ:
            raise
    return _LAST_READ[lab]


def _program(stated: NotifyCommand, lab: Path) -> str | None:
    name = os.path.expanduser(stated.command[0])  # noqa: PTH111 (a ~ that names nobody is kept)
    beside = str(lab.resolve().parent / name)
    on_the_path = shutil.which(name) if Path(name).name == name else None
    return on_the_path or shutil.which(beside)


def warn_if_it_cannot_run(lab: Path | None) -> None:
    """Better now than in the night."""
    stated = _stated_in(lab)
    if lab and stated and not _program(stated, lab):
        _log.warning("%s: notify: there is no program %r to run", lab, stated.command[0])


def _hand_over(
    stated: NotifyCommand, lab: Path, data: Path | None, message: Mapping[str, Any]
) -> None:
    errand = {
        "command": [_program(stated, lab) or stated.command[0], *stated.command[1:]],
        "folder": str(lab.resolve().parent),
        "timeout_s": stated.timeout_s,
        "log": str(data / NOTIFY_LOG) if data else os.devnull,
        "message": message,
    }
    environment = {key: one for key, one in os.environ.items() if not key.startswith(_OF_THE_QUEUE)}
    with tempfile.TemporaryFile() as file:
        file.write(json.dumps(errand).encode())
        file.seek(0)
        process = subprocess.Popen(
            [sys.executable, "-m", "kelvinlab.profile.messenger"],
            stdin=file,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=environment,
            start_new_session=True,
        )
    process.returncode = 0  # it may outlive this process, so nothing here waits for it


def notify(lab: Path | None, data: Path | None, event: str, reason: str, **facts: Any) -> None:
    """Start the lab's command, if it has one. This neither waits nor raises."""
    message = {
        "event": event,
        "reason": reason,
        "time": datetime.now().astimezone().isoformat(timespec="seconds"),
        "data": data and str(data),
        "lab": str(lab),
        **facts,
    }
    try:
        stated = remember_command(lab)
        if lab and stated:
            _hand_over(stated, lab, data, message)
    except Exception as error:
        _log.warning("nobody was told that the event %r came: %s", event, explain(error))
        if data:
            log_outcome(data / NOTIFY_LOG, message, explain(error))


def failure_to_notify(data: Path) -> str | None:
    """Why the newest notification failed, if it did."""
    try:
        newest = json.loads((data / NOTIFY_LOG).read_bytes().splitlines()[-1])
        failure = newest["failure"]
        return failure and f"nobody was told of {newest['event']!r} at {newest['time']}: {failure}"
    except (OSError, ValueError, LookupError, TypeError):
        return None
