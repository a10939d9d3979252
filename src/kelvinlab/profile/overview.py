"""The console's tables of what a lab can run, and of its devices."""

import inspect
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from bluesky.run_engine import call_in_bluesky_event_loop
from ophyd import Device

from kelvinlab.devices.instrument import Instrument
from kelvinlab.devices.signals import TypedSignal
from kelvinlab.errors import KelvinlabError, MissingDevices, explain
from kelvinlab.experiments.experiment import Experiment
from kelvinlab.journal.text_table import text_table
from kelvinlab.plans.parameters import PARAMETER_COLUMNS, parameter_rows
from kelvinlab.profile.session import Session

_READING_S = 10.0


class PrintedRows(list[dict[str, Any]]):
    """A dict for each row. It prints as a table, with `note` under it."""

    def __init__(self, columns: Iterable[str], rows: Iterable[Iterable[Any]], note: str) -> None:
        self._columns = list(columns)
        self._note = note
        super().__init__(dict(zip(self._columns, row, strict=True)) for row in rows)

    def __repr__(self) -> str:
        table = text_table(self._columns, (row.values() for row in self))
        return f"{table}\n\n{self._note}".rstrip()

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))


def _has_its_devices(session: Session, experiment: Experiment) -> bool:
    """Only the plan knows which it needs. It says so before its first step."""
    if session.file.path is None:
        return True
    with suppress(KelvinlabError):  # such as a parameter that it must be given
        try:
            session.lab.need(*experiment.devices)
            session.check(experiment.name, {})
        except MissingDevices:
            return False
    return True


def experiments_table(session: Session, name: str | None) -> PrintedRows:
    """Of all that the lab has the devices for, or of one's parameters."""
    if name is not None:
        one = session.registry.lookup(name)
        note = f"{one.summary}\nTo run it: run({one.name!r}, PARAMETER=VALUE, ...)"
        return PrintedRows(PARAMETER_COLUMNS, parameter_rows(one.procedure), note)
    known = session.registry.runnable().values()
    rows = [(one.name, one.summary) for one in known if _has_its_devices(session, one)]
    note = 'run("NAME") measures, and experiments("NAME") lists its parameters.'
    if lacking := len(known) - len(rows):
        note += f"\n{lacking} other experiment(s) need devices that lab.toml does not list."
    return PrintedRows(("experiment", "what it does"), rows, note)


def _answer(asked: Any) -> Mapping[str, Any]:
    """A device of ophyd-async answers in the RunEngine's loop."""
    return call_in_bluesky_event_loop(asked, _READING_S) if inspect.iscoroutine(asked) else asked


def _value(value: Any) -> str:
    if np.ndim(value):
        return f"{' × '.join(map(str, np.shape(value)))} values"
    return f"{value:.7g}" if isinstance(value, float | np.floating) else str(value)


def _held_from_a_trigger(device: Any) -> set[str]:
    """The keys whose signals hold the last reading, or a zero that was never measured."""
    if not isinstance(device, Instrument) or type(device).trigger is Device.trigger:
        return set()
    signals = (getattr(device, name) for name in device.read_attrs)
    return {one.name for one in signals if isinstance(one, TypedSignal) and one.source is None}


def _readings(device: Any) -> Iterator[tuple[str, str, str]]:
    keys = _answer(device.describe())
    for key, reading in _answer(device.read()).items():
        value = _value(reading["value"])
        if key in _held_from_a_trigger(device) and not np.ndim(reading["value"]):
            value = "read in a plan"
        yield key, value, keys[key].get("units") or ""


def devices_table(session: Session) -> PrintedRows:
    """It reads each device, and neither triggers nor moves any."""
    rows = []
    for name, device in session.lab.devices.items():
        entry = session.file.devices[name]
        drivers = ", ".join(connection.driver for connection in entry.connections)
        try:
            readings = [("", "worked by hand", "")] if entry.is_manual else list(_readings(device))
        except Exception as error:
            readings = [("", f"cannot be read: {explain(error)}", "")]
        rows += [(name, drivers, *reading) for reading in readings or [("", "", "")]]
    note = "SIMULATED: these are not real readings." if session.file.simulated else ""
    return PrintedRows(("device", "driver", "reading", "value", "unit"), rows, note)
